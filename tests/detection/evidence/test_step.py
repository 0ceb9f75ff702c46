import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, linalg

from skfrechet._detection.evidence.drift import drift_spectra
from skfrechet._detection.evidence.step import (
    outlier_statistic,
    p_value,
    step_ratios,
    threshold,
)


def literal_ratio(series, cut, width):
    """Drop the transition, and fit each drift by restricted maximum likelihood."""
    n = len(series)
    kept = np.r_[: cut - width // 2, cut + width // 2 : n]
    contrasts = linalg.null_space(np.ones((1, len(kept))))
    y, step = contrasts.T @ series[kept], contrasts.T @ (kept >= cut)
    basis = fft.dct(np.eye(n), norm="ortho", axis=0)[1:, kept] @ contrasts
    fits = []
    for spectrum in drift_spectra(n):
        covariance = basis.T @ (spectrum[:, None] * basis)
        precision = linalg.inv(covariance)
        volume = np.exp(np.linalg.slogdet(covariance)[1] / len(y))
        rest = y - step * max(step @ precision @ y / (step @ precision @ step), 0)
        fits.append([volume * v @ precision @ v for v in (y, rest)])
    without, with_step = np.min(fits, axis=0)
    return (len(y) - 2) * np.log(without / with_step)


@pytest.mark.parametrize("size", [-3, 0, 6])
def test_ratios_are_those_of_generalised_least_squares(rng, size):
    series = rng.normal(size=30).cumsum() + rng.normal(size=30)
    series[14:] += size
    expected = [
        literal_ratio(series, cut, width) for width in (1, 3, 5) for cut in (13, 14, 15)
    ]
    ratios = [ratio for _, ratio, _ in step_ratios(series, 14)]
    assert ratios == pytest.approx(expected, abs=1e-5)


def test_the_largest_of_heavy_tailed_steps_is_no_outlier(rng):
    chances = [p_value(outlier_statistic(rng.pareto(1.5, 100))) for _ in range(1000)]
    assert 0.02 < np.mean(np.less(chances, 0.2)) < 0.1
    assert p_value(outlier_statistic(np.r_[1.4, rng.normal(1, 0.01, 40)])) < 1e-4


@given(st.floats(1e-10, 0.99))
def test_threshold_and_p_value_make_one_decision(level):
    assert p_value(threshold(level)) == pytest.approx(level)
