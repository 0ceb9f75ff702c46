"""What a sequence does: its cycle, its steps, and whether it drifts between them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from skfrechet._core.aspects import Aspect
from skfrechet._core.cycle import remove_cycle, without_cycle
from skfrechet._core.observations import Observations, Parts, Rows, Segments
from skfrechet._core.segment import Segment
from skfrechet._core.streamed import StreamedSegment
from skfrechet._detection.independence import drifts, lingers
from skfrechet._detection.steps import USUAL_LEVEL, Steps, find_steps
from skfrechet._detection.views import views_of
from skfrechet._utils.typing import Indices, Span

MIN_LENGTH = 12  # in fewer snapshots, a change cannot be told from drift


@dataclass(frozen=True)
class Diagnosis:
    """Nothing here depends on ``alpha`` or ``c``."""

    observations: Observations
    aspects: list[Aspect]
    period: int | None
    plain: Segments  # the observations without the cycle
    steps: Steps
    bounds: Indices  # of the stretches between the significant steps
    drifts: bool  # whether the order matters within those stretches

    def segments(self, bounds: Indices) -> list[Segment]:
        return [self.plain.segment(*span) for span in pairwise(bounds.tolist())]


def diagnose(
    observations: Observations, aspects: list[Aspect], period: int | None
) -> Diagnosis:
    steps = find_steps(views_of(observations, aspects, period))
    cuts = [step.cut for step in steps.significant(USUAL_LEVEL)]
    bounds, plain = [0, *cuts, len(observations)], _plain(observations, period)
    # What is left of a cycle still differs from phase to phase.
    drifting = bool(period) or _drifts_between(bounds, plain, aspects)
    return Diagnosis(
        observations, aspects, period, plain, steps, np.array(bounds), drifting
    )


def _drifts_between(bounds: list[int], plain: Segments, aspects: list[Aspect]) -> bool:
    """A short stretch shows little by itself, so all are asked together.

    But one can hide another's drift, so each is also asked alone.
    """
    views = [view for aspect in aspects for view in aspect.views]

    def show_drift(spans: list[Span], *, bursts: bool) -> bool:
        if any(lingers(view, spans, bursts=bursts) for view in views):
            return True
        return drifts(plain, spans)

    spans = list(pairwise(bounds))
    if bounds[-1] >= MIN_LENGTH and show_drift(spans, bursts=True):
        return True
    long = [(start, stop) for start, stop in spans if stop - start >= MIN_LENGTH]
    return len(spans) > 1 and any(show_drift([span], bursts=False) for span in long)


def _plain(observations: Observations, period: int | None) -> Segments:
    whole = observations.whole
    if not period or whole.is_constant:
        return observations
    if isinstance(whole, StreamedSegment):
        return Parts(without_cycle(whole, period))
    return Rows(remove_cycle(whole.coordinates(), period), hold=True)
