"""The whole sequence, as rows or distances, from which segments are cut."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse
from sklearn.utils import gen_batches

from skfrechet._core.gram import (
    GRAM_ROUND_OFF,
    drop_empty_columns,
    gram_matrix,
    mean_squared_steps,
    squared_distances,
)
from skfrechet._core.points import centred_points
from skfrechet._core.segment import (
    TOO_BIG,
    GramSegment,
    RowSegment,
    Segment,
    check_gram_fits,
    is_long,
)
from skfrechet._core.streamed import StreamedSegment, is_streamed
from skfrechet._core.validation import check_magnitude
from skfrechet._utils.memory import check_memory
from skfrechet._utils.typing import Floats, Indices, Matrix, Span

ROW_ROUND_OFF = 1e-13  # the relative error of a row, as a matrix logarithm has it


class Segments(ABC):
    """Whatever segments can be cut from."""

    length: int

    def __len__(self) -> int:
        return self.length

    @abstractmethod
    def segment(self, start: int, stop: int) -> Segment: ...

    @cached_property
    def whole(self) -> Segment:
        return self.segment(0, len(self))


class Parts(Segments):
    """The parts of one segment."""

    def __init__(self, points: Segment) -> None:
        self.length, self._points = len(points), points

    def segment(self, start: int, stop: int) -> Segment:
        return self._points.cut(start, stop)


class Observations(Segments):
    """Segments are measured in ``unit``, which keeps fourth powers in range."""

    rows: Matrix | None = None  # distances have none
    rank: int  # the most dimensions that the observations can span
    unit: float
    round_off: float  # squared distances up to this are zero

    @abstractmethod
    def means(self, bounds: Indices) -> tuple[Matrix, Matrix]:
        """Return the mean and the mean square of the rows between each two bounds."""

    @abstractmethod
    def squared_steps(self) -> Floats:
        """Return each feature's mean squared step, with round-off set to zero."""

    @abstractmethod
    def squared_distances(self, others: Indices, scales: Floats) -> Floats:
        """Return those from all observations to some, with features over scales."""

    def held(self) -> "Observations":
        """Return the same, with no segment streamed."""
        return self

    def variance(self, start: int, stop: int) -> float:
        segment = self.segment(start, stop)
        return 0.0 if segment.is_constant else segment.variance * self.unit**2

    def mean_gap(self, start: int, split: int, stop: int) -> float:
        """Return the distance between the means before and after ``split``."""
        prefix = self.segment(start, stop).prefix_norms()[split - start]
        weight = (split - start) * (stop - split) / (stop - start)
        return float(np.sqrt(max(prefix, 0)) / weight * self.unit)


def _unit_of(values: Floats) -> float:
    return float(2.0 ** np.frexp(check_magnitude(values, 1e-290))[1])


