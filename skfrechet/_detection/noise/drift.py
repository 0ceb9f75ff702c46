"""Whether snapshots resemble their neighbours, once the changes are set aside."""

import math
from itertools import pairwise

import numpy as np
from scipy import fft, optimize

from skfrechet._detection.data.gram import principal_axes
from skfrechet._detection.data.segment import NEGLIGIBLE, RowSegment, Segment
from skfrechet._utils.typing import Floats, Indices

MIN_LENGTH = 12  # in fewer snapshots, a change cannot be told from drift
_FADING = 0.7  # the weight of each lag, against the one before
_DIRECTIONS = 3  # a drift along one line, such as growth, is lost among all features
_CLEAR = 2.5  # standard errors, for the rows
_CLEAR_IN_ONE = 4.0  # for each single series, whose statistic is skewed
_DOUBT = 2.0  # the lead that drift needs over a single cut
_STAIR = 12.0  # the lead over drift that each of several weak cuts needs
_FEW = 5  # effective dimensions
_PHI_RANGE = -0.9, 0.99


def drift_spectra(n: int) -> Floats:
    """Return noise, a random walk and a smooth path, alone and in pairs.

    All are diagonal in the cosine basis; the constant is left out.
    """
    walk = (2 * np.sin(np.pi * np.arange(1, n) / (2 * n))) ** -2
    noise, smooth = np.ones(n - 1), walk**2
    return np.array(
        [
            *(noise, walk, smooth),
            *(noise + weight * walk for weight in (0.01, 0.05, 0.25, 1.5)),
            *(noise + weight * smooth for weight in (1e-4, 2e-3, 0.04, 0.8)),
            *(walk + weight * smooth for weight in (0.02, 0.3)),
        ]
    )


def main_directions(segment: Segment) -> Floats:
    """Return the leading principal components, one in each row."""
    rows = segment.coordinates()
    return (rows @ principal_axes(rows.T @ rows)[1][:, :_DIRECTIONS]).T


def drifts(pieces: list[Segment], directions: Floats, bounds: Indices) -> bool:
    """Look for persistence in the rows, their spread and their main directions.

    Lag 1 by itself shows bursts that last two snapshots.
    """
    if max(persistence(pieces), persistence(pieces, lags=1)) > _CLEAR:
        return True
    spreads = np.concatenate([np.sqrt(piece.norms) for piece in pieces])
    for series in spreads, *directions:
        if persistence(_cut(series, bounds)) > _CLEAR_IN_ONE:
            return True
    # A slow trend leaves little persistence once it is cut in two.
    return sum(_lead_of_staircase(series, bounds) for series in directions) < -_DOUBT


def is_staircase(
    pieces: list[Segment], directions: Floats, bounds: Indices, clear: Indices
) -> bool:
    """Tell whether the cuts between the ``clear`` bounds are weak changes, not drift.

    Enough cuts leave no persistence in any drift, so each must lead over it clearly.
    In very few dimensions not even that tells the two apart.
    """
    lead = 0.0
    for start, stop in pairwise(clear):
        inner = bounds[(bounds > start) & (bounds < stop)] - start
        if len(inner):
            stairs = np.r_[0, inner, stop - start]
            lead += sum(_lead_of_staircase(d[start:stop], stairs) for d in directions)
    return (
        lead > _STAIR * (len(bounds) - len(clear))
        and effective_dimension([piece for piece in pieces if len(piece) > 4]) >= _FEW
        and not drifts(pieces, directions, bounds)
    )


def effective_dimension(pieces: list[Segment]) -> float:
    """Return tr(Sigma)^2 / tr(Sigma^2), pooled over pieces of at least 4 rows."""
    squared_trace = sum(
        (p.norms.sum() / (len(p) - 1)) ** 2 * (len(p) - 3) for p in pieces
    )
    energy = sum(p.covariance_energy() * (len(p) - 3) for p in pieces)
    return max(squared_trace / energy, 1.0) if energy else 1.0


def _lead_of_staircase(series: Floats, bounds: Indices) -> float:
    """Return twice the log likelihood ratio of levels and noise to the best drift."""
    n, spectra = len(series), drift_spectra(len(series))
    floor = 1e-12 * n * series.var() + np.finfo(float).tiny
    stairs = sum((b - a) * series[a:b].var() for a, b in pairwise(bounds))
    misfits = (fft.dct(series, norm="ortho")[1:] ** 2 / spectra).sum(axis=1)
    misfits *= np.exp(np.log(spectra).mean(axis=1))
    return (n - 1) * math.log((misfits.min() + floor) / (stairs + floor))


def _cut(series: Floats, bounds: Indices) -> list[Segment]:
    round_off = (NEGLIGIBLE * np.abs(series).max()) ** 2
    return [RowSegment(series[None, a:b], round_off) for a, b in pairwise(bounds)]


def persistence(pieces: list[Segment], lags: int = 8) -> float:
    """Return how much nearer close snapshots are than any two, in standard errors."""
    excess = variance = 0.0
    for piece in pieces:
        n = len(piece)
        if n < 4 or not (energy := piece.covariance_energy()):
            continue
        weights = _FADING ** np.arange(min(lags, n // 2))
        pairs = n - np.arange(1, len(weights) + 1)
        # Norms are taken out, so that one far snapshot is as near to all as any.
        own = (piece.norms - piece.variance) * n / (n - 2)
        usual = 2 * piece.norms.sum() / (n - 1)
        closeness = [
            (usual + own[lag:] + own[:-lag] - piece.lag_distances(lag)).sum() / 2
            for lag in range(1, len(weights) + 1)
        ]
        # Each piece counts by its length, not by its noise.
        excess += weights @ closeness / math.sqrt(energy)
        variance += weights**2 @ pairs - (weights @ pairs) ** 2 / math.comb(n, 2)
    return excess / math.sqrt(variance) if variance > 0 else 0.0


def drift_share(pieces: list[Segment]) -> float:
    """Return the share of the variance that one step does not already show."""
    ratio = _von_neumann_ratio(pieces)
    return 0.0 if ratio is None else max(1 - ratio, 0.0)


def autocorrelation(pieces: list[Segment]) -> float:
    """Return the lag-1 autocorrelation of the AR(1) process with the same ratio."""
    ratio = _von_neumann_ratio(pieces)
    if ratio is None:
        return 0.0
    n = np.array([len(piece) for piece in pieces], dtype=float)

    def misfit(phi: float) -> float:
        # The variance of a mean of AR(1) terms, over that of independent ones.
        inflation = (1 + phi) / (1 - phi) - 2 * phi * (1 - phi**n) / n / (1 - phi) ** 2
        return float((n - 1).sum() * (1 - phi) / (n - inflation).sum() - ratio)

    low, high = _PHI_RANGE
    if misfit(low) * misfit(high) >= 0:
        return low if misfit(low) <= 0 else high
    return float(optimize.brentq(misfit, low, high, xtol=1e-10))


def _von_neumann_ratio(pieces: list[Segment]) -> float | None:
    """Return half the mean squared step over the variance; None without noise."""
    noisy = [piece for piece in pieces if not piece.is_constant]
    if max(map(len, noisy), default=0) < 3:
        return None
    steps = sum(piece.lag_distances(1).sum() for piece in noisy)
    return float(steps / (2 * sum(piece.norms.sum() for piece in noisy)))
