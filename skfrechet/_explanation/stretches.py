"""The stretches that are compared at a change, and others that show what is usual."""

import math
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skfrechet._utils.typing import Floats, Indices

Pair: TypeAlias = tuple[int, int, int]  # the start, the border and the stop

_REACH = 20  # snapshots on each side; whole segments drift, and blame the wrong nodes
_OTHERS = 8
_NEAR = 5  # snapshots on each side, in which a step must show
_ABOUT = 0.8  # of one amount; another from here on is about the same
CLEAR = 3.0  # times the usual move


class Comparison(NamedTuple):
    pair: Pair
    others: list[Pair]  # about as long, near, and across no change
    period: int  # 1 without a cycle
    aspect: str  # the one that showed the change; empty if that is not known


def comparison(
    bounds: Indices, change: int, period: int | None, aspect: str
) -> Comparison:
    """Take up to 20 snapshots on each side, in whole cycles where they fit."""
    start, cut, stop = bounds[change : change + 3].tolist()

    def length(room: int) -> int:
        if period and room >= period:
            return min(room // period, max(round(_REACH / period), 1)) * period
        return min(room, _REACH)

    before, after = length(cut - start), length(stop - cut)
    others: list[Pair] = []
    for size in before + after, max(before, after):  # the latter in short segments
        left = size * before // (before + after)
        if len(others) < 2 and min(left, size - left) >= 2:
            others += [
                (first, first + left, first + size)
                for low, high in pairwise(bounds.tolist())
                for first in range(low, high - size + 1, max(size // 2, 1))
            ]
    others.sort(key=lambda pair: abs(pair[1] - cut))
    return Comparison(
        (cut - before, cut, cut + after), others[:_OTHERS], period or 1, aspect
    )


def sides(series: Floats, pair: Pair) -> tuple[Floats, Floats]:
    start, cut, stop = pair
    return series[start:cut], series[cut:stop]


def is_about_equal(before: Any, after: Any) -> Any:
    return np.minimum(before, after) > _ABOUT * np.maximum(before, after) - 1e-300


def is_step(values: Floats, compared: Comparison) -> bool:
    """Tell whether the means differ by a step at the date, and not by a burst or later.

    The snapshots nearest to it must show a third of the move, and the medians must not
    contradict it.
    """
    before, after = sides(values, compared.pair)
    near = compared.period * math.ceil(_NEAR / compared.period)
    sign = np.sign(after.mean() - before.mean())
    whole = np.sqrt(after.mean()) - np.sqrt(before.mean())
    close = np.sqrt(after[:near].mean()) - np.sqrt(before[-near:].mean())
    typical = np.median(after) - np.median(before)
    return bool(sign * close > sign * whole / 3 and sign * typical >= 0)


def surprise(series: Floats, compared: Comparison, most: float = np.inf) -> Floats:
    """Return the shift in each column's mean, in units of its usual shift.

    That is at least the noise of the means, and otherwise at ``most`` this.
    """

    def shift(pair: Pair) -> Floats:
        before, after = sides(series, pair)
        return after.mean(axis=0) - before.mean(axis=0)

    parts = sides(series, compared.pair)
    noise = sum(part.var(axis=0) / max(len(part) - 1, 1) for part in parts)
    shifts = [np.abs(shift(pair)) for pair in compared.others] or [np.zeros_like(noise)]
    usual = np.minimum(1.48 * np.median(shifts, axis=0), most) ** 2
    round_off = 1e-12 * np.square(series).max(axis=0) + 1e-300
    return np.abs(shift(compared.pair)) / np.sqrt(np.maximum(noise, usual) + round_off)
