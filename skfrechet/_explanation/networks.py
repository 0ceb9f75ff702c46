"""What changed in a network: how much happens, who is there, who is tied to whom."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._core.aspects import MEMBERSHIP, TIES, VOLUME, log_volume
from skfrechet._core.robust import SHORTEST
from skfrechet._explanation import links
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.claims import Claim, calm_times, claim_of, odd_snapshots
from skfrechet._explanation.stretches import (
    CLEAR,
    SHOWN,
    Comparison,
    calm_sides,
    surprise,
)
from skfrechet._utils.lazy import as_task, call, each, gather, is_lazy
from skfrechet._utils.typing import Floats, Indices, Matrix, Span

NAMED = 3  # nodes in a clause, and clauses of one kind in a sentence
MINOR = 0.1  # of all that moved; less is not told
MUCH = 2.0  # an amount that doubles or halves is worth a word, however it swings
_FOLLOWS = 0.2  # of the highest score; a node with less only follows the others
_CAME_OR_WENT = 3.0  # such a node's move counts so many times


class Findings(NamedTuple):
    aspects: tuple[str, ...]
    claims: list[Claim]  # one for each column of ``Network.totals``
    times: list[Indices]  # the snapshots of each side, without the odd ones
    odd: Indices
    size: float
    strengths: Floats  # of each vertex; before and after
    scores: Floats  # for each vertex; 0 unless it moved more than it usually does
    moved: dict[str, Indices]  # the vertices that did each thing; none does two
    next_seen: dict[int, int]  # the first snapshot of those that come, or come back
    cause: int | None  # the vertex to which most of the move in the traffic is due


class Burst(NamedTuple):
    size: float
    weights: tuple[float, float]  # the traffic in it, and nearby
    leader: int  # the vertex that gained most
    strengths: tuple[float, float]  # the same for that vertex


class Network:
    """``totals`` has the weight, links, active nodes and each layer's weight."""

    def __init__(self, matrices: list[Matrix], kind: str, cast: Cast) -> None:
        self.matrices, self.cast = matrices, cast
        shared = as_task(cast) if is_lazy(matrices[0]) else cast
        tasks = (call(links.census, matrix, kind, shared) for matrix in matrices)
        counts, self._seen = map(np.array, zip(*gather(tasks), strict=True))
        is_directed, self.totals = counts[:, 0] > 0, counts[:, 2:]
        self.is_signed = bool(counts[:, 1].any())
        self._links = links.Links(kind, bool(is_directed.any()), cast.has_roles)
        if is_directed.any():  # both ways add up, even where they are equal
            weights = np.r_[0, 3 : self.totals.shape[1]]
            self.totals[np.ix_(~is_directed, weights)] *= 2

    def kept_ties(self) -> Floats:
        """Return the share of each snapshot's links that the one before had too."""
        pairs = pairwise(self.matrices)
        shares = gather(call(links.kept_share, *pair, self._links) for pair in pairs)
        return np.array([np.nan, *shares])

    def findings(self, comparisons: list[Comparison]) -> list[Findings]:
        @lru_cache(maxsize=None if is_lazy(self.matrices[0]) else 4)
        def stretch(*times: int) -> links.Stretch:
            matrices = [self.matrices[t] for t in times]
            return call(links.summarise, matrices, times[0], self._links)

        def moves_at(compared: Comparison) -> Iterator[links.Moves]:
            for pair in compared.pair, compared.near_pair, *compared.others:
                before, after = self._calm_times(compared._replace(pair=pair))
                yield call(
                    links.moves, stretch(*before), stretch(*after), compared.near
                )

        moves = gather(chain.from_iterable(map(moves_at, comparisons)))
        return [
            self._findings(compared, *islice(moves, 2 + len(compared.others)))
            for compared in comparisons
        ]

    def mean_links(self, times: list[Indices], vertices: Indices) -> Iterator[Matrix]:
        """Yield the mean weights between some vertices and all, before and after."""
        parts = ([self.matrices[t] for t in side] for side in times)
        return gather(call(links.mean_links, p, vertices, self._links) for p in parts)

    def mean_sent(self, times: list[Indices]) -> Floats | None:
        """Return what each node sent, if the links add up both ways and so hide it."""
        if not self._links.is_directed:
            return None
        parts = ([self.matrices[t] for t in side] for side in times)
        return np.array([sum(each(links.sent, p)) / len(p) for p in parts])

    def partners(self, nodes: Indices) -> Iterator[Matrix]:
        """Yield each node's links, with a row for each snapshot."""
        picks = self.cast.vertices_of(nodes)
        tasks = (
            call(links.links_of_nodes, m, picks, self._links) for m in self.matrices
        )
        rows = sparse.csr_array(sparse.vstack(list(gather(tasks))))
        return (rows[i :: len(nodes)] for i in range(len(nodes)))

    def strengths(self, places: Iterable[int]) -> Iterator[Floats]:
        """Yield the weight of each vertex's links, in each of these snapshots."""
        matrices = (self.matrices[t] for t in places)
        return gather(call(links.strengths, m, self._links) for m in matrices)

    def burst(self, span: Span, near: Indices) -> Burst:
        strengths = np.array(list(self.strengths([*range(*span), *near])))
        own = strengths[: -len(near)].mean(axis=0)
        usual = np.median(strengths[-len(near) :], axis=0)
        weights = self.totals[:, 0]
        leader = int(np.argmax(own - usual))
        return Burst(
            size=float(np.abs(own - usual).sum()),
            weights=(weights[slice(*span)].mean(), np.median(weights[near])),
            leader=leader,
            strengths=(own[leader], usual[leader]),
        )

    def _calm_times(self, compared: Comparison) -> list[Indices]:
        return calm_times(compared, odd_snapshots(self.totals[:, 0], compared))

    def _findings(
        self,
        compared: Comparison,
        own: links.Moves,
        near: links.Moves,
        *usual: links.Moves,
    ) -> Findings:
        is_odd = odd_snapshots(self.totals[:, 0], compared)
        claims = [claim_of(series, compared, is_odd) for series in self.totals.T]
        rewiring = _beyond(own.partners, [m.partners for m in usual], centre=True)
        unit = np.sqrt(own.strengths.max() or 1)
        growths = [moves.growth / unit for moves in usual]
        growing = _beyond(np.abs(own.growth) / unit, growths, centre=False)
        turnover = {way: _turnover_surprise(own, usual, way) for way in (-1, 1)}
        surprises = {
            VOLUME: _traffic_surprise(self.totals[:, 0], compared)
            * claims[0].has_moved,
            MEMBERSHIP: max(turnover.values()),
            TIES: _ties_surprise(rewiring[np.isfinite(own.partners)]),
        }
        aspects = _changed_aspects(surprises, compared.aspect)

        ways = [way for way in turnover if turnover[way] > CLEAR / 3]
        presence = own.presence * np.isin(own.presence, ways) * (MEMBERSHIP in aspects)
        scores = _scores(own, usual) * np.where(presence, _CAME_OR_WENT, 1)
        is_mover = scores > _FOLLOWS * scores.max()
        is_rewired = (TIES in aspects) & (near.partners > SHOWN**2 * own.partners)
        moved = _who_did_what(
            presence=own.presence,
            rewired=is_mover & is_rewired & (rewiring > CLEAR),
            resized=is_mover & own.is_step & (growing > CLEAR),
            strengths=own.strengths,
        )
        next_seen: dict[int, int] = {}
        if compared.is_dated:
            moved, next_seen = self._with_returns(moved, own, compared.pair[1][0])
        return Findings(
            aspects=aspects,
            claims=claims,
            times=self._calm_times(compared),
            odd=np.flatnonzero(is_odd),
            size=self._size(own),
            strengths=own.strengths,
            scores=scores,
            moved=moved,
            next_seen=next_seen,
            cause=_cause(scores, own, claims[0]) if VOLUME in aspects else None,
        )

    def _with_returns(
        self, moved: dict[str, Indices], own: links.Moves, cut: int
    ) -> tuple[dict[str, Indices], dict[int, int]]:
        """Who is seen again has only paused, and who was seen before has returned."""
        moved, next_seen = dict(moved), dict[int, int]()
        for deed, other, side in ("left", "paused", 1), ("joined", "returned", 0):
            vertices = moved[deed]
            nodes = self.cast.node_of[vertices]
            # A node that is absent as a whole is seen again in any role or layer.
            is_whole = self.cast.by_node(own.strengths[side])[nodes] == 0
            picks = self.cast.vertices_of(nodes)
            is_own = picks.indices == np.repeat(vertices, np.diff(picks.indptr))
            picks.data *= is_own | np.repeat(is_whole, np.diff(picks.indptr))
            width = picks.shape[1]
            seen = np.array([picks @ np.unpackbits(b)[:width] > 0 for b in self._seen])
            is_other = (seen[cut:] if side else seen[:cut]).any(axis=0)
            firsts = cut + seen[cut:].argmax(axis=0)
            is_timely = (firsts < cut + SHORTEST) | (deed == "left")
            moved[deed] = vertices[is_timely & ~is_other]
            moved[other] = vertices[is_timely & is_other]
            next_seen |= zip(vertices.tolist(), firsts.tolist(), strict=True)
        return moved, next_seen

    def _size(self, moves: links.Moves) -> float:
        """Return the share of the weight that came, went, or moved to other partners.

        In a quiet time it is a share of the sequence's mean weight, so that what
        happens in a trickle is small.
        """
        before, after = moves.strengths
        turned = np.minimum(before, after) @ np.nan_to_num(moves.partners).clip(-1, 1)
        differing = np.abs(after - before).sum() + 2 * max(turned, 0)
        # Each link has two ends, and there are two sides.
        whole = max(before.sum() + after.sum(), 4 * self.totals[:, 0].mean())
        return float(min(differing / whole, 1)) if whole else 0.0


