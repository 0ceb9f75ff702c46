"""Passing over the regimes that are shorter than ``c`` allows."""

import numpy as np

from skfrechet._detection.states import alike
from skfrechet._detection.steps import Steps

_REACH = 7  # snapshots on each side of a short regime that are compared


def lasting_cuts(
    steps: Steps, cuts: list[int], length: int, shortest: int
) -> list[int]:
    """Of cuts, the strongest first, return those that leave no shorter regime.

    A short regime that ends where it began loses both its cuts. Any other is part of
    a transition, whose strongest cut stands for it.
    """
    bounds, excursions = [0, *sorted(cuts), length], set()
    for i in range(1, len(bounds) - 2):
        first, last = bounds[i : i + 2]
        is_short = last - first < shortest and first not in excursions
        if is_short and _comes_back(steps, bounds[i - 1 : i + 3]):
            excursions |= {first, last}

    kept = [0, length]
    for cut in cuts:
        if cut not in excursions and all(abs(cut - k) >= shortest for k in kept):
            kept.append(cut)
    return kept[2:]


def _comes_back(steps: Steps, bounds: list[int]) -> bool:
    """Tell whether the second of two cuts, given with their neighbours, is a return."""
    shown_by = [steps.aspect(cut) for cut in bounds[1:3]]
    start, first, last, stop = steps.views.kept.searchsorted(bounds).tolist()
    start, stop = max(start, first - _REACH), min(stop, last + _REACH)
    if not start < first < last < stop:
        return False
    aspects = {name: p.cut(start, stop) for name, p in steps.views.aspects.items()}
    before, _, after = alike(aspects, np.diff([start, first, last, stop]), shown_by)
    return bool(before == after)