def _round_off(rows: Matrix, unit: float) -> float:
    """Return the squared distance between two of these rows that counts as none."""
    if sparse.issparse(rows):
        pieces = (rows.data[i : i + 2**20] for i in range(0, rows.nnz, 2**20))
    else:  # a column that never moves has no round-off, however large it is
        moves = rows.max(axis=0) > rows.min(axis=0)
        chunks = gen_batches(len(rows), max(2**19 // rows.shape[1], 1))
        pieces = ((rows[chunk] * moves).ravel().astype(float) for chunk in chunks)
    # The scaled norm of BLAS neither overflows nor underflows.
    total = math.hypot(*(linalg.norm(p, check_finite=False) for p in pieces)) / unit
    return (ROW_ROUND_OFF * total) ** 2 / rows.shape[0]


class Rows(Observations):
    """Long and wide rows are streamed, unless the caller will resample all of them."""

    rows: Matrix

    def __init__(self, X: Matrix, *, hold: bool = False) -> None:
        self.length, self.width = X.shape
        if sparse.issparse(X):
            X, self.columns = drop_empty_columns(X)
        else:
            self.columns = np.arange(self.width)
        self.rows, self.rank = X, min(X.shape)
        values = X.data if sparse.issparse(X) else X
        self.unit = _unit_of(values)
        self.round_off = _round_off(X, self.unit)
        self._is_streamed = not hold and is_streamed(*X.shape)
        self._streamed: dict[Span, Segment] = {}

    @cached_property
    def _gram(self) -> Segment | None:
        return None if is_long(*self.rows.shape) else self._from_rows(0, self.length)

    def held(self) -> Observations:
        return Rows(self.rows, hold=True) if self._is_streamed else self

    def scaled(self, scales: Floats) -> Segment:
        """Return the whole sequence with each feature over its scale."""
        return self._from_rows(0, self.length, scales)

    def _from_rows(
        self, start: int, stop: int, scales: Floats | float = 1.0
    ) -> Segment:
        rows, round_off, units = self.rows, self.round_off, self.unit * scales
        if stop - start < self.length:
            rows = rows[start:stop]
            round_off = _round_off(rows, self.unit)
        if self._is_streamed:
            points = centred_points(self.rows, units, start, stop)
            return StreamedSegment(points, round_off)
        n, width = rows.shape
        if is_long(n, width):
            work = f"Running sums over {n:,} snapshots of {width:,} features"
            check_memory(5 * 8 * n * width, work, TOO_BIG)
            dense = rows.toarray() if sparse.issparse(rows) else rows
            return RowSegment(np.divide(dense, units, dtype=float).T, round_off)
        check_gram_fits(n)
        return GramSegment(gram_matrix(rows, units), round_off)

    def segment(self, start: int, stop: int) -> Segment:
        if self._is_streamed:  # such a segment is small, and slow to measure again
            if (start, stop) not in self._streamed:
                self._streamed[start, stop] = self._from_rows(start, stop)
            return self._streamed[start, stop]
        if self._gram is not None:
            if stop - start == self.length:
                return self._gram
            part = self._gram.cut(start, stop)
            # Beside a huge change, too few digits of the variation are left.
            if part.variance > 1e7 * part.round_off:
                return part
        return self._from_rows(start, stop)

    def squared_steps(self) -> Floats:
        steps = mean_squared_steps(self.rows, self.unit)
        return np.where(steps > self.round_off, steps, 0)

    def squared_distances(self, others: Indices, scales: Floats) -> Floats:
        if len(others) == self.length:
            gram = gram_matrix(self.rows, scales * self.unit)
            return squared_distances(gram, gram.diagonal().copy(), others)
        points = self.scaled(scales)
        is_other = np.arange(self.length)[:, None] == others
        return squared_distances(points.products(is_other * 1.0), points.norms, others)

    def means(self, bounds: Indices) -> tuple[Matrix, Matrix]:
        rows, lengths = self.rows, np.diff(bounds)
        if not sparse.issparse(rows):
            parts = [rows[start:stop] for start, stop in pairwise(bounds)]
            means = np.array([part.mean(axis=0, dtype=float) for part in parts])
            squares = [
                np.einsum("tf,tf->f", part, part, dtype=float) / len(part)
                for part in parts
            ]
            return means, np.array(squares)

        members = np.arange(self.length, dtype=rows.indices.dtype)
        weights = np.repeat(1 / lengths, lengths), members, bounds.astype(members.dtype)
        squared = sparse.csr_array(
            (rows.data**2, rows.indices, rows.indptr), rows.shape
        )
        average = sparse.csr_array(weights)
        return self._widen(average @ rows), self._widen(average @ squared)

    def _widen(self, rows: Matrix) -> Matrix:
        """Put the empty columns back."""
        rows.sort_indices()
        parts = rows.data, self.columns[rows.indices], rows.indptr
        return sparse.csr_array(parts, shape=(rows.shape[0], self.width))


class Distances(Observations):
    def __init__(self, X: Matrix) -> None:
        _check_distances(X)
        X = X.astype(float, copy=False)
        self.length, self.rank, self.unit = len(X), len(X), _unit_of(X)
        self._gram = -0.25 * (np.square(X / self.unit) + np.square(X.T / self.unit))
        self.round_off = -GRAM_ROUND_OFF * self._gram.min()

        slack = 1e-3 * self.whole.norms.sum() + np.finfo(float).tiny
        shifted = GramSegment(self._gram, 0).gram
        shifted.flat[:: self.length + 1] += slack
        try:
            linalg.cholesky(shifted.T, overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:
            raise ValueError(
                "These distances are not Euclidean-embeddable, so Fréchet means and "
                "variances cannot be read from them. If they are squared or "
                "Manhattan distances, pass their square roots."
            ) from None

    def segment(self, start: int, stop: int) -> Segment:
        return GramSegment(self._gram[start:stop, start:stop], self.round_off)

    def squared_steps(self) -> Floats:
        return np.ones(1)  # distances have no features that could be told apart

    def squared_distances(self, others: Indices, scales: Floats) -> Floats:
        return -2 * self._gram[:, others]

    def means(self, bounds: Indices) -> tuple[None, None]:
        return None, None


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
