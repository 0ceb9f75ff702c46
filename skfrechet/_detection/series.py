"""Series in which a change of an aspect is a step. All start from distances."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skfrechet._core.aspects import MEMBERSHIP, TIES, VOLUME, Aspect
from skfrechet._core.gram import leading_axes
from skfrechet._core.robust import SHORTEST
from skfrechet._core.segment import LONGEST, GramSegment, Segment, spread_sample
from skfrechet._detection.drift import effective_dimension
from skfrechet._utils.typing import Floats

_REACH = 42  # snapshots on each side; a whole number of weeks, and of most short cycles
_PAUSE = 0.2  # of the mean squared step; it keeps the logarithm of a pause finite


def time_asymmetry(distances: Floats) -> Floats:
    """Return how much nearer each snapshot is to its future than to its past.

    That is the sum over k of d(t, t - k) - d(t, t + k), over the size of such terms
    nearby. Steady drift of any kind cancels. At a change it jumps up.
    """
    # A burst is far from everything, and would lie in its neighbours' future or past.
    n, remote = len(distances), distances.mean(axis=0)
    usual = ndimage.median_filter(remote, 2 * SHORTEST - 1, mode="nearest")
    remote = (remote - usual).clip(0)
    sums, squares = np.zeros(n), np.zeros(n)
    for lag in range(1, min(_REACH, (n - 1) // 2) + 1):
        band = distances.diagonal(lag) - remote[lag:] - remote[:-lag]
        gaps = band[:-lag] - band[lag:]
        sums[lag:-lag] += gaps
        squares[lag:-lag] += gaps**2
    noise = ndimage.uniform_filter1d(squares, _REACH).clip(0)
    return (sums / np.sqrt(noise + 1e-10 * distances.max() ** 2))[:, None]


def main_axis(distances: Floats) -> Floats:
    """Return the position along the first principal axis."""
    return robust_axes(distances**2)


def robust_axes(distances: Floats, count: int = 1) -> Floats:
    """Return the same by classical scaling of unsquared distances.

    Bursts then count less, and so does a huge change beside a small one.
    """
    gram = distances.mean(axis=0) - distances
    return leading_axes(gram - gram.mean(axis=1, keepdims=True), count)


def spread(distances: Floats) -> Floats:
    """Return the logarithm of the squared step into each snapshot."""
    steps = distances.diagonal(1) ** 2
    return np.log(np.r_[steps[0], steps] + _PAUSE * steps.mean())[:, None]


class Reduction(NamedTuple):
    """One way to turn an aspect into series, one in each column."""

    series: Callable[[Floats], Floats]
    n_series: int = 1
    only_rises: bool = False  # whether a change can only be a step up
    shortest: int = SHORTEST
    inflation: float = 1.0  # how many times too high its evidence is, by chance


def reductions_of(aspect: Aspect) -> list[Reduction]:
    asymmetry = Reduction(time_asymmetry, only_rises=True)
    axis = Reduction(main_axis)
    if aspect.name == VOLUME:
        return [axis]
    # A sketch keeps what a component shares, so its main axes follow the volume.
    if aspect.name == MEMBERSHIP or aspect.is_sketched:
        return [asymmetry]
    if aspect.name == TIES:
        return [asymmetry, axis]

    rank = aspect.points.main_axes(4).shape[1]
    reductions = [axis]
    if rank > 1:
        reductions = [Reduction(partial(robust_axes, count=2), n_series=2)]
    if rank == 4:  # in fewer dimensions the axes show all, and this has heavy tails
        reductions.append(asymmetry._replace(inflation=_inflation(aspect.points)))
    return [*reductions, Reduction(spread, shortest=2 * SHORTEST)]


def _inflation(points: Segment) -> float:
    """Return that of the asymmetry, whose jumps are sums of squares.

    The evidence takes them for normal, but their skewness falls only with the root of
    the noise's dimension. That shows in the extremes of a long series.
    """
    firsts = spread_sample(len(points) - 1, LONGEST // 2)
    count = len(firsts)
    gram = points.take(np.r_[firsts, firsts + 1]).inner_products()
    gram = gram[count:] - gram[:count]
    steps = GramSegment(gram[:, count:] - gram[:, :count], points.round_off)
    return 1 + min(len(points) / LONGEST, 1) / effective_dimension([steps]) ** 0.5
