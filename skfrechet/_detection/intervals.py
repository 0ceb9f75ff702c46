"""How sure each date is: the places whose likelihood is close to the best one's."""

import math

import numpy as np

from skfrechet._core.segment import Segment
from skfrechet._detection.background import Background
from skfrechet._detection.contrast import standard_spreads
from skfrechet._detection.series import SHORTEST
from skfrechet._utils.typing import Floats, Indices

# A change that was found looks larger than it is, and its direction is an estimate.
# This factor on the limiting cut-off makes up for both; it was chosen by simulation.
_CAUTION = 1.3
_SLOWER = 2.5  # the lead that a slow transition needs over an abrupt one
_CLEAR = 10.0  # a gain in the spread below this would only add noise


def locate_changes(
    background: Background, bounds: Indices, confidence: float
) -> tuple[np.ndarray, Indices]:
    """Return whether each change is abrupt, and its earliest and latest index."""
    # The limit of the likelihood ratio for a location (Siegmund, 1988).
    cutoff = -2 * _CAUTION * math.log(1 - math.sqrt(confidence))
    abrupt = np.empty(len(bounds) - 2, dtype=bool)
    intervals = np.empty((len(abrupt), 2), dtype=np.intp)
    for i in range(len(abrupt)):
        start, cut, stop = bounds[i : i + 3].tolist()
        drifts = not background.is_exchangeable
        step = background.search.around(start, cut, stop)
        is_step = not drifts or np.abs(background.clear_bounds - cut).min() < SHORTEST
        abrupt[i] = is_step and step.slower_by < _SLOWER
        if abrupt[i] and not drifts:
            profile = _plain_profile(background.tamed.segment(start, stop), cut - start)
            places = start + 1 + np.flatnonzero(profile >= profile.max() - cutoff)
        else:
            ends = (
                (step.earliest, step.latest) if abrupt[i] else (step.first, step.last)
            )
            gap = SHORTEST + (step.latest - step.earliest).max()
            fits = step.values >= step.evidence - cutoff
            # Beyond a gap, a place that fits is another step, and no date for this one.
            middles = np.union1d(step.earliest[fits], [cut])
            runs = np.split(middles, 1 + np.flatnonzero(np.diff(middles) > gap))
            run = next(run for run in runs if cut in run)
            places = np.array(ends)[:, fits & np.isin(step.earliest, run)]
        intervals[i] = places.min(initial=cut), places.max(initial=cut)
    return abrupt, intervals


def _plain_profile(segment: Segment, cut: int) -> Floats:
    """Project each snapshot on the shift in the others' means, and add its spread."""
    n = len(segment)
    weights = np.where(np.arange(n) < cut, -1 / cut, 1 / (n - cut))
    position = _profile(segment.products(weights) - weights * segment.norms)
    spread = _profile(standard_spreads(segment))
    return position + spread * (spread[cut - 1] > _CLEAR)


def _profile(series: Floats) -> Floats:
    """Return twice the log likelihood ratio of each split of independent noise."""
    n, k, series = len(series), np.arange(1, len(series)), series - series.mean()
    gains = np.cumsum(series)[:-1] ** 2 * n / (k * (n - k))
    total = series @ series
    noise = max(total - gains.max(), 1e-12 * total) / max(n - 2, 1)
    return gains / noise if noise > 0 else gains
