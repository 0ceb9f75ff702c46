"""Rates of right answers beside quiet stretches, and in long sequences."""

import numpy as np
import pytest
from scipy.signal import lfilter

from skfrechet import (
    FrechetChangePointDetector,
    SPDLogEuclideanTransformer,
)
from skfrechet.metrics import precision_score, recall_score


def fit(X, **settings):
    return FrechetChangePointDetector(random_state=0, n_resamples=199, **settings).fit(
        X
    )


def lingering(rng, shape, memory):
    return lfilter([1], [1, -memory], rng.normal(size=shape), axis=0)


def thinned(graphs, share, rng):
    kept = rng.binomial(np.triu(graphs).astype(int), share)
    return kept + kept.swapaxes(1, 2)


@pytest.mark.parametrize("share", [0, 0.02])
def test_a_quiet_stretch_makes_no_changes_of_the_noise_beside_it(office, rng, share):
    invented = 0
    for seed in range(12):
        graphs = office(None, seed)
        graphs[30:85] = thinned(graphs[30:85], share, rng)
        transformer = SPDLogEuclideanTransformer(input_kind="adjacency")
        found = fit(transformer.fit_transform(graphs)).change_points_
        assert recall_score([30, 85], found) == 1
        invented += precision_score([30, 85], found) < 1
    assert invented <= 4


@pytest.mark.parametrize(("memory", "shift"), [(0.5, 0.6), (0, 0.3)])
def test_a_faint_step_in_a_long_sequence(rng, memory, shift):
    covered = 0
    for _ in range(5):
        X = lingering(rng, (3000, 6), memory)
        X[1800:] += shift
        detector = fit(X)
        at = abs(detector.change_points_ - 1800).argmin()
        assert abs(detector.change_points_[at] - 1800) < 150
        covered += detector.intervals_[at, 0] <= 1800 <= detector.intervals_[at, 1]
    assert covered >= 4


@pytest.mark.parametrize("memory", [0.9, 1])
def test_coarse_scales_do_not_cut_long_drift(rng, memory):
    found = [fit(lingering(rng, (2500, 6), memory)).change_points_ for _ in range(50)]
    assert sum(map(len, found)) <= 5


def test_a_shock_that_fades_is_not_a_change(rng):
    alarms = 0
    for _ in range(10):
        shocks = rng.normal(size=(150, 50))
        shocks[70, 0] = 40
        alarms += len(fit(lfilter([1], [1, -0.8], shocks, axis=0)).change_points_) > 0
    assert alarms <= 3


@pytest.mark.parametrize("walk", [0.3, 0])
@pytest.mark.parametrize(("n", "length"), [(400, 3), (4000, 5)])
def test_the_default_finds_a_short_regime_at_any_length(rng, walk, n, length):
    def is_found():
        steps, noise = rng.normal(size=(2, n, 20))
        X = walk * steps.cumsum(axis=0) + noise
        X[250 : 250 + length] += 9
        return {250, 250 + length} <= set(fit(X, alpha=0.01).change_points_)

    # Under drift, about one in eight is missed, however large.
    assert any(is_found() for _ in range(3 if walk else 1))
