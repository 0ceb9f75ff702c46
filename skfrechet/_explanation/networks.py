"""What changed in a network: how much happens, who is there, who is tied to whom."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from skfrechet._core.aspects import MEMBERSHIP, TIES, VOLUME, log_volume
from skfrechet._explanation import links
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.stretches import (
    CLEAR,
    Comparison,
    Pair,
    is_step,
    sides,
    surprise,
)
from skfrechet._utils.lazy import as_task, call, gather, is_lazy
from skfrechet._utils.typing import Floats, Indices, Matrix

_MUCH = 2.0  # an amount that doubles or halves is worth a word, however it swings


class Findings(NamedTuple):
    aspects: tuple[str, ...]
    totals: Floats  # a row for each column of ``Network.totals``; before and after
    layers: list[int]  # those whose traffic moved clearly
    size: float
    strengths: Floats  # of each vertex; before and after
    scores: Floats  # for each vertex; 0 unless it moved more than it usually does
    moved: dict[str, Indices]  # the vertices that did each thing; none does two


class Network:
    """``totals`` has the weight, links, active nodes and each layer's weight."""

    def __init__(self, matrices: list[Matrix], kind: str, cast: Cast) -> None:
        self.matrices, self.cast = matrices, cast
        shared = as_task(cast) if is_lazy(matrices[0]) else cast
        counts = np.array(
            list(gather(call(links.census, m, kind, shared) for m in matrices))
        )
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
        moves = self._moves([p for c in comparisons for p in (c.pair, *c.others)])
        return [
            self._findings(
                compared, next(moves), list(islice(moves, len(compared.others)))
            )
            for compared in comparisons
        ]

    def mean_links(self, pair: Pair, vertices: Indices) -> Iterator[Matrix]:
        """Yield the mean weights between some vertices and all, before and after."""
        parts = (self.matrices[start:stop] for start, stop in pairwise(pair))
        return gather(call(links.mean_links, p, vertices, self._links) for p in parts)

    def burst(self, t: int) -> tuple[float, float, int | None]:
        """Return the weight, the usual one, and any vertex in half of the excess."""
        around = range(max(t - 3, 0), min(t + 4, len(self.matrices)))
        near = [s for s in around if s != t]
        weight, usual = self.totals[t, 0], np.median(self.totals[near, 0])
        own, *others = gather(
            call(links.strengths, self.matrices[s], self._links) for s in (t, *near)
        )
        excess = own - np.median(others, axis=0)
        leader = int(excess.argmax())
        is_cause = excess[leader] > excess.clip(0).sum() / 4
        return float(weight), float(usual), leader if is_cause else None

    def _moves(self, pairs: list[Pair]) -> Iterator[links.Moves]:
        @lru_cache(maxsize=None if is_lazy(self.matrices[0]) else 4)
        def stretch(start: int, stop: int) -> links.Stretch:
            return call(links.summarise, self.matrices[start:stop], start, self._links)

        return gather(
            call(links.moves, stretch(start, cut), stretch(cut, stop))
            for start, cut, stop in pairs
        )

    def _findings(
        self, compared: Comparison, own: links.Moves, usual: list[links.Moves]
    ) -> Findings:
        totals = np.transpose(
            [s.mean(axis=0) for s in sides(self.totals, compared.pair)]
        )
        rewiring = _beyond(own.partners, [m.partners for m in usual], centre=True)
        unit = np.sqrt(own.strengths.max() or 1)
        growths = [moves.growth / unit for moves in usual]
        growing = _beyond(np.abs(own.growth) / unit, growths, centre=False)
        surprises = {
            VOLUME: _traffic_surprise(self.totals[:, 0], compared),
            MEMBERSHIP: _turnover_surprise(own, usual),
            TIES: _ties_surprise(rewiring[np.isfinite(own.partners)]),
        }
        aspects = _changed_aspects(surprises, compared.aspect)

        # The partners of those who moved move too, but lose far fewer of their ties.
        lost = np.nan_to_num(own.partners, nan=0.5).clip(0.01)
        leaders = np.argsort(rewiring)[-3:]
        is_mover = (rewiring > 0) & (lost > np.median(lost[leaders]) / 4)
        rewiring = np.where(is_mover & (TIES in aspects), rewiring, 0)
        presence = own.presence if MEMBERSHIP in aspects else 0 * own.presence
        scores = np.square(rewiring) + np.square(growing)
        scores = np.where(scores > CLEAR**2, scores * lost, 0)
        # Those who came or went lead, and among them those who weigh most.
        weights = own.strengths.max(axis=0) / unit**2
        scores += np.abs(presence) * (scores.max() or 1) * (1 + weights)

        layers = enumerate(self.totals.T[3:])
        return Findings(
            aspects=aspects,
            totals=totals,
            layers=[i for i, w in layers if _traffic_surprise(w, compared) > CLEAR],
            size=self._size(own),
            strengths=own.strengths,
            scores=scores,
            moved=_who_did_what(presence, rewiring, growing, own.strengths),
        )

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
    """Return how far it moved, in usual moves; 0 unless it did so at this date."""
    if not is_step(weights, compared):
        return 0.0
    low, high = sorted(side.mean() for side in sides(weights, compared.pair))
    size = float(surprise(log_volume(weights), compared, np.log(_MUCH) / CLEAR))
    is_much = high > _MUCH * low and size > CLEAR / 2
    return max(size, CLEAR + 1) if is_much else size


def _turnover_surprise(own: links.Moves, usual: list[links.Moves]) -> float:
    counts = np.array([int(np.count_nonzero(moves.presence)) for moves in usual] or [0])
    excess = np.count_nonzero(own.presence) - counts.mean()
    return float(excess / np.sqrt(counts.var() + counts.mean() + 0.1))


def _ties_surprise(rewiring: Floats) -> float:
    """A few nodes far out count, or many a little; mere noise moves them both ways."""
    rewiring = rewiring.clip(-2 * CLEAR, 2 * CLEAR)
    return float(rewiring @ np.abs(rewiring) / np.sqrt(10 * len(rewiring) + 1))


def _who_did_what(
    presence: Indices, rewiring: Floats, growing: Floats, strengths: Floats
) -> dict[str, Indices]:
    """That some grew or shrank by much is news only if the whole did not."""
    before, after = strengths
    total_before, total_after = strengths.sum(axis=1)
    tests = {
        "left": presence < 0,
        "joined": presence > 0,
        "shrank": (growing > CLEAR) & (_MUCH * after < before),
        "grew": (growing > CLEAR) & (after > _MUCH * before),
        "rewired": rewiring > CLEAR,
    }
    if _MUCH * total_after < total_before:
        del tests["shrank"]
    if total_after > _MUCH * total_before:
        del tests["grew"]
    first_true = np.select(list(tests.values()), range(len(tests)), -1)
    return {deed: np.flatnonzero(first_true == i) for i, deed in enumerate(tests)}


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
