"""Odd snapshots, judged one at a time: far more at some node than is usual there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from skfrechet._compat import Versioned
from skfrechet._core.timeline import time_label
from skfrechet._utils.typing import Floats, Indices

_MEMORY = 168  # snapshots from which a node's usual amounts are known
_SCORES = 500  # and the usual excess
_FEWEST = 20  # scores from which a bar can be set
_SPREAD = 1.5  # standard deviations above its mean; so much is usual for a node
_TAIL = 0.2  # the share of the scores that are taken to fall off exponentially
_NAMED = 3


@dataclass(frozen=True)
class Burst(Versioned):
    """One odd snapshot, as it was seen at the time.

    Attributes
    ----------
    index : int
        It counts from the first snapshot of the history.
    time : date, number or None
    nodes : tuple
        Up to three nodes, channels or features behind it, the leading one first.
    amounts, usual : tuple of float
        For each of those, the weight of its links or its value, and its usual one.
    """

    __module__ = "skfrechet"

    index: int
    time: Any
    nodes: tuple[Any, ...]
    amounts: tuple[float, ...]
    usual: tuple[float, ...]
    _description: str = field(repr=False, compare=False)

    def describe(self) -> str:
        """Return when it was, who was behind it and by how much, in words."""
        return f"Burst at {time_label(self.time, self.index)}: {self._description}."


class Culprit(NamedTuple):
    """One of the things that a burst is told by."""

    node: Any
    amount: float
    usual: float
    words: str


@dataclass(frozen=True)
class Habits:
    """The running mean and variance of some amounts, and the past snapshots' scores.

    A snapshot's *score* is the largest excess of an amount over what is usual for it.
    The roots of counts are about equally noisy, and so are compared as they are. Other
    amounts are ``standardised``, and may be odd in either direction.
    """

    standardised: bool
    count: int
    mean: Floats
    variance: Floats
    scores: Floats

    @classmethod
    def of(cls, history: Sequence[Floats], standardised: bool) -> "Habits":
        """Learn from amounts that may hold bursts of their own."""
        width = max(map(len, history))
        rows = np.array([_padded(row, width) for row in history[-_MEMORY:]])
        high = np.sort(rows, axis=0)[-min(len(rows), 3)]  # a burst takes two at most
        low = np.sort(rows, axis=0)[min(len(rows), 3) - 1]
        rows = rows.clip(np.minimum(low, high), high)
        habits = cls(standardised, len(rows), rows.mean(0), rows.var(0), np.zeros(0))
        scores = [habits.excess(row).max() for row in history[-_SCORES:]]
        return replace(habits, scores=np.array(scores))

    def excess(self, amounts: Floats) -> Floats:
        mean, variance = (_padded(x, len(amounts)) for x in (self.mean, self.variance))
        gaps = _padded(amounts, len(mean)) - mean
        if not self.standardised:
            return gaps - _SPREAD * np.sqrt(variance)
        # What has never moved has no scale by which to be odd.
        return np.abs(gaps) / np.sqrt(np.where(variance > 0, variance, np.inf))

    def bar(self, run_length: float) -> float:
        """Return the score that one snapshot in ``run_length`` exceeds by chance.

        It comes from quantiles, so that a few bursts among the scores do not raise it.
        """
        scores = self.scores[self.scores > 0]  # a silence says nothing of the tail
        if len(scores) < _FEWEST:
            return math.inf
        start, further = np.quantile(scores, [1 - _TAIL, 1 - _TAIL / 4])
        scale = max((further - start) / math.log(4), 0.1 * start)
        return float(start + scale * math.log(_TAIL * run_length))

    def culprits(self, amounts: Floats) -> Indices:
        """Return those with at least half the largest excess, the largest first."""
        excess = self.excess(amounts)
        leaders = np.flatnonzero(excess >= excess.max() / 2)
        return leaders[np.argsort(-excess[leaders], kind="stable")][: 2 * _NAMED]

    def after(self, amounts: Floats, bar: float) -> "Habits":
        """Learn from a snapshot. An amount beyond the bar is the new usual at once."""
        excess, scores = self.excess(amounts), self.scores
        if excess.max() <= bar:
            scores = np.r_[scores[1 - _SCORES :], excess.max()]
        amounts, mean, variance = (
            _padded(x, len(excess)) for x in (amounts, self.mean, self.variance)
        )
        mean = np.where(excess > bar, amounts, mean)
        count, gaps = min(self.count + 1, _MEMORY), amounts - mean
        variance = variance + (gaps**2 - variance) / count
        return Habits(self.standardised, count, mean + gaps / count, variance, scores)


def burst_of(index: int, time: Any, culprits: Sequence[Culprit]) -> Burst:
    once = list({culprit.node: culprit for culprit in reversed(culprits)}.values())
    named = sorted(once, key=culprits.index)[:_NAMED]
    nodes, amounts, usual, words = zip(*named, strict=True)
    return Burst(index, time, nodes, amounts, usual, "; ".join(words))


def _padded(values: Floats, width: int) -> Floats:
    """Fill up with zeros, for the nodes that came later."""
    return values if len(values) >= width else np.pad(values, (0, width - len(values)))
