from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from skfrechet import FrechetChangePointDetector
from skfrechet.plot import plot_overview
from skfrechet.report import make_report

SETTINGS = [
    {},
    {"method": "bootstrap"},
    {"dependence": "none"},
    {"drift": "segment"},
    {"n_change_points": 1},
    {"max_change_points": 1},
    {"c": 8},
]


def fit(X, **settings):
    return FrechetChangePointDetector(random_state=0, n_resamples=99, **settings).fit(X)


@given(st.integers(0, 99), st.sampled_from(SETTINGS), st.booleans())
def test_candidates_are_no_changes_and_come_in_order(seed, settings, drifts):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(70, 5))
    X = X.cumsum(axis=0) if drifts else X
    X[30:] += rng.choice([0, 1, 9])
    detector = fit(X, **settings)
    places, p_values = detector.candidates_, detector.candidate_p_values_
    assert len(places) == len(p_values) <= 10
    together = [0, *detector.change_points_, *places, 70]
    assert len(set(together)) == len(together)
    assert max(together) == 70
    assert (np.diff([0, *p_values, 1]) >= 0).all()
    if settings.get("method") == "bootstrap":  # it splits all that is significant
        assert (p_values > detector.alpha).all()


@pytest.mark.parametrize("settings", SETTINGS[:3])
def test_a_change_that_misses_alpha_is_the_first_candidate(settings):
    X = np.r_[0.2, -0.1, 0.1, 0, 5.1, 4.9, 5.2, 5][:, None]
    detector = FrechetChangePointDetector(1e-4, n_resamples=9999, random_state=0)
    with (
        pytest.warns(UserWarning, match="too few orders")
        if "method" not in settings
        else nullcontext()
    ):
        detector.set_params(**settings).fit(X)
    assert (detector.change_points_.size, detector.candidates_[0]) == (0, 4)


def test_a_change_beyond_the_limit_is_the_first_candidate(shifted):
    assert fit(shifted, max_change_points=1).candidates_[0] == 60


@pytest.fixture
def walk(rng):
    days = pd.date_range("2024-01-01", periods=150)
    return pd.DataFrame(rng.normal(size=(150, 9)).cumsum(axis=0), days)


@pytest.mark.parametrize(
    ("p_values", "count"),
    [([0.1, 0.2, 0.3, 0.4], 3), ([0.2, 0.5, 1, 1], 1), ([1] * 4, 0)],
)
def test_up_to_three_are_shown_and_none_that_is_hopeless(walk, p_values, count):
    detector = fit(walk)
    assert detector.describe().startswith("No change found")
    detector.candidates_ = np.array([90, 20, 50, 120])
    detector.candidate_p_values_ = np.array(p_values)
    days, is_shown = walk.index[detector.candidates_], np.arange(4) < count
    for text in detector.describe(), make_report(detector, walk).html:
        assert ("Uncertain candidates" in text) == (count > 0)
        assert [f"{day:%Y-%m-%d} " in text for day in days] == is_shown.tolist()
    lines = plot_overview(detector, walk, ax=Figure().subplots()).lines
    drawn = [x.get_xdata()[0] for x in lines if x.get_label() == "uncertain candidate"]
    assert drawn == list(days[is_shown])


@given(st.integers(0, 999))
def test_the_best_step_of_each_segment_keeps_its_own_p_value(seed):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(150, 8))
    shocks[[50, 100]] = 30
    shocks[[25, 75, 125]] *= 3
    detector = fit(shocks.cumsum(axis=0) * np.linspace(1, 0.3, 150)[:, None])
    own = dict(zip(detector.candidates_, detector.candidate_p_values_, strict=True))
    for test in detector.tests_:
        if not test.is_split and test.p_value < max(own.values()):  # ten are kept
            assert own[test.location] == test.p_value


def test_identical_rows_have_none():
    assert fit(np.ones((30, 2))).candidates_.size == 0
