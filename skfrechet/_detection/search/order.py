"""Does the order of the snapshots matter, beyond a few weak changes?"""

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from skfrechet._detection.evidence import staircase
from skfrechet._detection.evidence.step import SHORTEST
from skfrechet._detection.search.partition import cumulative
from skfrechet._detection.search.steps import proposals
from skfrechet._utils.typing import Floats, Indices

# A few cuts can mimic any short stretch of one wandering series. So against several,
# drift needs a lead of no more than this for each snapshot.
_MARGIN_EACH = 0.12


def order_matters(pieces: list[Floats]) -> bool:
    """Tell whether drift does clearly better than the best cuts, or on top of them.

    Cuts that explain a single series are paid for there. The rows, in which they may be
    too faint to be found, get them for nothing.
    """
    views = list(staircase.views(pieces))
    if any(map(staircase.has_lasting_burst, views[:1])):
        return True
    paid: list[list[Indices]] = [[] for _ in pieces]
    for view in reversed(views):
        lead = staircase.drift_gain(view.pieces, view.dimension)
        if lead <= view.margin:
            continue
        treads = []
        for rows, known in zip(view.pieces, paid, strict=True):
            if not rows.any():
                continue
            free = known if view is views[0] else ()
            gain, bounds = _best_staircase(rows, view.dimension, free)
            lead -= gain
            treads += np.split(rows, bounds[1:-1])
            known.append(bounds)
        margin = view.margin
        if view is not views[0] and len(treads) > len(pieces) + 1:
            margin = min(margin, _MARGIN_EACH * sum(map(len, pieces)))
        if max(lead, staircase.drift_gain(treads, view.dimension)) > margin:
            return True
    return False


def _best_staircase(
    rows: Floats, dimension: float, free: Sequence[Indices]
) -> tuple[float, Indices]:
    n = len(rows)
    path = [np.array([0, n]), *proposals(cumulative(rows), 0, n, SHORTEST)]
    prices = [(staircase.price(bounds), bounds) for bounds in path]
    gains = (
        (staircase.staircase_gain(rows, bounds, dimension) - price, bounds)
        for price, bounds in [*prices, *((0, bounds) for bounds in free)]
    )
    return max(gains, key=itemgetter(0))
