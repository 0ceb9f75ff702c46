"""What changed in a signal: each channel's mean and spread, each pair's correlation."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from skfrechet._embedding.covariances import RIDGE
from skfrechet._embedding.snapshots import to_dense
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.stretches import (
    Comparison,
    calm_sides,
    is_step,
    sides,
    surprise,
    typical,
)
from skfrechet._utils.lazy import each
from skfrechet._utils.typing import Floats, Indices, Matrix, Span

MEAN, SPREAD, CORRELATION = "mean", "standard deviation", "correlation"


class Finding(NamedTuple):
    size: float  # against the largest move that is usual among so many
    quantity: str
    column: int  # a channel, or a position in ``Channels.pairs``
    before: float
    after: float

    @property
    def is_clear(self) -> bool:
        """A change there was, so its best finding need only go half way."""
        return self.size > 0.5


class Channels:
    """Each window's means, deviations and correlations, in the channels' own units."""

    def __init__(
        self,
        matrices: list[Matrix],
        has_constant: bool,
        units: tuple[Floats, Floats] | None,
        cast: Cast,
    ) -> None:
        self.cast = cast
        moments = np.array(list(each(to_dense, matrices)))
        self.is_standardised = has_constant and units is None
        self.series: dict[str, Floats] = {}
        level, scale = units or (0.0, 1.0)
        round_off: Floats | float = 0.0
        if has_constant:
            means, moments = moments[:, :-1, -1], moments[:, :-1, :-1]
            moments = (
                moments
                - means[:, :, None] * means[:, None]
                - RIDGE * np.eye(means.shape[1])
            )
            round_off = 1e-9 + 1e-12 * means**2  # what taking those away may leave
            raw = level + scale * means
            self.series[MEAN] = np.where(np.abs(raw) > 1e-12 * np.abs(level), raw, 0)
        variances = moments.diagonal(axis1=1, axis2=2)
        self._floor = RIDGE if has_constant else 1e-12 * variances.mean(axis=0) + 1e-300
        is_real = variances > np.maximum(round_off, 1e-9 * self._floor)
        self._variances = np.where(is_real, variances, 0)
        self.width = variances.shape[1]
        self.series[SPREAD] = scale * np.sqrt(self._variances)
        first, second = self.pairs
        sizes = np.sqrt(self._variances[:, first] * self._variances[:, second])
        self.series[CORRELATION] = moments[:, first, second] / np.where(
            sizes > 0, sizes, np.inf
        )

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        first, second = np.triu_indices(self.width, 1)
        return first, second

    def means(self, quantity: str, compared: Comparison) -> Floats:
        """Return a quantity before and after; deviations are pooled as variances."""
        power = 2 if quantity == SPREAD else 1
        parts = sides(self.series[quantity] ** power, compared.pair)
        return np.array([typical(part) ** (1 / power) for part in parts])

    def findings(self, comparisons: list[Comparison]) -> list[list[Finding]]:
        return list(map(self._findings, comparisons))

    def steady(self, quantity: str) -> Floats:
        """Return a quantity on a scale on which its noise is about even."""
        if quantity == SPREAD:
            return np.log(self._variances + self._floor)
        series = self.series[quantity]
        return series - np.median(series, axis=0) if quantity == MEAN else series

    def _findings(self, compared: Comparison) -> list[Finding]:
        """Return what moved more than any of so many usually does, the most first.

        If nothing did, return the largest move.
        """
        found = []
        for quantity, series in self.series.items():
            steady = self.steady(quantity)
            bar = 1 + np.sqrt(2 * np.log(20 * max(series.shape[1], 1)))
            sizes = surprise(steady, compared)
            # Moves at other dates keep their order, but none of them is clear.
            before, after = calm_sides(steady, compared.pair)
            is_timely = is_step(before, after, compared.near)
            sizes = np.where(is_timely, sizes, sizes / (1 + 2 * sizes / bar))
            means = self.means(quantity, compared)
            chosen = np.flatnonzero(sizes >= min(sizes.max(initial=0), bar))
            found += [
                Finding(sizes[i] / bar, quantity, i, *means[:, i])
                for i in chosen.tolist()
                if means[0, i] != means[1, i]
            ]
        found.sort(reverse=True)
        return [finding for finding in found if finding.size > 1] or found[:1]

    def size(self, compared: Comparison) -> float:
        """Return how far the channels moved, as a share of their whole ranges."""
        shares = np.zeros(self.width)
        for quantity in self.series:
            series = self.steady(quantity)
            before, after = sides(series, compared.pair)
            moves = np.abs(typical(after) - typical(before))
            moves /= np.maximum(np.ptp(series, axis=0), 1e-300)
            for ends in (
                self.pairs if quantity == CORRELATION else [np.arange(self.width)]
            ):
                np.maximum.at(shares, ends, moves)
        return float(np.sqrt(np.square(shares).mean()))

    def channels_of(self, finding: Finding) -> list[int]:
        if finding.quantity == CORRELATION:
            return [int(ends[finding.column]) for ends in self.pairs]
        return [finding.column]

    def burst(self, span: Span, near: Indices) -> Finding:
        """Return the mean or the deviation that lies furthest from its neighbours."""
        found = []
        for quantity in self.series.keys() - {CORRELATION}:
            series = self.series[quantity]
            own = series[slice(*span)].mean(axis=0)
            usual = np.median(series[near], axis=0)
            noise = (
                np.median(np.abs(np.diff(series, axis=0)), axis=0)
                + 1e-9 * np.abs(usual)
                + 1e-100
            )
            sizes = np.abs(own - usual) / noise
            i = int(sizes.argmax())
            found.append(Finding(sizes[i], quantity, i, usual[i], own[i]))
        return max(found)


class Features(Channels):
    """Plain vectors: each feature is the mean of a channel."""

    def __init__(self, rows: Floats, cast: Cast) -> None:
        self.cast = cast
        self.series, self.width = {MEAN: rows}, rows.shape[1]
        self.is_standardised = False

    def means(self, quantity: str, compared: Comparison) -> Floats:
        summary = np.std if quantity == SPREAD else np.mean
        parts = sides(self.series[MEAN], compared.pair)
        return np.array([summary(part, axis=0) for part in parts])
