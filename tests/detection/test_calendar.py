"""Long periods are found exactly, and dates propose the day, the week and the year."""

import numpy as np
import pandas as pd
import pytest

from skfrechet import FrechetChangePointDetector, FrechetMonitor
from skfrechet._core.periods import find_periods
from skfrechet._core.timeline import calendar_periods

DAYS = pd.date_range("2021-01-01", periods=1100)
HOURS = pd.date_range("2024-01-01", periods=3 * 168, freq="h")


def fit(X):
    return FrechetChangePointDetector(alpha=0.005, random_state=0).fit(X)


def wave(n, period):
    return 3 * np.sin(2 * np.pi * np.arange(n) / period)[:, None]


def office(rng, hours):
    is_open = (hours.hour >= 8) & (hours.hour < 18) & (hours.day_of_week < 5)
    return pd.DataFrame(rng.normal(size=(len(hours), 6)) + 4 * is_open[:, None], hours)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (DAYS, (7, 365)),
        (DAYS.tz_localize("Europe/Paris"), (7, 365)),
        (pd.Index(DAYS.date), (7, 365)),
        (pd.Index(DAYS.strftime("%Y-%m-%d")), (7, 365)),
        (DAYS[DAYS.day_of_week < 5], (5, 261)),
        (DAYS[::7], (52,)),
        (pd.period_range("2020-01", periods=40, freq="M"), (12,)),
        (HOURS, (24, 168)),
        (HOURS - HOURS[0], (24, 168)),
        (HOURS[(HOURS.hour >= 9) & (HOURS.hour < 17)], (8, 56)),
        (pd.MultiIndex.from_arrays([["a"] * len(HOURS), HOURS]), (24, 168)),
        (pd.Index(range(1990, 2020)), ()),
        (pd.Index(list("abcdef")), ()),
        (None, ()),
    ],
)
def test_what_the_calendar_proposes(times, expected):
    assert calendar_periods(times) == expected


@pytest.mark.parametrize("period", [97, 288, 365, 500])
@pytest.mark.parametrize("n", [4990, 5010, 5555])
def test_a_long_period_is_exact(rng, period, n):
    assert find_periods([wave(n, period) + rng.normal(size=(n, 8))]) == (period,)


def test_three_turns_are_enough_only_with_dates(rng):
    X = wave(144, 48) + rng.normal(size=(144, 4))
    assert fit(X).period_ is None
    detector = fit(pd.DataFrame(X, pd.date_range("2024", periods=144, freq="30min")))
    assert (detector.period_, detector.change_points_.size) == (48, 0)
    assert detector.trends_.size == 0


@pytest.mark.parametrize("growth", [0, 0.02])
def test_a_change_in_one_of_three_weeks_is_not_echoed(rng, growth):
    time = np.arange(len(HOURS))[:, None]
    detector = fit(office(rng, HOURS) + growth * time + 5 * (time >= 230))
    assert (detector.period_, detector.change_points_.tolist()) == (168, [230])


def test_days_can_have_a_week_and_a_year(rng):
    weekend = 3 * (DAYS.day_of_week > 4)[:, None]
    X = rng.normal(size=(len(DAYS), 4)) + weekend + wave(len(DAYS), 365.25)
    detector = fit(pd.DataFrame(X, DAYS))
    assert (detector.period_, detector.trends_.size) == (7, 0)
    assert "A cycle of 365 days was removed" in detector.describe()


def test_other_dates_are_searched_anew(rng):
    X = office(rng, HOURS)
    detector = fit(X)
    assert detector.labels_.max() == 0
    assert detector.predict(X.reset_index(drop=True)).max() > 0  # the weekends


def test_the_monitor_knows_the_calendar(rng):
    history = office(rng, HOURS)
    assert FrechetMonitor("passthrough").fit(history).period_ == 168
    assert FrechetMonitor("passthrough").fit(history.to_numpy()).period_ == 24
