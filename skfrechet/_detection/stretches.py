"""The stretches that one permutation test scans, and their common scale."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from skfrechet._core.points import first_peak
from skfrechet._detection.contrast import Contrast
from skfrechet._detection.resampling import random_orders
from skfrechet._detection.sums import Windows
from skfrechet._utils.typing import Floats, Indices, Span

# The groups of stretches: inner splits, those near the ends, each window length.
INNER, OUTER, FIRST_WINDOW = 0, 1, 2


@dataclass(frozen=True)
class Scan:
    """The splits and windows of one run of snapshots, counted in cells."""

    start: int
    stop: int
    cell: int  # the snapshots that stay together in any order
    contrast: Contrast
    splits: Indices
    inner: slice
    period: int  # snapshots trade places only within a phase of it

    def __len__(self) -> int:
        """Return about how many stretches are scored in each order."""
        return len(self.contrast.segment) + len(self.contrast.windows.starts)

    @property
    def outer(self) -> Indices:
        splits = self.splits
        return splits[(splits < self.inner.start) | (splits >= self.inner.stop)]

    @cached_property
    def observed(self) -> tuple[Floats, Floats]:
        """The scores of the splits and of the windows, in the given order."""
        return self.contrast.scores(np.arange(len(self.contrast.segment))[None])

    def replicates(self, rng: np.random.Generator, count: int) -> Floats:
        """Return the best score of each group in random orders."""
        orders = random_orders(rng, count, len(self.contrast.segment), self.period)
        return self.maxima(*self.contrast.scores(orders))

    def maxima(self, splits: Floats, regimes: Floats) -> Floats:
        return np.column_stack(
            [
                splits[:, self.inner].max(axis=1),
                splits[:, self.outer].max(axis=1, initial=0),
                np.maximum.reduceat(regimes, self.contrast.windows.firsts, axis=1),
            ]
        )

    def curve(self, weights: Floats) -> tuple[Indices, Floats]:
        """Return the snapshot at each split, and its score on the common scale."""
        scores = self.observed[0][0].copy()
        scores[self.outer] *= weights[OUTER]
        return self.start + self.cell * self.splits, scores[self.splits]

    def best_window(self, group: int) -> Span:
        """Return its start and stop among the snapshots."""
        windows, scores = self.contrast.windows, self.observed[1][0]
        length = list(windows.steps)[group - FIRST_WINDOW]
        best = first_peak(np.where(windows.lengths == length, scores, 0))
        first = self.start + self.cell * int(windows.starts[best])
        return first, first + self.cell * length


def best_of_runs(scans: list[Scan], rng: np.random.Generator, count: int) -> Floats:
    """Return each group's best score in any run, with each run in its own orders."""
    return reduce(np.maximum, (scan.replicates(rng, count) for scan in scans))


def regime_windows(shortest: int, longest: int, n: int) -> Windows:
    """Return lengths that grow by sqrt(2), each in steps of a quarter of itself."""
    steps, length = {}, max(shortest, 3)
    while length <= longest:
        steps[length] = max(1, length // 4)
        length = round(length * math.sqrt(2))
    return Windows(n, steps)


def group_weights(maxima: Floats, *, favour_inner: bool) -> Floats:
    """Return the factor that puts each group on the scale of the inner splits.

    The groups are matched at their 90th percentile. To favour the inner splits, only
    the 97th percentile of the others' best is set to that, so that they keep most of
    the level. All rows, the observed order among them, are treated alike: that keeps
    the test exact.
    """
    typical = np.quantile(maxima, 0.9, axis=0)
    weights = np.divide(1, typical, out=np.zeros(len(typical)), where=typical > 1e-9)
    best_other = 1.0
    if favour_inner:
        best_other = np.quantile((maxima * weights)[:, OUTER:].max(axis=1), 0.97)
    if best_other > 0:
        weights *= typical[INNER] / best_other
    weights[INNER] = 1
    return weights
