"""The stretches that one permutation test scans, and their common scale."""

import math
from dataclasses import dataclass

import numpy as np

from skfrechet._core.segment import Windows, first_peak
from skfrechet._detection.contrast import Contrast
from skfrechet._detection.resampling import random_orders
from skfrechet._utils.typing import Floats, Indices

# The groups of stretches: splits within c, splits beyond it, then each window length.
INNER, OUTER, FIRST_WINDOW = 0, 1, 2


@dataclass(frozen=True)
class Scan:
    contrast: Contrast
    inner: slice
    outer: Indices
    period: int  # snapshots trade places only within a phase of it

    def __len__(self) -> int:
        """Return about how many stretches are scored in each order."""
        return len(self.contrast.segment) + len(self.contrast.windows.starts)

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

    def best_window(self, group: int, regimes: Floats) -> tuple[int, int]:
        windows = self.contrast.windows
        length = list(windows.steps)[group - FIRST_WINDOW]
        best = first_peak(np.where(windows.lengths == length, regimes, 0))
        return int(windows.starts[best]), int(windows.stops[best])


def regime_windows(shortest: int, n: int) -> Windows:
    """Return lengths that grow by sqrt(2), each in steps of a quarter of itself."""
    steps, length = {}, max(shortest, 3)
    while length <= n // 3:
        steps[length] = max(1, length // 4)
        length = round(length * math.sqrt(2))
    return Windows(n, steps)


def group_weights(maxima: Floats) -> Floats:
    """Return the factor that puts each group on the scale of the inner splits.

    The other groups are matched with each other at their 90th percentile. The 97th
    percentile of their best is then set to the 90th of the inner splits, which thus
    keep most of the level. All rows, the observed order among them, are treated
    alike: that keeps the test exact.
    """
    typical = np.quantile(maxima, 0.9, axis=0)
    weights = np.divide(1, typical, out=np.zeros(len(typical)), where=typical > 1e-9)
    best_other = np.quantile((maxima * weights)[:, OUTER:].max(axis=1), 0.97)
    if best_other > 0:
        weights *= typical[INNER] / best_other
    weights[INNER] = 1
    return weights
