import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.sparse import csgraph

from skfrechet import geometry


@pytest.fixture
def spd(rng):
    factors = rng.normal(size=(6, 4, 9))
    return factors @ factors.swapaxes(1, 2)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, sparse.coo_matrix])
def test_laplacian_uses_out_degrees_and_ignores_loops(rng, container):
    adjacency = rng.integers(0, 3, (6, 6))
    result = sparse.csr_array(geometry.laplacian(container(adjacency))).toarray()
    assert_allclose(result, csgraph.laplacian(adjacency, use_out_degree=True))


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_normalized_laplacian_matches_networkx(container):
    graph = nx.karate_club_graph()
    graph.add_node("alone")
    result = geometry.laplacian(container(nx.to_numpy_array(graph)), normalized=True)
    expected = nx.normalized_laplacian_matrix(graph).toarray()
    assert_allclose(sparse.csr_array(result).toarray(), expected, atol=1e-15)


def test_signed_laplacian_has_absolute_degrees():
    assert geometry.laplacian([[0, -2], [-2, 0]]).tolist() == [[2, 2], [2, 2]]


@given(arrays(float, (2, 4, 4), elements=st.floats(-5, 5)), st.floats(0.01, 2))
def test_no_admissible_matrix_is_nearer_than_nearest_spd(pair, eps):
    matrix, factor = pair
    nearest = geometry.nearest_spd(matrix, eps)
    assert linalg.eigvalsh(nearest)[0] >= eps - 1e-9
    rival = factor @ factor.T + eps * np.eye(4)
    nearby = 0.99 * nearest + 0.01 * rival
    assert linalg.norm(matrix - nearest) <= linalg.norm(matrix - nearby) + 1e-9


def test_shift_adds_eps_to_a_laplacian():
    laplacian = np.array([[1.0, -1], [-1, 1]])
    shifted = geometry.nearest_spd(laplacian, 0.5, regularization="shift")
    assert_allclose(shifted, laplacian + 0.5 * np.eye(2))


def test_distance_mean_and_variance_match_the_closed_forms(spd):
    logs = np.array([linalg.logm(matrix) for matrix in spd])
    distances = [linalg.norm(log - logs[0]) for log in logs]
    assert_allclose(geometry.log_euclidean_distance(spd, spd[0]), distances, atol=1e-12)
    assert_allclose(geometry.frechet_mean(spd), linalg.expm(logs.mean(axis=0)))
    squares = [linalg.norm(log - logs.mean(axis=0)) ** 2 for log in logs]
    assert geometry.frechet_variance(list(spd)) == pytest.approx(np.mean(squares))


def test_a_matrix_without_a_logarithm_is_named(spd):
    spd[2] = geometry.laplacian(np.ones((4, 4)))
    with pytest.raises(ValueError, match=r"matrices\[2\] is not .* nearest_spd"):
        geometry.frechet_mean(spd)
    with pytest.raises(ValueError, match="a has shape"):
        geometry.log_euclidean_distance(np.eye(2), np.eye(3))
