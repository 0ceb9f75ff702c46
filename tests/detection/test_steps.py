"""The search for steps: large changes do not hide each other, and aspects agree."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from skfrechet import FrechetChangePointDetector
from skfrechet._detection import steps
from skfrechet._detection.local_level import prepare
from skfrechet._detection.pooling import Step, envelope, proposed_steps
from skfrechet._detection.series import Reduction, main_axis

BAR = 16


def divided(monkeypatch, proposals):
    """Search 100 snapshots whose stretches propose these cuts, with this evidence."""

    def propose(series, start, stop, bar):
        found = proposals.get((start, stop), {}).items()
        return [Step(value, cut, cut, "", None, None) for cut, value in found]

    monkeypatch.setattr(steps, "proposed_steps", propose)
    search = steps.StepSearch([], np.zeros((100, 3), dtype=int))
    return {step.cut: step.evidence for step in search._divide(0, 100, BAR)}


@pytest.mark.parametrize(
    ("first", "beside", "expected"),
    [
        (14, 19, {50: 17, 20: 19}),  # they pass together
        (14, 99, {50: 19, 20: 99}),  # it is credited with no more than 5
        (14, 17, {50: 14}),  # they fall together
        (10, 99, {50: 10}),  # too weak to be looked past
        (20, 10, {50: 20, 20: 10}),  # it passes alone, and owes nothing
    ],
)
def test_a_step_that_falls_short_passes_with_those_beside_it(
    monkeypatch, first, beside, expected
):
    proposals = {(0, 100): {50: first}, (0, 50): {20: beside}}
    assert divided(monkeypatch, proposals) == expected


def test_a_credit_is_not_counted_again_further_up(monkeypatch):
    # The middle step needs 2 of the last one's surplus of 3, which leaves 1.
    proposals = {(0, 100): {50: 14}, (0, 50): {30: 14}, (0, 30): {15: 19}}
    assert divided(monkeypatch, proposals) == {50: 14}
    proposals[0, 100] = {50: 15.5}
    assert divided(monkeypatch, proposals) == {50: 16.5, 30: 17, 15: 19}


def test_other_aspects_support_a_step_only_at_its_own_place(rng):
    def series(at, size):
        values = rng.normal(size=100) + size * (np.arange(100) >= at)
        return prepare(values, Reduction(main_axis))

    def evidence(*aspects):
        found = proposed_steps(list(aspects), 0, 100, BAR)
        return max(step for step in found if step.aspect == "a").evidence

    own = "a", series(40, 8)
    alone = evidence(own)
    assert evidence(own, ("b", series(40, 8))) > alone + 3
    assert evidence(own, ("b", series(70, 8))) < alone + 1
    assert evidence(own, ("a", series(40, 0))) == alone


def test_the_envelope_is_the_highest_at_each_place():
    places, highest = envelope(np.array([5, 3, 5, 4]), np.array([1.0, 2, 7, -1]))
    assert (places.tolist(), highest.tolist()) == ([3, 4, 5], [2, 0, 7])


def walk_with_jumps(seed):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(120, 6))
    shocks[[30, 55, 90]] *= rng.uniform(1, 6, (3, 1))
    return shocks.cumsum(axis=0)


@given(st.integers(0, 999))
def test_the_scan_of_a_step_is_the_evidence_that_decided(seed):
    detector = FrechetChangePointDetector(random_state=0).fit(walk_with_jumps(seed))
    chances = 120 * 4  # places and series
    for test in detector.tests_:
        assert test.evidence == "step"
        assert test.is_split == (test.statistic > test.threshold)
        assert test.scan[test.positions == test.location] == pytest.approx(
            [test.statistic]
        )
        credit = stats.chi2.isf(0.05 / chances, 1) - test.threshold
        assert -1e-9 < credit < 5 + 1e-9
        tail = chances * stats.chi2.sf(test.statistic + credit, 1)
        assert test.p_value == pytest.approx(np.clip(tail, 0.001, 1))


@given(st.integers(0, 999))
def test_a_lower_alpha_keeps_the_changes_whose_p_values_reach_it(seed):
    usual, strict = (
        FrechetChangePointDetector(alpha, random_state=0).fit(walk_with_jumps(seed))
        for alpha in (0.05, 0.02)
    )
    expected = usual.change_points_[usual.p_values_ <= 0.02]
    assert strict.change_points_.tolist() == expected.tolist()
