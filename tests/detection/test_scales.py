import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from skfrechet._core.observations import Distances, Rows
from skfrechet._detection.phases import robust_coordinates


def damped(X):
    steps = np.square(np.diff(X, axis=0)).mean(axis=0)
    moves = steps > 0
    return X[:, moves] / np.sqrt(steps[moves] + np.median(steps[moves]))


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
@pytest.mark.parametrize("width", [3, 400])
def test_squared_distances_are_the_damped_ones_unsquared(rng, container, width):
    X = rng.normal(size=(40, width)) * rng.lognormal(size=width)
    X *= rng.random(X.shape) < rng.random(width)
    X[:, 0], X[7] = 5, X[3]
    X[7, 0] = 5
    coordinates = robust_coordinates(Rows(container(X)))
    rounded = np.sqrt(pdist(damped(X)) ** 2 + 2) - np.sqrt(2)
    assert_allclose(pdist(coordinates) ** 2, rounded, atol=1e-9)


def test_given_distances_are_only_unsquared(rng):
    distances = pdist(rng.normal(size=(30, 4)))
    squares = pdist(robust_coordinates(Distances(squareform(distances)))) ** 2
    assert_allclose(squares / squares.mean(), distances / distances.mean())


def test_long_data_need_no_square_matrix(rng):
    X = rng.normal(size=(20_000, 3))
    coordinates = robust_coordinates(Rows(X))
    assert coordinates.shape[1] < 100
    squares, exact = pdist(coordinates[::100]) ** 2, pdist(damped(X)[::100])
    assert np.corrcoef(squares, exact)[0, 1] > 0.95