def _changed_aspects(surprises: dict[str, float], shown_by: str) -> tuple[str, ...]:
    """Return those that moved clearly. That which showed the change needs less."""
    if surprises[VOLUME] > CLEAR:  # then the usual noise of the ties is no guide
        surprises = surprises | {TIES: surprises[TIES] / 2}
        shown_by = VOLUME  # that alone moves the other aspects
    bars = dict.fromkeys(surprises, CLEAR) | {shown_by: CLEAR / 3}
    aspects = [name for name in surprises if surprises[name] > bars[name]]
    if not aspects and shown_by and max(surprises.values()) > CLEAR / 2:
        aspects = [max(surprises, key=surprises.__getitem__)]
    return tuple(sorted(aspects, key=lambda name: (name != shown_by, -surprises[name])))


def _traffic_surprise(weights: Floats, compared: Comparison) -> float:
    """Return how far it moved, in usual moves."""
    low, high = sorted(side.mean() for side in calm_sides(weights, compared.pair))
    size = float(surprise(log_volume(weights), compared, np.log(MUCH) / CLEAR))
    return max(size, CLEAR + 1) if high > MUCH * low else size


def _turnover_surprise(
    own: links.Moves, usual: Sequence[links.Moves], way: int
) -> float:
    """Return how many more than usual joined, if the way is 1, or left, if it is -1.

    They are no news beside a move of the traffic that is far larger than theirs.
    """
    gains = np.diff(own.strengths, axis=0)[0]
    if abs(gains[own.presence == way].sum()) < MINOR * abs(gains.sum()):
        return 0.0
    counts = np.array([int(np.sum(moves.presence == way)) for moves in usual] or [0])
    excess = np.sum(own.presence == way) - counts.mean()
    return float(excess / np.sqrt(counts.var() + counts.mean() + 0.1))


