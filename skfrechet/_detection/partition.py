"""The least-squares partition of a stretch, for each number of cuts.

References
----------
I. E. Auger and C. E. Lawrence, "Algorithms for the optimal identification of segment
neighborhoods", Bulletin of Mathematical Biology 51(1), 1989.
"""

import numpy as np
from scipy import ndimage

from skfrechet._core.points import first_peak
from skfrechet._utils.typing import Floats, Indices

SPACING = 5  # the finest partition has one cut in this many snapshots
_BORDERS = 600  # up to this length, every place is tried
_CHUNK = 2**13


def best_partitions(
    sums: Floats, start: int, stop: int, side: int, most: int
) -> tuple[list[Indices], Floats]:
    """Return the bounds for 0 to ``most`` cuts, and the sum of squares they explain.

    ``sums`` are the running sums of the rows. Counts that do not fit, with ``side``
    rows in each segment, are left out.
    """
    borders = _borders(sums, start, stop, side, max(_BORDERS, 4 * most))
    lengths = borders - borders[:, None]
    # A constant added to all rows changes each total alike, so the mean is taken out.
    ends = sums[borders] - sums[start]
    ends -= np.outer(lengths[0] / (stop - start), ends[-1])
    products = ends @ ends.T
    norms = products.diagonal()
    explained = (norms[:, None] + norms - 2 * products) / np.maximum(lengths, 1)
    explained[lengths < side] = -np.inf

    best, links = explained[0], []
    partitions, totals = [np.array([start, stop])], [0.0]
    for _ in range(most):
        options = best[:, None] + explained
        links.append(options.argmax(axis=0))
        best = options.max(axis=0)
        if best[-1] == -np.inf:
            break
        chain = [len(borders) - 1]
        for link in reversed(links):
            chain.append(link[chain[-1]])
        partitions.append(borders[[0, *reversed(chain)]])
        totals.append(best[-1])
    return partitions, np.array(totals)


def refine(sums: Floats, bounds: Indices, side: int) -> Indices:
    """Move each cut to the best place between its neighbours."""
    bounds = bounds.copy()
    for i in range(1, len(bounds) - 1):
        places = np.arange(bounds[i - 1] + side, bounds[i + 1] - side + 1)
        gains = split_gains(sums, bounds[i - 1], places, bounds[i + 1])
        bounds[i] = places[first_peak(gains)]
    return bounds


def cumulative(rows: Floats) -> Floats:
    """Return the ``sums`` that the functions here take: those of the first t rows."""
    sums = np.zeros((len(rows) + 1, rows.shape[1]))
    np.cumsum(rows, axis=0, out=sums[1:])
    return sums


def split_gains(
    sums: Floats, starts: Indices | int, cuts: Indices, stops: Indices | int
) -> Floats:
    """Return the fall in the sum of squares from each cut, between its two ends."""
    starts, cuts, stops = np.broadcast_arrays(starts, cuts, stops)
    gains = np.empty(len(cuts))
    for first in range(0, len(cuts), _CHUNK):
        part = slice(first, first + _CHUNK)
        a, k, b = starts[part], cuts[part], stops[part]
        share, origin = (k - a) / (b - a), sums[a]
        bridge = sums[k] - origin - share[:, None] * (sums[b] - origin)
        gains[part] = np.einsum("tf,tf->t", bridge, bridge) / (share * (b - k))
    return gains


def _borders(sums: Floats, start: int, stop: int, side: int, count: int) -> Indices:
    """Return the ends, and up to ``count`` places that are the best at some scale."""
    if stop - start <= count:
        return np.arange(start, stop + 1)
    places = np.arange(start + side, stop - side + 1)
    peaks, reach = np.zeros(len(places)), side
    while reach < stop - start:
        ends = np.maximum(places - reach, start), np.minimum(places + reach, stop)
        gains = split_gains(sums, ends[0], places, ends[1])
        is_peak = gains == ndimage.maximum_filter1d(gains, reach)
        peaks = np.maximum(peaks, gains * is_peak)
        reach *= 3
    strongest = np.sort(np.argsort(-peaks, kind="stable")[:count])
    return np.r_[start, places[strongest], stop]
