from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfrechet._detection.partition import best_partitions, refine


def sums_of(X):
    return np.vstack([np.zeros(X.shape[1]), X.cumsum(axis=0)])


@given(st.integers(9, 16), st.integers(2, 3), st.integers(0, 99))
def test_partitions_are_the_best_of_all(n, side, seed):
    X = np.random.default_rng(seed).normal(size=(n + 2, 3))

    def squares(bounds):
        return sum((b - a) * X[a:b].var(axis=0).sum() for a, b in pairwise(bounds))

    path, explained = best_partitions(sums_of(X), 1, n + 1, side, 2)
    for count in 1, 2:
        every = [(1, *cuts, n + 1) for cuts in combinations(range(2, n + 1), count)]
        best = min((b for b in every if np.diff(b).min() >= side), key=squares)
        assert tuple(path[count]) == best
        assert explained[count] == pytest.approx(squares(path[0]) - squares(best))


def test_a_short_regime_in_a_long_sequence(rng):
    X = rng.normal(size=(30_000, 4))
    X[7_001:7_013] += 4
    X[20_000:] += 3
    bounds = best_partitions(sums_of(X), 0, len(X), 3, 3)[0][3]
    assert refine(sums_of(X), bounds, 3)[1:-1].tolist() == [7_001, 7_013, 20_000]
