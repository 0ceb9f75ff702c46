"""The record of the tests that a segmentation made."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from skfrechet._compat import Versioned, rebuild
from skfrechet._utils.typing import Floats, Indices


@dataclass(frozen=True, kw_only=True, eq=False)
class SegmentTest(Versioned):
    """One test for a change among the snapshots ``start`` to ``stop - 1``.

    Every index is 0-based and counts from the start of the whole sequence.

    Attributes
    ----------
    start, stop : int
    location : int
        The best split: the first snapshot after it.
    statistic, threshold : float
        The test rejects if the statistic is above the threshold.
    p_value, level : float
        The same decision: it rejects if the p-value is at most the level.
    n_resamples : int
        The number of replicates drawn.
    positions, scan : ndarray
        The splits that were scanned, and the scan statistic at each.
    evidence : {"split", "regime", "step"}
        What the statistic measures: the peak of the scan; a stretch of snapshots
        against those around it; or the scorer's evidence for a step, which is minus the
        logarithm of the number of such steps that are due to chance. A "step" draws no
        replicates of its own, and its ``scan`` is that of each possible step.
    regime : (int, int) or None
        The start and stop of the stretch, if the evidence is "regime".
    is_split : bool
        Whether the segment was split.
    change_point : int or None
        Where the split ended up once locations were re-estimated; None if there
        was none, if it only repeated a change found next to it, or if it bounded a
        regime that is too short for ``c``.
    """

    __module__ = "skfrechet"

    start: int
    stop: int
    location: int
    statistic: float
    threshold: float
    p_value: float
    level: float
    n_resamples: int
    positions: Indices = field(repr=False)
    scan: Floats = field(repr=False)
    evidence: str = "split"
    regime: tuple[int, int] | None = None
    is_split: bool = False
    change_point: int | None = None

    @property
    def is_significant(self) -> bool:
        return self.p_value <= self.level * (1 + 1e-12)

    def __str__(self) -> str:
        if not self.is_split:
            outcome = "not split (limit)" if self.is_significant else "no change"
        elif self.change_point is None:
            outcome = f"split at {self.location}, later dropped"
        elif self.change_point != self.location:
            outcome = f"change at {self.change_point}, moved from {self.location}"
        else:
            outcome = f"change at {self.change_point}"
        evidence = (
            f", {self.evidence}" if self.is_split and self.evidence != "split" else ""
        )
        return (
            f"[{self.start}, {self.stop}) {outcome}: "
            f"p={self.p_value:.2g} (level {self.level:.2g}{evidence})"
        )


def weakness(test: SegmentTest) -> tuple[float, float]:
    """Return the key that sorts the strongest test first."""
    return test.p_value, -test.statistic


class SegmentTree(tuple[SegmentTest, ...]):
    """The tests, each parent before its parts. It prints as a tree."""

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, ("tests", tuple(self))

    def changes(self) -> dict[int, float]:
        """Return the p-value of each change point, in order."""
        found = [
            (t.change_point, t.p_value) for t in self if t.change_point is not None
        ]
        return dict(sorted(found))

    def _lines(self) -> Iterator[str]:
        parents: list[tuple[SegmentTest, str]] = []
        for index, test in enumerate(self):
            while parents and parents[-1][0].stop <= test.start:
                parents.pop()
            if not parents:
                branch = indent = ""
            else:
                parent, stem = parents[-1]
                later = self[index + 1 :]
                has_sibling = any(test.stop <= t.start < parent.stop for t in later)
                branch = stem + ("|-- " if has_sibling else "`-- ")
                indent = stem + ("|   " if has_sibling else "    ")
            parents.append((test, indent))
            yield branch + str(test)
