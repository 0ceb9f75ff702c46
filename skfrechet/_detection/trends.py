"""Slow rises and falls: of the volume of graphs, or along the main axis of features.

A trend describes the data, and is no test. The running median is followed from turning
point to turning point, and a ramp between two flats is fitted to each such *leg*.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skfrechet._core.aspects import DOUBLING, VOLUME
from skfrechet._core.gaps import gaps_between_runs
from skfrechet._core.points import Points, running_sums
from skfrechet._detection.diagnosis import MIN_LENGTH, Diagnosis
from skfrechet._utils.typing import Floats, Indices, Span

_NOISE = 3.0  # robust standard deviations; the least move of anything
_REACH = 5  # snapshots on each side of a running median, and in the shortest trend
# The same as a share of the length. Features have no natural scale such as a doubling,
# so all that is much shorter than their stretch counts as noise.
_VOLUME_REACH, _FEATURE_REACH = 0.02, 0.1
_STEEP = 4.0  # times the slope of the whole ramp
_GRID = 200  # a longer median, or search for a ramp's ends, takes so many places


class Trend(NamedTuple):
    start: int
    stop: int
    move: float  # in the log volume; for features, along an axis without a sign


def find_trends(diagnosis: Diagnosis, cuts: Indices) -> list[Trend]:
    """Return them in order of time. None runs across a large step."""
    if len(cuts) == 0 and not diagnosis.drifts:  # the order does not matter
        return []
    name, points = next(iter(diagnosis.steps.views.aspects.items()))
    kept, is_volume = diagnosis.steps.views.kept, name == VOLUME
    if points.is_constant:
        return []
    least = DOUBLING if is_volume else float(points.main_axes(1).std())
    share = _VOLUME_REACH if is_volume else _FEATURE_REACH
    bounds = np.unique([0, *np.searchsorted(kept, cuts), len(kept)])

    cycle = int(np.sum(kept < min(diagnosis.periods, default=0)))
    trends = []
    for start, stop in pairwise([0, *_jumps(points, bounds, least), len(kept)]):
        reach = max(_REACH, cycle, int(share * (stop - start)))
        steps = bounds[(start < bounds) & (bounds < stop)] - start
        is_short = stop - start < max(MIN_LENGTH, 2 * reach + 1)
        if is_short or not (len(steps) or diagnosis.drifts):
            continue
        part = points.cut(start, stop)
        if part.is_constant:
            continue
        path = (part.centred() if is_volume else part.main_axes(1))[:, 0]
        if is_volume and cycle:  # its swings grow and shrink with the level
            path = ndimage.uniform_filter1d(path, cycle)
        for first, last, move in _trends_of(path, steps, reach, least):
            if last - first >= max(_REACH, 2 * cycle):
                ends = int(kept[start + first]), int(kept[start + last - 1]) + 1
                trends.append(Trend(*ends, move))
    return trends


def _jumps(points: Points, bounds: Indices, least: float) -> list[int]:
    """Return the changes at which the mean moves by over ``least`` at once."""
    jumps = []
    for start, cut, stop in zip(bounds, bounds[1:], bounds[2:], strict=False):
        start, stop = max(start, cut - _REACH), min(stop, cut + _REACH)
        gaps = gaps_between_runs(points.cut(start, stop), np.diff([start, cut, stop]))
        if gaps[0, 1] > least**2:
            jumps.append(int(cut))
    return jumps


def _trends_of(path: Floats, steps: Indices, reach: int, least: float) -> list[Trend]:
    """Return the ramp of each leg, unless the steps within it fit clearly better."""
    stride = 1 + reach // _GRID
    level = ndimage.median_filter(path[::stride], 2 * (reach // stride) + 1)
    level = np.repeat(level, stride)[: len(path)]
    noise = _NOISE * float(np.quantile(np.abs(path - level), 0.68))
    calm, trends = path.clip(level - noise, level + noise), []
    for first, last in _legs(level, max(least, noise)):
        # The median would round stairs off, so they are judged on the path itself.
        inside = steps[(first < steps) & (steps <= last)] - first
        stairs = np.split(calm[first : last + 1], inside)
        as_stairs = sum(len(stair) * stair.var() for stair in stairs)
        *_, as_ramp = _best_ramp(calm[first : last + 1])
        if as_ramp < as_stairs + len(inside) * noise**2:
            trends += _ramps(level, first, last, least)
    return trends


def _ramps(level: Floats, first: int, last: int, least: float) -> list[Trend]:
    """Return a leg's ramp; a part of it that is far steeper stands apart."""
    leg = level[first : last + 1]
    move = float(leg[-1] - leg[0]) if len(leg) > _REACH else 0.0
    if abs(move) < least:
        return []
    start, stop, _ = _best_ramp(leg)
    width = int((stop - start) * least / abs(move) / _STEEP)
    rises = np.sign(move) * (leg[width:] - leg[: len(leg) - width])
    if width < _REACH or rises.max() < least:
        return [Trend(first + start, first + stop + 1, move)]
    low = first + int(rises.argmax())
    high = low + width
    return [
        *_ramps(level, first, low - 1, least),
        Trend(low, high + 1, float(level[high] - level[low])),
        *_ramps(level, high + 1, last, least),
    ]


def _legs(level: Floats, least: float) -> list[Span]:
    """Return the moves of over ``least`` between turning points, both included."""
    values, turns = level.tolist(), []
    low = high = direction = 0
    for t, value in enumerate(values):
        if value < values[low]:
            low = t
        if value > values[high]:
            high = t
        if direction <= 0 and value - values[low] > least:
            turns.append(low)
            direction, high = 1, t
        elif direction >= 0 and values[high] - value > least:
            turns.append(high)
            direction, low = -1, t
    return list(pairwise([*turns, high if direction > 0 else low]))


def _best_ramp(values: Floats) -> tuple[int, int, float]:
    """Fit flat, ramp, flat by least squares. Return the corners and the error."""
    n, centred = len(values), values - values.mean()
    ends = np.unique(np.linspace(0, n - 1, _GRID).round().astype(np.intp))
    start, stop = (ends[i] for i in np.triu_indices(len(ends), 1))
    sums, moments = running_sums(np.array([centred, centred * np.arange(n)]))
    # The shape is 0 up to the start, and 1 from the stop on.
    length, rest = (stop - start).astype(float), n - stop
    on_ramp = moments[stop] - moments[start] - start * (sums[stop] - sums[start])
    product = on_ramp / length + sums[n] - sums[stop]
    total = (length - 1) / 2 + rest
    squares = (length - 1) * (2 * length - 1) / (6 * length) + rest
    gains = product**2 / (squares - total**2 / n)
    best = gains.argmax()
    return int(start[best]), int(stop[best]), float(centred @ centred - gains[best])
