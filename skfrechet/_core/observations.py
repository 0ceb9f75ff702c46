"""The detector's input, as rows or as distances, and the points that it stands for."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from skfrechet._core.columns import (
    CHUNK_ENTRIES,
    column_moments,
    drop_empty_columns,
    row_chunks,
)
from skfrechet._core.gram import GRAM_ROUND_OFF, factor, principal_axes
from skfrechet._core.points import TOO_BIG, Points, points_of, squared_lengths
from skfrechet._core.validation import check_magnitude
from skfrechet._utils.memory import check_memory
from skfrechet._utils.typing import Floats, Indices, Matrix

ROW_ROUND_OFF = 1e-13  # the relative error of a row, as a matrix logarithm has it


class Moments(NamedTuple):
    """Those of consecutive segments, in the units of the input."""

    variances: Floats
    shifts: Floats  # the distance from each mean to the next
    means: Matrix | None = None  # of each feature
    mean_squares: Matrix | None = None


class Rows:
    """Its points are measured in ``unit``, which keeps fourth powers in range."""

    def __init__(self, X: Matrix, *, exact: bool = False) -> None:
        self.width, self._exact = X.shape[1], exact
        if sparse.issparse(X):
            self.rows, self.columns = drop_empty_columns(X)
        else:
            self.rows, self.columns = X, np.arange(self.width)
        self.unit = _unit_of(X.data if sparse.issparse(X) else X)
        self._round_off = _round_off(self.rows, self.unit)
        self.whole = points_of(self.rows, self.unit, self._round_off, exact=exact)

    def scaled(self, scales: Floats) -> Points:
        """Return the whole sequence with each feature over its scale."""
        return points_of(self.rows, self.unit * scales, self._round_off)

    def segment(self, start: int, stop: int) -> Points:
        """Return a part. Beside a huge change it is read anew, to keep its digits."""
        part = self.whole.cut(start, stop)
        if part is self.whole or part.variance > 1e7 * part.round_off:
            return part
        rows = self.rows[start:stop]
        round_off = _round_off(rows, self.unit)
        return points_of(rows, self.unit, round_off, exact=self._exact)

    def moments(self, bounds: Indices) -> Moments:
        is_sparse, totals, means, squares = sparse.issparse(self.rows), [], [], []
        for start, stop in pairwise(bounds):
            rows = self.rows[start:stop]
            mean, variances = column_moments(rows)
            round_off = ROW_ROUND_OFF**2 * mean**2
            totals.append(variances.sum(where=variances > round_off))
            means.append(self._widened(mean) if is_sparse else mean)
            square = variances + mean**2
            squares.append(self._widened(square) if is_sparse else square)
        stack = sparse.vstack if is_sparse else np.array
        stacked = stack(means)
        steps = (stacked[1:] - stacked[:-1]) / self.unit
        shifts = self.unit * np.sqrt((steps**2).sum(axis=1))
        return Moments(np.array(totals), shifts, stacked, stack(squares))

    def _widened(self, values: Floats) -> Matrix:
        """Return a sparse row with the empty columns put back."""
        used = np.flatnonzero(values)
        parts = values[used], self.columns[used], [0, len(used)]
        return sparse.csr_array(parts, shape=(1, self.width))


class Distances:
    def __init__(self, X: Matrix) -> None:
        _check_distances(X)
        X = X.astype(float, copy=False)
        self.unit = _unit_of(X)
        gram = -0.25 * (np.square(X / self.unit) + np.square(X.T / self.unit))
        round_off = -GRAM_ROUND_OFF * gram.min()
        gram -= gram.mean(axis=0)
        gram -= gram.mean(axis=1, keepdims=True)
        rows = factor(gram)
        if np.abs(rows @ rows.T - gram).max() > round_off:  # they were rounded
            _check_embeddable(gram)
            values, vectors = principal_axes(gram)
            rows = vectors * np.sqrt(values)
        self.whole = Points(rows, round_off)

    def segment(self, start: int, stop: int) -> Points:
        return self.whole.cut(start, stop)

    def moments(self, bounds: Indices) -> Moments:
        parts = [self.segment(*span) for span in pairwise(bounds)]
        variances = np.array([0 if p.is_constant else p.variance for p in parts])
        means = np.array([part.rows.mean(axis=0) for part in parts])
        shifts = np.sqrt(squared_lengths(np.diff(means, axis=0)))
        return Moments(variances * self.unit**2, shifts * self.unit)


Observations = Rows | Distances


def _unit_of(values: Floats) -> float:
    return float(2.0 ** np.frexp(check_magnitude(values, 1e-290))[1])


def _round_off(rows: Matrix, unit: float) -> float:
    """Return the squared distance between two of these rows that counts as none."""
    if sparse.issparse(rows):
        starts = range(0, rows.nnz, CHUNK_ENTRIES)
        pieces = (rows.data[i : i + CHUNK_ENTRIES] for i in starts)
    else:  # a column that never moves has no round-off, however large it is
        moves = rows.max(axis=0) > rows.min(axis=0)
        pieces = ((rows[chunk] * moves).ravel() for chunk in row_chunks(rows))
    # The scaled norm of BLAS neither overflows nor underflows.
    total = math.hypot(*(linalg.norm(p, check_finite=False) for p in pieces)) / unit
    return (ROW_ROUND_OFF * total) ** 2 / rows.shape[0]


def _check_embeddable(gram: Floats) -> None:
    slack = 1e-3 * gram.trace() + np.finfo(float).tiny
    try:
        linalg.cholesky(gram + slack * np.eye(len(gram)), check_finite=False)
    except linalg.LinAlgError:
        raise ValueError(
            "These distances are not Euclidean-embeddable, so Fréchet means and "
            "variances cannot be read from them. If they are squared or "
            "Manhattan distances, pass their square roots."
        ) from None


def _check_distances(X: Matrix) -> None:
    if sparse.issparse(X) or X.shape[0] != X.shape[1]:
        raise ValueError(
            "metric='precomputed' needs a dense, square matrix of distances; got "
            f"a {type(X).__name__} of shape {X.shape}. In a search, use "
            "cv=WholeSequenceSplit()."
        )
    check_memory(6 * 8 * X.size, f"The Gram matrix of {len(X):,} snapshots", TOO_BIG)
    tolerance = 1e-5 * np.abs(X).max()
    for faults, rule in [
        (X < 0, "cannot be negative"),
        (np.diag(X.diagonal() > tolerance), "must be zero on the diagonal"),
        (np.abs(X - X.T) > tolerance, "must be symmetric"),
    ]:
        if faults.any():
            i, j = np.unravel_index(faults.argmax(), X.shape)
            raise ValueError(f"Distances {rule}, but X[{i}, {j}] is {X[i, j]:.6g}.")
