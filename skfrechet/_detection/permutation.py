"""The exact test: permutations of an unbiased scan over splits and regimes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skfrechet._core.cycle import without_phase_means
from skfrechet._core.observations import Observations
from skfrechet._core.robust import winsorised
from skfrechet._core.segment import RowSegment, Segment, first_peak
from skfrechet._detection import resampling
from skfrechet._detection.contrast import Contrast, split_scores
from skfrechet._detection.results import SegmentTest
from skfrechet._detection.stretches import (
    FIRST_WINDOW,
    OUTER,
    Scan,
    group_weights,
    regime_windows,
)
from skfrechet._detection.window import (
    MIN_SIDE,
    can_split,
    least_side,
    margin,
    shortest_regime,
)
from skfrechet._utils.typing import Floats, Indices

_FEWEST_CELLS = 2500
_CELLS_IN_REGIME = 8


class Cycle(NamedTuple):
    """Rows that still have their cycle.

    Taking it out ties the rows of a phase together, so that they are no longer
    exchangeable with the others. The test stays exact if it permutes within phases.
    """

    observations: Observations
    period: int


@dataclass(frozen=True)
class PermutationTest:
    observations: Observations
    c: float
    n_resamples: int
    resampler: resampling.Resampler
    # Whether far snapshots are winsorised, and a long segment is permuted in cells.
    adapts: bool = False
    cycle: Cycle | None = None  # if given, `observations` only place the change

    def __call__(self, start: int, stop: int, level: float) -> SegmentTest | None:
        if not can_split(self.c, stop - start):
            return None
        stretches, splits, cell = self._stretches(start, stop)
        curve, regimes = stretches.contrast.scores(
            np.arange((stop - start) // cell)[None]
        )
        maxima = stretches.maxima(curve, regimes)
        weights, statistics = self._calibrate(stretches, maxima, start, stop, level)
        curve[:, stretches.outer] *= weights[OUTER]
        scan = curve[0, splits]
        location, regime = start + cell * int(splits[first_peak(scan)]), None
        group = first_peak(maxima[0] * weights)
        if group >= FIRST_WINDOW:
            first, last = stretches.best_window(group, regimes[0])
            regime = start + cell * first, start + cell * last
            # Split at the clearer border; the parts' own tests find the other.
            borders = self.locate(start, regime[1]), self.locate(regime[0], stop)
            score, border = max(borders)
            location = border if score > 0 else location
        elif cell > 1 or self.cycle:
            location = self.locate(start, stop)[1]

        return SegmentTest(
            start=start,
            stop=stop,
            location=location,
            statistic=float(statistics[0]),
            threshold=resampling.threshold(statistics[1:], level),
            p_value=resampling.p_value(statistics[0], statistics[1:]),
            level=level,
            n_resamples=len(statistics) - 1,
            positions=start + cell * splits,
            scan=scan,
            evidence="split" if regime is None else "regime",
            regime=regime,
        )

    def locate(self, start: int, stop: int) -> tuple[float, int]:
        """Return the score and place of the best split, however near an end."""
        side = least_side(self.c)
        if stop - start < 2 * side:
            return 0.0, start
        segment = self._robust(self.observations.segment(start, stop))
        score, place = best_split(segment, side)
        return score, start + place

    def _robust(self, segment: Segment) -> Segment:
        return winsorised(segment) if self.adapts else segment

    def _stretches(self, start: int, stop: int) -> tuple[Scan, Indices, int]:
        """Return what to scan, all splits in cells from ``start``, and a cell's length.

        Runs of exchangeable snapshots are exchangeable, so the test stays exact.
        """
        observations, period = self.cycle or (self.observations, 1)
        segment, length = observations.segment(start, stop), stop - start
        if self.cycle:
            segment = without_phase_means(segment, period)
        segment = self._robust(segment)
        shortest, cell = shortest_regime(self.c, length), 1
        if self.adapts and not self.cycle and isinstance(segment, RowSegment):
            cell = max(min(length // _FEWEST_CELLS, shortest // _CELLS_IN_REGIME), 1)
        n, side = length // cell, max(least_side(self.c) // cell, 1)
        splits = np.arange(side, n - side + 1)
        edge = min(math.ceil(max(margin(self.c, length), MIN_SIDE) / cell), n // 2)
        inner = slice(edge, n - edge + 1)
        outer = splits[(splits < inner.start) | (splits >= inner.stop)]
        contrast = Contrast(segment, regime_windows(shortest // cell, n), cell)
        return Scan(contrast, inner, outer, period), splits, cell

    def _calibrate(
        self, stretches: Scan, maxima: Floats, start: int, stop: int, level: float
    ) -> tuple[Floats, Floats]:
        """Return the groups' weights, and the statistic followed by its replicates."""

        def statistics(maxima: Floats) -> Floats:
            return (maxima * group_weights(maxima)).max(axis=1)

        maxima = self.resampler.draw_as_needed(
            maxima,
            stretches.replicates,
            statistics,
            level,
            self._count(start, stop, level),
            key=(start, stop),
            length=len(stretches),
            cost=stretches.contrast.segment.cost,
        )
        return group_weights(maxima), statistics(maxima)

    def _count(self, start: int, stop: int, level: float) -> int:
        """Return the replicates of a full test: more than asked if the level is low."""
        is_whole = stop - start == len(self.observations)
        needed = resampling.resamples_to_reach(level if is_whole else level / 4)
        return max(self.n_resamples, needed)


def best_split(segment: Segment, side: int) -> tuple[float, int]:
    """Return the highest score of a split with ``side`` on each side, and its place."""
    scores = split_scores(segment)[side:-side]
    return float(scores.max()), side + first_peak(scores)
