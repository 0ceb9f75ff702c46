"""On independent snapshots of any kind, permutations hold the level."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet._detection.order import neighbour_distances

VALUES = [0, 0, 1, 2, -0.5, 30, 1e4]


def alarms(draw, runs, alpha=0.1):
    detectors = (
        FrechetChangePointDetector(alpha, n_resamples=99, random_state=seed)
        for seed in range(runs)
    )
    return sum(detector.fit(draw()).change_points_.size > 0 for detector in detectors)


def test_the_sums_are_the_literal_ones(rng):
    points, order = rng.normal(size=(20, 2)), rng.permutation(20)
    ring = points[order]
    lags = [np.hypot(*(ring - np.roll(ring, k, axis=0)).T).sum() for k in range(1, 7)]
    sums = neighbour_distances(cdist(points, points)[None], order[None])
    assert_allclose(sums[0], np.cumsum(lags))


@settings(max_examples=8)
@given(
    st.lists(st.sampled_from(VALUES), min_size=2, max_size=9).filter(np.ptp),
    st.integers(1, 4),
    st.integers(12, 90),
    st.booleans(),
)
def test_any_distribution_keeps_the_level(values, width, n, has_heavy_tails):
    rng = np.random.default_rng([width, n])

    def draw():
        sizes = rng.standard_cauchy((n, width)) if has_heavy_tails else 1
        return rng.choice(values, (n, width)) * sizes

    assert alarms(draw, 30) <= stats.binom.isf(0.001, 30, 0.1)


@pytest.mark.parametrize("chance", [0.005, 0.1])
def test_quiet_and_empty_graphs_keep_the_level(rng, chance):
    def draw():
        links = np.triu(rng.random((80, 9, 9)) < chance, 1) * 1.0
        transformer = SPDLogEuclideanTransformer(input_kind="adjacency")
        return transformer.fit_transform(links + links.swapaxes(1, 2))

    assert 1 <= alarms(draw, 50) <= stats.binom.isf(0.001, 50, 0.1)


def test_no_step_is_surer_than_the_permutations(rng):
    X = rng.normal(size=(100, 8)).cumsum(axis=0) + np.repeat([0, 99], 50)[:, None]
    for count, n_jobs in (499, 1), (1999, 2):
        detector = FrechetChangePointDetector(n_resamples=count, n_jobs=n_jobs).fit(X)
        assert detector.p_value_ == 1 / (count + 1)
