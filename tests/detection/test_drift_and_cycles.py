"""The default on sequences that are never still."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from sklearn.model_selection import GridSearchCV

from skfrechet import FrechetChangePointDetector
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.metrics import f1_score, recall_score
from skfrechet.model_selection import WholeSequenceSplit

TIME = np.arange(120)[:, None]


def fit(X, **settings):
    return FrechetChangePointDetector(**{"random_state": 0} | settings).fit(X)


def persistent(shocks, phi):
    return lfilter([1], [1, -phi], shocks, axis=0)


def noise(rng, width=30):
    return rng.normal(size=(120, width))


@pytest.fixture
def drifting(rng):
    jumps = 1 + 7 * np.isin(TIME, [40, 85])
    return (noise(rng) * jumps).cumsum(axis=0) + 6 * (TIME % 6 == 0)


def test_all_forms_agree(drifting):
    expected = fit(drifting)
    assert (expected.change_points_.tolist(), expected.period_) == ([40, 85], 6)
    assert_allclose(fit(sparse.csr_array(drifting)).p_values_, expected.p_values_, 1e-4)
    given = fit(cdist(drifting, drifting), metric="precomputed")
    assert (given.change_points_.tolist(), given.period_) == ([40, 85], 6)
    assert given.drift_ == pytest.approx(expected.drift_)
    for test in expected.tests_:
        assert test.is_split == (test.statistic > test.threshold)
    assert_allclose(expected.segment_means_[0], drifting[:40].mean(axis=0))


def test_limits_hold_under_drift(drifting):
    assert len(fit(drifting, max_change_points=1).change_points_) == 1
    assert np.bincount(fit(drifting, c=42).labels_).min() >= 42


def test_no_change_says_what_was_allowed_for(rng):
    X = noise(rng).cumsum(axis=0) + 5 * (TIME % 7 > 4)
    detector = fit(X)
    assert detector.summary().attrs == {"period": 7, "drift": detector.drift_}
    assert detector.drift_ > 0.8
    for words in "No change found", "cycle of 7", "drifts", "drift='segment'":
        assert words in detector.describe()
    assert "drift" not in fit(noise(rng)).describe()
    blind = fit(noise(rng).cumsum(axis=0), method="bootstrap", max_change_points=1)
    assert "do not allow for" in blind.describe()


def test_phases_of_a_drifting_sequence(rng):
    X = noise(rng) + TIME / 15
    X[60:, ::2] += 6
    detector = fit(X, drift="segment")
    assert len(detector.change_points_) > 2
    assert detector.change_points_[detector.abrupt_].tolist() == [60]
    assert (detector.p_values_ <= 0.05).all()
    assert_array_equal(fit(X, drift="segment", n_jobs=2).p_values_, detector.p_values_)
    assert fit(noise(rng), drift="segment").change_points_.size == 0


def test_a_transition_is_gradual_and_mostly_one_change(rng):
    counts = []
    for _ in range(20):
        found = fit(persistent(noise(rng), 0.5) + 5 * np.clip((TIME - 56) / 8, 0, 1))
        is_inside = np.abs(found.change_points_ - 60) <= 4
        assert recall_score([60], found.change_points_) == 1
        assert not found.abrupt_[is_inside].any()
        counts.append(len(found.change_points_))
    assert counts.count(1) >= 8  # one run in four tells it as two


def test_a_small_jump_under_strong_drift(rng):
    X = (noise(rng, 300) * np.where(TIME == 33, 2.4, 1)).cumsum(axis=0)
    assert fit(X).change_points_.tolist() == [33]


def test_a_change_of_spread_under_drift_is_mostly_found(rng):
    runs = [persistent(noise(rng) * np.where(TIME < 70, 1, 2), 0.8) for _ in range(24)]
    scores = [f1_score([70], fit(X).change_points_) for X in runs]
    assert scores.count(1) >= 12


@pytest.mark.xfail(reason="its p-value is about 0.01")
def test_a_change_of_spread_under_drift(rng):
    X = persistent(noise(rng) * np.where(TIME < 70, 1, 2), 0.8)
    assert f1_score([70], fit(X, alpha=0.002).change_points_) == 1


def test_one_spike_does_not_hide_a_step(rng):
    X = noise(rng, 1) + 4 * (TIME >= 60) + 100 * (TIME == 20)
    assert f1_score([60], fit(X, alpha=0.002).change_points_, margin=3) == 1


@pytest.mark.parametrize("width", [3, 60])
def test_states_that_take_turns(rng, width):
    X, turns = noise(rng, width) + 4 * (TIME // 10 % 2), list(range(10, 120, 10))
    assert (fit(X).period_, fit(X).change_points_.size) == (20, 0)
    assert fit(X, period=None).change_points_.tolist() == turns


@pytest.mark.parametrize(
    "settings", [{}, {"method": "bootstrap"}, {"dependence": "none"}]
)
def test_a_given_period_and_count(rng, shifted, settings):
    X = shifted + 9 * (np.arange(90) % 9 < 3)[:, None]
    detector = fit(X, period=9, n_change_points=2, **settings)
    assert (detector.change_points_.tolist(), detector.period_) == ([30, 60], 9)
    assert (detector.p_values_ < 0.05).all()


@pytest.mark.parametrize("count", [0, 1, 5, 44])
def test_any_count_that_fits_is_returned(shifted, count):
    for X in shifted, shifted.cumsum(axis=0), np.ones((90, 2)):
        detector = fit(X, n_change_points=count, n_resamples=49)
        assert len(detector.change_points_) == len(detector.p_values_) == count
        assert_array_equal(detector.predict(X), detector.labels_)


def test_a_search_does_not_prefer_a_grid(drifting):
    grid = {"alpha": [0.9, 0.05], "dependence": ["none", "auto"]}
    detector = FrechetChangePointDetector(
        n_resamples=19, max_change_points=9, random_state=0
    )
    search = GridSearchCV(detector, grid, cv=WholeSequenceSplit()).fit(drifting)
    assert search.best_estimator_.change_points_.tolist() == [40, 85]


def test_many_changes_in_a_long_drifting_sequence(rng):
    true = np.cumsum(rng.integers(8, 20, 160))
    levels = rng.normal(scale=8, size=(len(true), 8))
    X = np.repeat(levels, np.diff(true, prepend=0), axis=0)
    X += persistent(rng.normal(size=X.shape), 0.6)
    assert f1_score(true[:-1], fit(X).change_points_) > 0.95


def test_tapered_overlapping_windows_are_drift(rng, pipeline):
    x, taper = rng.normal(size=(300, 5)), np.hanning(32)[1:-1]
    windows = [np.cov(x[t : t + 30].T, aweights=taper) for t in range(270)]
    detector = pipeline.fit(windows)[-1]
    assert (detector.change_points_.size, detector.drift_ > 0.9) == (0, True)


def test_no_change_falls_within_an_empty_weekend(rng):
    hours = np.arange(14 * 24)
    is_open = (hours % 24 >= 8) & (hours % 24 < 18) & (hours // 24 % 7 < 5)
    X = rng.normal(3, size=(len(hours), 100)) * is_open[:, None]
    detector = fit(X)
    points = detector.change_points_
    assert detector.period_ == 24
    assert recall_score([114, 176], points) == 1
    assert np.all(is_open[points] | is_open[points - 1])


def test_empty_nights_do_not_hide_a_change_in_the_days(rng):
    hours = np.arange(10 * 24)[:, None]
    X = rng.normal(3, size=(len(hours), 100)) + (hours >= 133) * rng.normal(size=100)
    detector = fit(X * ((hours % 24 >= 8) & (hours % 24 < 18)))
    assert (detector.change_points_.tolist(), detector.period_) == ([133], 24)


@pytest.mark.parametrize("period", [24, "auto"])
def test_a_trend_hides_no_cycle_and_the_cycle_no_step(rng, period):
    hours = np.arange(12 * 24)[:, None]
    X = 5 * np.cos(np.pi * hours / 12) - 0.03 * hours + 6 * (hours >= 100)
    detector = fit(X + rng.normal(size=X.shape), period=period)
    assert (detector.change_points_.tolist(), detector.period_) == ([100], 24)


def test_a_step_beside_an_exact_change_does_not_repeat_it(pipeline):
    true = [30, 70, 100, 130, 170]
    data = make_dynamic_sbm(
        change_points=true,
        n_blocks=[4, 10, 2, 2, 4, 4],
        p_out=[0.05, 0.05, 0.05, 0.1, 0.1, 0.05],
        mean_weight=1.0,
        random_state=2,
    )
    assert pipeline.fit(data.snapshots)[-1].change_points_.tolist() == true
