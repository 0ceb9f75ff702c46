"""What only the history as a whole can tell."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from skfrechet._core.periods import AXES, find_periods
from skfrechet._core.timeline import Timeline, periods_among
from skfrechet._monitoring.embeddings import Graphs, Vectors, stacked
from skfrechet._monitoring.limits import Limits
from skfrechet._monitoring.shifts import FEWEST, NEWEST, windows
from skfrechet._monitoring.stream import NOISE_MEMORY, Arrival, Stream, next_noise
from skfrechet._utils.typing import Floats


def learnt_stream(
    embedding: Graphs | Vectors,
    history: Sequence[Arrival],
    count: int,
    timeline: Timeline | None,
    limits: Limits | None,
    period: int | None,
    run_length: float,
) -> Stream:
    """Learn from the last of ``count`` snapshots; find the period if it is None."""
    pairs = list(pairwise(arrival.point for arrival in history))
    # A first guess, by which a burst at the very start is known for one.
    firsts = [embedding.noise_in(*pair, np.zeros(0)) for pair in pairs[:NEWEST]]
    noise = np.median(stacked(firsts, max(map(len, firsts)), float), axis=0)
    for seen, pair in enumerate(pairs, 1):
        noise = next_noise(embedding, noise, pair, seen)
    period = period or _find_period(embedding, history, noise, timeline)
    first = count - len(history)
    stream = Stream(
        embedding,
        timeline,
        period,
        history[0].roster,
        count=first,
        start=first,
        n_history=count,
        feature_noise=noise,
        habits=embedding.habits.of([arrival.loads for arrival in history]),
        limits=limits,
    )
    stream.learn(history, run_length)
    stream.roster = replace(stream.roster, patience=max(NOISE_MEMORY, 2 * stream.reach))
    return stream


def least_history(period: int) -> int:
    return sum(windows(period)[-1]) + FEWEST - 1


def _find_period(
    embedding: Graphs | Vectors,
    history: Sequence[Arrival],
    noise: Floats,
    timeline: Timeline | None,
) -> int:
    """Return the steps in a cycle, or 1. Gaps are bridged by straight lines."""
    points, ticks = [a.point for a in history], [a.tick for a in history]
    grid = np.arange(ticks[0], ticks[-1] + 1)
    paths = []
    for aspect in embedding.aspects(points, noise):
        if not aspect.points.is_constant:
            axes = aspect.points.main_axes(AXES).T
            paths.append(np.transpose([np.interp(grid, ticks, x) for x in axes]))
    calendar: tuple[int, ...] = ()
    if timeline and timeline.step and timeline.kind != "a number":
        calendar = periods_among(timeline.step * grid.astype(float))
    fitting = [period for period in calendar if least_history(period) <= len(history)]
    period = min(find_periods(paths, fitting), default=1)
    return period if least_history(period) <= len(history) else 1
