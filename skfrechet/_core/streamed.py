"""A long stretch of wide rows, which is read a few rows at a time and never held.

Its Gram matrix would grow with the square of its length, and a centred copy would be as
large as the rows, or far larger if they are sparse.

References
----------
N. Halko, P. G. Martinsson and J. A. Tropp, "Finding structure with randomness", SIAM
Review 53(2), 2011. https://doi.org/10.1137/090771806
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg

from skfrechet._core.gram import GRAM_ROUND_OFF, principal_axes
from skfrechet._core.points import Points, points_of
from skfrechet._core.segment import (
    LONGEST,
    GramSegment,
    HeldSegment,
    RowSegment,
    Segment,
    check_gram_fits,
    running_sums,
    spread_sample,
)
from skfrechet._utils.typing import Floats, Indices

# Up to this length the Gram matrix is faster, and up to this width a copy of the rows.
MOST_HELD, _NARROW = 1000, 64
_SPARE_AXES, _ITERATIONS = 10, 2


def is_streamed(n_snapshots: int, n_features: int) -> bool:
    return n_snapshots > MOST_HELD and n_features > _NARROW


class StreamedSegment(Segment):
    """Each inner product is that of ``points``, plus the ``corrections`` times a sign.

    Coordinates, inner products and distances hold it, so they are for short parts only.
    """

    def __init__(
        self,
        points: Points,
        round_off: float,
        corrections: tuple[tuple[int, Points], ...] = (),
    ) -> None:
        self._points, self._corrections = points, corrections
        self._round_off = round_off
        self._window: tuple[int, Segment] | None = None

    def __len__(self) -> int:
        return len(self._points)

    @cached_property
    def norms(self) -> Floats:  # type: ignore[override]
        squares, with_mean = self._moments
        return np.maximum(squares - 2 * with_mean + with_mean.mean(), 0)

    @cached_property
    def round_off(self) -> float:  # type: ignore[override]
        squares, _ = self._points.moments
        return max(self._round_off, GRAM_ROUND_OFF * squares.max())

    @property
    def sizes(self) -> Floats:
        """The distance of each observation to the origin of the points."""
        squares, _ = self._moments
        return np.sqrt(squares * (squares > self.round_off))

    def scaled(self, factors: Floats) -> "StreamedSegment":
        """Return each observation times its factor, about that origin."""
        return self._derive(lambda points: points.scaled(factors))

    def take(self, which: Indices | slice) -> "StreamedSegment":
        return self._derive(lambda points: points.take(which))

    def block_means(self, size: int) -> "StreamedSegment":
        return self._derive(lambda points: points.block_means(size))

    def cut(self, start: int, stop: int) -> Segment:
        """A short part is held and kept, since a search goes on into its own parts."""
        if stop - start > LONGEST:
            return self if stop - start == len(self) else super().cut(start, stop)
        if self._window is not None:
            first, window = self._window
            if first <= start and stop <= first + len(window):
                return window.cut(start - first, stop - first)
        window = super().cut(start, stop).held()
        self._window = start, window
        return window

    def held(self) -> HeldSegment:
        check_gram_fits(len(self))
        gram = self._points.gram()
        round_off = max(self._round_off, GRAM_ROUND_OFF * gram.diagonal().max())
        for sign, points in self._corrections:
            gram += sign * points.gram()
        return GramSegment(gram, round_off)

    def coordinates(self) -> Floats:
        return self.held().coordinates()

    def inner_products(self) -> Floats:
        return self.held().inner_products()

    def distances(self) -> Floats:
        return self.held().distances()

    def products(self, weights: Floats) -> Floats:
        columns = (weights - weights.mean(axis=0)).reshape(len(self), -1)
        products = self._total(lambda points: points.products(columns))
        products -= products.mean(axis=0)
        return products.reshape(weights.shape)

    def prefix_norms(self) -> Floats:
        return self._prefix_norms

    def covariance_energy(self) -> float:
        return self._sampled_energy

    def main_axes(self, count: int) -> Floats:
        """They are found by a few power iterations from random weights."""
        shape = len(self), min(count + _SPARE_AXES, len(self))
        weights = np.random.default_rng(0).standard_normal(shape)
        for _ in range(_ITERATIONS):
            weights = linalg.qr(self.products(weights), mode="economic")[0]
        return RowSegment(self._coordinates_in(weights).T, 0).main_axes(count)

    def changed_within(
        self, weights: Floats, change: Callable[[Floats], Floats]
    ) -> "StreamedSegment":
        """Change the coordinates in the span of some weighted sums, and no others."""
        before = self._coordinates_in(weights)
        if not before.size:
            return self
        exchange = (-1, points_of(before)), (1, points_of(change(before)))
        corrections = self._corrections + exchange
        return StreamedSegment(self._points, self.round_off, corrections)

    def _coordinates_in(self, weights: Floats) -> Floats:
        weights = (weights - weights.mean(axis=0)) / np.linalg.norm(weights, axis=0)
        products = self._total(lambda points: points.products(weights))
        values, vectors = principal_axes(weights.T @ products)
        is_real = values > len(self) * self.round_off
        return products @ (vectors[:, is_real] / np.sqrt(values[is_real]))

    def _squared_steps(self, lag: int) -> Floats:
        return self._total(lambda points: points.squared_steps(lag))

    @property
    def _moments(self) -> Floats:
        return self._total(lambda points: points.moments)

    @cached_property
    def _prefix_norms(self) -> Floats:
        squares, with_mean = self._moments
        growth = 2 * self._total(Points.products_with_past) - squares
        about_origin, towards_mean = running_sums(np.array([growth, with_mean]))
        k = np.arange(len(self) + 1)
        return about_origin + k * (k * with_mean.mean() - 2 * towards_mean)

    @cached_property
    def _sampled_energy(self) -> float:
        sample = self.take(spread_sample(len(self), LONGEST // 2))
        return sample.held().covariance_energy()

    def _total(self, measure: Callable[[Points], Floats]) -> Floats:
        total = measure(self._points)
        for sign, points in self._corrections:
            total = total + sign * measure(points)
        return total

    def _derive(self, derive: Callable[[Points], Points]) -> "StreamedSegment":
        corrections = tuple((sign, derive(each)) for sign, each in self._corrections)
        return StreamedSegment(derive(self._points), self._round_off, corrections)
