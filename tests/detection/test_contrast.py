from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrechet._core.segment import GramSegment, RowSegment, Windows
from skfrechet._detection.contrast import Contrast, split_scores, standard_spreads
from skfrechet._detection.resampling import p_value, threshold


@pytest.fixture(autouse=True, scope="module")
def rows_permute_themselves():
    """Short rows would hand over to their Gram matrix, and so go untested."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("skfrechet._core.segment._LENGTH_PER_PERMUTED_FEATURE", 0)
        yield


def scores_of(segment, windows, orders):
    return Contrast(segment, windows, standard_spreads(segment)).scores(orders)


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
    for segment in RowSegment(X.T, 0), GramSegment(X @ X.T, 0):
        splits, regimes = scores_of(segment, Windows(6, {3: 1}), orders)
        scores = splits[:, stop] if start == 0 else regimes[:, start]
        assert_allclose(scores, expected, atol=1e-10)


@given(st.integers(14, 300), st.integers(1, 5))
def test_rows_and_gram_agree(n, width):
    rng = np.random.default_rng(n)
    X = rng.normal(size=(n + 3, width))
    orders = np.array([np.arange(n), rng.permutation(n)])
    rows, gram = (
        segment.cut(1, n + 1)
        for segment in (RowSegment(X.T, 0), GramSegment(X @ X.T, 0))
    )
    windows = Windows(n, {3: 1, n // 2: 2})
    expected = scores_of(rows, windows, orders)
    for result, wanted in zip(scores_of(gram, windows, orders), expected, strict=True):
        assert_allclose(result, wanted, atol=1e-7)
    assert_allclose(split_scores(gram), expected[0][0], atol=1e-7)
    assert_allclose(gram.squared_steps(), rows.squared_steps(), atol=1e-9)


@given(
    st.lists(st.integers(0, 9), min_size=1, max_size=40),
    st.integers(0, 10),
    st.floats(0.01, 0.99),
)
def test_threshold_and_p_value_make_one_decision(replicates, statistic, level):
    replicates = np.array(replicates, dtype=float)
    rejects = p_value(statistic, replicates) <= level
    assert rejects == (statistic > threshold(replicates, level))
