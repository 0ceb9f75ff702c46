"""Held-out fit of a segmentation, for searches without labels."""

import math
from itertools import pairwise

import numpy as np

from skfrechet._detection.data.observations import Observations
from skfrechet._detection.data.segment import Segment
from skfrechet._detection.evidence.window import MIN_SIDE
from skfrechet._detection.noise.autocorrelation import effective_dimension
from skfrechet._detection.noise.dependence import Dependence
from skfrechet._utils.typing import Indices


def held_out_score(observations: Observations, change_points: Indices) -> float:
    """Return the mean fall in log held-out error, less a charge for each change.

    Everything but ``change_points`` is estimated from the data alone, so that all
    the candidates of a search are measured with one rule.
    """
    if len(change_points) == 0:
        return 0.0
    n = len(observations)
    dependence = observations.dependence
    baseline = _held_out_error(dependence.whiten(observations.whole))
    noise, charge = _noise_and_charge(observations, dependence)
    floor = max(0.01 * noise, 1e-12 * baseline, np.finfo(float).tiny)

    jumps = set(dependence.jumps.candidates()) if dependence.jumps else set()

    gain = 0.0
    for start, stop in pairwise([0, *change_points, n]):
        # The step into a segment must be predicted too, unless it is a jump.
        first = start if start == 0 or start in jumps else start - dependence.lost
        if stop - first - dependence.lost >= MIN_SIDE:
            segment = dependence.whiten(observations.segment(first, stop))
            ratio = (baseline + floor) / (_held_out_error(segment) + floor)
            gain += (stop - start) * math.log(ratio)
    return (gain - charge * len(change_points)) / n


def _held_out_error(segment: Segment) -> float:
    """Return half the mean squared error of predicting one snapshot by another.

    No snapshot predicts itself, so a needless split gains nothing on average.
    """
    return float(segment.norms.sum() / (len(segment) - 1))


def _noise_and_charge(
    observations: Observations, dependence: Dependence
) -> tuple[float, float]:
    """Return the error within regimes, and what the best of n needless splits gains.

    The charge is the chi-squared tail bound at probability 1 / (2 n) for the gap in
    means, plus the same for the gap in variances.
    """
    bounds = pairwise([0, *dependence.cuts, len(observations)])
    pieces = [
        dependence.whiten(observations.segment(a, b)) for a, b in bounds if b - a > 4
    ]
    pieces = [piece for piece in pieces if not piece.is_constant]
    tail = math.log(2 * len(observations))
    if not pieces:
        return 0.0, tail
    lengths = [len(piece) for piece in pieces]
    noise = np.average([_held_out_error(piece) for piece in pieces], weights=lengths)
    spreads = [piece.norms.var() / piece.variance**2 for piece in pieces]
    share = tail / effective_dimension(pieces)
    charge = (
        2 * math.sqrt(share) + 2 * share + tail * np.average(spreads, weights=lengths)
    )
    return float(noise), float(charge)
