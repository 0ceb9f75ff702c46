"""The strongest places that did not become a change."""

from itertools import pairwise
from typing import NamedTuple

from skfrechet._detection.search import Search
from skfrechet._detection.tree import SegmentTest, SegmentTree
from skfrechet._scorer.peaks import threshold

_MOST = 10


class Candidate(NamedTuple):
    place: int
    p_value: float  # to be compared with alpha
    evidence: float  # it ranks those whose p-values are equal, as many are at 1


def find_candidates(search: Search, tests: SegmentTree) -> list[Candidate]:
    """Return them from the segments between the changes, the strongest first."""
    made = {(test.start, test.stop): test for test in tests if not test.is_split}
    bounds = [0, *tests.changes(), search.length]
    proposed = []
    for span in pairwise(bounds):
        if not search.observations.segment(*span).is_constant:
            proposed += _within(search, *span, made.get(span) or search.examine(*span))

    kept: list[Candidate] = []
    for candidate in sorted(proposed, key=lambda each: (each.p_value, -each.evidence)):
        if search.is_beside_partial(candidate.place):
            continue
        if all(abs(candidate.place - other.place) >= search.side for other in kept):
            kept.append(candidate)
        if len(kept) == _MOST:
            break
    return kept


def _within(
    search: Search, start: int, stop: int, test: SegmentTest | None
) -> list[Candidate]:
    """Return the steps of a segment, and the best split of its exact test."""

    def scaled(p_value: float, level: float) -> float:
        return min(p_value * (search.settings.alpha / level), 1.0)

    level = search.step_level(start, stop)
    candidates = [
        Candidate(step.cut, scaled(search.step_p_value(step), level), step.evidence)
        for step in search.steps_within(start, stop)
    ]
    if test is not None and test.evidence != "step":
        evidence = threshold(test.p_value)
        p_value = scaled(test.p_value, test.level)
        # A significant one was passed over, and is dated as a change would be.
        place = search.locate(start, stop) if test.is_significant else None
        candidates.append(Candidate(place or test.location, p_value, evidence))
    return candidates
