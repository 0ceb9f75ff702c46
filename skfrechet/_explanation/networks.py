"""What changed in a network: how much happens, who is there, who is tied to whom."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._core.aspects import MEMBERSHIP, TIES, VOLUME, log_volume
from skfrechet._explanation import links
from skfrechet._explanation.stretches import CLEAR, Comparison, Pair, sides, surprise
from skfrechet._utils.lazy import call, each, gather, is_lazy
from skfrechet._utils.typing import Floats, Indices, Matrix


class Findings(NamedTuple):
    aspects: tuple[str, ...]
    totals: Floats  # weight, links and active nodes; before and after
    scores: Floats  # for each node; 0 unless it moved more than it usually does
    strengths: Floats  # before and after
    growth: Floats  # the sign of each node's change in strength, if that is clear
    joined: Indices
    left: Indices
    rewired: Indices


class Network:
    """``totals`` has the weight, the links and the active nodes of each snapshot."""

    def __init__(self, matrices: list[Matrix], kind: str) -> None:
        counts = np.array(list(each(links.census, matrices)), dtype=float)
        self.matrices, self.totals = matrices, counts[:, 1:]
        self._links = links.Links(kind, is_directed=bool(counts[:, 0].any()))
        if self._links.is_directed:  # both ways add up, even where they are equal
            self.totals[:, 0] *= 2 - counts[:, 0]

    def kept_ties(self) -> Floats:
        """Return the share of each snapshot's links that the one before had too."""
        pairs = pairwise(self.matrices)
        shares = gather(call(links.kept_share, *pair, self._links) for pair in pairs)
        return np.array([np.nan, *shares])

    def findings(self, comparisons: list[Comparison]) -> list[Findings]:
        moves = self._moves([p for c in comparisons for p in (c.pair, *c.others)])
        return [
            self._findings(compared, *islice(moves, 1 + len(compared.others)))
            for compared in comparisons
        ]

    def _moves(self, pairs: list[Pair]) -> Iterator[links.Moves]:
        @lru_cache(maxsize=None if is_lazy(self.matrices[0]) else 4)
        def stretch(start: int, stop: int) -> Any:
            return call(links.summarise, self.matrices[start:stop], start, self._links)

        return gather(
            call(links.moves, stretch(start, cut), stretch(cut, stop))
            for start, cut, stop in pairs
        )

    def _findings(
        self, compared: Comparison, moved: links.Moves, *usual: links.Moves
    ) -> Findings:
        partners, growth, presence, strengths = moved
        shape = len(usual), len(growth)
        others = [np.reshape([moves[i] for moves in usual], shape) for i in range(3)]

        rewiring = _beyond(partners, others[0], centre=True)
        unit = np.sqrt(strengths.max() or 1)
        growing = _beyond(np.abs(growth) / unit, others[1] / unit, centre=False)
        counts = np.count_nonzero(others[2], axis=1) if usual else np.zeros(1)
        turnover = np.count_nonzero(presence) - counts.mean()
        weight, known = self.totals[:, 0], rewiring[np.isfinite(partners)]
        known = known.clip(-2 * CLEAR, 2 * CLEAR)
        logs = log_volume(weight)
        sizes = {
            # Traffic that doubles is worth a word, however it swings at other times.
            VOLUME: float(surprise(logs, compared, most=np.log(2) / CLEAR)),
            MEMBERSHIP: turnover / np.sqrt(counts.var() + counts.mean() + 0.1),
            # A few nodes far out, or many a little; mere noise moves them both ways.
            TIES: known @ np.abs(known) / np.sqrt(10 * len(known) + 1),
        }
        if sizes[VOLUME] > CLEAR:  # then the usual noise of the ties is no guide
            sizes[TIES] /= 2
        aspects = [name for name in sizes if sizes[name] > CLEAR]
        before, after = (side.mean() for side in sides(weight, compared.pair))
        # Traffic that doubles or halves moves the other aspects too.
        first = (
            VOLUME if max(before, after) > 2 * min(before, after) else compared.aspect
        )
        if first in sizes and first not in aspects:
            aspects.append(first)
        if not aspects and max(sizes.values()) > CLEAR / 2:  # a change there was
            aspects = [max(sizes, key=sizes.__getitem__)]
        rewiring = rewiring.clip(0) * (TIES in aspects)
        # The partners of those who moved move too, but lose far fewer of their ties.
        lost = np.nan_to_num(partners, nan=0.5).clip(0.01)
        rewiring *= lost > np.median(lost[np.argsort(rewiring)[-3:]]) / 4
        presence *= MEMBERSHIP in aspects
        scores = np.square(rewiring) + np.square(growing)
        scores *= (scores > CLEAR**2) * lost
        scores[presence != 0] += scores.max() or 1

        def rank(name: str) -> tuple[bool, float]:
            return name == first, sizes[name]

        return Findings(
            aspects=tuple(sorted(aspects, key=rank, reverse=True)),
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

    def mean_links(self, pair: Pair, nodes: Indices) -> Iterator[Matrix]:
        """Yield the mean weights between some nodes and all, before and after."""
        parts = (self.matrices[start:stop] for start, stop in pairwise(pair))
        return gather(call(links.mean_links, p, nodes, self._links) for p in parts)

    def changed_links(
        self, pair: Pair, nodes: Indices
    ) -> tuple[Indices, Indices, Floats]:
        """Return the ends of those links of these nodes that moved, and both means."""
        before, after = self.mean_links(pair, nodes)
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
        own, *others = gather(
            call(links.strengths, self.matrices[s], self._links) for s in (t, *near)
        )
        excess = own - np.median(others, axis=0)
        leader = int(excess.argmax())
        is_cause = excess[leader] > excess.clip(0).sum() / 4
        return float(weight), float(usual), leader if is_cause else None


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
