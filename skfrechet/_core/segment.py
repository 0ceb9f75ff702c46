"""A stretch of centred observations, held as rows or as their Gram matrix.

Every statistic is built from squared norms of sums of observations. The two classes
give the same numbers: rows cost O(n d) a replicate and the Gram matrix O(n^2). Where
both would be too large, a ``StreamedSegment`` gives them too, but no replicates.
"""

from abc import ABC, abstractmethod

import numpy as np

from skfrechet._core.gram import GRAM_ROUND_OFF, leading_axes, principal_axes
from skfrechet._utils.memory import check_memory
from skfrechet._utils.typing import Floats, Indices

NEGLIGIBLE = 1e-6  # a relative spread below this is round-off
TIE = 1e-9  # statistics this close, relatively, differ by round-off alone
LONGEST = 500  # snapshots that are compared with each other at a time
# Running sums beat the Gram matrix beyond this many snapshots for each feature, and
# only beyond more where windows are summed too.
_LENGTH_PER_FEATURE, _LENGTH_PER_PERMUTED_FEATURE = 4, 32
_GOLDEN = (5**0.5 - 1) / 2
TOO_BIG = (
    "Reduce the rows to a few dozen features with TruncatedSVD or PCA, "
    "or use wider time bins."
)


def is_long(n_snapshots: int, n_features: int) -> bool:
    return n_snapshots > _LENGTH_PER_FEATURE * n_features


def check_gram_fits(n: int) -> None:
    check_memory(5 * 8 * n**2, f"The Gram matrix of {n:,} snapshots", TOO_BIG)


def spread_sample(n: int, count: int) -> Indices:
    """Return about ``count`` of n places. Evenly spaced ones could share a phase."""
    if count >= n:
        return np.arange(n)
    return np.unique((np.arange(count) * _GOLDEN % 1 * n).astype(np.intp))


def first_peak(values: Floats) -> int:
    """Return the index of the maximum, without letting round-off break a tie."""
    return int(np.argmax(values >= values.max() - TIE * abs(values.max())))


class Windows:
    """Runs of observations: for each length in ``steps``, one at every step."""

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


def running_sums(values: Floats) -> Floats:
    """Return cumulative sums along each row, with a 0 in front."""
    sums = np.empty((len(values), values.shape[1] + 1))
    sums[:, 0] = 0
    if values.shape[1] < 256:
        np.cumsum(values, axis=1, out=sums[:, 1:])
    else:  # NumPy lets other threads run during a few long sums only if they are one
        through = np.cumsum(values).reshape(values.shape)
        carried = np.append(0, through[:-1, -1])
        np.subtract(through, carried[:, None], out=sums[:, 1:])
    return sums


class Segment(ABC):
    norms: Floats  # the squared distance of each observation to the mean
    round_off: float  # squared distances up to this are zero

    def __len__(self) -> int:
        return len(self.norms)

    @property
    def variance(self) -> float:
        return float(self.norms.mean())

    @property
    def is_constant(self) -> bool:
        return self.variance <= self.round_off

    def squared_steps(self, lag: int = 1) -> Floats:
        """Return |x[t + lag] - x[t]|^2, with round-off set to zero."""
        distances = self._squared_steps(lag)
        return np.where(distances > self.round_off, distances, 0)

    def split_gains(self) -> Floats:
        """Return the fall in the sum of squares from a split at each k from 0 to n."""
        n, k = len(self), np.arange(len(self) + 1)
        return self.prefix_norms().clip(0) * n / np.maximum(k * (n - k), 1)

    @abstractmethod
    def _squared_steps(self, lag: int) -> Floats: ...

    def cut(self, start: int, stop: int) -> "Segment":
        return self.take(slice(start, stop))

    @abstractmethod
    def take(self, which: Indices | slice) -> "Segment":
        """Return a part, centred on its own mean."""

    @abstractmethod
    def block_means(self, size: int) -> "Segment":
        """Return the mean of each whole run of ``size`` observations."""

    @abstractmethod
    def main_axes(self, count: int) -> Floats:
        """Return the positions along up to ``count`` principal axes."""

    @abstractmethod
    def coordinates(self) -> Floats:
        """Return one row for each observation, with these inner products."""

    @abstractmethod
    def inner_products(self) -> Floats: ...

    @abstractmethod
    def distances(self) -> Floats:
        """Return those between all observations, with round-off set to zero."""

    @abstractmethod
    def products(self, weights: Floats) -> Floats:
        """Return each observation's inner product with weighted sums of them."""

    @abstractmethod
    def prefix_norms(self) -> Floats:
        """Return |x[0] + ... + x[k - 1]|^2 for k from 0 to n."""

    @abstractmethod
    def covariance_energy(self) -> float:
        """Return the unbiased estimate of tr(Sigma^2), for the covariance Sigma."""

    @abstractmethod
    def held(self) -> "HeldSegment":
        """Return the same in memory, where it can be resampled."""


