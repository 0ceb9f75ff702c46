"""Partitions that are chosen first and tested afterwards: phases, or a given count."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from skfrechet._detection.binary import binary_segmentation
from skfrechet._detection.partition import (
    SPACING,
    best_partitions,
    refine,
    split_gains,
)
from skfrechet._detection.results import SegmentTest, weakness
from skfrechet._utils.typing import Floats, Indices

# A phase must explain this many times what one snapshot's noise adds to the squares.
_WORTH = 4.5
_MOST_PHASES = 250


def best_cuts(sums: Floats, side: int, count: int) -> Indices:
    """Return the bounds with ``count`` cuts and the least sum of squares."""
    n = len(sums) - 1
    side = min(side, n // (count + 1))
    path, _ = best_partitions(sums, 0, n, side, count)
    if len(path) > count:
        return refine(sums, path[count], side)
    # In a long sequence, the places that were tried can be too close for so many.
    return refine(sums, np.linspace(0, n, count + 2).astype(np.intp), side)


def best_steps(
    sums: Floats, side: int, count: int, steps: list[int], evidence: Floats
) -> Indices:
    """Return the bounds with ``count`` cuts: the first ``steps``, and then others.

    Least squares spends some cuts on drift, so it proposes half as many again. The
    smallest and least like a step goes first, and the rest are weighed without it.
    """
    room = (len(sums) - 1) // SPACING
    proposed = best_cuts(sums, side, max(min(math.ceil(1.5 * count), room), count))
    steps = steps[:count]
    bounds = with_steps(proposed, steps, side)
    if len(bounds) < count + 2:  # the steps have taken the place of too many
        bounds = proposed
    while len(bounds) > count + 2:
        starts, cuts, stops = bounds[:-2], bounds[1:-1], bounds[2:]
        merits = split_gains(sums, starts, cuts, stops) * np.exp(evidence[cuts] / 2)
        # Steps go only when nothing else is left, and then the weakest first.
        ranks = [-steps.index(cut) if cut in steps else -np.inf for cut in cuts]
        bounds = np.delete(bounds, 1 + np.lexsort((merits, np.array(ranks)))[0])
    return bounds


def with_steps(bounds: Indices, steps: list[int], side: int) -> Indices:
    """Add these cuts to the bounds, in the place of any that are too near."""
    is_near = (np.abs(bounds[:, None] - np.array(steps)) < side).any(axis=1)
    return np.union1d(bounds[~is_near], np.r_[0, steps, bounds[-1]]).astype(np.intp)


def phases(sums: Floats, side: int) -> Indices:
    """Return the bounds of two phases, or of more if each explains enough."""
    n = len(sums) - 1
    most = min(max(n // SPACING, 1), _MOST_PHASES)
    path, explained = best_partitions(sums, 0, n, side, most)
    noise = np.square(np.diff(sums, 2, axis=0)).sum() / (2 * (n - 1))
    surplus = explained - _WORTH * noise * np.arange(len(path))
    return refine(sums, path[1 + int(surplus[1:].argmax())], side)


def judge_cuts(
    bounds: Indices,
    test: Callable[[int, int, int], SegmentTest],
    alpha: float | None,
    limit: int | None,
) -> list[SegmentTest]:
    """Test each cut between its neighbours, and nest the tests by their strength.

    Cuts with a p-value above ``alpha`` are given up, the weakest first.
    """
    points = bounds.tolist()
    made: dict[tuple[int, ...], SegmentTest] = {}
    while True:
        triples = list(zip(points, points[1:], points[2:], strict=False))
        made |= {triple: test(*triple) for triple in triples if triple not in made}
        results = [made[triple] for triple in triples]
        weakest = max(results, key=weakness, default=None)
        if weakest is None or alpha is None or weakest.p_value <= alpha:
            break
        points.remove(weakest.location)

    def strongest(start: int, stop: int) -> SegmentTest | None:
        inside = [result for result in results if start < result.location < stop]
        if not inside:
            return None
        best = min(inside, key=weakness)
        return replace(best, start=start, stop=stop, level=alpha or 1.0)

    return binary_segmentation(strongest, points[-1], limit)
