"""The gap between the means of two sets of snapshots.

Its square is the mean squared distance across the sets, less half of that within each.
Taken over distinct pairs, that has no bias, however noisy the snapshots are.
"""

from itertools import pairwise, product

import numpy as np

from skfrechet._core.points import Points
from skfrechet._utils.typing import Floats, Indices


def squared_gap(across: Floats, within_one: Floats, within_other: Floats) -> Floats:
    """Return it from those three mean squared distances."""
    return across - (within_one + within_other) / 2


def gaps_between_runs(points: Points, lengths: Indices) -> Floats:
    """Return the squared gap between any two consecutive runs of these lengths."""
    means, variances = np.zeros((len(lengths), points.rows.shape[1])), 0.0 * lengths
    for i, (start, stop) in enumerate(pairwise([0, *np.cumsum(lengths)])):
        if start < stop:
            run = points.cut(start, stop)
            means[i], variances[i] = run.rows.mean(axis=0, dtype=float), run.variance
    across = Points(means).distances() ** 2 + variances + variances[:, None]
    within = 2 * variances * lengths / (lengths - 1).clip(1)
    return squared_gap(across, within, within[:, None]).clip(0)


class LocalGaps:
    """Gaps at each date, between sets that are given by their offsets from it.

    They are in units of the variance of all the points. Beyond an end, the snapshot at
    that end stands in.
    """

    def __init__(self, points: Points, reach: int) -> None:
        n = len(points)
        self._squares = np.zeros((reach + 1, n))  # by lag and by the earlier date
        if not points.is_constant:
            for lag in range(1, min(reach + 1, n)):
                self._squares[lag, :-lag] = points.squared_steps(lag) / points.variance

    def squared(self, some: range, others: range, *, unbiased: bool = True) -> Floats:
        """Without ``unbiased``, this is the plain squared distance of the means."""

        def within(offsets: range) -> Floats:
            factor = len(offsets) / (len(offsets) - 1) if unbiased else 1
            return factor * self._mean(offsets, offsets)

        return squared_gap(self._mean(some, others), within(some), within(others))

    def _mean(self, some: range, others: range) -> Floats:
        n = self._squares.shape[1]
        offsets = np.array(list(product(some, others))).T[:, :, None]
        one, other = (np.arange(n) + offsets).clip(0, n - 1)
        return self._squares[np.abs(one - other), np.minimum(one, other)].mean(axis=0)