class HeldSegment(Segment):
    cost: float  # array operations for one replicate

    def held(self) -> "HeldSegment":
        return self

    def distances(self) -> Floats:
        squares = self.norms + self.norms[:, None] - 2 * self.inner_products()
        round_off = max(self.round_off, GRAM_ROUND_OFF * self.norms.max())
        return np.sqrt(squares * (squares > round_off))

    def covariance_energy(self) -> float:
        """It is the mean square of the inner products, less their row effects."""
        n, total = len(self), self.gram_energy()
        energy = total - n / (n - 2) * np.square(self.norms).sum()
        energy += self.norms.sum() ** 2 / ((n - 1) * (n - 2))
        if self.is_constant or energy <= NEGLIGIBLE**2 * total:
            return 0.0
        return float(energy / (n * (n - 3)))

    @abstractmethod
    def gram_energy(self) -> float:
        """Return the sum of all squared inner products."""

    @abstractmethod
    def resample(self, draws: Indices) -> tuple[Floats, Floats]:
        """Return ``prefix_norms`` and ``norms`` of each row of draws, recentred."""

    @abstractmethod
    def permute(self, orders: Indices, windows: Windows) -> tuple[Floats, Floats]:
        """Return ``prefix_norms``, and the same for windows, in each order.

        A window holds at most half of the observations.
        """


class RowSegment(HeldSegment):
    """Running sums over the features, for long and narrow data."""

    def __init__(self, features: Floats, round_off: float) -> None:
        self.features = np.subtract(features, features[:, :1], order="C")
        self.features -= self.features.mean(axis=1, keepdims=True)
        self.norms = np.einsum("ft,ft->t", self.features, self.features)
        self.round_off = round_off
        self.cost = 10.0 * features.size

    def _squared_steps(self, lag: int) -> Floats:
        return np.square(self.features[:, lag:] - self.features[:, :-lag]).sum(axis=0)

    def take(self, which: Indices | slice) -> Segment:
        return RowSegment(self.features[:, which], self.round_off)

    def block_means(self, size: int) -> Segment:
        count = len(self) // size
        blocks = self.features[:, : count * size].reshape(-1, count, size)
        return RowSegment(blocks.mean(axis=2), self.round_off)

    def main_axes(self, count: int) -> Floats:
        axes = leading_axes(self.features @ self.features.T, count)
        return self.features.T @ (axes / np.linalg.norm(axes, axis=0))

    def coordinates(self) -> Floats:
        return self.features.T

    def inner_products(self) -> Floats:
        return self.features.T @ self.features

    def products(self, weights: Floats) -> Floats:
        return self.features.T @ (self.features @ weights)

    def gram_energy(self) -> float:
        return float(np.square(self.features @ self.features.T).sum())

    def prefix_norms(self) -> Floats:
        return np.square(running_sums(self.features)).sum(axis=0)

    def resample(self, draws: Indices) -> tuple[Floats, Floats]:
        prefixes = np.zeros((len(draws), draws.shape[1] + 1))
        norms = np.zeros(draws.shape)
        for feature in self.features:
            values = feature.take(draws)
            values -= values.mean(axis=1, keepdims=True)
            prefixes += np.square(running_sums(values))
            norms += np.square(values)
        return prefixes, norms

    def permute(self, orders: Indices, windows: Windows) -> tuple[Floats, Floats]:
        if len(self) < min(_LENGTH_PER_PERMUTED_FEATURE * len(self.features), LONGEST):
            return GramSegment(self.inner_products(), 0).permute(orders, windows)
        prefixes = np.zeros((len(orders), len(self) + 1))
        inside = windows.sums(prefixes)
        for feature in self.features:
            sums = running_sums(feature.take(orders, mode="clip"))
            parts = windows.sums(sums)
            inside += np.square(parts, out=parts)
            prefixes += np.square(sums, out=sums)
        return prefixes, inside


