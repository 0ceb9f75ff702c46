"""The stretches that are compared at a change, and others that show what is usual."""

import math
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skfrechet._core.aspects import VOLUME
from skfrechet._core.robust import SHORTEST
from skfrechet._utils.typing import Floats, Indices, Span

Pair: TypeAlias = tuple[Span, Span]  # the stretch before, and the stretch after

REACH = 20  # snapshots on each side; whole segments drift, and blame the wrong nodes
_OTHERS = 8
_NEAR = 5  # snapshots on each side, in which a step must show
_ABOUT = 0.8  # of one amount; another from here on is about the same
_WILD = 5.0  # times the range of the other values of a stretch
CLEAR = 3.0  # times the usual move
SHOWN = 1 / 3  # of a move; so much of it must show at its date


class Comparison(NamedTuple):
    pair: Pair
    others: list[Pair]  # about as long, near, and across no change
    near: int  # snapshots on each side, in which a move must show
    aspect: str  # the one that showed the change; empty if that is not known
    period: int = 1
    is_dated: bool = True  # False for two spans that do not meet at one date

    @property
    def near_pair(self) -> Pair:
        (start, end), (cut, stop) = self.pair
        return (max(start, end - self.near), end), (cut, min(stop, cut + self.near))


def comparison(
    bounds: Indices,
    change: int,
    period: int | None,
    aspect: str,
    window: int | None = None,
) -> Comparison:
    """Take the snapshots on each side of a change, short of any other change."""
    start, cut, stop = bounds[change : change + 3].tolist()
    before, after = (
        min(room, window) if window else _in_cycles(REACH, room, period)
        for room in (cut - start, stop - cut)
    )
    pair = (cut - before, cut), (cut, cut + after)
    near = period * math.ceil(_NEAR / period) if period else _NEAR
    return Comparison(pair, _others(bounds, pair), near, aspect, period or 1)


def comparison_of_ends(
    bounds: Indices, trend: Span, bursts: Indices, period: int | None
) -> Comparison:
    """Take the snapshots around each end of a trend, short of any change or burst."""
    start, stop = trend
    wanted = min(max((stop - start) // 5, _NEAR), REACH)

    def around(end: int, first: int, last: int) -> Span:
        far = bursts[np.abs(bursts - end) >= SHORTEST]
        borders = np.r_[first, last, bounds, far, far + 1]
        low, high = borders[borders <= end].max(), borders[borders > end].min()
        length = _in_cycles(wanted, int(high - low), period)
        begin = int(np.clip(end - length // 2, low, high - length))
        return begin, begin + length

    half = (stop - start) // 2  # neither side reaches beyond the middle
    pair = (
        around(start, bounds[0], start + half),
        around(stop - 1, stop - half, bounds[-1]),
    )
    others = _others(bounds, pair)
    return Comparison(pair, others, stop - start, VOLUME, period or 1, is_dated=False)


def comparison_of_spans(pair: Pair) -> Comparison:
    """The halves of each show what is usual."""
    others = [((a, (a + b) // 2), ((a + b) // 2, b)) for a, b in pair if b - a > 3]
    return Comparison(pair, others, max(lengths_of(pair)), "", is_dated=False)


def _in_cycles(wanted: int, room: int, period: int | None) -> int:
    """Return about so many snapshots, in whole cycles where they fit."""
    if period and room >= period:
        return min(room // period, max(round(wanted / period), 1)) * period
    return min(room, wanted)


def _others(bounds: Indices, pair: Pair) -> list[Pair]:
    before, after = lengths_of(pair)
    others: list[Pair] = []
    for size in before + after, max(before, after):  # the latter in short segments
        left = size * before // (before + after)
        if len(others) < 2 and min(left, size - left) >= min(2, before, after):
            others += [
                ((first, first + left), (first + left, first + size))
                for low, high in pairwise(bounds.tolist())
                for first in range(low, high - size + 1, max(size // 2, 1))
            ]
    others.sort(key=lambda other: abs(other[1][0] - pair[1][0]))
    return others[:_OTHERS]


def lengths_of(pair: Pair) -> list[int]:
    return [stop - start for start, stop in pair]


def sides(series: Floats, pair: Pair) -> tuple[Floats, Floats]:
    before, after = pair
    return series[slice(*before)], series[slice(*after)]


def neighbours(span: Span, n: int, period: int | None) -> Indices:
    """Return the three snapshots on each side of a burst, in its phases of a cycle."""
    start, stop = span
    step = max(period or 1, stop - start)
    near = (np.arange(start, stop) + step * np.r_[-3:0, 1:4][:, None]).ravel()
    return near[(near >= 0) & (near < n)]


def is_wild(values: Floats) -> np.ndarray:
    """Tell which values of each column lie far from all but two, or a twentieth."""
    rank, ordered = max(SHORTEST, len(values) // 20), np.sort(values, axis=0)
    if len(values) < SHORTEST * rank:
        return np.zeros(values.shape, dtype=bool)
    low, high = ordered[rank - 1], ordered[-rank]
    reach = np.where(low < high, _WILD * (high - low), np.inf)
    return np.asarray((values < low - reach) | (values > high + reach))


def typical(values: np.ndarray) -> Floats:
    """Return each column's mean without its wild values, which could make it any."""
    return np.asarray(np.mean(values, axis=0, where=~is_wild(values)))


def calm_sides(series: Floats, pair: Pair) -> list[Floats]:
    """Return both sides, with the typical value in place of each wild one."""
    return [
        np.where(is_wild(side), typical(side), side) for side in sides(series, pair)
    ]


def is_about_equal(before: Any, after: Any) -> Any:
    return np.minimum(before, after) > _ABOUT * np.maximum(before, after) - 1e-300


def is_step(before: Floats, after: Floats, near: int) -> Any:
    """Tell for each column if its mean moved at the date, not by a burst or later.

    The snapshots nearest to the date must show a third of the move. So must the means
    without the two highest and lowest values.
    """
    whole = after.mean(axis=0) - before.mean(axis=0)
    close = after[:near].mean(axis=0) - before[-near:].mean(axis=0)
    lasting = _trimmed_mean(after) - _trimmed_mean(before)
    sign = np.sign(whole)
    return np.minimum(sign * close, sign * lasting) > SHOWN * np.abs(whole)


def _trimmed_mean(values: Floats) -> Floats:
    count = min(SHORTEST - 1, (len(values) - 1) // 2)
    return np.sort(values, axis=0)[count : len(values) - count].mean(axis=0)


def surprise(series: Floats, compared: Comparison, most: float = np.inf) -> Floats:
    """Return the shift in each column's mean, in units of its usual shift.

    That is at least the noise of the means, and otherwise at ``most`` this.
    """

    def shift(pair: Pair) -> Floats:
        before, after = sides(series, pair)
        return typical(after) - typical(before)

    parts = calm_sides(series, compared.pair)
    noise = sum(part.var(axis=0) / max(len(part) - 1, 1) for part in parts)
    shifts = [np.abs(shift(pair)) for pair in compared.others] or [np.zeros_like(noise)]
    usual = np.minimum(1.48 * np.median(shifts, axis=0), most) ** 2
    round_off = 1e-12 * np.square(np.concatenate(parts)).max(axis=0) + 1e-300
    return np.abs(shift(compared.pair)) / np.sqrt(np.maximum(noise, usual) + round_off)
