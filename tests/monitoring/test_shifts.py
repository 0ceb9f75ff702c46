from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import logm

from skfrechet._core.aspects import own_part
from skfrechet._embedding.spectral import LogMap
from skfrechet._monitoring import shifts
from skfrechet._monitoring.embeddings import Graphs


@pytest.mark.parametrize("period", [1, 7])
@pytest.mark.parametrize("new", [3, 7])
def test_the_shift_is_the_literal_formula(rng, period, new):
    rows, phases = rng.normal(size=(14 + new, 40)), np.arange(14 + new) % period
    rows[14:] += 0.5
    gaps = [
        rows[t] - rows[:14][phases[:14] == phases[t]].mean(axis=0)
        for t in range(14, len(rows))
    ]
    pairs = sorted(a @ b / 40 for a, b in combinations(gaps, 2))
    sides = np.split(np.arange(len(rows)), [14])
    products = shifts.deviations((rows @ rows.T)[None], phases, np.array([40]), *sides)
    assert_allclose(shifts.shift(products), np.cbrt(np.mean(pairs[1:-1]) + 1 / new))


@pytest.mark.parametrize("count", [30, 300])
def test_the_bar_is_passed_about_as_often_as_asked(rng, count):
    values = rng.normal(9, 2, size=(count + 1, 20_000))
    share = np.mean(values[-1] > shifts.usual_range(values[:-1], 0.01, False)[1])
    assert 0.003 < share < 0.012


def test_a_point_holds_the_matrix_logarithm(rng):
    links = np.triu(rng.random((9, 9)) * (rng.random((9, 9)) < 0.25), 1)
    links += links.T
    logs = logm(np.diag(links.sum(axis=1) + 0.1) - links)
    view = Graphs(LogMap("adjacency", 0.1, "shift", False), None, 0)
    point = view.measure(sparse.csr_array(links))
    assert_allclose(point.diagonal, logs.diagonal() - np.log(0.1), atol=1e-5)
    pulls = own_part(-logs[np.tril_indices(9, -1)])
    assert_allclose(point.features, pulls, atol=1e-5)
