"""Squared norms of sums of points, in many orders or resamples at once.

Every test statistic is built from them. There are two ways to the same numbers: running
sums of d features cost O(n d) a replicate, and the Gram matrix O(n^2).
"""

import numpy as np

from skfrechet._core.points import Points, running_sums
from skfrechet._utils.typing import Floats, Indices

_LENGTH_PER_FEATURE = 4  # beyond it, the Gram matrix would be far larger than the rows
_SHORT = 256  # snapshots; up to here it is the faster way for any but a few features
_FEW = 6


class Windows:
    """Runs of points: for each length in ``steps``, one at every step."""

    def __init__(self, n: int, steps: dict[int, int]) -> None:
        self.steps = steps
        starts = [np.arange(0, n - length + 1, step) for length, step in steps.items()]
        counts = np.array([len(group) for group in starts], dtype=np.intp)
        self.starts = np.concatenate([counts[:0], *starts])
        self.lengths = np.repeat(np.array(list(steps), dtype=np.intp), counts)
        self.stops = self.starts + self.lengths
        self.firsts = np.cumsum(counts) - counts  # where each length begins

    def sums(self, running: Floats) -> Floats:
        """Sum over each window, given running sums that begin with 0."""
        sums = running.take(self.stops, axis=1, mode="clip")
        sums -= running.take(self.starts, axis=1, mode="clip")
        return sums


class FeatureSums:
    def __init__(self, points: Points) -> None:
        self.length = len(points)
        self._features = np.ascontiguousarray(points.centred(float).T)
        self.cost = 10.0 * self._features.size  # array operations for one replicate

    def resample(self, draws: Indices) -> tuple[Floats, Floats]:
        """Return the ``prefix_norms`` and the ``norms`` of each row of draws."""
        prefixes = np.zeros((len(draws), draws.shape[1] + 1))
        norms = np.zeros(draws.shape)
        for feature in self._features:
            values = feature.take(draws)
            values -= values.mean(axis=1, keepdims=True)
            prefixes += np.square(running_sums(values))
            norms += np.square(values)
        return prefixes, norms

    def permute(self, orders: Indices, windows: Windows) -> tuple[Floats, Floats]:
        """Return the ``prefix_norms``, and the same for the windows, in each order."""
        prefixes = np.zeros((len(orders), orders.shape[1] + 1))
        inside = windows.sums(prefixes)
        for feature in self._features:
            sums = running_sums(feature.take(orders, mode="clip"))
            parts = windows.sums(sums)
            inside += np.square(parts, out=parts)
            prefixes += np.square(sums, out=sums)
        return prefixes, inside


class GramSums:
    """It adds up whole rows of the matrix, which beats gathering single entries."""

    def __init__(self, points: Points) -> None:
        self.length, self._gram = len(points), points.inner_products()
        self.cost = 2.0 * self._gram.size

    def resample(self, draws: Indices) -> tuple[Floats, Floats]:
        count, size = draws.shape
        each, own = np.arange(count), self._gram.diagonal().take(draws)
        past, earlier = np.zeros((count, len(self._gram))), np.empty(draws.shape)
        for t, column in enumerate(draws.T):
            earlier[:, t] = past[each, column]
            past += self._gram[column]
        with_mean = np.take_along_axis(past, draws, axis=1) / size
        mean_norm = with_mean.mean(axis=1, keepdims=True)
        k = np.arange(size + 1)
        prefixes = running_sums(own + 2 * earlier)
        prefixes += k * (k * mean_norm - 2 * running_sums(with_mean))
        return prefixes, own - 2 * with_mean + mean_norm

    def permute(self, orders: Indices, windows: Windows) -> tuple[Floats, Floats]:
        # All windows grow by one point at a time. Half the length is enough: the
        # points sum to zero, so a prefix has the norm of its suffix.
        n, steps = len(self._gram), windows.steps
        columns = np.ascontiguousarray(orders.T)
        offsets = columns * n
        # |x[t]|^2 / 2 + <x[t], those after it>
        ahead = self._gram.diagonal().take(columns) / 2
        halves = ahead.copy()  # half the norm of the window that ends at t
        prefixes = np.zeros((n + 1, len(orders)))
        prefixes[1], prefixes[n - 1] = halves[0], halves[-1]
        inside = [halves[:0]]
        for lag in range(1, n // 2):
            ahead = ahead[:-1]
            ahead += self._gram.take(offsets[:-lag] + columns[lag:], mode="clip")
            halves[lag:] += ahead
            prefixes[lag + 1], prefixes[n - lag - 1] = halves[lag], halves[-1]
            if lag + 1 in steps:
                inside.append(2 * halves[lag :: steps[lag + 1]])
        return 2 * prefixes.T, np.concatenate(inside).T


Sums = FeatureSums | GramSums


def sums_of(points: Points) -> Sums:
    n, width = points.rows.shape
    is_long = width <= _FEW if n <= _SHORT else n > _LENGTH_PER_FEATURE * width
    return FeatureSums(points) if is_long else GramSums(points)
