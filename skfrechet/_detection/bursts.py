"""Odd snapshots: one or two that stand far out, and are no change."""

import numpy as np
from scipy import ndimage

from skfrechet._core.aspects import MEMBERSHIP, VOLUME
from skfrechet._core.points import Points
from skfrechet._core.robust import SHORTEST, running_median
from skfrechet._detection.diagnosis import Diagnosis
from skfrechet._utils.typing import Floats, Indices

_NEAR = 5  # snapshots on each side
_FAR = 5.0  # robust standard deviations


def find_bursts(
    diagnosis: Diagnosis, cuts: Indices, partial: tuple[int, ...]
) -> tuple[Indices, Floats]:
    """Return the odd snapshots of any aspect outside transitions, and their oddness."""
    kept = diagnosis.steps.views.kept
    phases = np.unique(kept % min(diagnosis.periods, default=1), return_inverse=True)[1]
    of_aspects = [
        oddness(name, points, phases)
        for name, points in diagnosis.steps.views.aspects.items()
        if name != MEMBERSHIP  # in a full house, one absence would stand out
    ]
    sizes = np.max(of_aspects, axis=0)
    is_burst = (sizes > 0) & ~np.isin(kept, cuts[:, None] + np.arange(-2, 2))
    is_burst &= ~np.isin(kept, partial)
    return kept[is_burst], sizes[is_burst]


def oddness(name: str, points: Points, phases: Indices) -> Floats:
    """Return how far each is from most neighbours on both sides; 0 unless it is far.

    ``phases`` tells where each is in the cycle; thin days are noisier than others.
    """
    n = len(points)
    if points.is_constant or n <= 2 * _NEAR + 1:
        return np.zeros(n)
    if name == VOLUME:  # on a scale on which a surge counts more than a lull
        logs = points.centred()[:, 0]
        sizes = np.exp(logs - running_median(logs, _NEAR))
        offsets = sizes - 1
    else:
        lags = [np.sqrt(points.squared_steps(lag)) for lag in range(1, _NEAR + 1)]
        past = np.median([np.pad(d, (n - len(d), 0), "edge") for d in lags], axis=0)
        future = np.median([np.pad(d, (0, n - len(d)), "edge") for d in lags], axis=0)
        sizes = np.minimum(past, future)
        offsets = sizes - running_median(sizes, 4 * _NEAR)
    offsets -= ndimage.median(offsets, phases, np.arange(phases.max() + 1))[phases]
    noise = ndimage.median(np.abs(offsets), phases, np.arange(phases.max() + 1))[phases]
    least = max(np.quantile(np.abs(offsets), 0.68), 0.05 * np.median(sizes), 0.005)
    offsets /= np.maximum(1.48 * noise, least)
    is_odd = offsets > _FAR
    is_in_long_run = ndimage.binary_opening(is_odd, np.ones(SHORTEST))
    return np.where(is_odd & ~is_in_long_run, offsets, 0)
