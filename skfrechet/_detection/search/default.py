"""The default segmentation: the exact test where it is valid, else that of steps."""

from dataclasses import dataclass, field

import numpy as np

from skfrechet._detection.evidence import step
from skfrechet._detection.evidence.permutation import PermutationTest
from skfrechet._detection.results import SegmentTest
from skfrechet._detection.search.binary import binary_segmentation, revise
from skfrechet._detection.search.steps import Candidate, StepSearch

_SECOND_OPINION = 0.1  # of alpha, for steps that the exact test does not confirm


def exact_changes(
    test: PermutationTest, alpha: float, limit: int | None, steps: StepSearch | None
) -> list[SegmentTest]:
    """Segment exchangeable snapshots, with the level shared out by length.

    One far snapshot, or many short regimes, can hide a change from the permutation
    test. Where it sees nothing, clear ``steps`` are taken.
    """
    n = len(test.observations)
    found = steps.overall if steps else []
    if not found or step.p_value(max(found).statistic) > _SECOND_OPINION * alpha:
        found = []

    def examine(start: int, stop: int, level: float) -> SegmentTest | None:
        result = test(start, stop, level)
        if steps and result and not result.is_significant:
            inside = _still_steps(steps, found, start, stop)
            if inside and step.p_value(max(inside).statistic) <= level:
                return steps.record(max(inside), start, stop, level)
        return result

    tests = binary_segmentation(examine, n, lambda m: alpha * (m / n), limit)
    return revise(tests, test, n, alpha)


def _still_steps(
    steps: StepSearch, found: list[Candidate], start: int, stop: int
) -> list[Candidate]:
    """Keep those in a stretch, but none that only repeats a change at its border."""
    inside = [c for c in found if start + steps.side <= c.cut <= stop - steps.side]
    again = steps.steps(np.array([start, *(c.cut for c in inside), stop]))
    pairs = zip(inside, again, strict=True)
    return [c for c, weighed in pairs if weighed.undiscounted > step.CLEAR / 2]


def step_changes(
    steps: StepSearch, alpha: float, limit: int | None
) -> list[SegmentTest]:
    """Segment a sequence that drifts, with the level shared out by length."""
    n = len(steps.sums) - 1
    return binary_segmentation(_StepTest(steps), n, lambda m: alpha * (m / n), limit)


@dataclass
class _StepTest:
    """One search can find many changes. Each is a split, at that search's level."""

    steps: StepSearch
    waiting: dict[Candidate, float] = field(default_factory=dict)

    def __call__(self, start: int, stop: int, level: float) -> SegmentTest | None:
        inside = [c for c in self.waiting if start < c.cut < stop]
        if not inside:
            inside = self.steps.candidates(start, stop)
            clear = [c for c in inside if step.p_value(c.statistic) <= level]
            self.waiting.update(dict.fromkeys(clear, level))
        if not inside:
            return None
        best = max(inside, key=lambda c: (c.statistic, -abs(2 * c.cut - start - stop)))
        return self.steps.record(best, start, stop, self.waiting.pop(best, level))
