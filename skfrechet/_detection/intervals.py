"""How sure each date is: the places whose likelihood is close to the best one's.

References
----------
D. Siegmund, "Confidence sets in change-point problems", Technical Report 2, Department
of Statistics, Stanford University, 1987.
"""

import math
from typing import NamedTuple

import numpy as np

from skfrechet._core.robust import SHORTEST, winsorised
from skfrechet._core.segment import Segment
from skfrechet._detection.contrast import standard_spreads
from skfrechet._detection.diagnosis import Diagnosis
from skfrechet._detection.steps import Profile
from skfrechet._utils.typing import Floats, Indices

# A change that was found looks larger than it is, and its direction is an estimate.
# This factor on the limiting cut-off makes up for both; it was chosen by simulation.
_CAUTION = 1.3
_SLOWER = 2.5  # the lead that a slow transition needs over an abrupt one
_CLEAR = 10.0  # a gain in the spread below this would only add noise


class Location(NamedTuple):
    is_abrupt: bool
    earliest: int
    latest: int
    aspect: str  # the one that shows the change best; empty if none shows a step


def locate(
    diagnosis: Diagnosis, start: int, cut: int, stop: int, confidence: float
) -> Location:
    """Describe the change at ``cut``, between its two neighbours."""
    # The limit of the likelihood ratio for a location (Siegmund, 1987).
    cutoff = -2 * _CAUTION * math.log(1 - math.sqrt(confidence))
    profile = diagnosis.search.around(start, cut, stop)
    step = diagnosis.step_near(cut)
    if step is None or step.cut not in diagnosis.bounds:
        aspect, scale, is_step = profile.aspect, 1, False
    else:
        aspect, scale, is_step = step.aspect, step.scale, True

    is_steady = not diagnosis.drifts
    is_abrupt = scale > 1 or ((is_steady or is_step) and profile.slower_by < _SLOWER)
    if is_abrupt and (is_steady or scale > 1):
        segment = winsorised(diagnosis.plain.segment(start, stop))
        values = _plain_profile(segment, cut - start, 1 if is_steady else scale)
        places: Indices = start + 1 + np.flatnonzero(values >= values.max() - cutoff)
    else:
        places = _likely_places(profile, cut, cutoff, is_abrupt)
    earliest, latest = places.min(initial=cut), places.max(initial=cut)
    return Location(bool(is_abrupt), int(earliest), int(latest), aspect)


def _likely_places(
    profile: Profile, cut: int, cutoff: float, is_abrupt: bool
) -> Indices:
    """Return the middles of the transitions that fit, or for a slow one their ends."""
    fits = profile.values >= profile.evidence - cutoff
    # Beyond a gap, a place that fits is another step, and no date for this one.
    gap = SHORTEST + (profile.latest - profile.earliest).max()
    middles = np.union1d(profile.earliest[fits], [cut])
    runs = np.split(middles, 1 + np.flatnonzero(np.diff(middles) > gap))
    fits &= np.isin(profile.earliest, next(run for run in runs if cut in run))
    if is_abrupt:
        return np.r_[profile.earliest[fits], profile.latest[fits]]
    return np.r_[profile.first[fits], profile.last[fits]]


def _plain_profile(segment: Segment, cut: int, scale: int) -> Floats:
    """Project each snapshot on the shift in the others' means, and add its spread."""
    n = len(segment)
    weights = np.where(np.arange(n) < cut, -1 / cut, 1 / (n - cut))
    values = _profile(segment.products(weights) - weights * segment.norms, scale)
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
