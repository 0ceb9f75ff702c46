"""An odd snapshot, and who is behind it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from skfrechet._compat import Versioned
from skfrechet._core.timeline import time_label
from skfrechet._utils.typing import Floats, Indices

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


def leaders(excess: Floats) -> Indices:
    """Return the loads with at least half the largest excess, the largest first."""
    found = np.flatnonzero(excess >= excess.max() / 2)
    return found[np.argsort(-excess[found], kind="stable")][: 2 * _NAMED]


def burst_of(index: int, time: Any, culprits: Sequence[Culprit]) -> Burst:
    once = list({culprit.node: culprit for culprit in reversed(culprits)}.values())
    named = sorted(once, key=culprits.index)[:_NAMED]
    nodes, amounts, usual, words = zip(*named, strict=True)
    return Burst(index, time, nodes, amounts, usual, "; ".join(words))
