"""What is usual for each node or feature, by which a snapshot is found to be odd.

A snapshot has *loads*: the amounts in which a burst would show. Its *score* is the
largest excess of a load over what is usual for it, and it is *odd* if that exceeds the
bar which past scores set.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from skfrechet._core.robust import SHORTEST
from skfrechet._monitoring.shifts import NEWEST
from skfrechet._utils.typing import Floats, Indices

_MEMORY = 168  # snapshots from which the usual loads are known
_SCORES = 500  # and the usual score
_FEWEST = 20  # scores from which their tail is known
_TAIL = 0.2  # the share of the scores that are taken to fall off exponentially
_LEAST_SCALE = 0.2  # of that tail, over its start; few counts give few distinct scores
_NEAR = 1.25  # times the bar; a burst within this is as likely chance
_SPREAD = 2.0  # standard deviations above its mean; so much is usual for a node
_DOUBT = 4  # a variance from n values is taken times 1 + 4 / n
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class NodeHabits:
    """The loads are roots of counts, which are about equally noisy at all nodes."""

    count: int
    mean: Floats
    variance: Floats
    scores: Floats

    @classmethod
    def of(cls, history: Sequence[Floats]) -> Self:
        """Learn from loads that may hold bursts of their own."""
        width = max(map(len, history))
        rows = np.array([_padded(row, width) for row in history[-_MEMORY:]])
        rows = rows.clip(*_usual_range(rows))
        habits = cls(len(rows), rows.mean(0), rows.var(0), np.zeros(0))
        scores = [habits.excess(row).max() for row in history[-_SCORES:]]
        return replace(habits, scores=np.array(scores))

    def excess(self, loads: Floats) -> Floats:
        mean, variance = (_padded(x, len(loads)) for x in (self.mean, self.variance))
        return _padded(loads, len(mean)) - mean - _SPREAD * np.sqrt(variance)

    def bar(self, run_length: float) -> float:
        """Until the tail is known, a load must be thrice the largest usual one."""
        is_active = self.mean > 0
        when_active = (self.mean**2 + self.variance)[is_active] / self.mean[is_active]
        rough = 2 * float(when_active.max(initial=0))
        return _tail_bar(self.scores, run_length) or rough or math.inf

    def after(self, loads: Floats, bar: float, n_odd: int) -> Self:
        """Learn from a snapshot, which is the last of so many odd ones in a row.

        What is odd must last to become usual, and is then the new mean at once.
        """
        excess, scores = self.excess(loads), self.scores
        if excess.max() <= _NEAR * bar:  # or else the tail would seem too short
            scores = _appended(scores, excess.max())
        if 0 < n_odd < NEWEST:
            return replace(self, scores=scores)
        loads, mean, variance = (
            _padded(x, len(excess)) for x in (loads, self.mean, self.variance)
        )
        mean = np.where(excess > bar, loads, mean)
        count, gaps = min(self.count + 1, _MEMORY), loads - mean
        variance = variance + (gaps**2 - variance) / count
        return type(self)(count, mean + gaps / count, variance, scores)


@dataclass(frozen=True)
class FeatureHabits:
    """The loads are in any units, and may be odd in either direction.

    A load is learnt only when it moves. So a counter that mostly rests is judged by its
    steps, and one that has never moved by a step of 1.
    """

    counts: Indices  # of the moves that each is known from
    mean: Floats
    variance: Floats
    scores: Floats
    last: Floats  # the loads that were learnt last
    odd: tuple[Floats, ...] = ()  # those since then

    @classmethod
    def of(cls, history: Sequence[Floats]) -> Self:
        """Learn from loads that may hold bursts of their own."""
        rows = np.array(history[-_SCORES:])
        moves = np.abs(np.diff(rows, axis=0)) > _ROUND_OFF * np.abs(rows).max(axis=0)
        moves &= np.cumsum(moves[::-1], axis=0)[::-1] <= _MEMORY
        low, high = _usual_range(rows)
        values = np.where(low < high, rows.clip(low, high), rows)[1:]
        counts = moves.sum(axis=0)
        shares = moves / np.maximum(counts, 1)
        mean = np.where(counts > 0, (shares * values).sum(axis=0), rows[-1])
        variance = (shares * (values - mean) ** 2).sum(axis=0)
        habits = cls(counts, mean, variance, np.zeros(0), rows[-1].copy())
        return replace(habits, scores=habits.excess(rows).max(axis=1))

    @property
    def _scale(self) -> Floats:
        doubt = 1 + _DOUBT / np.maximum(self.counts, 1)
        return np.where(self.variance > 0, np.sqrt(self.variance * doubt), 1)

    def excess(self, loads: Floats) -> Floats:
        return np.abs(loads - self.mean) / self._scale

    def bar(self, run_length: float) -> float:
        """Return that for normal noise, unless past scores exceed it too often.

        Their tail is then a heavy one, which is about exponential in their fourth root.
        The bar is then at least as high as so rare a score has been.
        """
        width = max(int(np.count_nonzero(self.variance)), 1)
        bar = float(-special.ndtri(0.5 / (run_length * width)))
        if np.mean(self.scores > bar) > 1 / run_length:
            seen = float(np.quantile(self.scores, 1 - 1 / run_length, method="lower"))
            return max(seen, bar, _tail_bar(self.scores, run_length, power=0.25))
        return bar

    def after(self, loads: Floats, bar: float, n_odd: int) -> Self:
        """Learn from a snapshot, which is the last of so many odd ones in a row.

        Odd ones wait. If they last they are the new normal, and else they were bursts.
        """
        if 0 < n_odd < NEWEST:
            return replace(self, odd=(*self.odd, loads))
        habits = replace(self, odd=())
        if n_odd:
            run, is_far = np.array([*self.odd, loads]), self.excess(loads) > bar
            variance = np.maximum(self.variance, run.var(axis=0))
            return replace(
                habits,
                counts=np.where(is_far, 1, self.counts),
                mean=np.where(is_far, loads, self.mean),
                variance=np.where(is_far, variance, self.variance),
                last=loads,
            )
        for each in (*self.odd[: SHORTEST - 1], loads):
            habits = habits._learnt(each, bar)
        return habits

    def _learnt(self, loads: Floats, bar: float) -> Self:
        """A load beyond the bar counts as one at the bar (Huber)."""
        size = np.abs(loads) + np.abs(self.mean) + np.sqrt(self.variance)
        moves = np.abs(loads - self.last) > _ROUND_OFF * size
        most = np.where(self.variance > 0, bar * self._scale, np.inf)
        gaps = (loads - self.mean).clip(-most, most)
        counts = np.minimum(self.counts + moves, _MEMORY)
        shares = moves / (counts + 1)
        return replace(
            self,
            counts=counts,
            mean=self.mean + shares * gaps,
            variance=self.variance + shares * (gaps**2 - self.variance),
            scores=_appended(self.scores, self.excess(loads).max()),
            last=loads,
        )


Habits = NodeHabits | FeatureHabits


def _tail_bar(scores: Floats, run_length: float, power: float = 1) -> float:
    """Return what one score in ``run_length`` exceeds by chance; 0 if few are known.

    A power of the scores is taken to have an exponential tail. Its scale comes from two
    quantiles, so that a few bursts do not raise it.
    """
    scores = scores[scores > 0]  # a silence says nothing of the tail
    if len(scores) < _FEWEST:
        return 0.0
    start, further = np.quantile(scores, [1 - _TAIL, 1 - _TAIL / 4]) ** power
    scale = max((further - start) / math.log(4), _LEAST_SCALE * power * start)
    # With a scale that is estimated from n values, the next one has a Pareto tail.
    n = _TAIL * len(scores)
    reach = n * math.expm1(math.log(_TAIL * run_length) / n)
    return float(start + scale * reach) ** (1 / power)


def _usual_range(rows: Floats) -> tuple[Floats, Floats]:
    """Return each column's third lowest and third highest, as a burst takes two."""
    ordered, rank = np.sort(rows, axis=0), min(len(rows), SHORTEST)
    return np.minimum(ordered[rank - 1], ordered[-rank]), ordered[-rank]


def _appended(scores: Floats, score: float) -> Floats:
    return np.append(scores[1 - _SCORES :], score)


def _padded(values: Floats, width: int) -> Floats:
    """Fill up with zeros, for the nodes that came later."""
    return values if len(values) >= width else np.pad(values, (0, width - len(values)))
