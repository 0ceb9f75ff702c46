import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skfrechet._core.cycle import without_cycles
from skfrechet._core.periods import find_periods
from skfrechet._core.points import Points


def find_period(rows):
    return min(find_periods([rows]), default=None)


def remove_cycle(rows, period):
    return without_cycles(Points(rows), (period,)).rows


@pytest.mark.parametrize("width", [1, 30])
@pytest.mark.parametrize("period", [2, 7, 12, 24])
@pytest.mark.parametrize("is_smooth", [False, True])
def test_a_cycle_is_found_under_drift(rng, width, period, is_smooth):
    wave = np.cos(2 * np.pi * np.arange(300) / period)
    cycle = 2 * np.outer(wave if is_smooth else wave > 0.5, rng.choice([-2, 2], width))
    drift = 0.3 * rng.normal(size=(300, width)).cumsum(axis=0)
    assert find_period(cycle + drift + rng.normal(size=(300, width))) == period


def test_a_day_inside_a_week(rng):
    hours = np.arange(24 * 7 * 6)
    at_work = (hours % 24 > 8) & (hours % 24 < 18)
    noise = rng.normal(size=(len(hours), 5))
    assert find_period(noise + 3 * at_work[:, None]) == 24
    assert find_period(noise + 3 * (at_work & (hours % 168 < 120))[:, None]) == 168


@pytest.mark.parametrize("phi", [0, 0.8, 1])
def test_drift_is_no_cycle(rng, phi):
    for _ in range(20):
        rows = lfilter([1], [1, -phi], rng.normal(size=(120, 6)), axis=0)
        assert find_period(rows) is None


@given(st.integers(2, 12), st.integers(0, 40))
def test_removal_leaves_the_level(period, extra):
    rng, n = np.random.default_rng(extra), 2 * period + extra
    shape = rng.normal(size=(period, 3))
    rows = shape[np.arange(n) % period]
    assert_allclose(remove_cycle(rows, period) - shape.mean(axis=0), 0, atol=1e-10)


def test_a_cycle_that_stops_is_not_put_back_upside_down():
    rows = np.r_[np.tile([1.0, 1, -2], 20), np.zeros(60)][:, None]
    left = remove_cycle(rows, 3)
    assert_allclose(np.r_[left[:50], left[70:]], 0, atol=0.02)
