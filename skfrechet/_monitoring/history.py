"""What only the history as a whole can tell."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from skfrechet._detection.aspects.cycle import AXES, period_of
from skfrechet._monitoring.shifts import windows
from skfrechet._monitoring.stream import Arrival, next_noise
from skfrechet._monitoring.views import Graphs, Vectors
from skfrechet._utils.typing import Floats

_FEWEST_SHIFTS = 20  # of the longest window, from which to learn what is usual


def least_history(period: int) -> int:
    return sum(windows(period)[-1]) + _FEWEST_SHIFTS - 1


def feature_noise(view: Graphs | Vectors, history: Sequence[Arrival]) -> Floats:
    noise = np.zeros(0)
    for count, pair in enumerate(pairwise(arrival.point for arrival in history), 1):
        noise = next_noise(view, noise, pair, count)
    return noise


def find_period(
    view: Graphs | Vectors, history: Sequence[Arrival], noise: Floats
) -> int:
    """Return the steps in a cycle, or 1. Gaps are bridged by straight lines."""
    points, ticks = [a.point for a in history], [a.tick for a in history]
    grid = np.arange(ticks[0], ticks[-1] + 1)
    paths = (
        np.transpose([np.interp(grid, ticks, x) for x in aspect.main_axes(AXES).T])
        for aspect in view.aspects(points, noise).values()
        if not aspect.is_constant
    )
    period = period_of(paths) or 1
    return period if least_history(period) <= len(history) else 1
