"""Which test and which search the detector's settings call for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skfrechet._detection.evidence.permutation import PermutationTest
from skfrechet._detection.evidence.published import PublishedTest, warn_of_bias
from skfrechet._detection.evidence.resampling import Resampler
from skfrechet._detection.evidence.step import SHORTEST
from skfrechet._detection.evidence.window import least_side
from skfrechet._detection.results import SegmentTest
from skfrechet._detection.search.background import Background
from skfrechet._detection.search.binary import Test, binary_segmentation
from skfrechet._detection.search.default import exact_changes, step_changes
from skfrechet._detection.search.phases import (
    best_cuts,
    best_steps,
    judge_cuts,
    phases,
)
from skfrechet._detection.search.steps import Candidate, StepSearch
from skfrechet._utils.typing import Indices


@dataclass
class Plan:
    background: Background
    resampler: Resampler
    alpha: float
    c: float
    method: str
    n_resamples: int
    resample_size: int | None
    adapts: bool  # whether the data decide the test
    max_change_points: int | None
    drift: str
    n_change_points: int | None

    @property
    def _length(self) -> int:
        return len(self.background.observations)

    @property
    def allows_for_drift(self) -> bool:
        return self.adapts and not self.background.is_exchangeable

    @property
    def _seeks_steps(self) -> bool:
        return self.allows_for_drift and self.drift == "ignore"

    def run(self) -> list[SegmentTest]:
        """Return every test made, each parent before its parts."""
        alpha, limit, test = self.alpha, self.max_change_points, self._test
        if self.n_change_points is not None:
            choose = best_steps if self._seeks_steps else best_cuts
            return self._judge(choose(self._steps, self.n_change_points), None)
        if not isinstance(test, PermutationTest):
            return binary_segmentation(test, self._length, lambda m: alpha, limit)
        if not self.allows_for_drift:
            second_opinion = self.adapts and self.background.is_long_enough
            return exact_changes(
                test, alpha, limit, self._steps if second_opinion else None
            )
        if self.drift == "segment":
            return self._judge(phases(self._steps.sums, self._steps.side), alpha)
        return step_changes(self._steps, alpha, limit)

    @cached_property
    def _steps(self) -> StepSearch:
        side, shared = max(least_side(self.c), SHORTEST), self.background.steps
        return shared if side == shared.side else replace(shared, side=side)

    @cached_property
    def _test(self) -> Test:
        """The test that takes the snapshots to be exchangeable."""
        background = self.background
        if self.method == "permutation":
            rows = background.tamed if self.adapts else background.plain
            return PermutationTest(rows, self.c, self.n_resamples, self.resampler)
        asymptotic = self.method == "asymptotic"
        if asymptotic:
            warn_of_bias(background.plain.whole, self.c)
        return PublishedTest(
            background.plain,
            self.c,
            asymptotic,
            self.n_resamples,
            self.resample_size,
            self.resampler,
        )

    def _judge(self, bounds: Indices, alpha: float | None) -> list[SegmentTest]:
        tests = judge_cuts(bounds, self._test_cut, alpha, self.max_change_points)
        return tests or [self._test_cut(0, self._length // 2, self._length)]

    def _test_cut(self, start: int, cut: int, stop: int) -> SegmentTest:
        if not self._seeks_steps:
            result = self._test(start, stop, self.alpha)
            if result is not None:
                return replace(result, location=cut)
        (evidence,) = self._steps.evidence(np.array([start, cut, stop]))
        return self._steps.record(Candidate(evidence, cut), start, stop, self.alpha)
