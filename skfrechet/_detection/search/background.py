"""What one sequence does apart from its changes, worked out once and on demand."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from skfrechet._detection.aspects import absence
from skfrechet._detection.aspects.cycle import find_period, remove_cycle
from skfrechet._detection.aspects.scales import robust_coordinates
from skfrechet._detection.data.observations import Observations, Rows
from skfrechet._detection.data.segment import Segment
from skfrechet._detection.evidence import drift
from skfrechet._detection.evidence.permutation import best_split
from skfrechet._detection.evidence.step import CLEAR, SHORTEST
from skfrechet._detection.evidence.window import MIN_SIDE
from skfrechet._detection.search.order import order_matters
from skfrechet._detection.search.partition import cumulative
from skfrechet._detection.search.phases import phases
from skfrechet._detection.search.steps import StepSearch
from skfrechet._utils.typing import Floats, Indices

_HEAVY = 10.0  # a kurtosis; Gaussian rows have 1 to 3


@dataclass
class Background:
    """Nothing here depends on ``alpha`` or ``c``."""

    observations: Observations
    asked_period: int | str | None

    @cached_property
    def has_turnover(self) -> bool:
        return absence.has_turnover(self.observations.rows)

    @cached_property
    def _robust(self) -> tuple[int | None, Floats]:
        observations = self.observations
        if self.has_turnover:
            observations = Rows(absence.fill_absences(observations.rows))
        rows, period = robust_coordinates(observations), self.asked_period
        if isinstance(period, str):
            period = _lasting_period(rows) if self.is_long_enough else None
        return period, cumulative(remove_cycle(rows, period) if period else rows)

    @property
    def period(self) -> int | None:
        asked = self.asked_period
        return self._robust[0] if isinstance(asked, str) else asked

    @property
    def is_long_enough(self) -> bool:
        return len(self.observations) >= drift.MIN_LENGTH

    @cached_property
    def plain(self) -> Observations:
        """The observations in their own geometry, without the cycle."""
        if not self.period or self.observations.whole.is_constant:
            return self.observations
        return Rows(remove_cycle(self.observations.whole.coordinates(), self.period))

    @cached_property
    def tamed(self) -> Observations:
        """The plain observations, unless a few far ones hold most of their variance."""
        norms = self.plain.whole.norms
        if np.square(norms).mean() <= _HEAVY * norms.mean() ** 2:
            return self.plain
        rows = np.diff(self.steps.sums, axis=0)
        return Rows(rows) if rows.size else self.plain

    @cached_property
    def steps(self) -> StepSearch:
        return StepSearch(self._robust[1], SHORTEST, with_spread=not self.period)

    def pieces(self, bounds: Indices) -> list[Segment]:
        return [self.plain.segment(*span) for span in pairwise(bounds.tolist())]

    @cached_property
    def _clear_bounds(self) -> Indices:
        cuts = [c.cut for c in self.steps.overall if c.statistic > CLEAR]
        return np.array([0, *cuts, len(self.observations)])

    @cached_property
    def likely_bounds(self) -> Indices:
        """The cuts that look like steps, and the best one that may be too weak to."""
        if not self.is_long_enough:
            return np.array([0, len(self.observations)])
        spans = pairwise(self._clear_bounds.tolist())
        _, cut = max(best_split(self.tamed, *span, MIN_SIDE) for span in spans)
        return np.union1d(self._clear_bounds, [cut])

    @cached_property
    def is_exchangeable(self) -> bool:
        """Tell whether, between changes, any order of the snapshots is as likely."""
        # What is left of a cycle still differs from phase to phase.
        if self.period or self.has_turnover:
            return False
        if not self.is_long_enough or self.plain.whole.is_constant:
            return True
        # Not the damped coordinates: in many dimensions, damping looks like drift.
        rows, bounds = self.plain.whole.coordinates(), self._clear_bounds
        parts = zip(np.split(rows, bounds[1:-1]), self.pieces(bounds), strict=True)
        pieces = [x for x, piece in parts if len(x) > 3 and not piece.is_constant]
        return not order_matters(pieces)

    def are_abrupt(self, bounds: Indices) -> np.ndarray:
        """Tell for each cut whether it is a step, rather than fast drift."""
        steps = self.steps.steps(bounds) if len(bounds) > 2 else []
        verdicts = [s.is_abrupt(may_be_drift=not self.is_exchangeable) for s in steps]
        return np.array(verdicts, dtype=bool)


def _lasting_period(rows: Floats) -> int | None:
    """Return the period of a cycle that is still there within long segments.

    A few evenly spaced changes also put lines in the spectrum.
    """
    period = find_period(rows)
    if period is None:
        return None
    sums = cumulative(rows)
    bounds = phases(sums, period + 1)
    means = np.diff(sums[bounds], axis=0) / np.diff(bounds)[:, None]
    return find_period(rows - np.repeat(means, np.diff(bounds), axis=0)) and period
