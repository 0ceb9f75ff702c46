"""The monitor's rates of alarms and bursts."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from skfrechet import (
    FrechetMonitor,
)
from skfrechet.metrics import recall_score


@pytest.mark.parametrize("memory", [0, 0.8, 1])
def test_false_alarms_are_about_as_asked(rng, memory):
    X = lfilter([1], [1, -memory], rng.normal(size=(1100, 10)), axis=0)
    monitor = FrechetMonitor("passthrough", run_length=30).fit(X[:100])
    assert 4 <= len(monitor.update(X[100:])) <= 40


def test_false_bursts_follow_the_run_length(rng):
    sent = rng.poisson(0.2 * (1 - np.eye(30)), (1100, 30, 30)).astype(float)
    monitor = FrechetMonitor(run_length=50).fit(sent[:100]).partial_fit(sent[100:])
    assert 2 <= len(monitor.bursts_) <= 35  # at most 20 are due, and about 12 come


@pytest.mark.parametrize("rate", [0.005, 0.05, 0.5])
def test_rare_counts_are_few_bursts_and_alarms(rng, rate):
    X = rng.poisson(rate, size=(700, 6))
    monitor = FrechetMonitor("passthrough", run_length=200).fit(X[:100])
    assert len(monitor.partial_fit(X[100:]).bursts_) <= 8  # 3 are due
    assert len(monitor.alarms_) <= 8


@pytest.mark.parametrize("kind", ["volume", "membership", "ties"])
def test_the_defaults_tell_a_change_and_little_else(office, kind):
    found = other = 0
    for seed in range(10):
        mail = office(kind, seed)
        alarms = FrechetMonitor().fit(mail[:50]).update(mail[50:])
        hits = recall_score([60], [alarm.change_point for alarm in alarms])
        found, other = found + hits, other + len(alarms) - hits
    assert found >= 8
    # Two are asked for in 700 snapshots, and a short history brings 1.6 times as many.
    assert other <= stats.poisson.isf(0.001, 1.6 * 700 / 365)
