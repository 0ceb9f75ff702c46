"""Passing over the regimes that are shorter than ``c`` allows."""

from skfrechet._detection.returns import find_returns
from skfrechet._detection.steps import StepSearch


def lasting_cuts(
    search: StepSearch, cuts: list[int], length: int, shortest: int
) -> list[int]:
    """Of cuts, the strongest first, return those that leave no shorter regime.

    A short regime that ends where it began loses both its cuts. Any other is part of
    a transition, whose strongest cut stands for it.
    """
    bounds, excursions = [0, *sorted(cuts), length], set()
    for i in range(1, len(bounds) - 2):
        first, last = bounds[i : i + 2]
        is_short = last - first < shortest and first not in excursions
        if is_short and _comes_back(search, bounds[i - 1 : i + 3]):
            excursions |= {first, last}

    kept = [0, length]
    for cut in cuts:
        if cut not in excursions and all(abs(cut - k) >= shortest for k in kept):
            kept.append(cut)
    return kept[2:]


def _comes_back(search: StepSearch, bounds: list[int]) -> bool:
    """Tell whether the second of two cuts, given with their neighbours, is a return."""
    aspect = search.around(*bounds[:3]).aspect
    return find_returns(search, bounds, [aspect, aspect])[1] is not None
