"""Which test and which search the detector's settings call for.

On independent snapshots, the default reports a change only if the test of order
rejects, at a tenth of alpha, or the exact test does, at the other nine tenths.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from skfrechet._detection.background import USUAL_LEVEL, Background
from skfrechet._detection.binary import Test, binary_segmentation, revise
from skfrechet._detection.order import order_p_value
from skfrechet._detection.permutation import PermutationTest
from skfrechet._detection.phases import (
    best_cuts,
    best_steps,
    judge_cuts,
    phases,
    with_steps,
)
from skfrechet._detection.published import PublishedTest, warn_of_bias
from skfrechet._detection.resampling import (
    Resampler,
    step_p_value,
    step_threshold,
)
from skfrechet._detection.results import SegmentTest
from skfrechet._detection.series import SHORTEST
from skfrechet._detection.steps import Step
from skfrechet._detection.window import least_side
from skfrechet._utils.typing import Indices

_ORDER_SHARE = 0.1  # of alpha, for the test of whether order matters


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

    def __post_init__(self) -> None:
        self._length = len(self.background.observations)
        self._side = max(least_side(self.c), SHORTEST)
        self._order_level, self._order_p_value = 0.0, 1.0
        if self.adapts and self.background.is_long_enough:
            self._order_level = _ORDER_SHARE * self.alpha
            aspects = list(self.background.aspects.values())
            self._order_p_value = order_p_value(
                aspects, self._order_level, self.n_resamples, self.resampler
            )
        self._is_ordered = self._order_p_value <= self._order_level * (1 + 1e-12)
        if not self._is_ordered and self.background.asked_period == "auto":
            self.background.period = None  # without order, there is no cycle

    @property
    def allows_for_drift(self) -> bool:
        return self.adapts and not self.background.is_exchangeable

    @cached_property
    def _least_p_value(self) -> float:
        """What permutations say of the whole sequence. No step can be surer."""
        whole = None if self._is_ordered else self._exact(0, self._length, self.alpha)
        return whole.p_value if whole else self._order_p_value

    def run(self) -> list[SegmentTest]:
        """Return every test made, each parent before its parts."""
        n, alpha, limit = self._length, self.alpha, self.max_change_points
        if self.n_change_points is not None:
            return self._judge(self._partition(self.n_change_points), None)
        if not isinstance(self._test, PermutationTest):
            return binary_segmentation(self._test, n, lambda m: alpha, limit)
        if not self.allows_for_drift:
            tests = binary_segmentation(
                self._exact, n, lambda m: alpha * (m / n), limit
            )
            return revise(tests, self._test, n, alpha)
        if self.drift == "segment" and self._least_p_value <= alpha:
            bounds = phases(self.background.sums, self._side)
            return self._judge(with_steps(bounds, self._clear_cuts, self._side), alpha)
        return binary_segmentation(self._best_step, n, lambda m: alpha, limit) or [
            self._record(Step(0.0, n // 2, n // 2), 0, n)
        ]

    @cached_property
    def _test(self) -> Test:
        """The test that takes the snapshots to be exchangeable."""
        background, count = self.background, self.n_resamples
        rows = background.tamed if self.adapts else background.plain
        if self.method == "permutation":
            return PermutationTest(rows, self.c, count, self.resampler, self.adapts)
        asymptotic = self.method == "asymptotic"
        if asymptotic:
            warn_of_bias(rows.whole, self.c)
        size = self.resample_size
        return PublishedTest(rows, self.c, asymptotic, count, size, self.resampler)

    def _exact(self, start: int, stop: int, level: float) -> SegmentTest | None:
        """Test exchangeable snapshots, and take a clear step if that finds nothing."""
        is_whole = stop - start == self._length
        if is_whole and not self._is_ordered:  # the test of order has spent a part
            result = self._test(start, stop, level - self._order_level)
            return result and replace(
                result, level=level, p_value=min(result.p_value + self._order_level, 1)
            )
        result = self._test(start, stop, level)
        has_steps = self._is_ordered and not self.background.is_long_and_steady
        if has_steps and result and not result.is_significant:
            # Beside other changes, the test of order no longer vouches for a step.
            clear = self._clear(self.alpha if is_whole else self._order_level)
            steps = self._inside(clear, start, stop, 2 * SHORTEST)
            return self._record(max(steps), start, stop) if steps else result
        return result

    @cached_property
    def _steps(self) -> list[Step]:
        if (self.alpha, self._side) == (USUAL_LEVEL, SHORTEST):
            return self.background.steps
        return replace(self.background.search, side=self._side).find(self.alpha)

    def _clear(self, level: float) -> list[Step]:
        bar = step_threshold(level, self.background.search.chances)
        return [step for step in self._steps if step.evidence > bar]

    @cached_property
    def _clear_cuts(self) -> list[int]:
        """Those of the significant steps, the strongest first."""
        return [step.cut for step in sorted(self._clear(self.alpha), reverse=True)]

    def _inside(
        self, steps: list[Step], start: int, stop: int, side: int
    ) -> list[Step]:
        side = max(side, self._side)
        return [step for step in steps if start + side <= step.cut <= stop - side]

    def _best_step(self, start: int, stop: int, level: float) -> SegmentTest | None:
        steps = self._inside(self._steps, start, stop, 0)
        return self._record(max(steps), start, stop) if steps else None

    def _record(self, step: Step, start: int, stop: int) -> SegmentTest:
        """Return the test of a step, with the least-squares scan for a picture."""
        n, chances = stop - start, self.background.search.chances
        side = min(self._side, step.cut - start, stop - step.cut)
        k, statistic = np.arange(side, n - side + 1), max(step.evidence, 0.0)
        sums = self.background.plain.segment(start, stop).prefix_norms()
        gains = sums[k].clip(0) / (k * (n - k))
        is_open = self._least_p_value <= self.alpha
        return SegmentTest(
            start=start,
            stop=stop,
            location=step.cut,
            statistic=statistic,
            threshold=step_threshold(self.alpha, chances) if is_open else np.inf,
            p_value=max(step_p_value(statistic, chances), self._least_p_value),
            level=self.alpha,
            n_resamples=0,
            positions=start + k,
            scan=gains * (statistic / (gains.max() or 1)),
            evidence="step",
        )

    def _partition(self, count: int) -> Indices:
        sums = self.background.sums
        if not self._is_ordered or self.drift == "segment":
            return best_cuts(sums, self._side, count)
        return best_steps(sums, self._side, count, self._clear_cuts, self._evidence)

    def _evidence(self, start: int, cut: int, stop: int) -> float:
        """Return that of the step found at this cut, or else of the cut by itself."""
        if cut in self._clear_cuts:
            return next(step.evidence for step in self._steps if step.cut == cut)
        return self.background.search.around(start, cut, stop).evidence

    def _judge(self, bounds: Indices, alpha: float | None) -> list[SegmentTest]:
        tests = judge_cuts(bounds, self._test_cut, alpha, self.max_change_points)
        return tests or [self._test_cut(0, self._length // 2, self._length)]

    def _test_cut(self, start: int, cut: int, stop: int) -> SegmentTest:
        """Test a given cut as a step, and else, where allowed, by its two sides."""
        is_step = self._is_ordered and cut in self._clear_cuts
        if not (self.allows_for_drift and (is_step or self.drift == "ignore")):
            result = self._test(start, stop, self.alpha)
            if result is not None and (result.is_significant or not is_step):
                return replace(result, location=cut)
        return self._record(
            Step(self._evidence(start, cut, stop), cut, cut), start, stop
        )
