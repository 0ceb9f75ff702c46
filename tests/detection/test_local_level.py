"""The fast fits against generalised least squares with whole matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

from skfrechet._detection.local_level import (
    _LEAPS,
    _WALKS,
    Fit,
    Piece,
    Series,
    prepare,
)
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


@pytest.mark.parametrize("smoothness", [1, 2.5])
def test_cautious_evidence_is_against_a_walk_that_may_leap(rng, smoothness):
    time = np.arange(24)
    values = rng.normal(size=24).cumsum() + 6 * (time >= 11)
    piece = Piece(Series(values, AXIS), 0, 24, 3)
    contrasts = linalg.null_space(np.ones((1, 24)))
    volumes = [
        linalg.det(contrasts.T @ covariance(24, walk) @ contrasts) ** (1 / 23)
        for walk in _WALKS
    ]

    def literal(first, last):
        width = last - first + 1
        ramp = np.clip((time - first + 1) / width, 0, 1)
        leap = (smoothness * _LEAPS[width // 2] - width) * np.outer(ramp, ramp)
        without, with_step = [], []
        for walk, volume in zip(_WALKS, volumes, strict=True):
            total = contrasts.T @ (covariance(24, walk) + walk * leap) @ contrasts
            rest = contrasts.T @ values
            without.append(volume * rest @ linalg.solve(total, rest))
            with_step.append(volume * misfit(values, walk, ramp))
        return (23 - 5) * np.log(min(without) / min(with_step)) - (width > 1)

    expected = list(map(literal, piece.first, piece.last))
    assert_allclose(Fit([piece]).evidence(piece, smoothness), expected, atol=1e-8)


def test_bursts_go_and_steps_stay():
    step = np.repeat([0.0, 1], 30)
    burst = step + 9 * np.isin(np.arange(60), [0, 1, 40, 41])
    assert_array_equal(prepare(burst, AXIS).values, step)
