"""Statistics of the columns of dense or sparse rows, without a copy of the rows."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from sklearn.utils import gen_batches
from sklearn.utils.sparsefuncs import mean_variance_axis

from skfrechet._utils.typing import Floats, Indices, Matrix

CHUNK_ENTRIES = 2**17  # so many numbers stay in the processor's cache


def row_chunks(rows: Matrix) -> Iterator[slice]:
    """Yield spans of a few rows. Sparse ones may cost a step for each column."""
    n, width = rows.shape
    return gen_batches(n, max(max(CHUNK_ENTRIES, width) * n // max(rows.size, 1), 1))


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
        for first in range(0, rows.nnz, CHUNK_ENTRIES):
            chunk = slice(first, first + CHUNK_ENTRIES)
            indices[chunk] = np.searchsorted(columns, rows.indices[chunk])
    parts = rows.data, indices, rows.indptr.astype(index_type)
    return sparse.csr_array(parts, shape=(rows.shape[0], len(columns))), columns


def column_moments(rows: Matrix, unit: float = 1.0) -> tuple[Floats, Floats]:
    """Return the mean and the variance of each column of ``rows / unit``."""
    if sparse.issparse(rows):
        return mean_variance_axis(rows if unit == 1 else rows / unit, axis=0)
    means, totals = rows.mean(axis=0, dtype=float), np.zeros(rows.shape[1])
    for chunk in row_chunks(rows):
        offsets = rows[chunk] - means
        offsets *= 1 / unit
        totals += np.einsum("tf,tf->f", offsets, offsets)
    return means / unit, totals / len(rows)


def mean_squared_steps(rows: Matrix, unit: float) -> Floats:
    """Return the mean of ((x[t + 1] - x[t]) / unit)^2 for each column."""
    n, width = rows.shape
    totals = np.zeros(width)
    for span in row_chunks(rows):
        chunk = rows[span.start : span.stop + 1]
        if sparse.issparse(chunk):
            steps = chunk[1:] - chunk[:-1]
            totals += np.bincount(steps.indices, (steps.data / unit) ** 2, width)
        else:
            steps = np.subtract(chunk[1:], chunk[:-1], dtype=float)
            steps /= unit
            totals += np.einsum("tf,tf->f", steps, steps)
    return totals / (n - 1)
