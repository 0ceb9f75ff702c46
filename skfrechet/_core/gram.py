"""The Gram matrix of dense or sparse rows, without a centred copy of them."""

from contextlib import nullcontext

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh
from sklearn.utils.sparsefuncs import mean_variance_axis

from skfrechet._utils.parallel import single_threaded_blas
from skfrechet._utils.typing import Floats, Indices, Matrix

# The relative error of a squared distance that is read from a Gram matrix.
GRAM_ROUND_OFF = 1e-13
_THREADED = 1000
_CHUNK_ENTRIES = 2**19


def rows_per_chunk(rows: Matrix) -> int:
    """Return how many make a few megabytes. Sparse ones may cost a step a column."""
    n, width = rows.shape
    return max(max(_CHUNK_ENTRIES // 4, width) * n // max(rows.size, 1), 16)


def drop_empty_columns(rows: Matrix) -> tuple[Matrix, Indices]:
    """Return the CSR rows over their non-empty columns, and those columns."""
    index_type = np.int32 if rows.nnz < 2**31 else np.int64
    if rows.shape[1] <= 4 * rows.nnz:
        used = np.zeros(rows.shape[1], dtype=bool)
        used[rows.indices] = True
        columns = np.flatnonzero(used)
        indices = (np.cumsum(used, dtype=index_type) - 1)[rows.indices]
    else:  # nothing may be allocated in proportion to the width
        columns = np.sort(rows.indices)
        columns = columns[np.append(columns[:1] >= 0, columns[1:] != columns[:-1])]
        indices = np.empty(rows.nnz, dtype=index_type)
        for first in range(0, rows.nnz, _CHUNK_ENTRIES):
            chunk = slice(first, first + _CHUNK_ENTRIES)
            indices[chunk] = np.searchsorted(columns, rows.indices[chunk])
    parts = rows.data, indices, rows.indptr.astype(index_type)
    return sparse.csr_array(parts, shape=(rows.shape[0], len(columns))), columns


def gram_matrix(rows: Matrix, unit: float | Floats, *, centre: bool = True) -> Floats:
    """Return the inner products of ``rows / unit`` about some point among them.

    Each column may have its own unit. Which point does not matter to the caller,
    who centres the result, but a far one would cost digits. Columns that are mostly
    zero have their mean near enough to zero as it is, and stay sparse. Without
    ``centre``, the point is the origin.
    """
    n, width = rows.shape
    gram, units = np.zeros((n, n)), np.broadcast_to(unit, width)
    step = max(_CHUNK_ENTRIES // n, 256)
    if sparse.issparse(rows):
        rows = rows.tocsc()
        is_full = np.diff(rows.indptr) > n // 8
        rest, full = rows[:, ~is_full], np.flatnonzero(is_full)
        rest.data /= np.repeat(units[~is_full], np.diff(rest.indptr))
        gram += (rest.tocsr() @ rest.T).toarray()
        parts = (full[i : i + step] for i in range(0, len(full), step))
        chunks = ((rows[:, part].toarray(), units[part]) for part in parts)
    else:
        slices = (slice(i, i + step) for i in range(0, width, step))
        chunks = ((rows[:, part], units[part]) for part in slices)
    for chunk, chunk_units in chunks:
        centred = chunk.astype(float)
        if centre:
            centred -= chunk.mean(axis=0, dtype=float)
        centred /= chunk_units
        gram += centred @ centred.T
    return gram


def column_variances(rows: Matrix, unit: float) -> Floats:
    """Return the variance of each column of ``rows / unit``."""
    if sparse.issparse(rows):
        return mean_variance_axis(rows if unit == 1 else rows / unit, axis=0)[1]
    step = max(_CHUNK_ENTRIES // len(rows), 1)
    chunks = (rows[:, i : i + step] for i in range(0, rows.shape[1], step))
    return np.concatenate([np.divide(x, unit, dtype=float).var(axis=0) for x in chunks])


def mean_squared_steps(rows: Matrix, unit: float) -> Floats:
    """Return the mean of ((x[t + 1] - x[t]) / unit)^2 for each column."""
    n, width = rows.shape
    totals = np.zeros(width)
    step = max(
        _CHUNK_ENTRIES * n // max(rows.size, 1), 8 if sparse.issparse(rows) else 1
    )
    for first in range(0, n - 1, step):
        chunk = rows[first : first + step + 1]
        if sparse.issparse(chunk):
            steps = chunk[1:] - chunk[:-1]
            totals += np.bincount(steps.indices, (steps.data / unit) ** 2, width)
        else:
            steps = np.subtract(chunk[1:], chunk[:-1], dtype=float)
            steps /= unit
            totals += np.einsum("tf,tf->f", steps, steps)
    return totals / (n - 1)


def squared_distances(products: Floats, norms: Floats, others: Indices) -> Floats:
    """Turn inner products with ``others`` into squared distances, in place."""
    products *= -2
    products += norms[:, None]
    products += norms[others]
    products[products <= GRAM_ROUND_OFF * norms.max()] = 0
    return products


def principal_axes(gram: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues above round-off, falling, and their eigenvectors."""
    # Threads gain nothing on a small matrix, and on a busy machine they wait for ages.
    with single_threaded_blas() if len(gram) < _THREADED else nullcontext():
        values, vectors = np.linalg.eigh(gram)
    rank = np.count_nonzero(values > 10 * GRAM_ROUND_OFF * values.max(initial=0))
    return values[::-1][:rank], vectors[:, ::-1][:, :rank]


def leading_axes(gram: Floats, count: int) -> Floats:
    """Return up to ``count`` principal coordinates, without the cost of them all."""
    if len(gram) < 10 * count + 50 or not gram.any():
        values, vectors = principal_axes(gram)
    else:
        with single_threaded_blas():
            start = np.random.default_rng(0).random(len(gram))
            values, vectors = eigsh(gram, count, which="LA", v0=start, tol=1e-6)
        values, vectors = values[::-1], vectors[:, ::-1]
    is_real = values[:count] > 1e-9 * values.max(initial=0)
    return vectors[:, :count][:, is_real] * np.sqrt(values[:count][is_real])
