"""Binary segmentation, and the second look at each change that follows it.

References
----------
L. Y. Vostrikova, "Detecting 'disorder' in multidimensional random processes", Soviet
Mathematics Doklady 24, 1981.
"""

import heapq
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from skfrechet._detection.results import SegmentTest

Test: TypeAlias = Callable[[int, int, float], SegmentTest | None]
Locate: TypeAlias = Callable[[int, int], int | None]  # the best split of a segment

_MAX_ROUNDS = 3


def binary_segmentation(
    test: Callable[[int, int], SegmentTest | None], length: int, max_splits: int | None
) -> list[SegmentTest]:
    """Split the strongest significant segment until none is left.

    Returns every test made, with parents before their parts.
    """
    tests: list[SegmentTest] = []
    queue: list[tuple[float, int]] = []

    def examine(start: int, stop: int) -> None:
        result = test(start, stop)
        if result is not None:
            if result.is_significant:
                heapq.heappush(queue, (-result.statistic, len(tests)))
            tests.append(result)

    examine(0, length)
    n_splits = 0
    while queue:
        index = heapq.heappop(queue)[-1]
        best = tests[index]
        tests[index] = replace(best, is_split=True, change_point=best.location)
        n_splits += 1
        if n_splits == max_splits:
            break
        examine(best.start, best.location)
        examine(best.location, best.stop)
    return sorted(tests, key=lambda result: (result.start, -result.stop))


def revise(
    tests: list[SegmentTest], test: Test, locate: Locate, length: int, alpha: float
) -> list[SegmentTest]:
    """Re-estimate each change between its neighbours, and drop mere repeats.

    A split made in a segment with several changes can be a few snapshots off. The
    change is then found again beside it, and the first split, tested between its
    new neighbours, no longer separates anything.
    """
    splits = sorted((t for t in tests if t.is_split), key=lambda t: t.location)
    bounds = [0, *(split.location for split in splits), length]
    p_values = {(t.start, t.stop): t.p_value for t in splits}

    def support(index: int) -> float:
        """Return the p-value of a change between its neighbours; 0 if it has none."""
        span = bounds[index], bounds[index + 2]
        if splits[index].evidence == "step":
            return 0.0
        if span not in p_values:
            result = test(*span, alpha)
            p_values[span] = 0.0 if result is None else result.p_value
        return p_values[span]

    while splits:
        _relocate(bounds, splits, locate)
        weakest = max(range(len(splits)), key=support)
        if support(weakest) <= alpha:
            break
        del splits[weakest], bounds[weakest + 1]

    final = dict(zip(splits, bounds[1:-1], strict=True))
    return [replace(result, change_point=final.get(result)) for result in tests]


def _relocate(bounds: list[int], splits: list[SegmentTest], locate: Locate) -> None:
    """Move each split but the steps to its best place, until none moves."""
    for _ in range(_MAX_ROUNDS):
        before = bounds.copy()
        for index, split in enumerate(splits):
            if split.evidence != "step":
                location = locate(bounds[index], bounds[index + 2])
                if location is not None:
                    bounds[index + 1] = location
        if bounds == before:
            return
