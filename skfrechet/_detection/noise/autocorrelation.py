"""How much each snapshot resembles the one before, apart from any changes.

Changes look like persistence, and cuts that are not changes hide it. So the sequence
is first cut too often, and then the cuts that persistence explains are given up.
"""

import heapq
import math
from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize, special

from skfrechet._detection.data.segment import Segment
from skfrechet._detection.evidence.contrast import covariance_energy
from skfrechet._utils.typing import Floats

MAX_PHI = 0.99
_MIN_PHI = -0.9
_LAGS = 4
_CUT_LEVEL = 1e-4  # strict, because each cut is the best of many


class Autocorrelation(NamedTuple):
    lag_one: float
    long_run: float  # the coefficient whose filter leaves no excess in long sums
    error: float  # the standard error
    dimension: float
    cuts: list[int]


def fit_with_cuts(segment: Segment, fixed: Collection[int]) -> Autocorrelation:
    """Estimate the autocorrelation between the cuts that it cannot explain."""
    n = len(segment)
    cuts = sorted({*_greedy_cuts(segment, min(n // 8, 2 * math.isqrt(n))), *fixed})
    while True:
        estimate = fit(segment, cuts)
        phi = float(np.clip(estimate.long_run, 0, MAX_PHI))
        bounds, scores = [0, *cuts, n], np.full(len(cuts) + 2, np.inf)
        for i in range(1, len(cuts) + 1):
            if bounds[i] not in fixed:
                pair = segment.cut(bounds[i - 1], bounds[i + 1])
                split, scores[i] = _best_cut(pair, phi)
                bounds[i] = bounds[i - 1] + split
        clear = special.chdtri(estimate.dimension, _CUT_LEVEL) / estimate.dimension
        # Neighbours never go together: one of two may be a change in disguise.
        own = scores[1:-1]
        weak = (own < clear) & (own < scores[:-2]) & (own <= scores[2:])
        cuts = [cut for cut, drop in zip(bounds[1:-1], weak, strict=True) if not drop]
        if not weak.any():
            return fit(segment, cuts)


def _gains(segment: Segment) -> Floats:
    """Return the fall in the sum of squares at each split from 1 to n - 1."""
    n = len(segment)
    k = np.arange(1, n)
    return segment.prefix_norms()[1:-1] * n / (k * (n - k))


def _best_cut(segment: Segment, phi: float) -> tuple[int, float]:
    """Return the best split, and its gain over what AR(1) noise gains there."""
    gains, n = _gains(segment), len(segment)
    split = int(gains.argmax()) + 1
    steps = np.delete(segment.lag_distances(1), split - 1)
    if not steps.any():
        return split, 0.0 if n == 2 or segment.is_constant else math.inf
    before, after, whole = _inflation(phi, np.array([split, n - split, n], dtype=float))
    variance = steps.mean() / (2 * (1 - phi))
    return split, float(gains.max() / (variance * (before + after - whole)))


def _greedy_cuts(segment: Segment, count: int) -> list[int]:
    queue: list[tuple[float, int, int, int]] = []

    def offer(start: int, stop: int) -> None:
        part = segment.cut(start, stop)
        if not part.is_constant:
            gains = _gains(part) / part.variance  # or noisy stretches take every cut
            split = start + 1 + int(gains.argmax())
            heapq.heappush(queue, (-gains.max(), start, split, stop))

    cuts: list[int] = []
    offer(0, len(segment))
    while queue and len(cuts) < count:
        _, start, split, stop = heapq.heappop(queue)
        cuts.append(split)
        offer(start, split)
        offer(split, stop)
    return cuts


def fit(segment: Segment, cuts: list[int]) -> Autocorrelation:
    """Match von Neumann's ratio within the pieces to that of an AR(1) process."""
    pieces = [segment.cut(a, b) for a, b in pairwise([0, *cuts, len(segment)])]
    lengths = np.array([len(piece) for piece in pieces], dtype=float)
    steps = np.delete(segment.lag_distances(1), np.array(cuts, dtype=int) - 1)
    squares = sum(piece.norms.sum() for piece in pieces)
    if not steps.any() or squares == 0 or lengths.max() < 3:
        return Autocorrelation(0.0, 0.0, math.inf, 1.0, cuts)

    def misfit(phi: float) -> float:
        return _expected_ratio(phi, lengths) - steps.sum() / (2 * squares)

    if misfit(_MIN_PHI) <= 0:
        phi = _MIN_PHI
    elif misfit(MAX_PHI) >= 0:
        phi = MAX_PHI
    else:
        phi = optimize.brentq(misfit, _MIN_PHI, MAX_PHI, xtol=1e-10)
    slope = (misfit(phi - 1e-3) - misfit(phi + 1e-3)) / 2e-3
    dimension = effective_dimension([p.whitened(phi) for p in pieces if len(p) > 4])
    error = math.sqrt((1 - phi**2) / (dimension * len(steps))) / slope
    return Autocorrelation(phi, _long_run(segment, cuts, phi), error, dimension, cuts)


def _expected_ratio(phi: float, lengths: Floats) -> float:
    """Return E[squared steps] / (2 E[squared deviations]) over AR(1) pieces."""
    deviations = (lengths - _inflation(phi, lengths)).sum()
    return float((lengths - 1).sum() * (1 - phi) / deviations)


def _inflation(phi: float, lengths: Floats) -> Floats:
    """Return the variance of a mean of AR(1) terms over that of independent ones."""
    edge = 2 * phi * (1 - phi**lengths) / (lengths * (1 - phi) ** 2)
    return (1 + phi) / (1 - phi) - edge


def effective_dimension(pieces: list[Segment]) -> float:
    """Return tr(Sigma)^2 / tr(Sigma^2), pooled over pieces of at least 4 rows."""
    squared_trace = sum(
        p.norms.sum() ** 2 * (len(p) - 3) / (len(p) - 1) ** 2 for p in pieces
    )
    energy = sum(covariance_energy(p) * (len(p) - 3) for p in pieces)
    return max(squared_trace / energy, 1.0) if energy else 1.0


def _long_run(segment: Segment, cuts: list[int], phi: float) -> float:
    """Raise phi where the correlation fades more slowly than its powers do."""
    labels = np.searchsorted(cuts, np.arange(len(segment)), side="right")
    uncut = labels[_LAGS:] == labels[:-_LAGS]
    if phi <= 0 or uncut.sum() < _LAGS:
        return phi
    variogram = np.zeros(_LAGS)  # each lag is averaged over the same stretches
    for i in range(_LAGS):
        distances = sliding_window_view(segment.lag_distances(i + 1), _LAGS - i)
        variogram[i] = distances[uncut].mean()
    if variogram[0] == 0:
        return phi
    correlations = 1 - (1 - phi) * variogram / variogram[0]
    inflation = 1 + 2 * correlations.sum() + 2 * correlations[-1] * phi / (1 - phi)
    if inflation <= (1 + phi) / (1 - phi):
        return phi
    # x[t] - p x[t - 1] has long-run variance inflation * (1 - p)^2 and variance
    # 1 + p^2 - 2 p phi. This is the p that makes them equal.
    half_sum = (inflation - phi) / (inflation - 1)
    return float(half_sum - math.sqrt(half_sum**2 - 1))
