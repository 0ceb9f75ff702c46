"""Keeping a few odd values from deciding a result."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from skfrechet._core.columns import CHUNK_ENTRIES
from skfrechet._core.gram import GRAM_ROUND_OFF
from skfrechet._core.points import TIE, Points, squared_lengths
from skfrechet._embedding.snapshots import to_dense
from skfrechet._utils.typing import Floats, Indices, Matrix

SHORTEST = 3  # snapshots in a segment; fewer odd ones in a row are a burst
_ABSURD = 10.0  # times the range of a feature's other values
_FEW = 0.02  # the share of a feature's values that count as extreme, at each end
_HEAVY = 10.0  # a kurtosis; Gaussian rows have 1 to 3
_PULLED = 3.0  # far points end at so many median distances from the centre


def running_median(values: Floats, reach: int) -> Floats:
    """Near an end, the nearest whole window counts."""
    reach = min(reach, (len(values) - 1) // 2)
    windows = sliding_window_view(values, 2 * reach + 1)
    medians = np.sort(windows, axis=1)[:, reach]
    return medians.take(np.arange(len(values)) - reach, mode="clip")


def winsorised_mean(values: Floats, least: float) -> Floats:
    """Return each column's mean, with its highest tenth cut down to the rest.

    A column whose rest is at most ``least`` is taken as it is.
    """
    cap = np.sort(values, axis=0)[len(values) * 9 // 10]
    return np.minimum(values, np.where(cap > least, cap, np.inf)).mean(axis=0)


def softly_winsorised(rows: Floats, far: float) -> Floats:
    """Pull centred rows in, more and more from ``far`` median squared lengths on."""
    norms = np.square(rows).sum(axis=1, keepdims=True)
    if norms.any():
        rows = rows / np.sqrt(norms + far * np.median(norms[norms > 0]))
    return rows - rows.mean(axis=0)


def inner_range(rows: Floats, count: int) -> tuple[Floats, Floats]:
    """Return each column's range without its ``count`` lowest and highest values."""
    ordered = np.sort(rows, axis=0)
    return ordered[count], ordered[-1 - count]


def without_absurd_values(rows: Matrix) -> Matrix:
    """Winsorise values like 1e20, beside which all others would be round-off.

    The order of the rows plays no part, so a permutation test stays exact. If no value
    is absurd, ``rows`` itself is returned.
    """
    low, high = np.zeros((2, rows.shape[1]))
    for columns, values in winsorised_columns(rows):
        low[columns], high[columns] = values.min(axis=0), values.max(axis=0)
    ranges = high - low
    if not ranges.any():
        return rows
    room = _ABSURD * np.where(ranges > 0, ranges, ranges.max())
    low, high = low - room, high + room

    if sparse.issparse(rows):
        values = rows.data.clip(low[rows.indices], high[rows.indices])
        if np.array_equal(values, rows.data):
            return rows
        return sparse.csr_array((values, rows.indices, rows.indptr), rows.shape)
    if (rows.min(axis=0) >= low).all() and (rows.max(axis=0) <= high).all():
        return rows
    return rows.clip(low, high)


def winsorised_columns(rows: Matrix) -> Iterator[tuple[Indices, Floats]]:
    """Yield chunks of columns, each with its few extremes pulled in to the rest.

    Sparse columns that this would leave empty are passed over.
    """
    n, columns = rows.shape[0], np.arange(rows.shape[1])
    count = min(max(SHORTEST - 1, int(_FEW * n)), n // 5)
    if sparse.issparse(rows):
        rows = rows.tocsc()
        columns = columns[np.diff(rows.indptr) > count]
    step = max(CHUNK_ENTRIES // n, 1)
    for first in range(0, len(columns), step):
        some = columns[first : first + step]
        values = to_dense(rows[:, some]).astype(float)
        yield some, values.clip(*inner_range(values, count), out=values)


def winsorised(points: Points) -> Points:
    """If a few far points hold most of the variance, pull them in towards the rest."""
    squares = points.norms
    if points.is_constant or np.square(squares).mean() <= _HEAVY * squares.mean() ** 2:
        return points
    for _ in range(3):  # the centre moves to the mean of the nearer half
        is_near = squares <= np.median(squares) * (1 + TIE) + points.round_off
        rows = points.rows - points.rows[is_near].mean(axis=0)
        squares = squared_lengths(rows)
    most = _PULLED**2 * np.median(squares[squares > points.round_off])
    rows *= np.sqrt(most / np.maximum(squares, most))[:, None]
    return Points(rows, min(points.round_off, GRAM_ROUND_OFF * most))
