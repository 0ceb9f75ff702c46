"""The default statistic: how far a stretch of snapshots stands out from the rest.

A split is the case of a stretch that touches an end. The score has a mean part and
a variance part. Each is standardised by its exact mean and variance over all orders
of the snapshots, so it has no bias in any dimension and depends on no seed.
"""

from collections.abc import Sequence

import numpy as np

from skfrechet._detection.segment import Segment, Windows, running_sums
from skfrechet._utils.typing import Floats, Indices

_NEGLIGIBLE = 1e-6  # a relative spread below this is round-off


class Contrast:
    def __init__(self, segment: Segment, spread_phi: float = 0.0) -> None:
        self.segment = segment
        self._energy = covariance_energy(segment)
        # Plain distances, as in Levene's test: with squared ones, a single outlier
        # would decide the variance part in every order.
        spreads = np.sqrt(segment.norms)
        spreads -= spreads.mean()
        spreads[1:] -= spread_phi * spreads[:-1]
        scale = spreads.std(ddof=1)
        is_flat = segment.is_constant or scale <= _NEGLIGIBLE * segment.variance**0.5
        self._spreads = 0 * spreads if is_flat else (spreads - spreads.mean()) / scale

    def splits(self) -> Floats:
        """Return the score of each split k from 0 to n, in the observed order."""
        order = np.arange(len(self.segment))[None]
        return self._scores(order, self.segment.prefix_norms()[None], [], [])[0][0]

    def scores(
        self, orders: Indices, families: Sequence[Windows]
    ) -> tuple[Floats, list[Floats]]:
        """Return the scores of the splits and of the windows, for each order."""
        return self._scores(orders, *self.segment.permute(orders, families), families)

    def _scores(
        self,
        orders: Indices,
        prefixes: Floats,
        windows: list[Floats],
        families: Sequence[Windows],
    ) -> tuple[Floats, list[Floats]]:
        norms = running_sums(self.segment.norms.take(orders))
        spreads = running_sums(self._spreads.take(orders))
        window_scores = [
            self._score(family.length, sums, family.sums(norms), family.sums(spreads))
            for family, sums in zip(families, windows, strict=True)
        ]
        lengths = np.arange(len(self.segment) + 1.0)
        return self._score(lengths, prefixes, norms, spreads), window_scores

    def _score(
        self, length: float | Floats, sums: Floats, norms: Floats, spreads: Floats
    ) -> Floats:
        mean_part = np.maximum(self.mean_part(length, sums, norms), 0)
        return mean_part**2 + self.variance_part(length, spreads) ** 2

    def mean_part(self, h: float | Floats, sums: Floats, norms: Floats) -> Floats:
        """Standardise |m1 - m2|^2 - V1 / h - V2 / (n - h), with unbiased V1 and V2.

        ``sums`` is the squared norm of the sum of a stretch of h observations, and
        ``norms`` the sum of their squared norms.
        """
        n = float(len(self.segment))
        share = h * (h - 1) / ((n - 1) * (n - 2))
        gap = sums - norms * ((n - 2 * h) / (n - 2)) - share * self.segment.norms.sum()
        return gap * _inverse_root(2 * self._energy * share * (n - h) * (n - h - 1))

    def variance_part(self, h: float | Floats, spreads: Floats) -> Floats:
        """Standardise the gap in mean distance from the segment's Fréchet mean."""
        n = len(self.segment)
        return spreads * _inverse_root(h * (n - h) / n)


def covariance_energy(segment: Segment) -> float:
    """Return the unbiased estimate of tr(Sigma^2), for the covariance Sigma.

    It is the mean square of the inner products, less their row effects.
    """
    n, norms = len(segment), segment.norms
    total = segment.gram_energy()
    energy = total - n / (n - 2) * np.square(norms).sum()
    energy += norms.sum() ** 2 / ((n - 1) * (n - 2))
    if segment.is_constant or energy <= _NEGLIGIBLE**2 * total:
        return 0.0
    return float(energy / (n * (n - 3)))


def _inverse_root(variance: float | Floats) -> Floats:
    """Return 1 / sqrt(variance), and 0 for a part that cannot vary."""
    return 1 / np.sqrt(np.where(variance > 0, variance, np.inf))
