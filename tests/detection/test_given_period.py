"""The exact test beside a cycle permutes within its phases."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrechet import FrechetChangePointDetector
from skfrechet._core.cycle import without_phase_means
from skfrechet._core.observations import Rows
from skfrechet._detection.resampling import random_orders


@given(st.integers(1, 30), st.integers(1, 9))
def test_orders_stay_within_phases(n, period):
    orders = random_orders(np.random.default_rng(n), 200, n, period)
    assert (np.sort(orders) == np.arange(n)).all()
    assert (orders % period == np.arange(n) % period).all()
    assert set(orders[:, 0]) == set(range(0, n, period)) or n > 10 * period


@pytest.mark.parametrize("width", [2, 50])
def test_the_means_of_phases_are_the_literal_ones(rng, width):
    X = rng.normal(size=(24, width))
    rest = np.array([row - X[t % 7 :: 7].mean(axis=0) for t, row in enumerate(X)])
    points = without_phase_means(Rows(X).whole, 7)
    assert_allclose(
        points.inner_products() * Rows(X).unit ** 2, rest @ rest.T, atol=1e-9
    )


def test_changes_are_still_found_and_dated(rng):
    time = np.arange(84)[:, None]
    X = rng.normal(size=(84, 30)) + 6 * (time % 7 > 4) + 2 * (time >= 31) * (time < 59)
    detector = FrechetChangePointDetector(
        dependence="none", period=7, n_resamples=99, random_state=0
    )
    assert {31, 59} <= set(detector.fit(X).change_points_)


def test_the_published_test_beside_a_cycle_is_that_of_earlier_releases():
    time = np.arange(70)[:, None]
    X = (
        np.random.default_rng(0).normal(size=(70, 2))
        + 2 * (time % 7 > 4)
        + (time >= 40)
    )
    detector = FrechetChangePointDetector(method="bootstrap", period=7, n_resamples=99)
    assert detector.fit(X).statistic_ == pytest.approx(91.4739447510537, rel=1e-12)
