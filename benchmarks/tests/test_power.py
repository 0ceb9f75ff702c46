"""How often weak changes are found, and lie within their intervals."""

import numpy as np
import pytest

from skfrechet import (
    FrechetChangePointDetector,
    SPDLogEuclideanTransformer,
)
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


@pytest.mark.parametrize("keep", [0, 0.5, 0.9, 1])
def test_benchmark_schedule(keep):
    true = [16, 31, 61, 76, 91, 106, 136]
    found = [
        fit(rows(seed, 151, 70, true, keep=keep)).change_points_ for seed in range(2)
    ]
    assert np.mean([f1_score(true, points) for points in found]) >= (
        0.92 if keep < 1 else 1
    )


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


def test_changes_that_set_in_with_a_jump_are_all_found(pipeline):
    true = [16, 31, 61, 76, 91, 106, 136]
    scores = []
    for seed in range(3):
        data = make_dynamic_sbm(
            151, 70, change_points=true, keep=0.75, random_state=seed
        )
        scores.append(f1_score(true, pipeline.fit(data.snapshots)[-1].change_points_))
    assert np.mean(scores) > 0.95


def test_changes_seen_only_in_the_spread_explain_faint_drift_in_the_rows():
    true, upper = [16, 31, 61, 76, 91, 106, 136], np.triu_indices(70, 1)
    scores = []
    for seed in range(6):
        data = make_dynamic_sbm(
            151, 70, change_points=true, p_out=0.18, random_state=seed
        )
        X = np.array([snapshot.toarray()[upper] for snapshot in data.snapshots])
        scores.append(f1_score(true, fit(X, n_resamples=199).change_points_))
    assert np.mean(scores) > 0.55


def test_weak_changes_are_covered(rng):
    shift = np.repeat([[0], [0.4]], 50, axis=0)
    found = [fit(rng.normal(size=(100, 10)) + shift) for _ in range(40)]
    first, last = np.vstack([d.intervals_ for d in found if len(d.intervals_) == 1]).T
    assert np.mean((first <= 50) & (last >= 50)) >= 0.8  # 0.95, less 4 standard errors
    assert 3 < np.median(last - first) < 30
