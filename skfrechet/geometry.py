"""The Log-Euclidean geometry of graph Laplacians, as plain functions.

Each function takes one square matrix or a sequence of them, and leaves its input
unchanged. All but `laplacian` work on dense matrices; for large sparse graphs use
:class:`~skfrechet.SPDLogEuclideanTransformer`.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._embedding import spectral
from skfrechet._embedding.adapters import is_labelled
from skfrechet._embedding.snapshots import check_matrix, check_snapshots, to_dense
from skfrechet._utils.checks import check_option, check_positive
from skfrechet._utils.memory import check_memory
from skfrechet._utils.typing import Floats, Matrix

__all__ = [
    "frechet_mean",
    "frechet_variance",
    "laplacian",
    "log_euclidean_distance",
    "nearest_spd",
]


def laplacian(adjacency: Any, *, normalized: bool = False) -> Matrix:
    """Return the graph Laplacian, L = D - A.

    D holds each node's out-degree, summed over absolute weights, so that signed
    graphs get the signed Laplacian. Self-loops are ignored.

    Parameters
    ----------
    adjacency : matrix of shape (n_nodes, n_nodes), or a sequence of them
    normalized : bool, default=False
        Return D^(-1/2) L D^(-1/2). Isolated nodes keep a row of zeros, and a node
        that only receives links is scaled by its in-degree.

    Returns
    -------
    laplacian : CSR array for one sparse matrix, and otherwise an ndarray

    Examples
    --------
    >>> laplacian([[0, 2], [2, 0]])
    array([[ 2., -2.],
           [-2.,  2.]])
    """
    if sparse.issparse(adjacency):
        result = spectral.graph_laplacian(check_matrix(adjacency, "adjacency"))
    else:
        result = spectral.graph_laplacian(_dense(adjacency, "adjacency"))
    return spectral.normalize(result) if normalized else result


def nearest_spd(matrix: Any, eps: float, *, regularization: str = "nearest") -> Floats:
    """Return the Frobenius-nearest symmetric matrix with no eigenvalue below eps.

    With (M + M') / 2 = V diag(w) V', that is V diag(max(w, eps)) V'.

    Parameters
    ----------
    matrix : matrix of shape (n_nodes, n_nodes), or a sequence of them
    eps : float
        The smallest eigenvalue, in the unit of the matrix.
    regularization : {"nearest", "shift"}, default="nearest"
        "shift" uses max(w, 0) + eps instead.

    Returns
    -------
    spd : ndarray of the shape of ``matrix``

    Examples
    --------
    >>> nearest_spd([[1, -1], [-1, 1]], eps=0.2)
    array([[ 1.1, -0.9],
           [-0.9,  1.1]])
    """
    check_positive("eps", eps)
    check_option("regularization", regularization, spectral.REGULARIZATIONS)
    values, vectors = np.linalg.eigh(spectral.symmetric_part(_dense(matrix, "matrix")))
    values = spectral.regularize(values, eps, regularization)
    return spectral.symmetric_part(spectral.compose(values, vectors))


def log_euclidean_distance(a: Any, b: Any) -> float | Floats:
    """Return the Log-Euclidean distance, ||log(a) - log(b)||_F.

    Parameters
    ----------
    a, b : SPD matrices of shape (n_nodes, n_nodes), or sequences of them

    Returns
    -------
    distance : float, or ndarray of shape (n_matrices,)

    Examples
    --------
    >>> float(log_euclidean_distance([[1, 0], [0, 1]], [[np.e, 0], [0, 1]]))
    1.0
    """
    log_a, log_b = _log(a, "a"), _log(b, "b")
    shared = min(log_a.ndim, log_b.ndim)
    if log_a.shape[-shared:] != log_b.shape[-shared:]:
        raise ValueError(f"a has shape {log_a.shape}, but b has {log_b.shape}.")
    return np.linalg.norm(log_a - log_b, axis=(-2, -1))


def frechet_mean(matrices: Any) -> Floats:
    """Return the Log-Euclidean Fréchet mean, exp(mean(log(X_i))).

    Parameters
    ----------
    matrices : sequence of SPD matrices of shape (n_nodes, n_nodes)

    Returns
    -------
    mean : ndarray of shape (n_nodes, n_nodes)

    Examples
    --------
    >>> frechet_mean([[[1.0]], [[4.0]]])
    array([[2.]])
    """
    logs = _log(check_snapshots(matrices).matrices, "matrices")
    return spectral.symmetric_exp(logs.mean(axis=0))


def frechet_variance(matrices: Any) -> float:
    """Return the mean squared Log-Euclidean distance to the Fréchet mean.

    Parameters
    ----------
    matrices : sequence of SPD matrices of shape (n_nodes, n_nodes)

    Returns
    -------
    variance : float

    Examples
    --------
    >>> frechet_variance([[[1.0]], [[np.e]]])
    0.25
    """
    logs = _log(check_snapshots(matrices).matrices, "matrices")
    return float(logs.var(axis=0).sum())


def _dense(value: Any, name: str) -> Floats:
    """Validate one matrix or a sequence of them, as a 2-D or 3-D array."""
    first: Any = value[0] if isinstance(value, list | tuple) and value else None
    read = partial(check_snapshots, needs_diagonal=True)
    is_sequence = np.ndim(first) == 2 or is_labelled(first)
    if is_sequence or getattr(value, "ndim", None) == 3:
        matrices, shape = read(value).matrices, [len(value)]
    elif is_labelled(value):
        matrices, shape = read([value]).matrices, []
    else:
        matrices, shape = [check_matrix(value, name)], []
    size = matrices[0].shape[0]
    work = f"Dense algebra on {len(matrices):,} matrices of {size:,} nodes"
    advice = "SPDLogEuclideanTransformer keeps sparse graphs sparse."
    check_memory(5 * 8 * len(matrices) * size**2, work, advice)
    return np.stack([to_dense(m) for m in matrices]).reshape(*shape, size, size)


def _log(value: Any, name: str) -> Floats:
    """Return the logarithm of matrices that must be SPD already."""
    matrices = _dense(value, name)
    symmetric = spectral.symmetric_part(matrices)
    values, vectors = np.linalg.eigh(symmetric)
    largest = np.abs(values).max(axis=-1)
    skewed = np.abs(matrices - symmetric).max(axis=(-2, -1)) > 1e-6 * largest
    singular = values[..., 0] <= values.shape[-1] * np.finfo(float).eps * largest
    for index in np.flatnonzero(skewed | singular)[:1]:
        place = f"{name}[{index}]" if matrices.ndim == 3 else name
        raise ValueError(
            f"{place} is not symmetric positive definite, so it has no logarithm. "
            "Apply nearest_spd first."
        )
    return spectral.compose(np.log(values), vectors)
