"""Laplacians and functions of symmetric matrices, on one matrix or a stack."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from skfrechet._utils.memory import check_memory
from skfrechet._utils.typing import Floats, Matrix

REGULARIZATIONS = ("nearest", "shift")


def diagonal_of(matrices: Floats) -> Floats:
    """Return a view of the diagonals that can be written to."""
    return np.einsum("...ii->...i", matrices)


def graph_laplacian(adjacency: Matrix) -> Matrix:
    """Return D - A, with absolute out-degrees and without self-loops."""
    if sparse.issparse(adjacency):
        loops = adjacency.diagonal()
        links = adjacency - sparse.diags_array(loops) if loops.any() else adjacency
        return sparse.diags_array(abs(links).sum(axis=1), format="csr") - links
    laplacian = np.abs(adjacency)
    diagonal_of(laplacian)[:] = 0
    degrees = laplacian.sum(axis=-1)
    np.subtract(0, adjacency, out=laplacian)
    diagonal_of(laplacian)[:] = degrees
    return laplacian


def normalize(laplacian: Matrix) -> Matrix:
    """Return D^(-1/2) L D^(-1/2).

    A node that only receives links is scaled by its in-degree, so that those
    links still count and the result has no unit.
    """
    is_sparse = sparse.issparse(laplacian)
    degrees = laplacian.diagonal() if is_sparse else diagonal_of(laplacian)
    degrees = np.where(degrees > 0, degrees, abs(laplacian).sum(axis=-2))
    scale = 1 / np.sqrt(np.where(degrees > 0, degrees, 1))
    scaled = laplacian * scale[..., :, None] * scale[..., None, :]
    return sparse.csr_array(scaled) if is_sparse else scaled


def symmetric_part(matrices: Floats) -> Floats:
    result = matrices + matrices.swapaxes(-1, -2)
    result *= 0.5
    return result


def regularize(eigenvalues: Floats, eps: float, regularization: str) -> Floats:
    """Return the eigenvalues of the SPD matrix that stands in for a matrix."""
    if regularization == "shift":
        return np.maximum(eigenvalues, 0) + eps
    return np.maximum(eigenvalues, eps)


def compose(eigenvalues: Floats, eigenvectors: Floats) -> Floats:
    """Return V diag(w) V'."""
    return (eigenvectors * eigenvalues[..., None, :]) @ eigenvectors.swapaxes(-1, -2)


def symmetric_exp(matrices: Floats) -> Floats:
    eigenvalues, eigenvectors = np.linalg.eigh(matrices)
    return symmetric_part(compose(np.exp(eigenvalues), eigenvectors))


def check_decomposable(size: int, work: str, advice: str) -> None:
    # The matrix, its symmetric part, the eigenvectors and LAPACK's workspace.
    check_memory(6 * 8 * size**2, work, advice)


@dataclass(frozen=True)
class LogMap:
    """The way from a snapshot to the logarithm of its nearest SPD matrix."""

    kind: str
    eps: float
    regularization: str
    normalized: bool

    def __call__(self, matrices: Floats) -> Floats:
        if self.kind == "adjacency":
            matrices = graph_laplacian(matrices)
        if self.normalized:
            matrices = normalize(matrices)
        eigenvalues, eigenvectors = np.linalg.eigh(symmetric_part(matrices))
        logs = np.log(regularize(eigenvalues, self.eps, self.regularization))
        # With the least value taken out, the product has the form B B', which
        # BLAS computes in half the time.
        least = logs.min(axis=-1, keepdims=True)
        eigenvectors *= np.sqrt(logs - least)[..., None, :]
        result = eigenvectors @ eigenvectors.swapaxes(-1, -2)
        diagonal_of(result)[:] += least
        return result
