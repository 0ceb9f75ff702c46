from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrechet._core.points import Points
from skfrechet._detection.contrast import Contrast, split_scores, standard_spreads
from skfrechet._detection.resampling import p_value, threshold
from skfrechet._detection.sums import FeatureSums, GramSums, Windows


def scores_of(X, way, windows, orders):
    points = Points(X)
    contrast = Contrast(points, windows, standard_spreads(points))
    contrast.sums = way(points)
    return contrast.scores(orders)


def literal_parts(X, start, stop):
    inside, outside = X[start:stop], np.delete(X, slice(start, stop), axis=0)
    gap = np.sum((inside.mean(axis=0) - outside.mean(axis=0)) ** 2)
    bias = sum(side.var(axis=0, ddof=1).sum() / len(side) for side in (inside, outside))
    distances = np.linalg.norm(X - X.mean(axis=0), axis=1)
    return gap - bias, distances[start:stop].mean() - np.delete(
        distances, slice(start, stop)
    ).mean()


@pytest.mark.parametrize(("start", "stop"), [(0, 2), (0, 4), (1, 4)])
def test_parts_are_standardised_over_all_orders(rng, start, stop):
    X = rng.exponential(size=(6, 4))
    orders = np.array(list(permutations(range(6))))
    parts = np.array([literal_parts(X[order], start, stop) for order in orders])
    assert_allclose(parts.mean(axis=0), 0, atol=1e-12)
    mean_part, variance_part = (parts / parts.std(axis=0)).T
    expected = np.maximum(mean_part, 0) ** 2 + variance_part**2
    for way in FeatureSums, GramSums:
        splits, regimes = scores_of(X, way, Windows(6, {3: 1}), orders)
        scores = splits[:, stop] if start == 0 else regimes[:, start]
        assert_allclose(scores, expected, atol=1e-10)


@given(st.integers(14, 300), st.integers(1, 5))
def test_rows_and_gram_agree(n, width):
    rng = np.random.default_rng(n)
    X = rng.normal(size=(n, width))
    orders = np.array([np.arange(n), rng.permutation(n)])
    windows = Windows(n, {3: 1, n // 2: 2})
    expected = scores_of(X, FeatureSums, windows, orders)
    for result, wanted in zip(
        scores_of(X, GramSums, windows, orders), expected, strict=True
    ):
        assert_allclose(result, wanted, atol=1e-7)
    assert_allclose(split_scores(Points(X)), expected[0][0], atol=1e-7)


@given(
    st.lists(st.integers(0, 9), min_size=1, max_size=40),
    st.integers(0, 10),
    st.floats(0.01, 0.99),
)
def test_threshold_and_p_value_make_one_decision(replicates, statistic, level):
    replicates = np.array(replicates, dtype=float)
    rejects = p_value(statistic, replicates) <= level
    assert rejects == (statistic > threshold(replicates, level))
