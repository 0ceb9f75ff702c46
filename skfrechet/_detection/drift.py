"""The kinds of drift, and how much of it is left once the changes are set aside."""

import numpy as np
from scipy import optimize

from skfrechet._core.points import Points
from skfrechet._utils.typing import Floats

_PHI_RANGE = -0.9, 0.99


def step_spectrum(orders: np.ndarray, n: int) -> Floats:
    """Return the sum of the squared steps of each unit cosine over n points."""
    return (2 * np.sin(np.pi * orders / (2 * n))) ** 2


def effective_dimension(segments: list[Points]) -> float:
    """Return tr(Sigma)^2 / tr(Sigma^2), pooled over segments of at least 4 rows."""
    squared_trace = sum(
        (p.norms.sum() / (len(p) - 1)) ** 2 * (len(p) - 3) for p in segments
    )
    energy = sum(p.sample().covariance_energy() * (len(p) - 3) for p in segments)
    return max(squared_trace / energy, 1.0) if energy else 1.0


def drift_share(segments: list[Points]) -> float:
    """Return the share of the variance that one step does not already show."""
    ratio = _von_neumann_ratio(segments)
    return 0.0 if ratio is None else max(1 - ratio, 0.0)


def autocorrelation(segments: list[Points]) -> float:
    """Return the lag-1 autocorrelation of the AR(1) process with the same ratio."""
    ratio = _von_neumann_ratio(segments)
    if ratio is None:
        return 0.0
    n = np.array([len(segment) for segment in segments], dtype=float)

    def misfit(phi: float) -> float:
        # The variance of a mean of AR(1) terms, over that of independent ones.
        inflation = (1 + phi) / (1 - phi) - 2 * phi * (1 - phi**n) / n / (1 - phi) ** 2
        return float((n - 1).sum() * (1 - phi) / (n - inflation).sum() - ratio)

    low, high = _PHI_RANGE
    if misfit(low) * misfit(high) >= 0:
        return low if misfit(low) <= 0 else high
    return float(optimize.brentq(misfit, low, high, xtol=1e-10))


def _von_neumann_ratio(segments: list[Points]) -> float | None:
    """Return half the mean squared step over the variance; None without noise."""
    noisy = [segment for segment in segments if not segment.is_constant]
    if max(map(len, noisy), default=0) < 3:
        return None
    steps = sum(segment.squared_steps().sum() for segment in noisy)
    return float(steps / (2 * sum(segment.norms.sum() for segment in noisy)))
