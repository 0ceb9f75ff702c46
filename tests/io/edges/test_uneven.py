"""Bins of unequal content: those at the ends, and those of regular reports."""

import pickle

import numpy as np
import pandas as pd
import pytest

from skfrechet.explain import explain_changes
from skfrechet.io import snapshots_from_edges


def log_of(times, rng, rate=100):
    times = pd.Index(times)
    stamps = times.repeat(rng.poisson(rate, len(times)))
    ends = rng.integers(20, size=(2, len(stamps)))
    return pd.DataFrame({"date": stamps, "from": ends[0], "to": ends[1]})


@pytest.mark.parametrize(
    ("times", "freq", "partial"),
    [
        (pd.date_range("2024-01-01", "2024-06-04"), "W", [22]),
        (pd.date_range("2024-01-06", "2024-06-04"), "W", [0, 22]),
        (pd.date_range("2024-01-01", "2024-06-09"), "W", []),
        (pd.bdate_range("2024-01-01", "2024-06-07"), "W", []),
        (pd.date_range("2024-01-01", "2024-06-04"), "D", []),
        (pd.date_range("2021-01-01", "2023-02-28"), "M", []),
        (
            pd.date_range("2024-01-01", periods=246, freq="h", tz="Asia/Tokyo"),
            "D",
            [10],
        ),
        (np.arange(107, 300), 10, [0]),
        (np.arange(107, 300), None, []),
    ],
)
def test_which_bins_are_partial(times, freq, partial, rng):
    assert snapshots_from_edges(log_of(times, rng), freq=freq).partial == partial


def test_a_limit_cuts_a_bin_and_a_quiet_week_does_not(rng):
    log = log_of(pd.date_range("2024-01-01", "2024-06-09"), rng)
    assert snapshots_from_edges(log, freq="W", end="2024-06-05").partial == [22]
    quiet = log[(log["date"] < "2024-06-03") | (log.index % 10 == 0)]
    assert snapshots_from_edges(quiet, freq="W").partial == []


def test_partial_bins_are_no_change_no_burst_and_in_no_mean(rng, pipeline):
    log = log_of(pd.date_range("2024-01-07", periods=7 * 30 + 2), rng)
    log["weight"] = np.where(log["date"] < "2024-04-22", 1, 5)
    data = snapshots_from_edges(log, freq="W")
    rows = pickle.loads(pickle.dumps(pipeline[0].fit_transform(data.snapshots)))
    for detector in pipeline[-1].fit(rows), pipeline.fit(data.snapshots)[-1]:
        assert detector.describe().count("is incomplete") == 2
        assert not {0, 31} & set(detector.bursts_)
        assert not {1, 2, 30, 31} & {
            *detector.change_points_,
            *detector.candidates_,
        }
    changes = explain_changes(pipeline, data.snapshots, window=40)
    weekly = [np.triu(each.toarray(), 1).sum() for each in data.snapshots]
    first, last = changes[0], changes[-1]
    assert first.totals["before"]["weight"] == pytest.approx(
        np.mean(weekly[1 : first.change_point])
    )
    assert last.totals["after"]["weight"] == pytest.approx(
        np.mean(weekly[last.change_point : -1])
    )


def test_without_its_mark_a_partial_bin_is_a_burst(rng, pipeline):
    data = snapshots_from_edges(log_of(np.arange(4002), rng, 10), freq=100)
    assert 40 not in pipeline.fit(data.snapshots)[-1].bursts_
    assert 40 in pipeline.fit([each.copy() for each in data.snapshots])[-1].bursts_


def test_two_low_bins_at_the_end_are_no_change_if_one_is_partial(rng, pipeline):
    log = log_of(np.arange(302), rng)
    log = log[(log["date"] < 290) | (log["date"] >= 300) | (log.index % 5 == 0)]
    snapshots = snapshots_from_edges(log, freq=10).snapshots
    pipeline[-1].set_params(dependence="none", c=2)
    assert 29 not in pipeline.fit(snapshots)[-1].change_points_
    assert 29 in pipeline.fit([each.copy() for each in snapshots])[-1].change_points_


