from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from skfrechet import FrechetChangePointDetector
from skfrechet.explain import explain_changes
from skfrechet.plot import plot_distances, plot_scan, plot_top_nodes

DAYS = pd.date_range("2024-01-01", periods=60)


@pytest.fixture
def fitted(pipeline, network):
    yield pipeline.fit(network.snapshots)
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def marks(ax, label):
    return [line.get_xdata()[0] for line in ax.lines if line.get_label() == label]


@pytest.mark.parametrize(
    "times", [DAYS, DAYS.tz_localize("Asia/Tokyo"), DAYS.to_period(), list(DAYS.date)]
)
def test_scan_over_dates(fitted, times):
    ax = plot_scan(fitted, times=times, events={"2024-01-05": r"$\bad{$", 9: "index"})
    assert marks(ax, "change") == list(DAYS[[20, 40]])
    assert marks(ax, "known event") == list(DAYS[[4, 9]])
    assert len(marks(ax, "threshold")) == len(fitted[-1].tests_)


@pytest.mark.parametrize("times", [None, [f"${i}^$" for i in range(60)]])
def test_scan_over_indices(fitted, times):
    assert marks(plot_scan(fitted[-1], times=times), "change") == [20, 40]
    with pytest.raises(ValueError, match="an event must be an index"):
        plot_scan(fitted, times=times, events=["2024-01-05"])


def test_scan_sets_the_evidence_for_steps_against_its_bar(rng):
    X = rng.normal(size=(120, 20)).cumsum(axis=0)
    X[70:] += 10
    detector = FrechetChangePointDetector(random_state=0).fit(X)
    ax = plot_scan(detector, ax=Figure().subplots())
    assert ax.get_ylabel() == "evidence for a step"
    curves = [line for line in ax.lines if line.get_label().startswith("scan")]
    bars = [line for line in ax.lines if line.get_label() == "threshold"]
    passing = [
        curve.get_xdata()[curve.get_ydata().argmax()]
        for curve, bar in zip(curves, bars, strict=True)
        if curve.get_ydata().max() > bar.get_ydata()[0]
    ]
    assert sorted(passing) == detector.change_points_.tolist()
    assert 70 in passing
    assert all(bar.get_ydata()[0] < ax.get_ylim()[1] for bar in bars)


def test_scan_is_not_flattened_by_one_huge_threshold(rng):
    X = rng.normal(size=(60, 2))
    X[30:] += 5
    detector = FrechetChangePointDetector(method="bootstrap", random_state=0).fit(X)
    *others, last = detector.tests_
    detector.tests_ = (*others, replace(last, threshold=1e18))
    ax = plot_scan(detector, ax=Figure().subplots())
    peak = max(test.statistic for test in detector.tests_)
    assert peak < ax.get_ylim()[1] <= 2 * peak


def test_distances(fitted, network):
    rows = fitted[0].transform(network.snapshots)
    ax = plot_distances(fitted, network.snapshots, times=DAYS)
    assert_allclose(np.asarray(ax.images[0].get_array()), cdist(rows, rows), atol=1e-6)
    assert len(ax.lines) == 4


def test_node_names_are_not_math(fitted):
    names = [rf"$\bad{i}$" for i in range(30)]
    change = explain_changes(fitted, nodes=names, top=4)[0]
    ax = plot_top_nodes(change, ax=plt.subplots()[1])
    assert [label.get_text() for label in ax.get_yticklabels()] == list(
        change.nodes["node"]
    )
    widths = sorted((bar.get_width() for bar in ax.patches), reverse=True)
    assert_allclose(widths, 100 * change.nodes["share"])


def test_zones_missing_dates_and_a_multiindex(shifted):
    hours = pd.date_range("2024-01-01", periods=90, freq="h", tz="Asia/Tokyo")
    detector = FrechetChangePointDetector(random_state=0).fit(shifted)
    events = [
        hours[30],
        hours[30].tz_convert("UTC"),
        "2024-01-01T21:00Z",
        "2024-01-02 06:00",
    ]
    for times in [
        hours,
        hours.where(hours != hours[30]),
        pd.MultiIndex.from_arrays([["a"] * 90, hours]),
    ]:
        ax = plot_scan(detector, times=times, events=events)
        change = next(line for line in ax.lines if line.get_label() == "change")
        drawn = {e.get_xdata()[0] for e in ax.lines if e.get_label() == "known event"}
        assert drawn == {change.get_xdata()[0]}
    plot_scan(detector, times=pd.MultiIndex.from_product([range(9), range(10)]))
