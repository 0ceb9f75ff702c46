"""The changes that stand out from drift: the partition that is most like steps."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skfrechet._detection.evidence import step
from skfrechet._detection.evidence.step import Step, measure_step
from skfrechet._detection.results import SegmentTest
from skfrechet._detection.search.partition import (
    best_partitions,
    cumulative,
    split_gains,
)
from skfrechet._utils.typing import Floats, Indices

PRICE = 12.0  # the evidence that each cut must add to its partition
_SUPPORT = 6.0  # the most that a cut can borrow from the others of its partition
_MOST_CUTS = 100  # in one search; each of their segments is then searched again
SPACING = 5  # the finest partition has one cut in this many snapshots
_MOST_SPREAD_CUTS = 10
_PROBES = 6


class Candidate(NamedTuple):
    statistic: float
    cut: int


@dataclass
class StepSearch:
    """Least squares proposes a partition for each count, and the steps choose one."""

    sums: Floats  # the running sums of the coordinates
    side: int
    with_spread: bool  # not after a cycle, whose spread still rises and falls
    _steps: dict[tuple[int, ...], Step] = field(default_factory=dict)

    def steps(self, bounds: Indices) -> list[Step]:
        """Weigh each cut between its neighbours."""
        points = bounds.tolist()
        triples = list(zip(points, points[1:], points[2:], strict=False))
        for triple in set(triples) - self._steps.keys():
            self._steps[triple] = measure_step(
                self.sums, *triple, with_spread=self.with_spread
            )
        return [self._steps[triple] for triple in triples]

    def evidence(self, bounds: Indices) -> Floats:
        return np.array([found.evidence for found in self.steps(bounds)])

    @cached_property
    def overall(self) -> list[Candidate]:
        return self._search(0, len(self.sums) - 1)

    def candidates(self, start: int, stop: int) -> list[Candidate]:
        """Return places in a stretch, each with the statistic that its p-value has."""
        is_whole = stop - start == len(self.sums) - 1
        return self.overall if is_whole else self._search(start, stop)

    def _search(self, start: int, stop: int) -> list[Candidate]:
        if stop - start < 2 * self.side:
            return []
        path = proposals(self.sums, start, stop, self.side)
        found = self._best_of(path + self._spread_proposals(start, stop))
        # Changes too close together for the finest partition show in a short stretch.
        length = _MOST_CUTS * SPACING // 2
        if stop - start > 2 * length >= 4 * self.side:
            for first in (
                np.linspace(start, stop - length, _PROBES).astype(int).tolist()
            ):
                path = proposals(self.sums, first, first + length, self.side)
                found = max(found, _charged(self._best_of(path), _PROBES), key=max)
        return max(found, [self._largest_step(start, stop)], key=max)

    def _best_of(self, path: list[Indices]) -> list[Candidate]:
        """Return the partition with the most evidence beyond the price of its cuts."""
        surpluses = [(self.evidence(bounds) - PRICE).sum() for bounds in path]
        bounds, joint = path[int(np.argmax(surpluses))], max(surpluses) + PRICE
        statistics = np.minimum(self.evidence(bounds) + _SUPPORT, joint)
        return list(map(Candidate, statistics.tolist(), bounds[1:-1].tolist()))

    def _spread_proposals(self, start: int, stop: int) -> list[Indices]:
        """Least squares cuts up a lively phase, and passes over where it begins."""
        if not self.with_spread:
            return []
        places = np.arange(start + 1, stop)
        sizes = split_gains(self.sums, places - 1, places, places + 1)
        if not sizes.any():
            return []
        spread = step.log_sizes(sizes)
        sums = cumulative(np.r_[spread[0], spread][:, None])
        side = max(self.side, step.SPREAD_SIDE)
        path = best_partitions(sums, 0, stop - start, side, _MOST_SPREAD_CUTS)[0]
        return [start + bounds for bounds in path[1:]]

    def _largest_step(self, start: int, stop: int) -> Candidate:
        """Least squares follows strong drift, and can pass over a small, sharp jump."""
        places = np.arange(start + self.side, stop - self.side + 1)
        sizes = split_gains(self.sums, places - 1, places, places + 1)
        cut = int(places[sizes.argmax()])
        # It must be out of line with the other steps, and it must last.
        (found,) = self.steps(np.array([start, cut, stop]))
        return Candidate(min(step.outlier_statistic(sizes), found.undiscounted), cut)

    def record(
        self, candidate: Candidate, start: int, stop: int, level: float
    ) -> SegmentTest:
        """Return the test of a candidate, with the least-squares scan for a picture."""
        side = min(self.side, candidate.cut - start, stop - candidate.cut)
        positions = np.arange(start + side, stop - side + 1)
        gains = split_gains(self.sums, start, positions, stop)
        statistic = max(candidate.statistic, 0.0)
        return SegmentTest(
            start=start,
            stop=stop,
            location=candidate.cut,
            statistic=statistic,
            threshold=step.threshold(level),
            p_value=step.p_value(statistic),
            level=level,
            n_resamples=0,
            positions=positions,
            scan=gains * (statistic / (gains.max() or 1)),
            evidence="step",
        )


def proposals(sums: Floats, start: int, stop: int, side: int) -> list[Indices]:
    """Return the least-squares bounds for each number of cuts from 1."""
    most = min(max((stop - start) // SPACING, 1), _MOST_CUTS)
    return best_partitions(sums, start, stop, side, most)[0][1:]


def _charged(candidates: list[Candidate], looks: int) -> list[Candidate]:
    """Charge for having taken the best of several looks."""
    charge = 2 * math.log(looks)
    return [Candidate(statistic - charge, cut) for statistic, cut in candidates]
