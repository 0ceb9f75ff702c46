"""The default test: permutations of an unbiased scan over splits and regimes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skfrechet._detection.data.observations import Observations
from skfrechet._detection.evidence import resampling
from skfrechet._detection.evidence.contrast import Contrast, split_scores
from skfrechet._detection.evidence.recurrence import Recurrence
from skfrechet._detection.evidence.stretches import (
    FIRST_WINDOW,
    OUTER,
    Search,
    group_weights,
    regime_windows,
)
from skfrechet._detection.evidence.window import (
    MIN_SIDE,
    can_split,
    least_side,
    margin,
    shortest_regime,
)
from skfrechet._detection.noise.dependence import Dependence
from skfrechet._detection.results import SegmentTest
from skfrechet._utils.typing import Floats, Indices

_JUMP_SHARE = 0.2  # of the level, where snapshots persist strongly


@dataclass(frozen=True)
class PermutationTest:
    observations: Observations
    c: float
    n_resamples: int
    dependence: Dependence
    resampler: resampling.Resampler

    def __call__(self, start: int, stop: int, level: float) -> SegmentTest | None:
        usable = stop - start - self.dependence.lost
        if not can_split(self.c, stop - start) or usable < 2 * MIN_SIDE:
            return None
        side, share = least_side(self.c), 1.0
        if self.dependence.jumps is not None:
            jump = self.dependence.jumps.test(start, stop, side, level, _JUMP_SHARE)
            if jump.is_significant:
                return jump
            share -= _JUMP_SHARE
        result = self._permute(start, stop, level, share)
        if result.is_significant:
            return result
        recurrence = Recurrence(self.observations, self.dependence, self.resampler)
        pooled = recurrence.test(
            start, stop, side, level, self._count(start, stop, level)
        )
        return pooled if pooled and pooled.is_significant else result

    def locate(self, start: int, stop: int) -> tuple[float, int]:
        """Return the score and place of the best split, however near an end.

        The snapshots are not whitened here: that would blur the step at a change.
        """
        side = least_side(self.c)
        if stop - start < 2 * side:
            return 0.0, start
        scores = split_scores(self.observations.segment(start, stop))[side:-side]
        return float(scores.max()), start + side + resampling.first_peak(scores)

    def _search(self, start: int, stop: int) -> tuple[Search, Indices]:
        """Return what to scan, and all splits, counted in the whitened segment."""
        lost, side = self.dependence.lost, least_side(self.c)
        segment = self.dependence.whiten(self.observations.segment(start, stop))
        n = len(segment)
        splits = np.arange(max(side - lost, MIN_SIDE), n - side + 1)
        edge = max(margin(self.c, stop - start), MIN_SIDE)
        inner = slice(max(edge - lost, MIN_SIDE), n - edge + 1)
        outer = splits[(splits < inner.start) | (splits >= inner.stop)]
        windows = regime_windows(shortest_regime(self.c, stop - start), n)
        # The size of an innovation depends on the state, and so persists in part.
        contrast = Contrast(segment, windows, spread_phi=self.dependence.phi / 2)
        return Search(contrast, inner, outer), splits

    def _permute(
        self, start: int, stop: int, level: float, share: float
    ) -> SegmentTest:
        search, splits = self._search(start, stop)
        offset = start + self.dependence.lost
        curve, regimes = search.contrast.scores(np.arange(stop - offset)[None])
        maxima = search.maxima(curve, regimes)
        weights, statistics = self._calibrate(
            search, maxima, start, stop, level * share
        )
        curve[:, search.outer] *= weights[OUTER]
        scan = curve[0, splits]
        location, regime = offset + int(splits[resampling.first_peak(scan)]), None
        group = resampling.first_peak(maxima[0] * weights)
        if group >= FIRST_WINDOW:
            first, last = search.best_window(group, regimes[0])
            regime = offset + first, offset + last
            # Split at the clearer border; the parts' own tests find the other.
            borders = self.locate(start, regime[1]), self.locate(regime[0], stop)
            score, border = max(borders)
            location = border if score > 0 else location

        return SegmentTest(
            start=start,
            stop=stop,
            location=location,
            statistic=float(statistics[0]),
            threshold=resampling.threshold(statistics[1:], level * share),
            p_value=min(resampling.p_value(statistics[0], statistics[1:]) / share, 1.0),
            level=level,
            n_resamples=len(statistics) - 1,
            positions=offset + splits,
            scan=scan,
            evidence="split" if regime is None else "regime",
            regime=regime,
        )

    def _calibrate(
        self, search: Search, maxima: Floats, start: int, stop: int, level: float
    ) -> tuple[Floats, Floats]:
        """Return the groups' weights, and the statistic followed by its replicates.

        Each stage is an exact test, and the bar for stopping falls from stage to
        stage, so the p-value of the stage that stops is valid too.
        """
        for count in _stages(self._count(start, stop, level)):
            drawn = self.resampler.draw(
                search.replicates,
                count + 1 - len(maxima),
                key=(start, stop, count),
                length=len(search),
                cost=search.contrast.segment.cost,
            )
            maxima = np.vstack([maxima, drawn])
            weights = group_weights(maxima)
            statistics = (maxima * weights).max(axis=1)
            bar = level + 4 * math.sqrt(level / count) + 10 / count
            if resampling.p_value(statistics[0], statistics[1:]) > bar:
                break
        return weights, statistics

    def _count(self, start: int, stop: int, level: float) -> int:
        """Return the replicates of a full test: more than asked if the level is low."""
        is_whole = stop - start == len(self.observations)
        needed = resampling.resamples_to_reach(level if is_whole else level / 4)
        return max(self.n_resamples, needed)


def _stages(total: int) -> Iterator[int]:
    count = 99
    while 2 * count < total:
        yield count
        count = 10 * count + 9
    yield total
