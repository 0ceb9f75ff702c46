"""The two moves of every search: splitting, and dropping the weakest cut.

References
----------
L. Y. Vostrikova, "Detecting 'disorder' in multidimensional random processes", Soviet
Mathematics Doklady 24, 1981.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from skfrechet._detection.tree import SegmentTest


def split(
    test: Callable[[int, int], SegmentTest | None], length: int, limit: int | None
) -> list[SegmentTest]:
    """Split the strongest significant segment until none is left: binary segmentation.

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
        if n_splits == limit:
            break
        examine(best.start, best.location)
        examine(best.location, best.stop)
    return sorted(tests, key=lambda result: (result.start, -result.stop))


def prune(
    bounds: list[int],
    weakness: Callable[[int, int, int], tuple[float, ...]],
    *,
    bar: float = math.inf,
    most: float = math.inf,
) -> list[int]:
    """Drop the weakest cut until at most ``most`` are left, and none is above ``bar``.

    Each is judged between its neighbours. The bar is for the first number of its
    weakness; any others break ties.
    """
    bounds, weakness = list(bounds), cache(weakness)
    while len(bounds) > 2:
        values = list(map(weakness, bounds, bounds[1:], bounds[2:]))
        weakest = max(values)
        if weakest[0] <= bar and len(values) <= most:
            break
        del bounds[1 + values.index(weakest)]
    return bounds
