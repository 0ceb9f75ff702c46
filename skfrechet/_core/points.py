"""Rescaled rows, or means of them, that are worked out a few at a time.

Nothing here is as large as the rows, however sparse they are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from sklearn.utils import gen_batches

from skfrechet._core.gram import drop_empty_columns, gram_matrix, rows_per_chunk
from skfrechet._embedding.snapshots import to_dense
from skfrechet._utils.typing import Floats, Indices, Matrix

_MOST_COLUMNS = 2048  # of dense points that are in memory together


@dataclass(frozen=True)
class Points:
    """Each is ``factor * (row - origin) * scales``, summed over its members."""

    rows: Matrix
    origin: Floats  # 0 in any column that sparse members do not fill
    scales: Floats
    members: Indices  # of shape (n_points, n_members), as are the factors
    factors: Floats

    def __len__(self) -> int:
        return len(self.members)

    def take(self, which: Indices | slice) -> "Points":
        return replace(self, members=self.members[which], factors=self.factors[which])

    def scaled(self, factors: Floats) -> "Points":
        return replace(self, factors=self.factors * factors[:, None])

    def block_means(self, size: int) -> "Points":
        count = len(self) // size
        members = self.members[: count * size].reshape(count, -1)
        factors = self.factors[: count * size].reshape(count, -1) / size
        return replace(self, members=members, factors=factors)

    @cached_property
    def moments(self) -> Floats:
        """Two rows: each point's inner product with itself, and with the mean."""
        mean = self._sums(np.full(len(self), 1 / len(self)))
        chunks = map(self._read, self._spans())
        return np.hstack([[_squares(chunk), chunk @ mean] for chunk in chunks])

    def squared_steps(self, lag: int) -> Floats:
        steps = []
        for span in self._spans():
            chunk = self._read(slice(span.start, span.stop + lag))
            steps.append(_squares(chunk[lag:] - chunk[:-lag]))
        return np.concatenate(steps)

    def products(self, weights: Floats) -> Floats:
        """Return the inner products with each column's weighted sum of the points."""
        products = np.empty(weights.shape)
        # The sums are dense. So many at a time take a small part of the rows' memory.
        most = max(self.rows.size // (8 * self.rows.shape[1]), 1)
        for first in range(0, weights.shape[1], most):
            some = slice(first, first + most)
            sums = self._sums(weights[:, some])
            for span in self._spans():
                products[span, some] = self._read(span) @ sums
        return products

    def products_with_past(self) -> Floats:
        """Return each point's inner product with the sum of it and those before it."""
        products, past = [], np.zeros(self.rows.shape[1])
        for chunk in map(self._read, self._spans()):
            products.append(chunk @ past + _products_with_past(chunk))
            past += chunk.sum(axis=0)
        return np.concatenate(products)

    def gram(self) -> Floats:
        """Return all inner products, about some point among them."""
        width = self.rows.shape[1]
        if self._stays_sparse:
            points = sparse.vstack(list(map(self._read, self._spans())), format="csr")
            return gram_matrix(drop_empty_columns(points)[0], 1.0)
        if width > _MOST_COLUMNS:
            gram = np.zeros((len(self), len(self)))
            for some in gen_batches(width, _MOST_COLUMNS):
                parts = self.rows[:, some], self.origin[some], self.scales[some]
                gram += Points(*parts, self.members, self.factors).gram()
            return gram
        points = np.vstack(list(map(self._read, self._spans())))
        points -= points.mean(axis=0)
        return points @ points.T

    @property
    def _stays_sparse(self) -> bool:
        """Narrow rows with many entries are faster to work on as dense chunks."""
        n, width = self.rows.shape
        is_thin = width > _MOST_COLUMNS or self.rows.size < n * width / 8
        return sparse.issparse(self.rows) and is_thin

    def _spans(self) -> Iterator[slice]:
        step = max(rows_per_chunk(self.rows) // self.members.shape[1], 1)
        return gen_batches(len(self), step)

    def _read(self, span: slice) -> Matrix:
        members, factors = self.members[span], self.factors[span]
        rows = self.rows[members.ravel()].astype(float, copy=False)
        if not self._stays_sparse:
            rows = to_dense(rows)
            rows -= self.origin
            rows *= self.scales
            rows *= factors.reshape(-1, 1)
            if members.shape[1] == 1:
                return rows
            return rows.reshape(*members.shape, -1).sum(axis=1)
        values = rows.data - self.origin[rows.indices]
        values *= self.scales[rows.indices]
        values *= np.repeat(factors.ravel(), np.diff(rows.indptr))
        bounds = rows.indptr[:: members.shape[1]].copy()
        shape = len(members), rows.shape[1]
        points = sparse.csr_array((values, rows.indices, bounds), shape=shape)
        points.sum_duplicates()
        return points

    def _sums(self, weights: Floats) -> Floats:
        sums = np.zeros((self.rows.shape[1], *weights.shape[1:]))
        for span in self._spans():
            sums += self._read(span).T @ weights[span]
        return sums


def points_of(rows: Matrix, units: Floats | float = 1.0) -> Points:
    """Return ``rows / units``."""
    n, width = rows.shape
    members, factors = np.arange(n)[:, None], np.ones((n, 1))
    origin, scales = np.broadcast_to(0.0, width), np.broadcast_to(1 / units, width)
    return Points(rows, origin, scales, members, factors)


def centred_points(
    rows: Matrix, units: Floats | float, start: int, stop: int
) -> Points:
    """Return some of ``rows / units`` about their mean, which keeps digits.

    A sparse column with gaps has its mean near enough to zero as it is.
    """
    n, width = stop - start, rows.shape[1]
    if sparse.issparse(rows):
        entries = slice(rows.indptr[start], rows.indptr[stop])
        totals, counts = np.zeros((2, width))
        np.add.at(totals, rows.indices[entries], rows.data[entries])
        np.add.at(counts, rows.indices[entries], 1.0)
        origin = np.where(counts == n, totals / n, 0)
    else:
        origin = rows[start:stop].mean(axis=0, dtype=float)
    return replace(points_of(rows, units).take(slice(start, stop)), origin=origin)


def _squares(rows: Matrix) -> Floats:
    if sparse.issparse(rows):
        parts = rows.data**2, rows.indices, rows.indptr
        return sparse.csr_array(parts, shape=rows.shape).sum(axis=1)
    return np.einsum("tf,tf->t", rows, rows)


def _products_with_past(rows: Matrix) -> Floats:
    if not sparse.issparse(rows):
        return np.einsum("tf,tf->t", rows, rows.cumsum(axis=0))
    columns = rows.tocsc()
    sums = np.r_[0, columns.data.cumsum()]
    sums = sums[1:] - np.repeat(sums[columns.indptr[:-1]], np.diff(columns.indptr))
    return np.bincount(columns.indices, columns.data * sums, rows.shape[0]).astype(
        float
    )