@pytest.mark.parametrize("dependence", ["auto", "none"])
def test_a_given_count_spends_no_cut_on_a_partial_bin(dependence, rng, pipeline):
    log = log_of(np.arange(9, 401), rng, 400)
    log["weight"] = np.select([log["date"] < 130, log["date"] < 250], [1, 1.25], 1)
    snapshots = snapshots_from_edges(log, freq=10).snapshots
    pipeline[-1].set_params(n_change_points=2, dependence=dependence)
    assert pipeline.fit(snapshots)[-1].change_points_.tolist() == [13, 25]
    pipeline[-1].set_params(n_change_points=19)  # the most that fit
    assert np.bincount(pipeline.fit_predict(snapshots)).min() == 2


def test_a_partial_bin_makes_no_short_phase_of_a_steady_rise(rng, pipeline):
    log = log_of(np.arange(9, 601), rng, 400)
    log["weight"] = np.exp(log["date"] / 300)
    snapshots = snapshots_from_edges(log, freq=10).snapshots
    pipeline[-1].set_params(drift="segment")
    lengths = np.bincount(pipeline.fit_predict(snapshots))
    assert len(lengths) > 2
    assert lengths.min() > lengths.max() / 2


def test_the_published_method_takes_partial_bins_as_they_are(rng, pipeline):
    snapshots = snapshots_from_edges(log_of(np.arange(302), rng), freq=10).snapshots
    pipeline[-1].set_params(method="bootstrap", n_change_points=2, n_resamples=99)
    marked = pipeline.fit_predict(snapshots)
    copies = [each.copy() for each in snapshots]
    assert marked.tolist() == pipeline.fit_predict(copies).tolist()
    assert marked.tolist() == pipeline.fit(copies[1:]).predict(snapshots).tolist()


@pytest.mark.parametrize(
    "step", ["10min", "7min", "61s", "4h", "2D", "W", "28D", "2MS", "5YS"]
)
@pytest.mark.parametrize(("count", "rate"), [(88, 200), (1500, 8)])
def test_the_automatic_width_holds_whole_reports(step, count, rate, rng):
    count = min(count, {"2MS": 1000, "5YS": 50}.get(step, count))
    reports = pd.date_range("1980-01-01", periods=count, freq=step)
    data = snapshots_from_edges(log_of(reports, rng, rate + 4), freq="auto")
    per_bin = np.bincount(data.times.searchsorted(reports, "right") - 1)[1:-1]
    assert per_bin.min() == per_bin.max() > 0, data.freq


def test_reports_that_come_a_little_late(rng):
    reports = pd.date_range("2024-01-01", periods=88, freq="10min")
    late = reports + pd.to_timedelta(rng.uniform(0, 3, 88), "s")
    assert snapshots_from_edges(log_of(late, rng), freq="auto").freq == "10min"


DAYS = pd.date_range("2020-01-01", periods=88)
MONTHS = pd.date_range("2010-01-01", periods=88, freq="MS")


@pytest.mark.parametrize(
    ("times", "numbers", "options"),
    [
        (MONTHS, MONTHS.year * 100 + MONTHS.month, {}),
        (DAYS, DAYS.strftime("%Y%m%d").astype(int), {}),
        (DAYS, 43831 + np.arange(88), {}),
        (DAYS, 43831.25 + np.arange(88), {"unit": "excel"}),
    ],
)
def test_numbers_are_the_same_dates_at_any_width(times, numbers, options, rng):
    log = log_of(numbers, rng)
    for freq in "auto", "M" if times is MONTHS else "D":
        assert list(snapshots_from_edges(log, freq=freq, **options).times) == list(
            times
        )
