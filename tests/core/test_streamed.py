"""A streamed segment gives the numbers of the literal formulas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import cdist

from skfrechet._core.cycle import remove_cycle, without_cycle
from skfrechet._core.observations import Rows
from skfrechet._core.points import centred_points
from skfrechet._core.robust import winsorised
from skfrechet._core.streamed import StreamedSegment

FORMS = [np.asarray, np.asfortranarray, np.float32, sparse.csr_array]
each_form = pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])


def streamed(rows, units=1.0):
    return StreamedSegment(centred_points(rows, units, 0, rows.shape[0]), 0.0)


def assert_same(segment, X, rng):
    X, weights = X - X.mean(axis=0), rng.normal(size=(len(X), 3))
    prefixes = np.square(X.cumsum(axis=0)).sum(axis=1)
    for found, expected in [
        (segment.norms, np.square(X).sum(axis=1)),
        (segment.squared_steps(2), np.square(X[2:] - X[:-2]).sum(axis=1)),
        (segment.prefix_norms(), np.r_[0, prefixes]),
        (segment.products(weights), X @ (X.T @ weights)),
        (segment.products(weights[:, 0]), X @ (X.T @ weights[:, 0])),
        (segment.take(slice(40)).distances(), cdist(X[:40], X[:40])),
    ]:
        assert_allclose(found, expected, atol=1e-6 * abs(expected).max())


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
    segment, X = streamed(form(X), units), X / units
    assert_same(segment, X, rng)
    assert_same(segment.take(slice(5, None, 2)), X[5::2], rng)
    blocks = X[: n // size * size].reshape(-1, size, width).mean(axis=1)
    assert_same(segment.block_means(size), blocks, rng)


def test_short_parts_are_right_in_any_order_of_asking(rng):
    X = rng.normal(size=(900, 70))
    segment = streamed(X)
    for start, stop in (100, 400), (150, 300), (90, 200), (100, 401), (0, 800):
        assert_same(segment.cut(start, stop), X[start:stop], rng)


@each_form
def test_main_axes_and_energy(rng, form):
    X = rng.normal(size=(1500, 100)) * np.r_[9, 6, np.ones(98)]
    segment = streamed(form(X))
    vectors, values, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    expected = vectors[:, :2] * values[:2]
    assert_allclose(abs(segment.main_axes(2)), abs(expected), atol=0.05)
    assert segment.covariance_energy() == pytest.approx(9**4 + 6**4 + 98, rel=0.4)


@each_form
@pytest.mark.parametrize("period", [7, 240])
def test_the_cycle_goes_as_it_does_from_all_columns(rng, form, period):
    phase = 2 * np.pi * np.arange(1500)[:, None] / period
    X = rng.normal(size=(1500, 300)) + 5 * np.sin(phase + 9 * rng.random(300))
    X[800:] += 1
    rest, expected = without_cycle(streamed(form(X)), period), remove_cycle(X, period)
    expected -= expected.mean(axis=0)
    assert_allclose(rest.norms, np.square(expected).sum(axis=1), rtol=0.2)
    assert rest.split_gains().argmax() == 800


@each_form
def test_a_change_within_a_subspace_leaves_the_rest(rng, form):
    X, weights = rng.normal(size=(300, 70)), rng.normal(size=(300, 4))
    X -= X.mean(axis=0)
    basis = np.linalg.qr(X.T @ weights)[0]
    expected = X + 2 * X @ basis @ basis.T
    changed = streamed(form(X)).changed_within(weights, lambda rows: 3 * rows)
    assert_same(changed, expected, rng)
    assert_same(changed.block_means(3), expected.reshape(100, 3, 70).mean(axis=1), rng)


@each_form
def test_far_rows_are_pulled_in_whatever_their_order(rng, form):
    X = rng.normal(size=(1200, 70))
    X[[5, 700]] *= 50
    order = rng.permutation(1200)
    calm, shuffled = (winsorised(Rows(form(Y)).whole) for Y in (X, X[order]))
    assert calm.norms.max() < 10 * np.median(calm.norms)
    assert_allclose(shuffled.norms, calm.norms[order])
