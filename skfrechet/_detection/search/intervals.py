"""How sure each date is: the places whose likelihood is close to the best one's."""

import math

import numpy as np

from skfrechet._detection.data.segment import Segment
from skfrechet._detection.evidence import step
from skfrechet._detection.evidence.contrast import standard_spreads
from skfrechet._detection.search.background import Background
from skfrechet._utils.typing import Floats, Indices

# A change that was found looks larger than it is, and its direction is an estimate.
# This factor on the limiting cut-off makes up for both; it was chosen by simulation.
_CAUTION = 1.3
_CLEAR_SPREAD = 10.0  # a gain in the spread below this would only add noise


def change_intervals(
    background: Background, bounds: Indices, abrupt: np.ndarray, confidence: float
) -> Indices:
    """Return the earliest and the latest plausible index of each change."""
    # The limit of the likelihood ratio for a location (Siegmund, 1988).
    cutoff = -2 * math.log(1 - math.sqrt(confidence))
    intervals = np.empty((len(abrupt), 2), dtype=np.intp)
    for i, is_abrupt in enumerate(abrupt):
        start, cut, stop = bounds[i : i + 3].tolist()
        if is_abrupt and background.is_exchangeable:
            profile = _plain_profile(background.tamed.segment(start, stop), cut - start)
            places = start + _near_best(profile, _CAUTION * cutoff)
        else:
            places = _under_drift(background, start, cut, stop, cutoff, is_abrupt)
        intervals[i] = (
            max(min(cut, *places), start + 1),
            min(max(cut, *places), stop - 1),
        )
    return intervals


def _near_best(profile: Floats, cutoff: float) -> Indices:
    """Return the first and the last such split; the profile starts at split 1."""
    return 1 + np.flatnonzero(profile >= profile.max() - cutoff)[[0, -1]]


def _plain_profile(segment: Segment, cut: int) -> Floats:
    """Project each snapshot on the shift in the others' means, and add its spread."""
    n = len(segment)
    weights = np.where(np.arange(n) < cut, -1 / cut, 1 / (n - cut))
    position = _profile(segment.products(weights) - weights * segment.norms)
    spread = _profile(standard_spreads(segment))
    return position + spread * (spread[cut - 1] > _CLEAR_SPREAD)


def _profile(series: Floats) -> Floats:
    """Return twice the log likelihood ratio of each split of independent noise."""
    n, k, series = len(series), np.arange(1, len(series)), series - series.mean()
    gains = np.cumsum(series)[:-1] ** 2 * n / (k * (n - k))
    total = series @ series
    noise = max(total - gains.max(), 1e-12 * total) / max(n - 2, 1)
    return gains / noise if noise > 0 else gains


def _under_drift(
    background: Background,
    start: int,
    cut: int,
    stop: int,
    cutoff: float,
    is_abrupt: bool,
) -> Indices:
    """Look at the stretch more and more coarsely, until the answer fits within it."""
    search, places = background.steps, np.array([start, stop])
    for block, before, rows in step.windows(search.sums, start, cut, stop):
        views = step.views(rows, before, search.with_spread)
        if not views:
            break
        # A step nearer to an end of the window than to the cut is another matter.
        low, high = (
            max(before // 2, 1),
            min((before + len(rows)) // 2, len(views[-1]) - 1),
        )
        profiles = [step.location_profile(series)[low - 1 : high] for series in views]
        best = int(np.argmax([profile.max() for profile in profiles]))
        first, last = low - 1 + _near_best(profiles[best], cutoff)
        last += best  # a step of the spread lies between two snapshots
        if not is_abrupt:
            first, last = np.clip(_ramps(views[best], cutoff), low, high)
        places = (
            cut + (np.array([first, last]) - before) * block + [1 - block, block - 1]
        )
        if first > low and last < high:
            break
    return places


def _ramps(series: Floats, cutoff: float) -> tuple[int, int]:
    """Return the first and the last step of the straight transitions that fit well."""
    n, series = len(series), series - series.mean()
    firsts, lasts = (side + 1 for side in np.triu_indices(n - 1))
    ramps = ((np.arange(n) - firsts[:, None] + 1) / (lasts - firsts + 1)[:, None]).clip(
        0, 1
    )
    ramps -= ramps.mean(axis=1, keepdims=True)
    misfits = series @ series - (ramps @ series) ** 2 / np.square(ramps).sum(axis=1)
    fits = misfits <= max(misfits.min(), 0) * math.exp(cutoff / (2 * n)) + 1e-10 * (
        series @ series
    )
    return int(firsts[fits].min()), int(lasts[fits].max())
