"""Rates of right answers on sequences that are never still."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector
from skfrechet._core.points import Points
from skfrechet._detection.independence import drifts
from skfrechet.metrics import f1_score

TIME = np.arange(120)[:, None]


def fit(X, **settings):
    return FrechetChangePointDetector(random_state=0, **settings).fit(X)


def persistent(shocks, phi):
    return lfilter([1], [1, -phi], shocks, axis=0)


def noise(rng, width=30):
    return rng.normal(size=(120, width))


BACKGROUNDS = {
    "walk": lambda rng: noise(rng).cumsum(axis=0),
    "slow under noise": lambda rng: persistent(noise(rng), 0.9) + 3 * noise(rng),
    "heavy tails": lambda rng: persistent(rng.standard_t(3, (120, 30)), 0.8),
    "growth": lambda rng: noise(rng) + TIME / 30,
    "smooth": lambda rng: lfilter(
        np.hanning(20), [5], rng.normal(size=(140, 30)), axis=0
    )[20:],
    "week": lambda rng: noise(rng) + 3 * (TIME % 7 > 4),
}


@pytest.mark.parametrize("name", BACKGROUNDS)
def test_only_what_stands_out_is_a_change(rng, name):
    alarms = [fit(BACKGROUNDS[name](rng)).change_points_.size > 0 for _ in range(15)]
    # About 5% are due, and 12% where shocks linger. One seed in 200 exceeds the bound.
    assert sum(alarms) <= (5 if name == "heavy tails" else 3)
    jump = 8 * (TIME >= 50) * rng.normal(size=30)
    fits = [fit(BACKGROUNDS[name](rng) + jump) for _ in range(10)]
    for detector in fits:
        (at,) = np.flatnonzero(detector.change_points_ == 50)
        assert detector.abrupt_[at]
        assert detector.p_values_[at] < 0.01
    # A shock that lingers is a step too, and stands out more in a short segment.
    least = 5 if name == "heavy tails" else 7
    assert sum(len(detector.change_points_) == 1 for detector in fits) >= least


@pytest.mark.parametrize(
    ("n", "period", "first"),
    [(120, 60, 30), (160, 40, 20), (152, 74, 37), (200, 50, 40)],
)
def test_a_few_turns_are_changes_and_no_cycle(rng, n, period, first):
    state = np.arange(n) % period >= first
    for _ in range(5):
        detector = fit(rng.normal(size=(n, 6)) + 4 * state[:, None], n_resamples=99)
        assert detector.period_ is None
        assert (
            f1_score(np.flatnonzero(np.diff(state)) + 1, detector.change_points_) > 0.8
        )


def test_one_drifting_feature_is_not_cut_where_it_crosses_its_mean(rng):
    fits = [fit(persistent(noise(rng, width=1), 0.9)) for _ in range(40)]
    assert sum(detector.change_points_.size > 0 for detector in fits) <= 6


@pytest.mark.xfail(reason="the rate is 0.14", strict=False)
def test_a_short_wandering_series_is_seldom_taken_for_several_changes(rng):
    fits = [fit(persistent(noise(rng, 1), 0.8)[60:], n_resamples=99) for _ in range(40)]
    assert sum(detector.change_points_.size > 0 for detector in fits) <= 6


def test_a_lively_phase_under_drift_is_found(rng):
    scales = 1 + 2 * ((TIME >= 40) & (TIME < 80))
    fits = [fit(persistent(noise(rng, 4), 0.7) * scales) for _ in range(10)]
    # The mean is 0.87, with a standard error of 0.07.
    assert np.mean([f1_score([40, 80], d.change_points_, 4) for d in fits]) > 0.65


def test_several_weak_changes_are_told_from_weak_drift(rng):
    def says_drift(slow):
        return "drifts" in fit(noise(rng, 200) + slow, n_resamples=99).describe()

    stairs = [0.2 * rng.normal(size=(5, 200))[TIME[:, 0] // 24] for _ in range(40)]
    walks = [0.04 * noise(rng, 200).cumsum(axis=0) for _ in range(40)]
    assert sum(map(says_drift, stairs)) <= 10  # the measured rate is 0.08
    assert sum(map(says_drift, walks)) >= 35  # the measured rate is 0.99


def test_bursts_of_two_snapshots_are_mostly_no_regimes(rng):
    def with_bursts():
        X = noise(rng, 200)
        for first in rng.choice(119, 3):
            X[first : first + 2] += rng.normal(size=200)
        return X

    fits = [fit(with_bursts(), n_resamples=99) for _ in range(100)]
    count = sum(detector.change_points_.size > 0 for detector in fits)
    # With three bursts, up to a third of the runs have a false change.
    assert count <= stats.binom.isf(0.001, 100, 1 / 3)


def test_bursts_do_not_hide_a_step_under_drift(rng):
    def with_bursts():
        X = persistent(noise(rng), 0.7) + 2 * (TIME >= 60)
        return X + 15 * np.isin(TIME, [33, 34, 85, 86])

    found = [fit(with_bursts()).change_points_ for _ in range(10)]
    assert np.mean([f1_score([60], points) for points in found]) > 0.8


@pytest.mark.parametrize("width", [1, 5, 200])
@pytest.mark.parametrize("tails", [2, 100])
def test_independent_rows_seldom_look_like_drift(rng, width, tails):
    def is_misread():
        scales = np.sqrt(rng.chisquare(tails, (80, 1)))
        return drifts(Points(rng.normal(size=(80, width)) / scales), [(0, 80)])

    assert sum(is_misread() for _ in range(40)) <= 2
