"""From rows to their Gram matrix, and from such a matrix to coordinates."""

from contextlib import nullcontext

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import eigsh
from sklearn.utils import gen_batches

from skfrechet._core.columns import CHUNK_ENTRIES
from skfrechet._utils.parallel import single_threaded_blas
from skfrechet._utils.typing import Floats, Matrix

# The relative error of a squared distance that is read from a Gram matrix.
GRAM_ROUND_OFF = 1e-13
_THREADED = 1000  # below this size threads gain nothing, and may wait for ages


def gram_matrix(rows: Matrix, unit: float | Floats, *, centre: bool = True) -> Floats:
    """Return the inner products of ``rows / unit`` about some point among them.

    Each column may have its own unit. A far point would cost digits. Columns that are
    mostly zero have their mean near enough to zero as it is, and stay sparse. Without
    ``centre``, the point is the origin.
    """
    n, width = rows.shape
    gram, units = np.zeros((n, n)), np.broadcast_to(unit, width)
    step = max(4 * CHUNK_ENTRIES // n, 256)
    if sparse.issparse(rows):
        rows = rows.tocsc()
        is_full = np.diff(rows.indptr) > n // 8
        rest, full = rows[:, ~is_full], np.flatnonzero(is_full)
        rest.data /= np.repeat(units[~is_full], np.diff(rest.indptr))
        gram += (rest.tocsr() @ rest.T).toarray()
        parts = (full[i : i + step] for i in range(0, len(full), step))
        chunks = ((rows[:, part].toarray(), units[part]) for part in parts)
    else:
        chunks = ((rows[:, part], units[part]) for part in gen_batches(width, step))
    for chunk, chunk_units in chunks:
        centred = chunk.astype(float)
        if centre:
            centred -= chunk.mean(axis=0, dtype=float)
        centred /= chunk_units
        gram += centred @ centred.T
    return gram


def factor(gram: Floats) -> Floats:
    """Return rows with these inner products, by Cholesky's method with pivoting."""
    least = GRAM_ROUND_OFF / 10 * gram.diagonal().max()
    with single_threaded_blas():
        triangle, pivots, rank, _ = lapack.dpstrf(gram.T, least)
    rows = np.empty((len(gram), rank))
    rows[pivots - 1] = np.triu(triangle[:rank]).T
    return rows


def principal_axes(gram: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues above round-off, falling, and their eigenvectors."""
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
