"""What only the history as a whole can tell."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from skfrechet._core.cycle import AXES, first_period
from skfrechet._monitoring.clock import Clock
from skfrechet._monitoring.shifts import FEWEST, NEWEST, windows
from skfrechet._monitoring.stream import NOISE_MEMORY, Arrival, Stream, next_noise
from skfrechet._monitoring.views import Graphs, Vectors, stacked
from skfrechet._utils.typing import Floats


def learnt_stream(
    view: Graphs | Vectors,
    history: Sequence[Arrival],
    count: int,
    clock: Clock | None,
    period: int | None,
    run_length: float,
) -> Stream:
    """Learn from the last of ``count`` snapshots; find the period if it is None."""
    pairs = list(pairwise(arrival.point for arrival in history))
    # A first guess, by which a burst at the very start is known for one.
    firsts = [view.noise_in(*pair, np.zeros(0)) for pair in pairs[:NEWEST]]
    noise = np.median(stacked(firsts, max(map(len, firsts)), float), axis=0)
    for seen, pair in enumerate(pairs, 1):
        noise = next_noise(view, noise, pair, seen)
    period, first = period or _find_period(view, history, noise), count - len(history)
    stream = Stream(view, clock, period, history[0].roster, first, first, count, noise)
    stream.learn(history, run_length)
    stream.roster = replace(stream.roster, patience=max(NOISE_MEMORY, 2 * stream.reach))
    return stream


def least_history(period: int) -> int:
    return sum(windows(period)[-1]) + FEWEST - 1


def _find_period(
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
    period = first_period(paths) or 1
    return period if least_history(period) <= len(history) else 1
