"""The Gram matrix of dense or sparse rows, without a centred copy of them."""

import numpy as np
from scipy import sparse

from skfrechet._utils.typing import Floats, Indices, Matrix

_CHUNK_ENTRIES = 2**19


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


def gram_matrix(rows: Matrix, unit: float) -> Floats:
    """Return the inner products of ``rows / unit`` about some point among them.

    Which point does not matter to the caller, who centres the result, but a far
    one would cost digits. Columns that are mostly zero have their mean near
    enough to zero as it is, and stay sparse.
    """
    n = rows.shape[0]
    gram = np.zeros((n, n))
    step = max(_CHUNK_ENTRIES // n, 256)
    if sparse.issparse(rows):
        rows = rows.tocsc()
        is_full = np.diff(rows.indptr) > n // 8
        rest, full = rows[:, ~is_full], np.flatnonzero(is_full)
        rest.data /= unit
        gram += (rest.tocsr() @ rest.T).toarray()
        chunks = (
            rows[:, full[i : i + step]].toarray() for i in range(0, len(full), step)
        )
    else:
        chunks = (rows[:, i : i + step] for i in range(0, rows.shape[1], step))
    for chunk in chunks:
        centred = chunk - chunk.mean(axis=0)
        centred /= unit
        gram += centred @ centred.T
    return gram
