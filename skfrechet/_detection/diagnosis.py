"""What a sequence does: its cycles, its steps, and whether it drifts between them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from skfrechet._core.aspects import VOLUME, Aspect
from skfrechet._core.cycle import without_cycles
from skfrechet._core.periods import Periods
from skfrechet._core.points import Points
from skfrechet._detection.independence import drifts, lingers
from skfrechet._detection.steps import USUAL_LEVEL, Steps, find_steps
from skfrechet._detection.views import views_of
from skfrechet._utils.typing import Indices, Span

MIN_LENGTH = 12  # in fewer snapshots, a change cannot be told from drift


@dataclass(frozen=True)
class Diagnosis:
    """Nothing here depends on ``alpha`` or ``c``, or refers to the caller's array."""

    points: Points
    unit: float  # of the points
    aspects: list[Aspect]
    periods: Periods
    is_published: bool = False  # the paper's tests take out the bare mean cycle

    @cached_property
    def plain(self) -> Points:
        """The points without their cycles."""
        return without_cycles(self.points, self.periods, refined=not self.is_published)

    @cached_property
    def steps(self) -> Steps:
        return find_steps(views_of(self.points, self.aspects, self.periods))

    @cached_property
    def bounds(self) -> Indices:
        """Those of the stretches between the significant steps."""
        cuts = [step.cut for step in self.steps.significant(USUAL_LEVEL)]
        return np.array([0, *cuts, len(self.points)])

    @cached_property
    def drifts(self) -> bool:
        """Whether the order matters within those stretches.

        A short one shows little by itself, so all are asked together. But one can hide
        another's drift, so each is also asked alone.
        """
        if self.periods:  # what is left of a cycle still differs from phase to phase
            return True
        spans = list(pairwise(self.bounds.tolist()))
        if len(self.points) >= MIN_LENGTH and self._drift_in(spans, bursts=True):
            return True
        long = [(start, stop) for start, stop in spans if stop - start >= MIN_LENGTH]
        return len(spans) > 1 and any(self._drift_in([s], bursts=False) for s in long)

    def segments(self, bounds: Indices) -> list[Points]:
        return [self.plain.cut(*span) for span in pairwise(bounds.tolist())]

    def _drift_in(self, spans: list[Span], *, bursts: bool) -> bool:
        views = [view for aspect in self.aspects for view in aspect.orderless]
        if any(lingers(view, spans, bursts=bursts) for view in views):
            return True
        volume = views[0] if self.aspects[0].name == VOLUME else None
        return drifts(self.plain, spans, volume)
