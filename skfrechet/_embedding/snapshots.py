"""Validating a sequence of snapshots.

Every later step sees a list of square, finite matrices over one node order. Each
is either the caller's own array, uncopied and of any real type, or a canonical
float COO array, whose size does not grow with the number of absent nodes. For a sketch,
the caller's canonical CSR arrays stay uncopied too.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._embedding.adapters import adapted, is_labelled, without_void_diagonal
from skfrechet._embedding.containers import as_list
from skfrechet._embedding.labelled import NAN_ADVICE, align
from skfrechet._utils.checks import has_complex, has_masked
from skfrechet._utils.extras import offers
from skfrechet._utils.lazy import gather
from skfrechet._utils.typing import Matrix


class Snapshots(NamedTuple):
    matrices: list[Matrix]
    nodes: np.ndarray


def check_snapshots(
    X: Any,
    nodes: np.ndarray | None = None,
    *,
    weight: str | None = "weight",
    keep_csr: bool = False,
    first: int = 0,
    needs_diagonal: bool = False,
) -> Snapshots:
    """Validate X and put it in one node order: that of ``nodes``, if given.

    Lazy snapshots are loaded. Errors count the snapshots from ``first``.
    """
    items = loaded(X, needs_diagonal)
    labelled = [is_labelled(item) for item in items]
    if all(labelled):
        items, nodes = align(items, nodes, weight, first)
    elif any(labelled):
        raise mixed_error(labelled)
    matrices = [
        check_matrix(item, f"Snapshot {t}", keep_csr)
        for t, item in enumerate(items, first)
    ]

    size = matrices[0].shape[0] if nodes is None else len(nodes)
    origin = "snapshot 0 has" if nodes is None else "the snapshots seen at fit had"
    for t, matrix in enumerate(matrices, first):
        if matrix.shape[0] != size:
            raise size_error(t, matrix.shape[0], f"{origin} {size}")
    if nodes is None:
        nodes = np.arange(size)
    elif not any(labelled) and not np.array_equal(nodes, np.arange(size)):
        warnings.warn(
            "The snapshots seen at fit had node names and these have none; "
            "their rows are taken to follow the order of nodes_.",
            stacklevel=3,
        )
    return Snapshots(matrices, nodes)


def size_error(t: int, size: int | None, other: str) -> ValueError:
    return ValueError(
        f"Snapshot {t} has {size} nodes, but {other}. Matrices must share one node "
        "order; graphs and labelled DataFrames are aligned by name."
    )


def mixed_error(labelled: list[bool]) -> ValueError:
    return ValueError(
        f"Snapshot {labelled.index(True)} has node names and snapshot "
        f"{labelled.index(False)} has none, so they cannot be aligned. "
        "Give all snapshots as graphs or DataFrames, or all as matrices."
    )


def loaded(X: Any, needs_diagonal: bool = False) -> list[Any]:
    items = list(map(adapted, gather(as_list(X))))
    return items if needs_diagonal else list(map(without_void_diagonal, items))


def check_matrix(item: Any, name: str, keep_csr: bool = False) -> Matrix:
    """Validate one square matrix, called ``name`` in errors."""
    ends = item.edge_index if offers(item, "edge_index") else item
    if ends is not item or _are_index_pairs(ends):
        raise ValueError(
            f"{name} must be a square matrix; got shape {tuple(ends.shape)}. If these "
            "are the ends of edges among n nodes, as in an edge_index, use "
            "scipy.sparse.coo_array("
            "(numpy.ones(ends.shape[1]), tuple(numpy.asarray(ends))), shape=(n, n))."
        )
    if has_complex(item):
        raise ValueError(f"{name} must hold real numbers; got complex ones.")
    if has_masked(item):
        raise ValueError(f"{name} has masked entries. Fill them, with 0 for no link.")
    try:
        matrix: Matrix = item if sparse.issparse(item) else np.asarray(item)
        if matrix.dtype == object:
            matrix = matrix.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not a matrix of numbers: {error}") from error
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers; got type {matrix.dtype}.")
    if matrix.dtype == np.float16:  # SciPy's sparse arrays cannot hold it
        matrix = matrix.astype(np.float32)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix; got shape {matrix.shape}.")
    if matrix.shape[0] == 0:
        raise ValueError(f"{name} has no nodes.")

    if sparse.issparse(matrix):
        is_tidy = keep_csr and matrix.format == "csr" and matrix.has_canonical_format
        matrix = (
            sparse.csr_array(matrix)
            if is_tidy and matrix.data.all()
            else _canonical(matrix)
        )
    values = matrix.data if sparse.issparse(matrix) else matrix
    if not np.isfinite(values).all():
        entries = sparse.coo_array(matrix.astype(float))
        bad = np.flatnonzero(~np.isfinite(entries.data))[0]
        cause = "NaN" if np.isnan(entries.data[bad]) else "infinity"
        row, column = entries.row[bad], entries.col[bad]
        advice = NAN_ADVICE if cause == "NaN" else ""
        raise ValueError(
            f"{name} contains {cause} at row {row}, column {column}.{advice}"
        )
    return matrix


def _are_index_pairs(item: Any) -> bool:
    shape = tuple(getattr(item, "shape", ()))
    is_pairs = len(shape) == 2 and shape[0] == 2 != shape[1]
    return is_pairs and "int" in str(getattr(item, "dtype", ""))


def _canonical(matrix: Matrix) -> Matrix:
    """Return a float COO copy, free of repeated entries and stored zeros."""
    entries = matrix.tocoo(copy=False)
    # Cast first: repeated entries of a small integer type overflow when summed.
    result = sparse.coo_array(
        (entries.data.astype(float), (entries.row, entries.col)), shape=matrix.shape
    )
    if not (matrix.format == "csr" and matrix.has_canonical_format):
        result = result.tocsr().tocoo()
        if matrix.dtype == bool:
            result.data = np.sign(result.data)
    result.eliminate_zeros()
    return result


def as_entries(matrix: Matrix) -> Matrix:
    """Return a valid matrix as `check_matrix` does without ``keep_csr``."""
    is_csr = sparse.issparse(matrix) and matrix.format == "csr"
    return _canonical(matrix) if is_csr else matrix


def to_dense(matrix: Matrix) -> np.ndarray:
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix, float)
