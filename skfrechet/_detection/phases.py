"""Cuts that least squares chooses and tests then judge: phases, or a given count."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from skfrechet._core.aspects import damping
from skfrechet._core.columns import mean_squared_steps
from skfrechet._core.cycle import without_cycles
from skfrechet._core.gram import GRAM_ROUND_OFF, principal_axes
from skfrechet._core.observations import ROW_ROUND_OFF, Observations, Rows
from skfrechet._core.points import Points, spread_sample
from skfrechet._detection.binary import prune, split
from skfrechet._detection.partition import (
    SPACING,
    best_partitions,
    cumulative,
    refine,
    split_gains,
)
from skfrechet._detection.search import Search
from skfrechet._detection.tree import SegmentTest, weakness
from skfrechet._utils.typing import Floats, Indices

# A phase must explain this many times what one snapshot's noise adds to the squares.
_WORTH = 4.5
_MOST_PHASES = 250
_ENTRIES = 1_500_000  # coordinates are exact while n^2 numbers stay below this
_SPARE_LANDMARKS = 12  # beyond the dimension, for what unsquared distances add
_MOST_LANDMARKS = 1000
# The root's corner would make a step of every crossing of a single drifting feature.
_ROUNDING = 2.0  # as much as four more noisy features add to a squared distance


def find_phases(search: Search) -> list[SegmentTest]:
    """Divide drift into two phases that differ, or more if each explains enough."""
    settings, side = search.settings, search.side
    sums, cuts = _sums(search, 1)
    n = len(sums) - 1
    most = min(max(n // SPACING, 1), _MOST_PHASES)
    path, explained = best_partitions(sums, 0, n, side, most)
    noise = np.square(np.diff(sums, 2, axis=0)).sum() / (2 * (n - 1))
    surplus = explained - _WORTH * noise * np.arange(len(path))
    best = refine(sums, path[1 + int(surplus[1:].argmax())], side)

    test = cache(search.test_sides)
    bounds = _with_steps(cuts[best], search.clear_steps, side).tolist()
    bounds = prune(bounds, lambda *at: weakness(test(*at)), bar=settings.alpha)
    return _nested(bounds, test, settings.alpha, settings.max_change_points)


def find_count(search: Search, count: int) -> list[SegmentTest]:
    """Return the tests of the best ``count`` changes, significant or not."""
    sums, cuts = _sums(search, count)
    as_phases = search.settings.drift == "segment"
    if as_phases or not search.order.is_significant:
        bounds = _least_squares(sums, search.side, count)
    else:
        bounds = _best_steps(search, sums, cuts, count)
    test = search.test_sides if as_phases else search.test_cut
    return _nested(cuts[bounds].tolist(), test, 1.0, None)


def robust_coordinates(observations: Observations) -> Floats:
    """Return rows whose squared distances are the damped distances, unsquared.

    Unsquared distances damp bursts, and turn a change of variance into one of mean.
    Long sequences are placed by their distances to landmarks (Nyström's method).
    """
    points, rounding = observations.whole, 0.0
    n = len(points)
    if points.is_constant:
        return np.zeros((n, 0))
    if isinstance(observations, Rows):
        steps = mean_squared_steps(observations.rows, observations.unit)
        scales = damping(np.where(steps > ROW_ROUND_OFF**2, steps, 0))
        points, rounding = observations.scaled(scales), _ROUNDING
    rows = points.centred(float)
    count = min(rows.shape[1] + _SPARE_LANDMARKS, _MOST_LANDMARKS)
    landmarks = spread_sample(n, max(count, _ENTRIES // n))
    norms = np.einsum("tf,tf->t", rows, rows)
    kernel = rows @ (-2 * rows[landmarks].T)
    kernel += norms[:, None]
    kernel += norms[landmarks]
    kernel[kernel <= GRAM_ROUND_OFF * norms.max()] = 0
    np.sqrt(np.add(kernel, rounding, out=kernel), out=kernel)
    kernel -= kernel.mean(axis=1, keepdims=True)
    kernel -= kernel[landmarks].mean(axis=0)
    kernel *= -0.5
    values, vectors = principal_axes(kernel[landmarks])
    return kernel @ (vectors / np.sqrt(values))


def _sums(search: Search, count: int) -> tuple[Floats, Indices]:
    """Return the sums for a partition, and the cut that each of them stands for.

    Partial bins would draw cuts, so they are left out if ``count`` cuts still fit.
    """
    rows = robust_coordinates(search.observations)
    n, points = len(rows), Points(rows, GRAM_ROUND_OFF * np.square(rows).max(initial=0))
    has_room = n - len(search.partial) >= (count + 1) * search.side
    kept = np.setdiff1d(np.arange(n), search.partial if has_room else ())
    rows = without_cycles(points, search.diagnosis.periods).rows
    return cumulative(rows[kept]), np.r_[0, kept[1:], n]


def _least_squares(sums: Floats, side: int, count: int) -> Indices:
    n = len(sums) - 1
    side = min(side, n // (count + 1))
    path, _ = best_partitions(sums, 0, n, side, count)
    if len(path) > count:
        return refine(sums, path[count], side)
    # In a long sequence, the places that were tried can be too close for so many.
    return refine(sums, np.linspace(0, n, count + 2).astype(np.intp), side)


def _best_steps(search: Search, sums: Floats, cuts: Indices, count: int) -> Indices:
    """Return the bounds with ``count`` cuts: the clear steps, and then others.

    Least squares spends some cuts on drift, so it proposes half as many again. The
    smallest and least like a step goes first, and a clear step only after all others.
    """
    room, steps = (len(sums) - 1) // SPACING, search.diagnosis.steps
    wanted = max(min(math.ceil(1.5 * count), room), count)
    proposed = _least_squares(sums, search.side, wanted)
    clear = cuts.searchsorted(search.clear_steps[:count]).tolist()
    bounds = _with_steps(proposed, clear, search.side)
    if len(bounds) < count + 2:  # the steps have taken the place of too many
        bounds = proposed

    def unlikeliness(start: int, cut: int, stop: int) -> tuple[float, float]:
        [gain] = split_gains(sums, start, np.array([cut]), stop)
        merit = gain * math.exp(steps.near(int(cuts[cut])).evidence / 2)
        return clear.index(cut) if cut in clear else count, -merit

    return np.array(prune(bounds.tolist(), unlikeliness, most=count))


def _with_steps(bounds: Indices, steps: list[int], side: int) -> Indices:
    """Add these cuts to the bounds, in the place of any that are too near."""
    is_near = (np.abs(bounds[:, None] - np.array(steps)) < side).any(axis=1)
    return np.union1d(bounds[~is_near], np.r_[0, steps, bounds[-1]]).astype(np.intp)


def _nested(
    bounds: list[int],
    test: Callable[[int, int, int], SegmentTest],
    level: float,
    limit: int | None,
) -> list[SegmentTest]:
    """Test each cut between its neighbours, and nest the tests by their strength."""
    results, n = list(map(test, bounds, bounds[1:], bounds[2:])), bounds[-1]

    def strongest(start: int, stop: int) -> SegmentTest | None:
        inside = [result for result in results if start < result.location < stop]
        if not inside:
            return None
        return replace(min(inside, key=weakness), start=start, stop=stop, level=level)

    return split(strongest, n, limit) or [test(0, n // 2, n)]
