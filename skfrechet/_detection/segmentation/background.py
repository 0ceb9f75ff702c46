"""What one sequence does apart from its changes, worked out once and on demand."""

from bisect import insort
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import pairwise

import numpy as np

from skfrechet._detection.data.observations import Observations, Rows
from skfrechet._detection.data.segment import Segment
from skfrechet._detection.evidence.permutation import best_split
from skfrechet._detection.evidence.step import CLEAR
from skfrechet._detection.evidence.window import MIN_SIDE
from skfrechet._detection.noise import drift
from skfrechet._detection.noise.cycle import find_period, remove_cycle
from skfrechet._detection.noise.scales import robust_coordinates
from skfrechet._detection.segmentation.phases import phases
from skfrechet._detection.segmentation.steps import SHORTEST, StepSearch
from skfrechet._utils.typing import Floats, Indices

_WEAK, _MOST_WEAK = 14.0, 20  # the least score of a weak cut, and how many are tried
_HEAVY = 10.0  # a kurtosis; Gaussian rows have 1 to 3


@dataclass
class Background:
    """Nothing here depends on ``alpha`` or ``c``."""

    observations: Observations
    asked_period: int | str | None

    @cached_property
    def _robust(self) -> tuple[int | None, Floats]:
        rows, period = robust_coordinates(self.observations), self.asked_period
        if isinstance(period, str):
            period = _lasting_period(rows) if self.is_long_enough else None
        return period, _running_sums(remove_cycle(rows, period) if period else rows)

    @property
    def period(self) -> int | None:
        asked = self.asked_period
        return self._robust[0] if isinstance(asked, str) else asked

    @property
    def is_long_enough(self) -> bool:
        return len(self.observations) >= drift.MIN_LENGTH

    @cached_property
    def plain(self) -> Observations:
        """The observations in their own geometry, without the cycle."""
        if not self.period or self.observations.whole.is_constant:
            return self.observations
        return Rows(remove_cycle(self.observations.whole.coordinates(), self.period))

    @cached_property
    def tamed(self) -> Observations:
        """The plain observations, unless a few far ones hold most of their variance."""
        norms = self.plain.whole.norms
        if np.square(norms).mean() <= _HEAVY * norms.mean() ** 2:
            return self.plain
        rows = np.diff(self.steps.sums, axis=0)
        return Rows(rows) if rows.size else self.plain

    @cached_property
    def steps(self) -> StepSearch:
        return StepSearch(self._robust[1], SHORTEST, with_spread=not self.period)

    def pieces(self, bounds: Indices) -> list[Segment]:
        return [self.plain.segment(*span) for span in pairwise(bounds.tolist())]

    @cached_property
    def _clear_bounds(self) -> Indices:
        cuts = [c.cut for c in self.steps.overall if c.statistic > CLEAR]
        return np.array([0, *cuts, len(self.observations)])

    @cached_property
    def likely_bounds(self) -> Indices:
        """The cuts that look like steps, and the best one that may be too weak to."""
        if not self.is_long_enough:
            return np.array([0, len(self.observations)])
        spans = pairwise(self._clear_bounds.tolist())
        _, cut = max(best_split(self.tamed, *span, MIN_SIDE) for span in spans)
        return np.union1d(self._clear_bounds, [cut])

    @cached_property
    def is_exchangeable(self) -> bool:
        """Tell whether, between changes, any order of the snapshots is as likely."""
        if self.period:  # what is left of a cycle still differs from phase to phase
            return False
        if not self.is_long_enough or self.tamed.whole.is_constant:
            return True
        # Not the damped coordinates: in many dimensions, damping looks like drift.
        bounds, directions = self.likely_bounds, drift.main_directions(self.tamed.whole)
        if not drift.drifts(self.pieces(bounds), directions, bounds):
            return True
        bounds = self._with_weak_cuts(bounds)
        return drift.is_staircase(
            self.pieces(bounds), directions, bounds, self._clear_bounds
        )

    def _with_weak_cuts(self, bounds: Indices) -> Indices:
        """Add the cuts that the permutation test would be likely to make."""
        points, split = (
            bounds.tolist(),
            cache(partial(best_split, self.tamed, side=MIN_SIDE)),
        )
        for _ in range(_MOST_WEAK):
            score, cut = max(split(*span) for span in pairwise(points))
            if score < _WEAK:
                break
            insort(points, cut)
            at = points.index(cut)
            for i in at - 1, at + 1:
                if points[i] not in self._clear_bounds:
                    score, cut = split(points[i - 1], points[i + 1])
                    points[i] = cut if score > 0 else points[i]
        return np.array(points)

    def are_abrupt(self, bounds: Indices) -> np.ndarray:
        """Tell for each cut whether it is a step, rather than fast drift."""
        steps = self.steps.steps(bounds) if len(bounds) > 2 else []
        verdicts = [s.is_abrupt(may_be_drift=not self.is_exchangeable) for s in steps]
        return np.array(verdicts, dtype=bool)


def _lasting_period(rows: Floats) -> int | None:
    """Return the period of a cycle that is still there within long segments.

    A few evenly spaced changes also put lines in the spectrum.
    """
    period = find_period(rows)
    if period is None:
        return None
    sums = _running_sums(rows)
    bounds = phases(sums, period + 1)
    means = np.diff(sums[bounds], axis=0) / np.diff(bounds)[:, None]
    return find_period(rows - np.repeat(means, np.diff(bounds), axis=0)) and period


def _running_sums(rows: Floats) -> Floats:
    sums = np.zeros((len(rows) + 1, rows.shape[1]))
    np.cumsum(rows, axis=0, out=sums[1:])
    return sums
