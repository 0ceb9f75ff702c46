"""The test of order, whose level benchmarks/tests/test_levels.py checks."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from skfrechet import FrechetChangePointDetector
from skfrechet._detection.order import neighbour_distances


def test_the_sums_are_the_literal_ones(rng):
    points, order = rng.normal(size=(20, 2)), rng.permutation(20)
    ring = points[order]
    lags = [np.hypot(*(ring - np.roll(ring, k, axis=0)).T).sum() for k in range(1, 7)]
    sums = neighbour_distances(cdist(points, points)[None], order[None], [4])
    assert_allclose(sums[0], [*np.cumsum(lags), lags[3]])


def test_no_step_is_surer_than_the_permutations(rng):
    X = rng.normal(size=(100, 8)).cumsum(axis=0) + np.repeat([0, 99], 50)[:, None]
    for count, n_jobs in (499, 1), (1999, 2):
        detector = FrechetChangePointDetector(n_resamples=count, n_jobs=n_jobs).fit(X)
        assert detector.p_value_ == 1 / (count + 1)
