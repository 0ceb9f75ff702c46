"""Whether neighbouring snapshots share their data, as rolling windows do.

What enters a window of w snapshots leaves it w snapshots later. So each step has an
*echo*: the steps' autocorrelation is -1/2 at lag w, and drift has no such dip.
"""

import math

import numpy as np
from scipy import fft

from skfrechet._core.segment import Segment
from skfrechet._utils.typing import Floats

_SHORTEST = 3  # noise alone has its echo at lag 1
_AXES = 16
_ENOUGH, _FEWEST = 30, 12  # windows to search
_MOST_SHARING = 3  # windows that hold one sample, unless there would be fewer than that
_SMOOTH = 0.8  # of the squared move in two steps; that in one is less without noise
_DEPTH, _CLEAR = 0.15, 5.0  # of an echo: as a correlation, and in standard deviations


def window_length(points: Segment) -> int:
    """Return the number of steps after which a window has all new data; or else 1."""
    n = len(points)
    if n < 10 * _SHORTEST or points.is_constant:
        return 1
    if np.median(points.squared_steps()) >= _SMOOTH * np.median(
        points.squared_steps(2)
    ):
        return 1
    steps = np.diff(points.main_axes(_AXES), axis=0)
    steps /= _divisors(np.linalg.norm(steps, axis=1, keepdims=True))
    steps -= steps.mean(axis=0)
    power = np.square(np.abs(fft.rfft(steps, 2 * n, axis=0))).sum(axis=1)
    sums = fft.irfft(power)
    correlations = sums[_SHORTEST : n // 2] / sums[0]
    noise = 1.48 * np.median(np.abs(correlations))
    lag = int(correlations.argmin())
    depth = -correlations[lag]
    comes_round = correlations[lag:].max() > 0.75 * depth  # as a cycle does
    if depth <= _CLEAR * noise or comes_round:
        return 1
    # The main axes of any wide drift are waves, which dip too. The whole rows do not.
    window = _SHORTEST + lag
    return window if step_correlation(points, window) < -_DEPTH else 1


def step_correlation(points: Segment, lag: int) -> float:
    """Return the autocorrelation of the steps, with long ones cut to one length."""
    shorter, exact, longer = (points.squared_steps(lag + k) for k in (-1, 0, 1))
    products = (longer + shorter[1:-1] - exact[:-1] - exact[1:]) / 2
    lengths = np.sqrt(points.squared_steps())
    divisors = _divisors(lengths)
    products /= divisors[:-lag] * divisors[lag:]
    return float(products.sum() / np.square(lengths / divisors).sum())


def _divisors(lengths: Floats) -> Floats:
    """At length 1, the two ends of one episode cannot pass for an echo."""
    return np.maximum(lengths, max(np.median(lengths), 1e-9 * lengths.max()))


def stride_for(window: int, n: int) -> int:
    """Return how far apart the snapshots are that the search for steps reads.

    One odd sample moves all the windows that hold it, and looks like two steps. So
    windows are taken side by side, and only overlap where that leaves too few.
    """
    stride = np.clip(n // _ENOUGH, math.ceil(window / _MOST_SHARING), window)
    return max(min(int(stride), n // _FEWEST), 1)
