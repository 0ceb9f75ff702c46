"""What one sequence does apart from its changes, worked out once and on demand."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from skfrechet._core.aspects import aspects_of, damped_by_steps
from skfrechet._core.cycle import (
    AXES,
    lively_phases,
    period_of,
    places_of_steps,
    remove_cycle,
)
from skfrechet._core.observations import Observations, Rows
from skfrechet._core.segment import RowSegment, Segment
from skfrechet._detection.bursts import odd_snapshots
from skfrechet._detection.drift import MIN_LENGTH
from skfrechet._detection.independence import drifts, lingers
from skfrechet._detection.partition import cumulative
from skfrechet._detection.resampling import step_threshold
from skfrechet._detection.scales import robust_coordinates
from skfrechet._detection.series import SHORTEST, looks_at
from skfrechet._detection.steps import Step, StepSearch
from skfrechet._utils.typing import Floats, Indices

USUAL_LEVEL = 0.05  # for what must not depend on alpha
_LONG = 5000  # snapshots
_HEAVY = 10.0  # a kurtosis; Gaussian rows have 1 to 3


@dataclass
class Background:
    """Nothing here depends on ``alpha`` or ``c``."""

    observations: Observations
    asked_period: int | str | None

    @property
    def is_long_enough(self) -> bool:
        return len(self.observations) >= MIN_LENGTH

    @cached_property
    def aspects(self) -> dict[str, Segment]:
        return aspects_of(self.observations)

    @cached_property
    def period(self) -> int | None:
        if not isinstance(self.asked_period, str):
            return self.asked_period
        paths = (aspect.main_axes(AXES) for aspect in self.aspects.values())
        return period_of(paths) if self.is_long_enough else None

    @cached_property
    def plain(self) -> Observations:
        """The observations in their own geometry, without the cycle."""
        if not self.period or self.observations.whole.is_constant:
            return self.observations
        return Rows(remove_cycle(self.observations.whole.coordinates(), self.period))

    @cached_property
    def tamed(self) -> Observations:
        """The same, but if a few far ones hold most of the variance, pulled in."""
        norms = self.plain.whole.norms
        if np.square(norms).mean() <= _HEAVY * norms.mean() ** 2:
            return self.plain
        rows = self.plain.whole.coordinates()
        rows = rows - np.median(rows, axis=0)
        sizes = np.linalg.norm(rows, axis=1, keepdims=True)
        return Rows(rows / np.maximum(sizes, 3 * np.median(sizes[sizes > 0])))

    @cached_property
    def sums(self) -> Floats:
        """The running sums from which least squares finds partitions."""
        rows = robust_coordinates(self.observations)
        return cumulative(remove_cycle(rows, self.period) if self.period else rows)

    @cached_property
    def search(self) -> StepSearch:
        whole, period, aspects = self.observations.whole, self.period, []
        kept = np.arange(len(whole))
        if period:
            is_lively = lively_phases(whole, period)
            kept, period = kept[is_lively[kept % period]], int(is_lively.sum())
        for name, points in self.aspects.items():
            if name == "features":
                points = damped_by_steps(self.observations)
            if period and not points.is_constant:
                rest = remove_cycle(points.coordinates()[kept], period)
                points = RowSegment(rest.T, points.round_off)
            aspects.append((points, looks_at(name, points, has_cycle=bool(period))))
        return StepSearch(aspects, SHORTEST, places_of_steps(whole, kept))

    @cached_property
    def steps(self) -> list[Step]:
        return self.search.find(USUAL_LEVEL)

    @cached_property
    def clear_bounds(self) -> Indices:
        bar = step_threshold(USUAL_LEVEL, self.search.chances)
        cuts = [step.cut for step in self.steps if step.evidence > bar]
        return np.array([0, *cuts, len(self.observations)])

    def bursts(self, cuts: Indices) -> Indices:
        """Return the odd snapshots of any aspect, but not those within a transition."""
        kept, aspects = (
            self.search.places[:, 2],
            zip(self.aspects, self.search.aspects, strict=True),
        )
        phases = np.unique(kept % (self.period or 1), return_inverse=True)[1]
        # In a full house, one absence would stand out; that is no burst.
        odd = [
            odd_snapshots(n, points, phases)
            for n, (points, _) in aspects
            if n != "membership"
        ]
        return np.setdiff1d(kept[np.concatenate(odd)], cuts[:, None] + np.arange(-2, 2))

    def pieces(self, bounds: Indices) -> list[Segment]:
        return [self.plain.segment(*span) for span in pairwise(bounds.tolist())]

    @cached_property
    def is_exchangeable(self) -> bool:
        """Tell whether, between changes, any order of the snapshots is as likely."""
        if self.period:  # what is left of a cycle still differs from phase to phase
            return False
        if not self.is_long_enough or self.plain.whole.is_constant:
            return True
        return self.is_long_and_steady or self._is_steady(self.clear_bounds)

    @cached_property
    def is_long_and_steady(self) -> bool:
        """Tell whether a long sequence shows no drift even with its changes left in.

        That spares it the search for steps, which would take most of its time.
        """
        n = len(self.observations)
        return n >= _LONG and self._is_steady(np.array([0, n]))

    def _is_steady(self, bounds: Indices) -> bool:
        if any(lingers(aspect, bounds) for aspect in self.aspects.values()):
            return False
        return not drifts(self.plain.whole, bounds)
