"""From the network's log odds to separate steps, and to their p-values.

Without a change, the highest peak of a sequence has about a Gumbel distribution. It was
fitted to simulations that training did not see. A peak's *evidence* is its height on
the standard scale of that distribution, so e^-evidence such peaks are due to chance.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skfrechet._core.robust import SHORTEST
from skfrechet._scorer.network import AROUND, NEAR, Odds
from skfrechet._utils.typing import Floats, Indices

WINDOW = 320  # the most snapshots that the network was trained to read at once
_WIDER = math.log((2 * AROUND + 1) / (2 * NEAR + 1))


def peaks(odds: Odds) -> tuple[Indices, Floats]:
    """Return the cuts of all possible steps, and the log odds of each.

    Each cut takes the probability beside it that no likelier cut has taken. So a change
    of uncertain date is one step, and two that are three snapshots apart are two.
    """
    chances, n = special.expit(odds.at), len(odds.at)
    taper = 0.5 ** np.abs(np.arange(-NEAR, NEAR + 1))
    likeliness = np.convolve(chances, taper)[NEAR:-NEAR]
    order = SHORTEST + np.argsort(-likeliness[SHORTEST : n - SHORTEST + 1])
    is_free, found = np.ones(n, dtype=bool), []
    for cut in order.tolist():
        if is_free[cut]:
            found.append(cut)
            is_free[cut - NEAR : cut + NEAR + 1] = False
    cuts = np.array(found, dtype=np.intp)
    sharp = _own_part(odds.near, chances, cuts, NEAR)
    # A wider span holds a change more often in any case.
    vague = _own_part(odds.around, chances, cuts, AROUND) - _WIDER
    return cuts, np.maximum(sharp, vague)


def _own_part(log_odds: Floats, chances: Floats, cuts: Indices, reach: int) -> Floats:
    """Scale down each cut's probability to the part that no earlier cut reaches."""
    chances, ranks = np.pad(chances, reach), np.arange(len(cuts))[:, None]
    spans = cuts[:, None] + np.arange(2 * reach + 1)
    owners = np.full(len(chances), len(cuts))
    np.minimum.at(owners, spans, ranks)
    own = (chances[spans] * (owners[spans] == ranks)).sum(axis=1)
    share = own / chances[spans].sum(axis=1)
    return np.log(share + 1e-30) - np.log(np.exp(-log_odds[cuts]) + (1 - share))


def evidence_of(log_odds: Floats, length: ArrayLike, calibration: Floats) -> Floats:
    """Put peaks on the common scale. A long sequence has several windows' chances.

    ``calibration`` holds the distribution's scale, and then its location as a
    polynomial in the logarithm of the length, in windows.
    """
    scale, *polynomial = calibration
    log_windows = np.log(np.divide(length, WINDOW))
    location = np.polyval(polynomial, np.minimum(log_windows, 0))
    return (log_odds - location) / scale - np.maximum(log_windows, 0)


def p_value(evidence: float) -> float:
    """Return the chance of so high a peak anywhere in a sequence without a change."""
    return -math.expm1(-math.exp(min(-evidence, 50)))


def threshold(level: float) -> float:
    """Return the evidence that a step needs."""
    return -math.log(-math.log1p(-level)) if level < 1 else -math.inf