def _ties_surprise(rewiring: Floats) -> float:
    """A few nodes far out count, or many a little; mere noise moves them both ways."""
    rewiring = rewiring.clip(-2 * CLEAR, 2 * CLEAR)
    return float(rewiring @ np.abs(rewiring) / np.sqrt(10 * len(rewiring) + 1))


def _scores(own: links.Moves, usual: Sequence[links.Moves]) -> Floats:
    """Return by how much each vertex's own move exceeds its usual one, or 0."""
    low, high = np.sort(own.strengths, axis=0)
    moved_at_another_date = (high > MUCH * low) & ~own.is_step
    shifts = [moves.shift for moves in usual] or [np.zeros(len(low))]
    levels = np.median(shifts, axis=0)
    excess = (own.shift - levels.clip(0)).clip(0)
    return np.where(moved_at_another_date, 0, excess)


def _cause(scores: Floats, own: links.Moves, traffic: Claim) -> int | None:
    """Return the vertex whose links make most of the move in the traffic, if any.

    A hub that only moved with all the rest is no cause.
    """
    gains = np.diff(own.strengths, axis=0)[0] * np.sign(traffic.after - traffic.before)
    is_large = gains > abs(traffic.after - traffic.before) / 2
    leader = int((scores * is_large).argmax())
    if not (scores[leader] and own.is_step[leader]):
        return None
    weights = np.array([traffic.before, traffic.after])
    rest = weights - own.strengths[:, leader]
    is_most = np.diff(rest)[0] / np.diff(weights)[0] < 1 / 2
    whole, without = (np.diff(log_volume(w.clip(0)))[0] for w in (weights, rest))
    return leader if is_most and without / whole < 1 / 2 else None


