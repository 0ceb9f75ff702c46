"""The scorer's steps, as the detector reports them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.metrics import recall_score


def fit(X, **settings):
    return FrechetChangePointDetector(random_state=0, **settings).fit(X)


def lingering(rng, n, width=10):
    return lfilter([1], [1, -0.7], rng.normal(size=(n, width)), axis=0)


def walk_with_jumps(seed):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(120, 6))
    shocks[[30, 55, 90]] *= rng.uniform(1, 6, (3, 1))
    return shocks.cumsum(axis=0)


@given(st.integers(0, 999))
def test_the_scan_of_a_step_is_the_evidence_that_decided(seed):
    for test in fit(walk_with_jumps(seed)).tests_:
        assert test.evidence == "step"
        assert test.is_split == (test.statistic > test.threshold)
        assert test.scan[test.positions == test.location] == [test.statistic]
        assert test.threshold == pytest.approx(stats.gumbel_r.isf(0.05))
        tail = stats.gumbel_r.sf(test.statistic)
        assert test.p_value == pytest.approx(max(tail, 0.001))


@given(st.integers(0, 999))
def test_a_lower_alpha_keeps_the_changes_whose_p_values_reach_it(seed):
    usual, strict = (fit(walk_with_jumps(seed), alpha=alpha) for alpha in (0.2, 0.02))
    expected = usual.change_points_[usual.p_values_ <= 0.02]
    assert strict.change_points_.tolist() == expected.tolist()


@pytest.mark.parametrize("n", [12, 100, 321, 600])
@pytest.mark.parametrize("method", ["permutation", "bootstrap"])
def test_the_probability_lies_on_the_change(rng, n, method):
    X = lingering(rng, n, 30)
    X[n // 2 :] += 6
    settings = {"method": method, "n_resamples": 19, "max_change_points": 1}
    chances = fit(X, **settings).change_probabilities_
    assert (chances.shape, chances[0], chances.min()) == ((n,), 0, 0)
    assert 0.9 < chances[n // 2] <= 1
    assert np.delete(chances, n // 2).max() < 0.5


def test_every_cut_of_a_long_sequence_is_read_once(rng):
    true = np.arange(23, 1500, 23)
    levels = np.repeat(rng.normal(scale=6, size=(len(true) + 1, 20)), 23, axis=0)
    detector = fit(lingering(rng, 1500, 20) + levels[:1500], period=None, alpha=0.01)
    assert_array_equal(detector.change_points_, true)


def test_a_faint_step_shows_in_the_means_of_blocks(rng):
    X = lingering(rng, 4000)
    X[2500:] += 1
    detector = fit(X, alpha=0.01)
    assert recall_score([2500], detector.change_points_, margin=64) == 1
    assert detector.change_probabilities_[2400:2600].sum() > 0.6


@pytest.mark.parametrize("factor", [1e-6, 0.37, 1.5, 1e4])
@pytest.mark.parametrize("form", ["graphs", "sketch", "features", "distances"])
def test_a_common_factor_changes_nothing(office, form, factor):
    settings = {"n_probes": 8, "random_state": 0} if form == "sketch" else {}
    X = SPDLogEuclideanTransformer(**settings).fit_transform(office("volume")[30:90])
    if form in ("features", "distances"):
        X = X - X.mean(axis=0) if form == "features" else cdist(X, X)
    metric = "precomputed" if form == "distances" else "euclidean"
    expected, found = (fit(rows, metric=metric) for rows in (X, factor * X))
    assert recall_score([30], expected.change_points_) == 1
    assert found.aspects_ == expected.aspects_
    assert_array_equal(found.change_points_, expected.change_points_)
    assert_array_equal(found.intervals_, expected.intervals_)
    chances = found.change_probabilities_, expected.change_probabilities_
    assert_allclose(*chances, atol=1e-3)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("level", "noise"), [(0, 100), (2e12, 1e9)])
def test_the_units_of_other_columns_hide_no_step(rng, form, level, noise):
    X = level + noise * rng.normal(size=(120, 6))
    X[:, 2] = rng.normal(0.5, 0.01, 120) + np.repeat([0, 0.08], 60)
    assert 60 in fit(form(X)).change_points_


def test_nor_does_a_huge_constant_column(shifted):
    X = np.c_[shifted / 100, np.full(90, 2e12)]
    detector = fit(X)
    assert detector.change_points_.tolist() == [30, 60]
    assert_allclose(detector.mean_shifts_, fit(shifted).mean_shifts_ / 100)


def test_a_series_is_one_feature(shifted):
    days = pd.date_range("2024-01-01", periods=90)
    detector = fit(pd.Series(shifted.mean(axis=1), days, name="errors"), alpha=0.002)
    assert detector.summary()["date"].tolist() == [days[30], days[60]]
    for X in shifted[:, 0], shifted[:, 0].tolist():
        with pytest.raises(
            ValueError, match=r"^[^\n]*np.reshape\(X, \(-1, 1\)\)[^\n]*$"
        ):
            fit(X)
