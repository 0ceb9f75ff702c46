"""How good a segmentation is, for searches without labels.

Everything but the change points is estimated from the data alone, so that all the
candidates of a search are measured with one rule.
"""

import math
from itertools import pairwise

import numpy as np

from skfrechet._core.points import Points
from skfrechet._detection.diagnosis import Diagnosis
from skfrechet._detection.drift import effective_dimension
from skfrechet._detection.permutation import best_split
from skfrechet._detection.settings import MIN_SIDE
from skfrechet._detection.steps import USUAL_LEVEL
from skfrechet._scorer.peaks import threshold
from skfrechet._utils.typing import Indices


def segmentation_score(diagnosis: Diagnosis, cuts: Indices, drift: str) -> float:
    """Return what the cuts gain beyond their price, for each snapshot."""
    if len(cuts) == 0:
        return 0.0
    bounds = np.array([0, *cuts, len(diagnosis.points)])
    if drift == "ignore" and diagnosis.drifts:
        # Any cut of a drifting sequence predicts better, so only steps may count.
        steps = {diagnosis.steps.near(cut) for cut in cuts.tolist()}
        gain = sum(max(step.evidence, 0) for step in steps)
        gain -= threshold(USUAL_LEVEL) * len(cuts)
    else:
        gain = _held_out_gain(diagnosis, bounds)
    return float(gain / bounds[-1])


def _held_out_gain(diagnosis: Diagnosis, bounds: Indices) -> float:
    """Return the total fall in log held-out error, less a charge for each change."""
    baseline = _held_out_error(diagnosis.plain)
    noise, charge = _noise_and_charge(diagnosis)
    floor = max(0.01 * noise, 1e-12 * baseline, np.finfo(float).tiny)
    gain = sum(
        len(segment) * math.log((baseline + floor) / (_held_out_error(segment) + floor))
        for segment in diagnosis.segments(bounds)
        if len(segment) > 1
    )
    return gain - charge * (len(bounds) - 2)


def _held_out_error(segment: Points) -> float:
    """Return half the mean squared error of predicting one snapshot by another.

    No snapshot predicts itself, so a needless split gains nothing on average.
    """
    return float(segment.norms.sum() / (len(segment) - 1))


def _noise_and_charge(diagnosis: Diagnosis) -> tuple[float, float]:
    """Return the error within regimes, and what the best of n needless splits gains.

    The charge is the chi-squared tail bound at probability 1 / (2 n) for the gap in
    means, plus the same for the gap in variances.
    """
    # The regimes lie between the clear steps, and the best cut that may be too weak.
    splits = []
    for start, stop in pairwise(diagnosis.bounds.tolist()):
        if stop - start >= 2 * MIN_SIDE:
            score, place = best_split(diagnosis.plain.cut(start, stop), MIN_SIDE)
            splits.append((score, start + place))
    _, cut = max(splits, default=(0.0, 0))
    segments = diagnosis.segments(np.union1d(diagnosis.bounds, [cut]))
    segments = [
        segment for segment in segments if len(segment) > 4 and not segment.is_constant
    ]
    tail = math.log(2 * len(diagnosis.points))
    if not segments:
        return 0.0, tail
    lengths = [len(segment) for segment in segments]
    noise = np.average(
        [_held_out_error(segment) for segment in segments], weights=lengths
    )
    spreads = [segment.norms.var() / segment.variance**2 for segment in segments]
    share = tail / effective_dimension(segments)
    charge = (
        2 * math.sqrt(share) + 2 * share + tail * np.average(spreads, weights=lengths)
    )
    return float(noise), float(charge)