def _who_did_what(
    presence: Indices, rewired: np.ndarray, resized: np.ndarray, strengths: Floats
) -> dict[str, Indices]:
    """Where the whole doubles or halves, faint links come and go with it by chance."""
    before, after = strengths
    low, high = sorted(strengths.sum(axis=1))
    tests = {
        "left": presence < 0,
        "joined": presence > 0,
        "shrank": _grew_alone(resized, after, before),
        "grew": _grew_alone(resized, before, after),
        "rewired": rewired & (high <= MUCH * low),
    }
    first_true = np.select(list(tests.values()), range(len(tests)), -1)
    return {deed: np.flatnonzero(first_true == i) for i, deed in enumerate(tests)}


def _grew_alone(resized: np.ndarray, low: Floats, high: Floats) -> np.ndarray:
    """Tell who doubled. If the whole did, that is news only of a few who made it so."""
    grew, gains = resized & (high > MUCH * low), high - low
    if high.sum() <= MUCH * low.sum():
        return grew
    grew &= high * low.sum() > MUCH * low * high.sum()  # by far more than the whole
    are_few = grew.sum() <= min(NAMED, len(grew) / 2)
    return grew & (are_few and gains[grew].sum() > gains.sum() / 4)


def _beyond(values: Floats, usual: list[Floats], *, centre: bool) -> Floats:
    """Return how far each node lies beyond its own usual moves, and those of all."""
    others = np.reshape(usual, (len(usual), len(values)))
    is_known = np.isfinite(others)
    counts, others = is_known.sum(axis=0), np.where(is_known, others, 0)
    level = np.zeros(len(values))
    if centre and is_known.any():
        level = (others.sum(axis=0) + others[is_known].mean()) / (counts + 1)
    squares = np.where(is_known, np.square(others - level), 0)
    typical = squares.sum() / max(np.count_nonzero(squares), 1)
    variance = (squares.sum(axis=0) + 2 * typical) / (counts + 1)
    return np.nan_to_num((values - level) / np.sqrt(variance + 1e-4))
