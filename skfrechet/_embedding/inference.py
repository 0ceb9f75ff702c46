"""What the "auto" settings decide: the kind of matrix, and eps."""

from functools import partial

import numpy as np
from scipy import sparse

from skfrechet._embedding.components import active_part
from skfrechet._embedding.snapshots import to_dense
from skfrechet._embedding.spectral import check_decomposable
from skfrechet._embedding.survey import Survey
from skfrechet._utils.lazy import call
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Floats, Indices, Matrix

KINDS = ("adjacency", "laplacian", "spd")
_NAME_IT = "Set input_kind to 'adjacency', 'laplacian' or 'spd'."
_TOLERANCE = 1e-5  # relative; loose enough for matrices made in single precision
_SMALL = 100  # nodes; up to here, dense algebra is faster
_MAX_WEIGHTS = 2**20
_FEW_WEIGHTS = 2**12  # distinct ones, in a lazy snapshot; more take a pass of their own


def infer_kind(survey: Survey) -> str:
    """Return the one kind that fits every snapshot, or refuse to guess."""
    possible = set(KINDS)
    narrowed_by = 0
    for t, readings in enumerate(survey(_readings)):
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
    if not any(survey(_has_links)):
        # Without links, only a diagonal read as variances says anything.
        return "spd" if any(survey(_has_diagonal)) else "adjacency"
    raise ValueError(
        f"The snapshots are ambiguous: they read as {_either(possible)}. {_NAME_IT}"
    )


def _has_links(matrix: Matrix) -> bool:
    return _count_entries(matrix) > int(np.count_nonzero(matrix.diagonal()))


def _has_diagonal(matrix: Matrix) -> bool:
    return bool(matrix.diagonal().any())


def _either(kinds: set[str]) -> str:
    return " or ".join(map(repr, sorted(kinds)))


def _readings(matrix: Matrix) -> set[str]:
    """Return the kinds that one snapshot can plausibly be."""
    diagonal = matrix.diagonal().astype(float)
    if not diagonal.any():
        is_empty = _count_entries(matrix) == 0
        return {"adjacency", "laplacian"} if is_empty else {"adjacency"}
    if sparse.issparse(matrix) and len(diagonal) > _SMALL:
        matrix = matrix.astype(float, copy=False)
    else:
        matrix = to_dense(matrix).astype(float, copy=False)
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


def check_kind(matrices: list[Matrix], kind: str) -> list[Matrix]:
    """Refuse adjacency matrices that are about to be read as something else.

    Lazy ones are checked when those that this returns are loaded.
    """
    if kind == "adjacency":
        return matrices
    return [call(_of_kind, matrix, t, kind) for t, matrix in enumerate(matrices)]


def _of_kind(matrix: Matrix, t: int, kind: str) -> Matrix:
    if not _has_diagonal(matrix) and _count_entries(matrix):
        raise ValueError(
            f"Snapshot {t} has links but an all-zero diagonal, so it cannot be of "
            f"kind {kind!r}. For graphs, fit with "
            f"{argument('input_kind', 'adjacency')}."
        )
    return matrix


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


def graph_eps(survey: Survey, normalized: bool) -> float:
    return 0.1 if normalized else 0.1 * _median_weight(survey)


def _median_weight(survey: Survey) -> float:
    """Return the median link weight, from evenly spaced ranks if there are many."""
    step = sum(survey(_count_entries)) // _MAX_WEIGHTS + 1
    tallies = survey.known.get(_few_weights, [None])
    if all(tally is not None for tally in tallies):
        kept = [np.repeat(*tally)[step // 2 :: step].copy() for tally in tallies]
    else:
        kept = list(survey(partial(_some_weights, step=step)))
    weights = np.concatenate(kept)
    return float(np.median(weights, overwrite_input=True)) if len(weights) else 1.0


def _some_weights(matrix: Matrix, step: int) -> Floats:
    return np.sort(link_weights(matrix))[step // 2 :: step].copy()


def _few_weights(matrix: Matrix) -> tuple[Floats, Indices] | None:
    """Return the distinct weights and their counts, if they are few."""
    weights, counts = np.unique(link_weights(matrix), return_counts=True)
    return (weights, counts) if len(weights) <= _FEW_WEIGHTS else None


# What `infer_kind` and `graph_eps` will ask.
KIND_QUESTIONS = _readings, _has_links, _has_diagonal
EPS_QUESTIONS = _count_entries, _few_weights
