"""Each node's own changes: its absences, and the steps that the scorer sees in it.

References
----------
Y. Benjamini and Y. Hochberg, "Controlling the false discovery rate", Journal of the
Royal Statistical Society B 57(1), 1995.
https://doi.org/10.1111/j.2517-6161.1995.tb02031.x
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from scipy import sparse, stats

from skfrechet._core.aspects import FEATURES, ROUND_OFF, directions
from skfrechet._core.points import Points, coordinates
from skfrechet._core.robust import SHORTEST, winsorised_mean
from skfrechet._detection.diagnosis import MIN_LENGTH
from skfrechet._detection.steps import best_place, find_steps
from skfrechet._detection.views import Views
from skfrechet._explanation.absences import find_absences
from skfrechet._explanation.channels import CORRELATION, Channels
from skfrechet._explanation.links import signed_root
from skfrechet._explanation.networks import MUCH, Network
from skfrechet._explanation.stretches import (
    CLEAR,
    REACH,
    comparison,
    sides,
    surprise,
    typical,
)
from skfrechet._scorer.peaks import WINDOW, p_value
from skfrechet._utils.parallel import single_threaded_blas
from skfrechet._utils.typing import Floats, Indices, Matrix

_FALSE_SHARE = 0.1  # of the nodes that are named
_SCORED = 400  # nodes at most, the busiest; each takes about 10 ms
_TRICKLE = 0.15  # of the usual traffic; in less, a node's share is mostly chance
_TURNED = 0.9  # the cosine between its links before and after; less is a turn
_MORE, _LESS, _PARTNERS = "more active", "less active", "new partners"


class NodeChange(NamedTuple):
    node: int
    place: int
    kind: str
    before: float
    after: float
    chance: float  # of so clear a change by luck: its p-value, and at last its q-value
    quantity: str = ""  # of a signal


def find_node_changes(
    data: Network | Channels, change_points: Indices, period: int | None
) -> list[NodeChange]:
    """Return them in order of time."""
    with single_threaded_blas():
        if isinstance(data, Channels):
            found = _beyond_chance(list(_of_channels(data, period)), data.width)
        else:
            found = _of_network(data, change_points, period)
    return sorted(found, key=attrgetter("place", "node"))


def _beyond_chance(changes: list[NodeChange], n_nodes: int) -> list[NodeChange]:
    """Allow for the number of nodes, by the false discovery rate among them."""
    p_values, best = np.array([change.chance for change in changes]), np.ones(n_nodes)
    nodes = np.unique([change.node for change in changes], return_inverse=True)[1]
    np.minimum.at(best, nodes, p_values)
    best.sort()
    rates = np.r_[stats.false_discovery_control(best), 1][best.searchsorted(p_values)]
    pairs = zip(changes, rates.tolist(), strict=True)
    return [c._replace(chance=rate) for c, rate in pairs if rate <= _FALSE_SHARE]


def _of_network(
    data: Network, change_points: Indices, period: int | None
) -> list[NodeChange]:
    traffic = data.totals[:, 0]
    sums = map(data.cast.by_node, data.strengths(range(len(traffic))))
    strengths = sparse.csc_array(
        sparse.vstack([sparse.csr_array(s[None]) for s in sums])
    )
    sightings = np.diff(strengths.indptr)
    absences = list(_comings_and_goings(strengths, change_points))
    moves = _beyond_chance(absences, len(sightings))
    usual = np.median(traffic[traffic > 0]) if traffic.any() else 0
    is_seen = traffic > _TRICKLE * usual
    busiest = np.argsort(-strengths.sqrt().sum(axis=0), kind="stable")[:_SCORED]
    chosen = busiest[sightings[busiest] >= MIN_LENGTH]
    steps, by_node = [], defaultdict(list)
    for change in moves:
        by_node[change.node].append(change)
    for node, links in zip(chosen.tolist(), data.partners(chosen), strict=True):
        own = by_node[node]
        is_there = np.ones(len(traffic), dtype=bool)
        for change in own:  # they come in order of time
            is_there[change.place :] = change.kind != "left"
            if change.kind == "joined":
                is_there[: change.place] = False
        times = np.flatnonzero(is_there & is_seen)
        places = np.array([change.place for change in own], dtype=int)
        steps += [
            step
            for step in _of_node(node, links, traffic, times, period)
            if np.all(np.abs(places - step.place) >= SHORTEST)
        ]
    for kinds in (_MORE, _LESS), (_PARTNERS,):
        moves += _beyond_chance([s for s in steps if s.kind in kinds], len(chosen))
    return moves


def _comings_and_goings(
    strengths: sparse.csc_array, change_points: Indices
) -> Iterator[NodeChange]:
    n, absences = strengths.shape[0], find_absences(strengths)
    for node, start, stop, p in zip(*(x.tolist() for x in absences), strict=True):
        if p > _FALSE_SHARE:
            continue
        own = slice(*strengths.indptr[node : node + 2])
        series = np.bincount(strengths.indices[own], strengths.data[own], n)
        if start > 0:
            before = series[max(start - REACH, 0) : start]
            # It may have been there, unseen, until a change of the whole soon after.
            wait = np.sum(before == 0) / np.sum(before > 0)
            latest = min(start + SHORTEST * wait, stop - 1)
            soon = change_points[(start <= change_points) & (change_points <= latest)]
            place = int(soon[0]) if len(soon) else start
            yield NodeChange(node, place, "left", float(typical(before)), 0.0, p)
        if stop < n:
            kind, after = "returned" if start else "joined", series[stop : stop + REACH]
            yield NodeChange(node, stop, kind, 0.0, float(typical(after)), p)


def _of_node(
    node: int, links: Matrix, traffic: Floats, times: Indices, period: int | None
) -> Iterator[NodeChange]:
    """Its links are taken as shares of the traffic, so that it may follow the whole."""
    links = links[times]
    own, whole = abs(links).sum(axis=1), traffic[times]
    if np.count_nonzero(own) < MIN_LENGTH:
        return
    used, columns = np.unique(links.indices, return_inverse=True)
    parts = signed_root(links.data), columns, links.indptr
    roots = coordinates(
        sparse.csr_array(parts, (len(times), len(used))), 1.0, centre=False
    )
    shares = roots / np.sqrt(whole * np.mean(own / whole))[:, None]
    partners = directions(roots, 1.0).rows
    bounds, p_values = _steps([shares, partners], times % (period or 1))
    for i, p in enumerate(p_values):
        pair = comparison(bounds, i, period, "").pair
        (start, cut), (_, stop) = pair
        before, after = map(float, map(typical, sides(own, pair)))
        seen = start + np.flatnonzero(own[start:stop])
        growth = _growth(own[start:stop], whole[start:stop], cut - start)
        if after > MUCH * before and growth > CLEAR:
            kind = _MORE
        elif before > MUCH * after and growth < -CLEAR:
            kind = _LESS
        elif _has_turned(partners[seen], int(np.sum(seen < cut))):
            kind = _PARTNERS
        else:
            continue
        yield NodeChange(node, int(times[cut]), kind, before, after, p)


def _growth(own: Floats, whole: Floats, cut: int) -> float:
    """Return how far its share rose, in standard errors; 0 short of a factor of two."""
    parts, totals = (np.add.reduceat(series, [0, cut]) for series in (own, whole))
    shares = parts / totals
    if shares.max() <= MUCH * shares.min():
        return 0.0
    rest = own - whole * np.repeat(shares, [cut, len(own) - cut])
    variance = rest @ rest / totals.prod()
    return float((shares[1] - shares[0]) / np.sqrt(variance + 1e-300))


def _has_turned(partners: Floats, cut: int) -> bool:
    """Products of distinct snapshots keep thin traffic from looking like a turn."""
    counts = np.array([cut, len(partners) - cut])
    if counts.min() < 2:
        return False
    products = partners @ partners.T
    np.fill_diagonal(products, np.nan)
    before, after = np.nanmean(products[:cut, :cut]), np.nanmean(products[cut:, cut:])
    alike, across = np.sqrt(np.maximum(before * after, 0)), products[:cut, cut:].mean()
    noise = np.nanstd(products) * np.sum(1 / counts) / math.sqrt(2)
    return bool(across < min(_TURNED * alike, alike - CLEAR * noise))


def _of_channels(data: Channels, period: int | None) -> Iterator[NodeChange]:
    steady = {quantity: data.steady(quantity) for quantity in data.series}
    for channel in range(min(data.width, _SCORED)):
        columns = [(q, channel) for q in steady if q != CORRELATION]
        n_own = len(columns)
        pairs = np.flatnonzero(np.any(np.equal(data.pairs, channel), axis=0))
        columns += [(CORRELATION, i) for i in pairs.tolist()]
        series = np.transpose([steady[quantity][:, i] for quantity, i in columns])
        noise = np.sqrt(winsorised_mean(np.diff(series, axis=0) ** 2, 0))
        series = series / np.where(noise > 0, noise, np.inf)
        phases = np.arange(len(series)) % (period or 1)
        bounds, p_values = _steps([series[:, :n_own], series], phases)
        for i, p in enumerate(p_values):
            compared = comparison(bounds, i, period, "")
            quantity, column = columns[int(surprise(series, compared).argmax())]
            before, after = data.means(quantity, compared)[:, column].tolist()
            kind = _MORE if after > before else _LESS
            if quantity == CORRELATION:
                kind = _PARTNERS
            place = int(bounds[i + 1])
            yield NodeChange(channel, place, kind, before, after, p, quantity)


def _without_rhythm(rows: Floats, phases: Indices) -> Points:
    """Give all phases of a cycle the same mean, and the same noise."""
    rest = np.zeros(rows.shape)
    for phase in np.unique(phases):
        own = rows[phases == phase] - rows[phases == phase].mean(axis=0)
        rest[phases == phase] = own / np.sqrt(np.square(own).mean() + ROUND_OFF)
    return Points(rest, ROUND_OFF)


def _steps(rows: list[Floats], phases: Indices) -> tuple[Indices, list[float]]:
    """Return the borders of segments, and the p-values of the inner ones.

    A long sequence is read in blocks, so that a node's cost has a bound.
    """
    n, views = len(phases), [_without_rhythm(each, phases) for each in rows]
    size = math.ceil(n / WINDOW)
    blocks = [view.block_means(size) for view in views]
    places = np.repeat(np.arange(n // size)[:, None], 3, axis=1)
    found = find_steps(Views([FEATURES] * 2, blocks, {FEATURES: blocks[0]}, places))
    steps = found.significant(_FALSE_SHARE)
    cuts = [
        s.cut if size == 1 else best_place(views[0], s.cut * size, size) for s in steps
    ]
    return np.array([0, *cuts, n]), [p_value(step.evidence) for step in steps]
