"""What the "auto" settings decide: the kind of matrix, and eps."""

import numpy as np
from scipy import sparse

from skfrechet._embedding.components import active_part
from skfrechet._embedding.snapshots import to_dense
from skfrechet._embedding.spectral import check_decomposable
from skfrechet._utils.typing import Floats, Matrix

KINDS = ("adjacency", "laplacian", "spd")
_NAME_IT = "Set input_kind to 'adjacency', 'laplacian' or 'spd'."
_TOLERANCE = 1e-5  # relative; loose enough for matrices made in single precision
_MAX_WEIGHTS = 2**20


def infer_kind(matrices: list[Matrix]) -> str:
    """Return the one kind that fits every snapshot, or refuse to guess."""
    possible = set(KINDS)
    narrowed_by = 0
    for t, matrix in enumerate(matrices):
        readings = _readings(matrix)
        if not readings:
            raise ValueError(
                f"Snapshot {t} is ambiguous: it has a diagonal, but is "
                "neither positive definite nor a plain Laplacian. It could be a "
                "singular covariance matrix, a normalized or signed Laplacian or a "
                f"graph with self-loops. {_NAME_IT}"
            )
        if not possible & readings:
            raise ValueError(
                f"The snapshots are ambiguous: snapshot {narrowed_by} reads as "
                f"{_either(possible)}, but snapshot {t} as {_either(readings)}. "
                + _NAME_IT
            )
        if not possible <= readings:
            possible, narrowed_by = possible & readings, t
    if len(possible) == 1:
        return possible.pop()
    if not any(len(link_weights(matrix)) for matrix in matrices):
        # Without links, only a diagonal read as variances says anything.
        has_diagonal = any(matrix.diagonal().any() for matrix in matrices)
        return "spd" if has_diagonal else "adjacency"
    raise ValueError(
        f"The snapshots are ambiguous: they read as {_either(possible)}. {_NAME_IT}"
    )


def _either(kinds: set[str]) -> str:
    return " or ".join(map(repr, sorted(kinds)))


def _readings(matrix: Matrix) -> set[str]:
    """Return the kinds that one snapshot can plausibly be."""
    diagonal = matrix.diagonal().astype(float)
    if not diagonal.any():
        is_empty = _count_entries(matrix) == 0
        return {"adjacency", "laplacian"} if is_empty else {"adjacency"}
    matrix = (
        matrix.astype(float, copy=False)
        if sparse.issparse(matrix)
        else to_dense(matrix)
    )
    values = matrix.data if sparse.issparse(matrix) else matrix
    as_graph = {"adjacency"} if values.min() >= 0 else set()

    magnitudes = abs(matrix)
    totals = magnitudes.sum(axis=1), magnitudes.sum(axis=0)
    if any((abs(total - 2 * diagonal) <= _TOLERANCE * total).all() for total in totals):
        return {"laplacian"} | as_graph
    if (diagonal[totals[0] > 0] <= 0).any():
        # SciPy's Laplacian of a signed graph has signed degrees, which sum rows to 0.
        sums = (abs(matrix.sum(axis=axis)) for axis in (1, 0))
        is_balanced = any(
            (s <= _TOLERANCE * t).all() for s, t in zip(sums, totals, strict=True)
        )
        return set() if is_balanced else {"adjacency"}
    if _count_entries(matrix) == np.count_nonzero(diagonal):
        return {"adjacency", "spd"} if diagonal.all() else {"adjacency"}

    least = _least_eigenvalue(matrix)
    if least < -_TOLERANCE:
        return as_graph
    # Counts and missing links are as typical of a graph as of an SPD matrix.
    graph_like = np.count_nonzero(values) < diagonal.size**2 or not (values % 1).any()
    if least > 1e-13 and diagonal.all():
        return {"spd"} | (as_graph if graph_like else set())
    return as_graph | {"spd"} if as_graph and graph_like else set()


def _least_eigenvalue(matrix: Matrix) -> float:
    """Return it for the matrix scaled to a unit diagonal; -inf if asymmetric."""
    if sparse.issparse(matrix):
        linked, _ = active_part(sparse.triu(abs(matrix) + abs(matrix.T), k=1))
        work = f"Telling the kind of a matrix of {len(linked):,} nodes"
        check_decomposable(len(linked), work, _NAME_IT)
        matrix = matrix.tocsr()[linked][:, linked].toarray()
    scale = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))
    scaled = matrix / scale / scale[:, None]
    if np.abs(scaled - scaled.T).max() > _TOLERANCE:
        return -np.inf
    return float(np.linalg.eigvalsh(scaled)[0])


def check_kind(matrices: list[Matrix], kind: str) -> None:
    """Refuse adjacency matrices that are about to be read as something else."""
    if kind == "adjacency":
        return
    for t, matrix in enumerate(matrices):
        if not matrix.diagonal().any() and _count_entries(matrix):
            raise ValueError(
                f"Snapshot {t} has links but an all-zero diagonal, so it cannot be "
                f"of kind {kind!r}. For graphs, fit with input_kind='adjacency'."
            )


def _count_entries(matrix: Matrix) -> int:
    return int(matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix != 0))


def link_weights(matrix: Matrix) -> Floats:
    """Return the magnitudes of the non-zero entries off the diagonal."""
    if sparse.issparse(matrix):
        if not matrix.diagonal().any():
            return np.abs(matrix.data, dtype=float)
        entries = matrix.tocoo()
        return np.abs(entries.data[entries.row != entries.col], dtype=float)
    linked = matrix != 0
    np.fill_diagonal(linked, False)
    return np.abs(matrix.take(np.flatnonzero(linked)), dtype=float)


def graph_eps(matrices: list[Matrix], normalized: bool) -> float:
    return 0.1 if normalized else 0.1 * _median_weight(matrices)


def _median_weight(matrices: list[Matrix]) -> float:
    """Return the median link weight, from evenly spaced ranks if there are many."""
    step = sum(map(_count_entries, matrices)) // _MAX_WEIGHTS + 1
    kept = [np.sort(link_weights(m))[step // 2 :: step].copy() for m in matrices]
    weights = np.concatenate(kept)
    return float(np.median(weights, overwrite_input=True)) if len(weights) else 1.0
