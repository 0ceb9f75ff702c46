"""The Gram matrix of dense or sparse rows, without a centred copy of them."""

import numpy as np
from scipy import sparse

from skfrechet._utils.typing import Floats, Indices, Matrix

_CHUNK_ENTRIES = 2**19


def drop_empty_columns(rows: Matrix) -> tuple[Matrix, Indices]:
    """Return the CSR rows over their non-empty columns, and those columns."""
    if rows.shape[1] <= 4 * rows.nnz:
        used = np.zeros(rows.shape[1], dtype=bool)
        used[rows.indices] = True
        columns = np.flatnonzero(used)
        indices = (np.cumsum(used, dtype=rows.indices.dtype) - 1).take(rows.indices)
    else:  # nothing may be allocated in proportion to the width
        columns = np.sort(rows.indices)
        columns = columns[np.append(columns[:1] >= 0, columns[1:] != columns[:-1])]
        indices = np.searchsorted(columns, rows.indices)
    index_type = np.int32 if rows.nnz < 2**31 else np.int64
    parts = rows.data, np.asarray(indices, index_type), rows.indptr.astype(index_type)
    return sparse.csr_array(parts, shape=(rows.shape[0], len(columns))), columns


def gram_matrix(rows: Matrix, unit: float) -> Floats:
    """Return the inner products of ``rows / unit`` about some point among them.

    Which point does not matter to the caller, who centres the result, but a far
    one would cost digits. Columns that are mostly zero have their mean near
    enough to zero as it is, and stay sparse.
    """
    n = rows.shape[0]
    gram = np.zeros((n, n))
    if sparse.issparse(rows):
        columns = rows.tocsc()
        is_full = np.diff(columns.indptr) > n // 8
        rows, rest = columns[:, is_full], columns[:, ~is_full]
        rest.data /= unit
        gram += (rest.tocsr() @ rest.T).toarray()

    step = max(_CHUNK_ENTRIES // n, 256)
    for first in range(0, rows.shape[1], step):
        chunk = rows[:, first : first + step]
        chunk = chunk.toarray() if sparse.issparse(chunk) else chunk
        chunk = chunk - chunk.mean(axis=0)
        chunk /= unit
        gram += chunk @ chunk.T
    return gram
