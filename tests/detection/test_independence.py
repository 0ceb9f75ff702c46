import numpy as np
import pytest
from scipy import linalg

from skfrechet._core.observations import Rows
from skfrechet._detection.independence import (
    drift_gain,
    lingers,
    staircase_gain,
)

STRENGTHS = 2.0 ** np.arange(-20, 12, 0.5)


def literal_gain(rows, covariance):
    """The restricted Gaussian likelihood, at the best strength over white noise."""
    n, width = rows.shape
    contrasts = linalg.null_space(np.ones((1, n)))
    y, shape = contrasts.T @ rows, contrasts.T @ covariance @ contrasts

    def deviance(strength):
        total = np.eye(n - 1) + strength * shape
        misfit = np.vdot(y, np.linalg.solve(total, y))
        return width * ((n - 1) * np.log(misfit) + np.linalg.slogdet(total)[1])

    return deviance(0) - min(map(deviance, STRENGTHS))


def test_the_gain_of_a_staircase_is_its_likelihood_ratio(rng):
    labels = np.repeat([0, 1, 2], [10, 25, 5])
    rows = rng.normal(size=(40, 4)) + rng.normal(size=(3, 4))[labels]
    rows -= rows.mean(axis=0)
    expected = literal_gain(rows, labels == labels[:, None])
    bounds = np.array([0, 10, 35, 40])
    assert staircase_gain(rows, bounds, 4) == pytest.approx(expected)


def test_the_gain_of_a_walk_is_its_likelihood_ratio(rng):
    rows = rng.normal(size=(40, 300)).cumsum(axis=0) + rng.normal(size=(40, 300))
    expected = literal_gain(rows, np.minimum.outer(np.arange(40), np.arange(40)))
    assert drift_gain([rows], 300) == pytest.approx(expected, rel=1e-3)


def test_a_burst_of_two_lingers_and_a_burst_of_one_does_not(rng):
    X, spans = rng.normal(size=(80, 200)), [(0, 80)]
    X[30] += (burst := rng.normal(size=200))
    assert not lingers(Rows(X).whole, spans)
    X[31] += burst
    assert lingers(Rows(X).whole, spans)
