"""The strongest places that did not become a change."""

from itertools import pairwise
from typing import NamedTuple

from skfrechet._detection.phases import merit
from skfrechet._detection.results import SegmentTest, SegmentTree
from skfrechet._detection.search import Search

_MOST = 10
_REACH = 7  # snapshots on each side, over which the size of a step is measured


class Candidate(NamedTuple):
    place: int
    p_value: float  # to be compared with alpha
    merit: float  # grows with its evidence and its size


def find_candidates(search: Search, tests: SegmentTree) -> list[Candidate]:
    """Return them from the segments between the changes, the strongest first."""
    made = {(test.start, test.stop): test for test in tests if not test.is_split}
    bounds = [0, *tests._changes(), len(search.diagnosis.observations)]
    proposed = []
    for span in pairwise(bounds):
        if not search.diagnosis.plain.segment(*span).is_constant:
            proposed += _within(search, *span, made.get(span) or search.examine(*span))

    kept: list[Candidate] = []
    p_value = 0.0
    for candidate in sorted(proposed, key=lambda each: -each.merit):
        if all(abs(candidate.place - other.place) >= search.side for other in kept):
            # As in Holm's procedure, none is surer than a stronger one.
            p_value = max(p_value, candidate.p_value)
            kept.append(candidate._replace(p_value=p_value))
        if len(kept) == _MOST:
            break
    return kept


def _within(
    search: Search, start: int, stop: int, test: SegmentTest | None
) -> list[Candidate]:
    """Return the best split of a segment, and its other steps, which are no surer."""
    if test is None:
        return []
    least = min(test.p_value * search.alpha / test.level, 1.0)
    plain, steps = search.diagnosis.plain, search.diagnosis.search

    def candidate(place: int, evidence: float, reach: int) -> Candidate:
        first, last = max(place - reach, start), min(place + reach, stop)
        gain = plain.segment(first, last).split_gains()[place - first]
        p_value = max(steps.p_value(evidence), least)
        return Candidate(place, p_value, merit(evidence, gain))

    candidates = [
        candidate(step.cut, step.evidence, _REACH * step.scale)
        for step in search.steps_within(start, stop)
    ]
    if test.evidence != "step":
        evidence = steps.threshold(least)
        candidates.append(candidate(test.location, evidence, stop - start))
    return candidates
