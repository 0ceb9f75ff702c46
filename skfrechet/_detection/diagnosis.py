"""What a sequence does apart from its changes: its cycle, and whether it drifts."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from skfrechet._core.aspects import Aspect
from skfrechet._core.cycle import remove_cycle, without_cycle
from skfrechet._core.observations import Observations, Parts, Rows, Segments
from skfrechet._core.robust import SHORTEST
from skfrechet._core.segment import Segment
from skfrechet._core.streamed import StreamedSegment
from skfrechet._detection.independence import drifts, lingers
from skfrechet._detection.overlap import stride_for, window_length
from skfrechet._detection.pooling import Step
from skfrechet._detection.steps import StepSearch, step_search
from skfrechet._utils.typing import Indices, Span

USUAL_LEVEL = 0.05  # for what must not depend on alpha
MIN_LENGTH = 12  # in fewer snapshots, a change cannot be told from drift
_LONG = 5000  # snapshots


@dataclass(frozen=True)
class Diagnosis:
    """Nothing here depends on ``alpha`` or ``c``."""

    observations: Observations
    aspects: list[Aspect]
    period: int | None
    plain: Segments  # the same, without the cycle
    search: StepSearch
    steps: list[Step] | None  # None if they were not worth looking for
    bounds: Indices  # of the stretches between the significant steps
    drifts: bool  # whether the order matters within those stretches
    overlap: int = 1  # the snapshots that share a sample, as rolling windows do

    def step_near(self, cut: int) -> Step | None:
        """Return the strongest step that stands for a change at this cut."""
        near = (s for s in self.steps or [] if abs(s.cut - cut) < SHORTEST * s.scale)
        return max(near, default=None)

    def segments(self, bounds: Indices) -> list[Segment]:
        return [self.plain.segment(*span) for span in pairwise(bounds.tolist())]


def diagnose(
    observations: Observations, aspects: list[Aspect], period: int | None
) -> Diagnosis:
    n, plain = len(observations), _plain(observations, period)
    overlap = window_length(plain.whole)
    search = step_search(observations, aspects, period, stride_for(overlap, n))

    def show_drift(spans: list[Span], *, bursts: bool = True) -> bool:
        if any(lingers(aspect.points, spans, bursts=bursts) for aspect in aspects):
            return True
        return drifts(plain, spans)

    # The search for steps would take most of the time, and the exact test does better.
    if n >= _LONG and not period and not show_drift([(0, n)]):
        ends = np.array([0, n])
        return Diagnosis(observations, aspects, None, plain, search, None, ends, False)

    steps = search.find(USUAL_LEVEL)
    bar = search.threshold(USUAL_LEVEL)
    bounds = [0, *(step.cut for step in steps if step.evidence > bar), n]
    spans = list(pairwise(bounds))
    # What is left of a cycle still differs from phase to phase. A short stretch shows
    # little by itself, so all are asked together. But one can hide another's drift, so
    # each is also asked alone.
    drifting = bool(period) or overlap > 1 or (n >= MIN_LENGTH and show_drift(spans))
    if not drifting and len(spans) > 1:
        long = [(start, stop) for start, stop in spans if stop - start >= MIN_LENGTH]
        drifting = any(show_drift([span], bursts=False) for span in long)
    return Diagnosis(
        observations,
        aspects,
        period,
        plain,
        search,
        steps,
        np.array(bounds),
        drifting,
        overlap,
    )


def _plain(observations: Observations, period: int | None) -> Segments:
    whole = observations.whole
    if not period or whole.is_constant:
        return observations
    if isinstance(whole, StreamedSegment):
        return Parts(without_cycle(whole, period))
    return Rows(remove_cycle(whole.coordinates(), period), hold=True)
