"""What changed in a network: how much happens, who is there, who is tied to whom."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._explanation.stretches import CLEAR, Comparison, Pair, sides, surprise
from skfrechet._utils.typing import Floats, Indices, Matrix

_UNLIKELY = 0.01  # the chance that a node is missed throughout, though still there


class Stretch(NamedTuple):
    halves: tuple[Matrix, Matrix]  # each node's shares of partners, on alternate days
    is_seen: np.ndarray  # in both halves
    days: Floats  # the share of snapshots in which each node is active
    strength: Floats


class Findings(NamedTuple):
    aspects: tuple[str, ...]
    totals: Floats  # weight, links and active nodes; before and after
    scores: Floats  # for each node; 0 unless it moved more than it usually does
    strengths: Floats  # before and after
    growth: Floats  # the sign of each node's change in strength, if that is clear
    joined: Indices
    left: Indices
    rewired: Indices


@dataclass(eq=False)
class Network:
    """Snapshots as links without a direction. Self-loops do not count."""

    matrices: list[Matrix]
    kind: str

    def __post_init__(self) -> None:
        self._stretch = lru_cache(maxsize=4)(self._summarise)

    @cached_property
    def _is_directed(self) -> bool:
        # One product shows whether a matrix is its own transpose.
        probe = np.random.default_rng(0).random(self.matrices[0].shape[0])
        return not all(
            np.allclose(m @ probe, m.T @ probe, 1e-6, 0) for m in self.matrices
        )

    def links(self, t: int) -> Matrix:
        """Return a symmetric matrix; if links have a direction, both ways add up."""
        matrix = sparse.csr_array(self.matrices[t], dtype=float)
        if (loops := matrix.diagonal()).any():
            matrix = matrix - sparse.diags_array(loops)
        matrix = matrix + matrix.T if self._is_directed else matrix
        return -matrix if self.kind == "laplacian" else matrix

    def strengths(self, t: int) -> Floats:
        return abs(self.links(t)).sum(axis=1)

    @cached_property
    def totals(self) -> Floats:
        """The weight, the links and the active nodes of each snapshot."""
        totals = np.empty((len(self.matrices), 3))
        for t, row in enumerate(totals):
            links = abs(self.links(t))
            nodes = np.count_nonzero(links.sum(axis=1))
            row[:] = links.sum() / 2, links.count_nonzero() / 2, nodes
        return totals

    def kept_ties(self) -> Floats:
        """Return the share of each snapshot's links that the one before had too."""
        shares, last = np.full(len(self.matrices), np.nan), self.links(0) != 0
        for t in range(1, len(shares)):
            now = self.links(t) != 0
            shares[t], last = now.multiply(last).sum() / (now.sum() or np.nan), now
        return shares

    def _summarise(self, start: int, stop: int) -> Stretch:
        n_nodes = self.matrices[0].shape[0]
        halves = [sparse.csr_array((n_nodes, n_nodes), dtype=np.float32)] * 2
        days, strength = np.zeros((2, n_nodes))
        for t in range(start, stop):
            links = self.links(t)
            strength += (own := abs(links).sum(axis=1))
            days += own > 0
            roots = np.sign(links.data) * np.sqrt(np.abs(links.data))
            parts = roots.astype(np.float32), links.indices, links.indptr
            halves[t % 2] = halves[t % 2] + sparse.csr_array(parts, links.shape)
        halves = halves if stop - start > 1 else [halves[start % 2]] * 2
        sizes = [abs(half).sum(axis=1) for half in halves]
        first, second = (
            sparse.diags_array(1 / np.maximum(size, np.float32(1e-30))) @ half
            for size, half in zip(sizes, halves, strict=True)
        )
        length = stop - start
        return Stretch(
            (first, second), np.all(sizes, axis=0), days / length, strength / length
        )

    def _moves(self, pair: Pair) -> tuple[Floats, Floats, np.ndarray]:
        """Return each node's change of partners and of strength, and who came or went.

        Products of the two halves keep thin traffic from looking like new partners.
        """
        start, cut, stop = pair
        before, after = self._stretch(start, cut), self._stretch(cut, stop)
        same = _dot(*before.halves) + _dot(*after.halves)
        across = _dot(before.halves[0], after.halves[1]) + _dot(
            before.halves[1], after.halves[0]
        )
        is_known = before.is_seen & after.is_seen & (same > 0)
        own = sum(_dot(half, half) for half in (*before.halves, *after.halves)) / 2
        partners = np.where(
            is_known, (same - across) / np.where(is_known, own, 1), np.nan
        )

        weights = before.strength.sum(), after.strength.sum()
        thinning = (weights[1] + 1e-300) / (weights[0] + 1e-300)
        spans = (stop - cut) * min(thinning, 1), (cut - start) * min(1 / thinning, 1)
        left, joined = (
            (other.days == 0) & ((1 - 0.95 * one.days) ** span < _UNLIKELY)
            for one, other, span in zip(
                (before, after), (after, before), spans, strict=True
            )
        )
        return (
            partners,
            np.sqrt(after.strength) - np.sqrt(before.strength),
            joined * 1 - left,
        )

    def findings(self, compared: Comparison) -> Findings:
        start, cut, stop = compared.pair
        partners, growth, presence = self._moves(compared.pair)
        strengths = np.array(
            [self._stretch(*s).strength for s in ((start, cut), (cut, stop))]
        )
        usual = [self._moves(pair) for pair in compared.others]
        shape = len(usual), len(growth)
        others = [np.reshape([moves[i] for moves in usual], shape) for i in range(3)]

        rewiring = _beyond(partners, others[0], centre=True)
        unit = np.sqrt(strengths.max() or 1)
        growing = _beyond(np.abs(growth) / unit, others[1] / unit, centre=False)
        counts = np.count_nonzero(others[2], axis=1) if usual else np.zeros(1)
        turnover = np.count_nonzero(presence) - counts.mean()
        weight, known = self.totals[:, 0], rewiring[np.isfinite(partners)]
        known = known.clip(-2 * CLEAR, 2 * CLEAR)
        logs = np.log(weight + weight.mean() / 100 + 1e-300)
        sizes = {
            # Traffic that doubles is worth a word, however it swings at other times.
            "volume": float(surprise(logs, compared, most=np.log(2) / CLEAR)),
            "membership": turnover / np.sqrt(counts.var() + counts.mean() + 0.1),
            # A few nodes far out, or many a little; mere noise moves them both ways.
            "ties": known @ np.abs(known) / np.sqrt(10 * len(known) + 1),
        }
        if sizes["volume"] > CLEAR:  # then the usual noise of the ties is no guide
            sizes["ties"] /= 2
        aspects = [name for name in sizes if sizes[name] > CLEAR]
        if not aspects and max(sizes.values()) > CLEAR / 2:  # a change there was
            aspects = [max(sizes, key=sizes.__getitem__)]
        rewiring = rewiring.clip(0) * ("ties" in aspects)
        # The partners of those who moved move too, but lose far fewer of their ties.
        lost = np.nan_to_num(partners, nan=0.5).clip(0.01)
        rewiring *= lost > np.median(lost[np.argsort(rewiring)[-3:]]) / 4
        presence *= "membership" in aspects
        scores = np.square(rewiring) + np.square(growing)
        scores *= (scores > CLEAR**2) * lost
        scores[presence != 0] += scores.max() or 1
        return Findings(
            aspects=tuple(sorted(aspects, key=sizes.__getitem__, reverse=True)),
            totals=np.column_stack(
                [part.mean(axis=0) for part in sides(self.totals, compared.pair)]
            ),
            scores=scores,
            strengths=strengths,
            growth=np.sign(growth) * ((growing > CLEAR / 2) | (presence != 0)),
            joined=np.flatnonzero(presence > 0),
            left=np.flatnonzero(presence < 0),
            rewired=np.flatnonzero(rewiring > CLEAR),
        )

    def mean_links(self, start: int, stop: int, nodes: Indices) -> Matrix:
        """Return the mean weights between some nodes and all."""
        total: Any = sum(self.links(t)[nodes] for t in range(start, stop))
        return total / (stop - start)

    def changed_links(
        self, pair: Pair, nodes: Indices
    ) -> tuple[Indices, Indices, Floats]:
        """Return the ends of those links of these nodes that moved, and both means."""
        start, cut, stop = pair
        before, after = (
            self.mean_links(start, cut, nodes),
            self.mean_links(cut, stop, nodes),
        )
        moved = sparse.coo_array(after - before)
        is_real = np.abs(moved.data) > 1e-9 * max(abs(before).max(), abs(after).max())
        rows, columns = moved.row[is_real], moved.col[is_real]
        ends = np.sort([nodes[rows], columns], axis=0)
        once = np.unique(ends, axis=1, return_index=True)[1]
        means: list[Any] = [
            np.ravel(m[rows[once], columns[once]]) if len(once) else []
            for m in (before, after)
        ]
        return ends[0, once], ends[1, once], np.array(means)

    def burst(self, t: int) -> tuple[float, float, int | None]:
        """Return the weight, the usual one, and any node in half of the excess."""
        near = [
            s for s in range(max(t - 3, 0), min(t + 4, len(self.matrices))) if s != t
        ]
        weight, usual = self.totals[t, 0], np.median(self.totals[near, 0])
        excess = self.strengths(t) - np.median(
            [self.strengths(s) for s in near], axis=0
        )
        leader = int(excess.argmax())
        is_cause = excess[leader] > excess.clip(0).sum() / 4
        return float(weight), float(usual), leader if is_cause else None


def _dot(one: Matrix, other: Matrix) -> Floats:
    return np.asarray(one.multiply(other).sum(axis=1), dtype=float)


def _beyond(values: Floats, others: Floats, *, centre: bool) -> Floats:
    """Return how far each node lies beyond its own usual moves, and those of all."""
    is_known = np.isfinite(others)
    counts, others = is_known.sum(axis=0), np.where(is_known, others, 0)
    level = np.zeros(len(values))
    if centre and is_known.any():
        level = (others.sum(axis=0) + others[is_known].mean()) / (counts + 1)
    squares = np.square((others - level) * is_known)
    typical = squares.sum() / max(np.count_nonzero(squares), 1)
    variance = (squares.sum(axis=0) + 2 * typical) / (counts + 1)
    return np.nan_to_num((values - level) / np.sqrt(variance + 1e-4))
