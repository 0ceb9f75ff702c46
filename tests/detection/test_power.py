"""Small, seeded versions of the benchmarks."""

import numpy as np
import pytest
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.metrics import f1_score


def rows(seed, n, n_nodes, change_points=(), **settings):
    data = make_dynamic_sbm(
        n, n_nodes, change_points=change_points, random_state=seed, **settings
    )
    return SPDLogEuclideanTransformer().fit_transform(data.snapshots)


def fit(X, seed=0, **settings):
    settings = {"n_resamples": 99, "random_state": seed} | settings
    return FrechetChangePointDetector(**settings).fit(X)


def fit_surely(X):
    """One run in 500 has a false change."""
    return fit(X, alpha=0.002, n_resamples=999)


@pytest.mark.parametrize("phi", [0, 0.5, 0.85])
def test_autocorrelation_is_estimated_apart_from_changes(rng, phi):
    X = lfilter([1], [1, -phi], rng.normal(size=(250, 60)), axis=0)[100:]
    X[50:100] += 3
    detector = fit_surely(X)
    assert detector.autocorrelation_ == pytest.approx(phi, abs=0.045)
    assert detector.change_points_.tolist() == [50, 100]


@pytest.mark.parametrize("keep", [0, 0.5, 0.9, 1])
def test_benchmark_schedule(keep):
    true = [16, 31, 61, 76, 91, 106, 136]
    found = [
        fit(rows(seed, 151, 70, true, keep=keep)).change_points_ for seed in range(2)
    ]
    assert np.mean([f1_score(true, points) for points in found]) >= (
        0.92 if keep < 1 else 1
    )


@pytest.mark.parametrize("true", [[3], [197], [100, 104], [6, 190]])
def test_changes_near_the_ends_and_short_regimes(true):
    X = rows(0, 200, 30, true, n_blocks=[2, 5, 2][: len(true) + 1], p_in=0.6)
    assert fit(X).change_points_.tolist() == true


def test_a_change_in_variance_alone(rng):
    X = rng.normal(size=(100, 20)) * np.repeat([1, 1.6], 50)[:, None]
    assert f1_score([50], fit(X, max_change_points=1).change_points_) == 1


def test_one_odd_snapshot_is_no_change(rng):
    X = lfilter([1], [1, -0.8], rng.normal(size=(200, 40)), axis=0)[100:]
    X[50] += 6
    assert fit_surely(X).change_points_.size == 0


def test_a_weak_change_that_the_bootstrap_misses():
    sequences = [
        rows(s, 100, 50, [50], n_blocks=2, p_in=[0.5, 0.53]) for s in range(10)
    ]

    def found(**settings):
        fits = [
            fit(X, s, max_change_points=1, **settings) for s, X in enumerate(sequences)
        ]
        return np.mean([len(detector.change_points_) for detector in fits])

    assert found() >= 0.8
    assert found(method="bootstrap") <= 0.5


def test_several_weak_changes_are_not_drift(rng):
    def is_right():
        levels = np.repeat(0.2 * rng.normal(size=(7, 1500)), 15, axis=0)
        detector = fit(rng.normal(size=(105, 1500)) + levels)
        are_found = f1_score(np.arange(15, 105, 15), detector.change_points_) > 0.9
        return are_found and "drift" not in detector.describe()

    assert sum(is_right() for _ in range(5)) >= 3  # each is, 19 times in 20


def test_few_snapshots_in_many_dimensions_do_not_drift(rng):
    texts = [fit(rng.normal(size=(20, 20_000))).describe() for _ in range(8)]
    assert sum("drift" in text for text in texts) <= 1
