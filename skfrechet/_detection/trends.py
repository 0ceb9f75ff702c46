"""Slow rises and falls: of the volume of graphs, or along the main axis of features.

A trend describes the data, and is no test. The running median is followed from turning
point to turning point, and a ramp between two flats is fitted to each such *leg*.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skfrechet._core.aspects import DOUBLING, VOLUME
from skfrechet._core.segment import running_sums
from skfrechet._detection.diagnosis import MIN_LENGTH, Diagnosis
from skfrechet._utils.typing import Floats, Indices, Span

_NOISE = 3.0  # robust standard deviations; the least move of anything
_REACH = 5  # snapshots on each side of a running median, and in the shortest trend
# The same as a share of the length. Features have no natural scale such as a doubling,
# so all that is much shorter than their stretch counts as noise.
_VOLUME_REACH, _FEATURE_REACH = 0.02, 0.1
_GRID = 200  # a longer median, or search for a ramp's ends, takes so many places


class Trend(NamedTuple):
    start: int
    stop: int
    move: float  # in the log volume; for features, along an axis without a sign


def find_trends(diagnosis: Diagnosis, cuts: Indices, abrupt: np.ndarray) -> list[Trend]:
    """Return them in order of time. None runs across a large step."""
    aspects, kept = diagnosis.steady_aspects, diagnosis.search.places[:, 2]
    points, places = next(iter(aspects.values())), np.searchsorted(kept, cuts)
    if points.is_constant:
        return []
    if VOLUME in aspects:
        borders = _jumps(points.coordinates()[:, 0], places)
        share, least = _VOLUME_REACH, DOUBLING
    elif diagnosis.drifts:
        borders = places[abrupt]
        share, least = _FEATURE_REACH, float(points.main_axes(1).std())
    else:
        return []

    trends, cycle = [], int(np.sum(kept < (diagnosis.period or 0)))
    for start, stop in pairwise([0, *borders.tolist(), len(kept)]):
        reach = max(_REACH, cycle, int(share * (stop - start)))
        if stop - start < max(MIN_LENGTH, 2 * reach + 1):
            continue
        part = points.cut(start, stop)
        if part.is_constant:
            continue
        path = (part.coordinates() if VOLUME in aspects else part.main_axes(1))[:, 0]
        steps = places[abrupt] - start
        for first, last, move in _trends_of(path, steps, reach, least):
            if last - first >= max(_REACH, 2 * cycle):
                ends = int(kept[start + first]), int(kept[start + last - 1]) + 1
                trends.append(Trend(*ends, move))
    return trends


def _jumps(volume: Floats, cuts: Indices) -> Indices:
    """Return the changes at which the volume doubles or halves at once."""
    bounds, jumps = np.unique([0, *cuts, len(volume)]).tolist(), []
    for start, cut, stop in zip(bounds, bounds[1:], bounds[2:], strict=False):
        before, after = volume[start:cut][-_REACH:], volume[cut:stop][:_REACH]
        if abs(np.median(after) - np.median(before)) > DOUBLING:
            jumps.append(cut)
    return np.array(jumps, dtype=np.intp)


def _trends_of(path: Floats, steps: Indices, reach: int, least: float) -> list[Trend]:
    """Return the legs that a ramp fits better than the steps within them do."""
    stride = 1 + reach // _GRID
    level = ndimage.median_filter(path[::stride], 2 * (reach // stride) + 1)
    level = np.repeat(level, stride)[: len(path)]
    noise, trends = float(np.quantile(np.abs(path - level), 0.68)), []
    for first, last in _legs(level, max(least, _NOISE * noise)):
        leg = level[first : last + 1]
        start, stop, error = _best_ramp(leg)
        inside = np.unique(steps[(first < steps) & (steps <= last)])
        stairs = np.split(leg, inside - first)
        if error < sum(len(stair) * stair.var() for stair in stairs):
            trends.append(Trend(first + start, first + stop + 1, leg[-1] - leg[0]))
    return trends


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
