"""Points give the numbers of the literal formulas, however the rows came."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import cdist, pdist

from skfrechet._core.points import Points, points_of
from skfrechet._core.robust import winsorised

FORMS = [np.asarray, np.asfortranarray, np.float32, sparse.csr_array]
each_form = pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])


def assert_same(points, X):
    X = X - X.mean(axis=0)
    prefixes = np.square(X.cumsum(axis=0)).sum(axis=1)
    for found, expected in [
        (points.norms, np.square(X).sum(axis=1)),
        (points.squared_steps(2), np.square(X[2:] - X[:-2]).sum(axis=1)),
        (points.prefix_norms(), np.r_[0, prefixes]),
        (points.take(slice(40)).distances(), cdist(X[:40], X[:40])),
    ]:
        assert_allclose(found, expected, atol=1e-5 * abs(expected).max())


@settings(max_examples=25)
@given(
    st.integers(30, 200),
    st.sampled_from([3, 80, 2500]),
    st.sampled_from([0.02, 1]),
    st.sampled_from(FORMS),
    st.integers(2, 7),
)
def test_parts_blocks_and_scales(n, width, density, form, size):
    rng = np.random.default_rng([n, width])
    X = rng.integers(-9, 9, (n, width)) * (rng.random((n, width)) < density) * 1.0
    X[:, 0] = 1e6 + rng.integers(9, size=n)
    units = rng.uniform(1, 3, width)
    points, X = points_of(form(X), units, 0), X / units
    assert points.rows.shape[1] <= min(X.shape)
    assert_same(points, X)
    assert_same(points.take(slice(5, None, 2)), X[5::2])
    blocks = X[: n // size * size].reshape(-1, size, width).mean(axis=1)
    assert_same(points.block_means(size), blocks)


@each_form
def test_single_precision_keeps_the_digits_of_far_rows(rng, form):
    X = 1e6 + rng.normal(size=(3000, 800))
    points = points_of(form(X), 1.0, 0)
    assert points.rows.nbytes == X.nbytes / 2
    assert_same(points, X)


def test_hashed_rows_keep_their_distances_nearly(rng):
    X = sparse.csr_array(sparse.random(1200, 50_000, 0.004, random_state=rng))
    points = points_of(X, 1.0, 0)
    assert points.rows.shape[1] < 3000
    ratios = pdist(points.rows[:60]) / pdist(X[:60].toarray())
    assert ratios.mean() == pytest.approx(1, abs=0.01)
    assert ratios.std() < 0.02


@each_form
def test_main_axes_and_energy(rng, form):
    X = rng.normal(size=(1500, 100)) * np.r_[9, 6, np.ones(98)]
    points = points_of(form(X), 1.0, 0)
    vectors, values, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    expected = vectors[:, :2] * values[:2]
    assert_allclose(abs(points.main_axes(2)), abs(expected), atol=0.05)
    assert points.covariance_energy() == pytest.approx(9**4 + 6**4 + 98, rel=0.4)


def test_far_rows_are_pulled_in_whatever_their_order(rng):
    X = rng.normal(size=(200, 70))
    X[[5, 70]] *= 50
    order = rng.permutation(200)
    calm, shuffled = (winsorised(Points(Y)) for Y in (X, X[order]))
    assert calm.norms.max() < 10 * np.median(calm.norms)
    assert_allclose(shuffled.norms, calm.norms[order])
