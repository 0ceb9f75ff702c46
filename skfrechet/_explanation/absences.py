"""When nodes were away: runs of snapshots without a link, too long for chance."""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from skfrechet._core.robust import SHORTEST
from skfrechet._explanation.stretches import REACH
from skfrechet._utils.typing import Floats, Indices


class Absences(NamedTuple):
    nodes: Indices
    starts: Indices  # 0 if the node has yet to join
    stops: Indices  # the number of snapshots if it never returns
    p_values: Floats  # that the node has any such run by chance


def find_absences(strengths: sparse.csc_array) -> Absences:
    """``strengths`` has a row for each snapshot, and a column for each node."""
    n, times, firsts = strengths.shape[0], strengths.indices, strengths.indptr
    counts = np.diff(firsts)
    # A snapshot in which few nodes are seen says little of any one.
    exposure = np.r_[0, np.cumsum(np.bincount(times, minlength=n))]
    nodes = np.repeat(np.arange(len(counts)), counts + 1)
    places = np.arange(len(nodes)) - nodes  # in ``times``, of the end of each run
    starts = np.insert(times + 1, firsts[:-1], 0)
    stops = np.insert(times, firsts[1:], n)
    is_long = (stops - starts >= SHORTEST) & (counts[nodes] > 0)
    nodes, places, starts, stops = (x[is_long] for x in (nodes, places, starts, stops))
    missed = exposure[stops] - exposure[starts]

    def chance(count: Indices, first: Indices, stop: Indices) -> Floats:
        """Return that of ``count`` sightings all to fall beside the run.

        One of them only marks where the run ends.
        """
        length = np.maximum(stop - first, 1)
        run = missed * length / np.maximum(exposure[stop] - exposure[first], 1)
        beside, ways = special.binom([length - 1, length + run - 1], count - 1)
        odds = np.divide(beside, ways, out=np.ones(len(count)), where=count >= SHORTEST)
        return np.where(count > 0, odds, 0)

    earlier = np.minimum(places - firsts[nodes], REACH)
    later = np.minimum(firsts[nodes + 1] - places, REACH)
    p_values = np.maximum(
        chance(earlier, times.take(places - earlier, mode="clip"), starts),
        chance(later, stops, times.take(places + later - 1, mode="clip") + 1),
    )
    tries = np.where((earlier > 0) & (later > 0), counts[nodes], 2)
    return Absences(nodes, starts, stops, (p_values * tries).clip(max=1))