class GramSegment(HeldSegment):
    """Inner products, for wide data: no cost depends on the number of features."""

    def __init__(self, gram: Floats, round_off: float) -> None:
        means = gram.mean(axis=0)
        self.gram = gram - means
        self.gram -= (means - means.mean())[:, None]
        self.norms = np.maximum(self.gram.diagonal(), 0)
        self.round_off = max(round_off, GRAM_ROUND_OFF * gram.diagonal().max())
        self.cost = 2.0 * gram.size

    def _squared_steps(self, lag: int) -> Floats:
        return self.norms[lag:] + self.norms[:-lag] - 2 * self.gram.diagonal(lag)

    def take(self, which: Indices | slice) -> Segment:
        return GramSegment(self.gram[which][:, which], self.round_off)

    def block_means(self, size: int) -> Segment:
        count = len(self) // size
        blocks = self.gram[: count * size, : count * size]
        blocks = blocks.reshape(count, size, count, size)
        return GramSegment(blocks.mean(axis=(1, 3)), self.round_off)

    def main_axes(self, count: int) -> Floats:
        return leading_axes(self.gram, count)

    def coordinates(self) -> Floats:
        values, vectors = principal_axes(self.gram)
        return vectors * np.sqrt(values)

    def inner_products(self) -> Floats:
        return self.gram

    def products(self, weights: Floats) -> Floats:
        return self.gram @ weights

    def gram_energy(self) -> float:
        return float(np.einsum("ij,ij->", self.gram, self.gram))

    def prefix_norms(self) -> Floats:
        earlier = self.gram.sum(axis=1, where=np.tri(len(self), k=-1, dtype=bool))
        return running_sums((self.norms + 2 * earlier)[None])[0]

    def resample(self, draws: Indices) -> tuple[Floats, Floats]:
        columns, size = np.ascontiguousarray(draws.T), draws.shape[1]
        offsets = columns * len(self)
        earlier, later = np.zeros(columns.shape), np.zeros(columns.shape)
        for lag in range(1, size):
            products = self.gram.take(offsets[:-lag] + columns[lag:], mode="clip")
            earlier[lag:] += products
            later[:-lag] += products
        own = self.norms.take(draws)
        with_mean = (earlier.T + own + later.T) / size
        mean_norm = with_mean.mean(axis=1, keepdims=True)
        k = np.arange(size + 1)
        prefixes = running_sums(own + 2 * earlier.T)
        prefixes += k * (k * mean_norm - 2 * running_sums(with_mean))
        return prefixes, own - 2 * with_mean + mean_norm

    def permute(self, orders: Indices, windows: Windows) -> tuple[Floats, Floats]:
        # All windows grow by one observation at a time. Half the length is enough:
        # the observations sum to zero, so a prefix has the norm of its suffix.
        n, steps = len(self), windows.steps
        columns = np.ascontiguousarray(orders.T)
        offsets = columns * n
        ahead = self.norms.take(columns) / 2  # |x[t]|^2 / 2 + <x[t], those after it>
        halves = ahead.copy()  # half the norm of the window that ends at t
        prefixes = np.zeros((n + 1, len(orders)))
        prefixes[1], prefixes[n - 1] = halves[0], halves[-1]
        inside = [halves[:0]]
        for lag in range(1, n // 2):
            ahead = ahead[:-1]
            ahead += self.gram.take(offsets[:-lag] + columns[lag:], mode="clip")
            halves[lag:] += ahead
            prefixes[lag + 1], prefixes[n - lag - 1] = halves[lag], halves[-1]
            if lag + 1 in steps:
                inside.append(2 * halves[lag :: steps[lag + 1]])
        return 2 * prefixes.T, np.concatenate(inside).T
