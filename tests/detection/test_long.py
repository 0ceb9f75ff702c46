"""Thousands of snapshots: nothing grows with the square, and nothing short is lost."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector

ROUTES = "independent", "drifting", "cyclic"


def fit(X, **settings):
    settings = {"alpha": 0.01, "n_resamples": 199, "random_state": 0} | settings
    return FrechetChangePointDetector(**settings).fit(X)


def sequence(rng, route, n, width):
    X = rng.normal(size=(n, width))
    if route == "drifting":
        X = lfilter([1], [1, -0.6], X, axis=0)
    if route == "cyclic":
        X += np.tile(rng.normal(size=(7, width)), (n, 1))[:n]
    X[n // 3 + 1 :] += 2
    return X


def peak_bytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("route", ROUTES)
def test_each_route_gives_the_exact_date_and_the_literal_sizes(rng, route):
    X = sequence(rng, route, 1200, 70)
    X.flags.writeable = False
    detector, other = fit(X), fit(sparse.csr_array(X))
    assert 401 in detector.change_points_
    assert detector.period_ == (7 if route == "cyclic" else None)
    assert str(other.tests_) == str(detector.tests_)
    parts = np.split(X, detector.change_points_)
    shifts = np.diff([part.mean(axis=0) for part in parts], axis=0)
    for each in detector, other:
        assert_allclose(each.segment_variances_, [p.var(axis=0).sum() for p in parts])
        assert_allclose(each.mean_shifts_, np.linalg.norm(shifts, axis=1))


@pytest.mark.parametrize("period", [None, 7])
def test_sparse_rows_become_neither_dense_nor_a_square(rng, period):
    n, width, count = 5000, 10**6, 6
    time = np.repeat(np.arange(n), count)
    columns = rng.integers(20, size=len(time)) + 20 * (time >= 2001)
    columns[::count] = rng.integers(width, size=n)
    X = sparse.csr_array((np.ones(len(time)), (time, columns)), shape=(n, width))
    detector, peak = peak_bytes(lambda: fit(X, period=period))
    assert any(
        first <= 2001 <= last < first + 16 for first, last in detector.intervals_
    )
    assert period or 2001 in detector.change_points_
    assert peak < 8 * n**2 / 2


@pytest.mark.parametrize("settings", [{"drift": "segment"}, {"n_change_points": 1}])
def test_partitions_of_long_and_wide_rows(rng, settings):
    X = sequence(rng, "drifting", 1300, 70)
    assert 434 in fit(X, **settings).change_points_


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("period", "step"), [(1, 0), (1, 1), (7, 0)])
def test_long_rows_without_noise(rng, form, period, step):
    X = np.tile(100 + rng.normal(size=(period, 70)), (1100, 1))[:1100]
    X[603:] += step
    assert fit(form(X)).change_points_.tolist() == ([603] if step else [])


@pytest.mark.parametrize(
    ("dependence", "true"),
    [("auto", [1203, 1213]), ("none", [1195, 1205]), ("none", [8]), ("none", [2993])],
)
def test_what_is_shorter_than_a_cell_is_found(rng, dependence, true):
    X = rng.normal(size=(3000, 6))
    X[np.searchsorted(true, np.arange(3000), "right") == 1] += 4
    detector = fit(X, dependence=dependence, alpha=0.02)
    assert set(true) <= set(detector.change_points_)
    for test in detector.tests_:
        assert test.is_significant == (test.statistic > test.threshold)


@pytest.mark.parametrize("c", [60, 0.2])
def test_a_regime_too_short_for_c_is_passed_over_at_every_scale(rng, c):
    X = rng.normal(size=(3000, 6))
    X[1203:1213] += 4
    found = fit(X, c=c).change_points_
    assert np.diff([0, *found, 3000]).min() >= 60


def test_jobs_do_not_change_the_finer_scales(rng):
    X = rng.normal(size=(900, 6))
    X[403:409] += 3
    one, two = (fit(X, n_jobs=n_jobs, dependence="none") for n_jobs in (1, 2))
    assert [t.threshold for t in one.tests_] == [t.threshold for t in two.tests_]


@pytest.mark.parametrize(
    "settings", [{"method": "bootstrap"}, {"dependence": "none", "period": 7}]
)
def test_what_resamples_single_snapshots_keeps_to_running_sums(rng, settings):
    X = sequence(rng, "independent", 4000, 70)
    settings = settings | {"alpha": 0.1, "n_resamples": 9, "max_change_points": 1}
    detector, peak = peak_bytes(lambda: fit(X, **settings))
    assert detector.change_points_.tolist() == [1334]
    assert peak < 8 * len(X) ** 2 / 2
