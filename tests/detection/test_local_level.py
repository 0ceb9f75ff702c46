"""The fast fits against generalised least squares with whole matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

from skfrechet._detection.local_level import _WALKS, Piece, Series, prepare
from skfrechet._detection.series import Reduction, main_axis

AXIS = Reduction(main_axis)


def covariance(n, walk):
    return np.eye(n) + walk * np.minimum.outer(np.arange(n), np.arange(n))


def misfit(values, walk, *regressors):
    whiten = linalg.inv(linalg.cholesky(covariance(len(values), walk), lower=True))
    design = whiten @ np.column_stack([np.ones(len(values)), *regressors])
    return np.linalg.lstsq(design, whiten @ values, rcond=None)[1].item()


def test_gains_are_those_of_generalised_least_squares(rng):
    values, time = rng.normal(size=24).cumsum(), np.arange(24)
    piece = Piece(Series(values, AXIS), 0, 24, 3)
    assert set(piece.last - piece.first) == {0, 2, 4}
    for walk, total, gains in zip(_WALKS, piece.misfits, piece.gains, strict=True):
        assert total == pytest.approx(misfit(values, walk))
        for first, last, gain in zip(piece.first, piece.last, gains, strict=True):
            ramp = np.clip((time - first + 1) / (last - first + 1), 0, 1)
            assert total - gain == pytest.approx(misfit(values, walk, ramp))


def test_the_level_at_an_end_is_the_kalman_filters(rng):
    values = rng.normal(size=15)
    piece = Piece(Series(values, AXIS), 0, 15, 3)
    level, variance = np.full(len(_WALKS), values[0]), np.ones(len(_WALKS))
    for value in values[1:]:
        variance = (variance + _WALKS) / (variance + _WALKS + 1)
        level += variance * (value - level)
    assert_allclose(piece.ends[1], level)
    assert_allclose(piece.end_variances, variance)


def test_bursts_go_and_steps_stay():
    step = np.repeat([0.0, 1], 30)
    burst = step + 9 * np.isin(np.arange(60), [0, 1, 40, 41])
    assert_array_equal(prepare(burst, AXIS).values, step)
