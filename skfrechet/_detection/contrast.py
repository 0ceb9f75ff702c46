"""The default statistic: how far a stretch of snapshots stands out from the rest.

A split is the case of a stretch that touches an end. The score has a mean part and
a variance part. Each is standardised by its exact mean and variance over all orders
of the snapshots, so it has no bias in any dimension and depends on no seed.
"""

import numpy as np

from skfrechet._core.points import (
    NEGLIGIBLE,
    Points,
    running_sums,
)
from skfrechet._detection.sums import Windows, sums_of
from skfrechet._utils.typing import Floats, Indices


class Stretches:
    """The score of stretches of the given lengths h, in a segment of n."""

    def __init__(self, segment: Points, energy: float, lengths: Indices) -> None:
        n, h = float(len(segment)), lengths.astype(float)
        pairs = h * (h - 1) / ((n - 1) * (n - 2))
        self._slope = (2 * h - n) / (n - 2)
        self._offset = pairs * segment.norms.sum()
        self._mean_scale = _inverse_root(2 * energy * pairs * (n - h) * (n - h - 1))
        self._variance_scale = _inverse_root(h * (n - h) / n)

    def mean_part(self, sums: Floats, norms: Floats) -> Floats:
        """Standardise |m1 - m2|^2 - V1 / h - V2 / (n - h), with unbiased V1 and V2.

        ``sums`` is the squared norm of the sum of the stretch, and ``norms`` the sum
        of its squared norms.
        """
        gap = self._slope * norms
        gap += sums
        gap -= self._offset
        gap *= self._mean_scale
        return gap

    def variance_part(self, spreads: Floats) -> Floats:
        """Standardise the gap in mean distance from the segment's Fréchet mean."""
        return spreads * self._variance_scale

    def score(self, sums: Floats, norms: Floats, spreads: Floats) -> Floats:
        """Return max(mean part, 0)^2 + (variance part)^2, with few new arrays."""
        score, variance_part = self.mean_part(sums, norms), self.variance_part(spreads)
        np.square(np.maximum(score, 0, out=score), out=score)
        score += np.square(variance_part, out=variance_part)
        return score


class Contrast:
    """Scores for each split k from 0 to n, and for each of ``windows``."""

    def __init__(self, segment: Points, windows: Windows, spreads: Floats) -> None:
        self.segment, self.windows, self._spreads = segment, windows, spreads
        self.sums = sums_of(segment)
        energy = self.segment.covariance_energy()
        self._splits = Stretches(self.segment, energy, np.arange(len(segment) + 1))
        self._regimes = Stretches(self.segment, energy, windows.lengths)

    def scores(self, orders: Indices) -> tuple[Floats, Floats]:
        prefixes, sums = self.sums.permute(orders, self.windows)
        norms = running_sums(self.segment.norms.take(orders))
        spreads = running_sums(self._spreads.take(orders))
        inside = self.windows.sums
        return (
            self._splits.score(prefixes, norms, spreads),
            self._regimes.score(sums, inside(norms), inside(spreads)),
        )


def split_scores(segment: Points) -> Floats:
    """Return the score of each split k from 0 to n, in the observed order."""
    energy = segment.sample().covariance_energy()
    splits = Stretches(segment, energy, np.arange(len(segment) + 1))
    norms = running_sums(segment.norms[None])[0]
    spreads = running_sums(standard_spreads(segment)[None])[0]
    return splits.score(segment.prefix_norms(), norms, spreads)


def standard_spreads(segment: Points, cell: int = 1) -> Floats:
    """Return the distances to the mean, with mean 0 and variance 1.

    They are not squared, as in Levene's test: a single outlier would otherwise
    decide the variance part in every order. Each ``cell`` of them gives one average.
    """
    count = len(segment) // cell
    spreads = np.sqrt(segment.norms[: count * cell]).reshape(count, cell).mean(axis=1)
    spreads -= spreads.mean()
    scale = spreads.std(ddof=1)
    if segment.is_constant or scale <= NEGLIGIBLE * segment.variance**0.5:
        return np.zeros(count)
    return (spreads - spreads.mean()) / scale


def _inverse_root(variance: Floats) -> Floats:
    """Return 1 / sqrt(variance), and 0 for a part that cannot vary."""
    return 1 / np.sqrt(np.where(variance > 0, variance, np.inf))
