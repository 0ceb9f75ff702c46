"""How sure each date is: the places whose likelihood is close to the best one's.

References
----------
D. Siegmund, "Confidence sets in change-point problems", Technical Report 2, Department
of Statistics, Stanford University, 1987.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from skfrechet._core.points import Points
from skfrechet._core.robust import winsorised
from skfrechet._detection.contrast import standard_spreads
from skfrechet._detection.diagnosis import Diagnosis
from skfrechet._detection.steps import USUAL_LEVEL, Steps
from skfrechet._scorer.network import NEAR
from skfrechet._scorer.peaks import threshold
from skfrechet._utils.typing import Floats, Indices

# A change that was found looks larger than it is, and its direction is an estimate.
# This factor on the limiting cut-off makes up for both; it was chosen by simulation.
_CAUTION = 1.3
_FARTHEST = 8  # snapshots; no transition that the scorer knows is longer
_CLEAR = 10.0  # a gain in the spread below this would only add noise


class Location(NamedTuple):
    is_abrupt: bool
    earliest: int
    latest: int


def locate(
    diagnosis: Diagnosis, start: int, cut: int, stop: int, confidence: float
) -> Location:
    """Describe the change at ``cut``, between its two neighbours."""
    steps, is_steady = diagnosis.steps, not diagnosis.drifts
    step = steps.near(cut)
    is_step = step.evidence > threshold(USUAL_LEVEL)
    scale = step.scale if is_step else 1
    is_gradual = steps.readings[scale].odds.gradual[steps.place(cut, scale)] > 0
    is_abrupt = (is_steady or is_step) and not (is_step and is_gradual)
    if (is_abrupt and is_steady) or scale > 1:
        # The limit of the likelihood ratio for a location (Siegmund, 1987).
        cutoff = -2 * _CAUTION * math.log(1 - math.sqrt(confidence))
        segment = winsorised(diagnosis.plain.cut(start, stop))
        values = _plain_profile(segment, cut - start, 1 if is_steady else scale)
        places: Indices = start + 1 + np.flatnonzero(values >= values.max() - cutoff)
    else:
        places = _likely_places(steps, start, cut, stop, confidence)
    earliest, latest = places.min(initial=cut), places.max(initial=cut)
    return Location(bool(is_abrupt), int(earliest), int(latest))


def _likely_places(
    steps: Steps, start: int, cut: int, stop: int, confidence: float
) -> Indices:
    """Return the run of places about a cut whose probability is close to the best.

    What is usual around the cut belongs to other changes, and is taken off first.
    """
    first, last = steps.views.kept.searchsorted([start + 1, stop]).tolist()
    middle = steps.place(cut)
    near = np.arange(max(middle - _FARTHEST, 0), middle + _FARTHEST + 1)
    chances = special.expit(steps.readings[1].odds.at.take(near, mode="clip"))
    own = chances - np.median(chances)
    least = (1 - confidence) * own[np.abs(near - middle) <= NEAR].max()
    fits = (own >= least) & (first <= near) & (near < last)
    runs, _ = ndimage.label(fits | (near == middle))
    run = near[runs == runs[near == middle]]
    return steps.views.places[run].clip(start + 1, stop - 1)


def _plain_profile(segment: Points, cut: int, scale: int) -> Floats:
    """Project each snapshot on the shift in the others' means, and add its spread."""
    n = len(segment)
    weights = np.where(np.arange(n) < cut, -1 / cut, 1 / (n - cut))
    rows = segment.centred(float)
    values = _profile(rows @ (weights @ rows) - weights * segment.norms, scale)
    spread = _profile(standard_spreads(segment), scale)
    return values + spread if spread[cut - 1] > _CLEAR else values


def _profile(series: Floats, scale: int) -> Floats:
    """Return twice the log likelihood ratio of each split.

    The noise is taken from sums of ``scale`` values, which allows for a memory
    shorter than that (the method of batch means).
    """
    n, k, series = len(series), np.arange(1, len(series)), series - series.mean()
    gains = np.cumsum(series)[:-1] ** 2 * n / (k * (n - k))
    sides = np.split(series, [gains.argmax() + 1])
    rest = np.concatenate([side - side.mean() for side in sides])
    sums = np.add.reduceat(rest, np.arange(0, n, scale))
    noise = max(sums @ sums, 1e-12 * series @ series) / max(n - 2 * scale, 1)
    return gains / noise if noise > 0 else gains
