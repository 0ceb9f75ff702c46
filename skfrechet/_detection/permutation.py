"""The exact test: permutations of an unbiased scan over splits and regimes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skfrechet._core.cycle import without_phase_means
from skfrechet._core.points import Points, first_peak
from skfrechet._core.robust import winsorised
from skfrechet._detection import resampling
from skfrechet._detection.contrast import Contrast, split_scores, standard_spreads
from skfrechet._detection.settings import MIN_SIDE, PUBLISHED_C, margin
from skfrechet._detection.stretches import (
    FIRST_WINDOW,
    Scan,
    best_of_runs,
    group_weights,
    regime_windows,
)
from skfrechet._detection.tree import SegmentTest
from skfrechet._utils.typing import Floats, Span

_MOST_CELLS = 200  # a replicate costs the square of their number
_RUN = 100  # cells at most, at the finer scales
_ZOOM = 8  # from one of those to the next; a run's windows span a factor of about that
_FINER_SHARE = 0.2  # of the level


class Scale(NamedTuple):
    """Cells of consecutive snapshots, which trade places within their run.

    Where snapshots are exchangeable, so are equal cells, and the test stays exact.
    """

    cell: int
    runs: list[Span]  # from the start of the segment
    shortest: int  # the fewest snapshots in a window
    share: float  # of the level


@dataclass(frozen=True)
class PermutationTest:
    """With a ``period``, single snapshots trade places within their phases.

    Taking a cycle out ties the rows of a phase together, so that only this stays exact.
    ``plain`` then just places the change.
    """

    points: Points
    plain: Callable[[int, int], Points]  # a segment of them, without any cycle
    n_resamples: int
    resampler: resampling.Resampler
    adapts: bool = False  # whether far snapshots are winsorised
    period: int | None = None
    _located: dict[Span, tuple[float, int]] = field(default_factory=dict)

    def __call__(self, start: int, stop: int, level: float) -> SegmentTest | None:
        """Test at each scale in turn, until one rejects at its share of the level."""
        if stop - start < 2 * MIN_SIDE:
            return None
        if self.period:
            segment = without_phase_means(self.points.cut(start, stop), self.period)
        else:
            segment = self.plain(start, stop)
        segment, results = self._robust(segment), []
        for scale in self._scales(stop - start):
            results.append(self._test_scale(segment, start, scale, level))
            if results[-1].is_significant:
                break
        return min(results, key=lambda result: result.p_value)

    def locate(self, start: int, stop: int) -> tuple[float, int]:
        """Return the score and place of the best split, however near an end."""
        if stop - start < 2 * MIN_SIDE:
            return 0.0, start
        if (start, stop) not in self._located:
            score, place = best_split(self._robust(self.plain(start, stop)), MIN_SIDE)
            self._located[start, stop] = score, start + place
        return self._located[start, stop]

    def _robust(self, segment: Points) -> Points:
        return winsorised(segment) if self.adapts else segment

    def _scales(self, length: int) -> list[Scale]:
        """Return the whole segment in a few hundred cells, and then any finer scales.

        Those look for what is too short for the first, within runs of their cells.
        """
        coarsest = 1 if self.period else math.ceil(length / _MOST_CELLS)
        cell, cells = 1, []
        while cell < coarsest:
            cells.append(cell)
            cell *= _ZOOM
        rest = _FINER_SHARE if cells else 0
        shortest = margin(PUBLISHED_C, margin(PUBLISHED_C, length))  # by two splits
        scales = [Scale(coarsest, [(0, length)], shortest, 1 - rest)]
        for cell in reversed(cells):
            count = math.ceil(length / (cell * _RUN))
            bounds = np.linspace(0, length, count + 1).astype(int).tolist()
            runs = list(pairwise(bounds))
            scales.append(Scale(cell, runs, MIN_SIDE, rest / len(cells)))
        return scales

    def _scans(self, segment: Points, start: int, scale: Scale) -> list[Scan]:
        cell, period = scale.cell, self.period or 1
        longest = min(last - first for first, last in scale.runs) // cell // 3
        scans = []
        for first, last in scale.runs:
            n = (last - first) // cell
            run = segment if len(scale.runs) == 1 else segment.cut(first, last)
            cells = run if cell == 1 else run.block_means(cell)
            windows = regime_windows(scale.shortest // cell, longest, n)
            contrast = Contrast(cells, windows, standard_spreads(run, cell))
            edge = max(math.ceil(margin(PUBLISHED_C, last - first) / cell), MIN_SIDE)
            edge = min(edge, n // 2)
            splits = np.arange(MIN_SIDE, n - MIN_SIDE + 1)
            inner = slice(edge, n - edge + 1)
            span = start + first, start + last
            scans.append(Scan(*span, cell, contrast, splits, inner, period))
        return scans

    def _test_scale(
        self, segment: Points, start: int, scale: Scale, level: float
    ) -> SegmentTest:
        scans, own_level = self._scans(segment, start, scale), level * scale.share
        maxima = np.vstack([scan.maxima(*scan.observed) for scan in scans])
        weights, statistics = self._calibrate(scans, maxima.max(axis=0), own_level)
        run, group = divmod(first_peak((maxima * weights).ravel()), len(weights))
        location, regime = self._place(scans[run], group, weights)
        positions, curves = zip(*(scan.curve(weights) for scan in scans), strict=True)
        p_value = resampling.p_value(statistics[0], statistics[1:])
        return SegmentTest(
            start=start,
            stop=start + len(segment),
            location=location,
            statistic=float(statistics[0]),
            threshold=resampling.threshold(statistics[1:], own_level),
            p_value=min(p_value / scale.share, 1.0),
            level=level,
            n_resamples=len(statistics) - 1,
            positions=np.concatenate(positions),
            scan=np.concatenate(curves),
            evidence="split" if regime is None else "regime",
            regime=regime,
        )

    def _place(
        self, scan: Scan, group: int, weights: Floats
    ) -> tuple[int, Span | None]:
        """Return the snapshot at which to split a run, and the regime if it is one."""
        positions, curve = scan.curve(weights)
        location = int(positions[first_peak(curve)])
        if group >= FIRST_WINDOW:
            first, last = scan.best_window(group)
            # Split at the clearer border; the parts' own tests find the other.
            borders = self.locate(scan.start, last), self.locate(first, scan.stop)
            score, border = max(borders)
            return border if score > 0 else location, (first, last)
        if scan.cell > 1 or self.period:
            location = self.locate(scan.start, scan.stop)[1]
        return location, None

    def _calibrate(
        self, scans: list[Scan], observed: Floats, level: float
    ) -> tuple[Floats, Floats]:
        """Return the groups' weights, and the statistic followed by its replicates."""

        is_coarsest = len(scans) == 1
        # The middle of a run is no likelier a place than any other.
        weights = partial(group_weights, favour_inner=is_coarsest)

        def statistics(maxima: Floats) -> Floats:
            return (maxima * weights(maxima)).max(axis=1)

        maxima = self.resampler.draw_as_needed(
            observed[None],
            partial(best_of_runs, scans),
            statistics,
            level,
            self._count(scans[0], level),
            key=(scans[0].start, scans[-1].stop),
            length=len(scans[0]),
            cost=sum(scan.contrast.sums.cost for scan in scans),
            stages=resampling.PATIENT if is_coarsest else resampling.HASTY,
        )
        return weights(maxima), statistics(maxima)

    def _count(self, scan: Scan, level: float) -> int:
        """Return the replicates of a full test: more than asked if the level is low."""
        is_whole = scan.stop - scan.start == len(self.points)
        needed = resampling.resamples_to_reach(level if is_whole else level / 4)
        return max(self.n_resamples, needed)


def best_split(segment: Points, side: int) -> tuple[float, int]:
    """Return the highest score of a split with ``side`` on each side, and its place."""
    scores = split_scores(segment)[side:-side]
    return float(scores.max()), side + first_peak(scores)
