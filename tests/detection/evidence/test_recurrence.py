import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import pairwise_distances

from skfrechet import FrechetChangePointDetector
from skfrechet._detection.data.observations import Rows
from skfrechet._detection.evidence.contrast import covariance_energy
from skfrechet._detection.evidence.recurrence import _WindowAverage


def fit(X, **settings):
    return FrechetChangePointDetector(random_state=0, **settings).fit(X)


def taking_turns(rng, width):
    return rng.normal(size=(160, width)) + 4 * (np.arange(160) // 10 % 2)[:, None]


@pytest.mark.parametrize("width", [3, 60])
def test_two_states_that_take_turns(rng, width):
    X = taking_turns(rng, width)
    detector = fit(X)
    assert detector.change_points_.tolist() == list(range(10, 160, 10))
    assert detector.tests_[0].evidence == "recurrence"
    assert detector.statistic_ > detector.tests_[0].threshold
    assert str(fit(pairwise_distances(X), metric="precomputed").change_points_) == str(
        detector.change_points_
    )


def test_an_integer_c_still_bounds_the_segments(rng):
    lengths = np.bincount(fit(taking_turns(rng, 60), c=15).labels_)
    assert lengths.min() >= 15


def test_outliers_are_not_regimes(rng):
    X = rng.normal(size=(160, 60))
    for t in 20, 60, 100, 140:
        X[t : t + 2] += 4
    assert "recurrence" not in {test.evidence for test in fit(X).tests_}


@pytest.mark.parametrize("width", [2, 30])
def test_the_average_is_that_of_the_literal_gap(rng, width):
    n, h = 24, 4
    X, order = rng.normal(size=(n, width)), rng.permutation(n)
    gaps = []
    for start in range(n - h + 1):
        inside = order[start : start + h]
        sides = X[inside], np.delete(X, inside, axis=0)
        gap = np.square(sides[0].mean(axis=0) - sides[1].mean(axis=0)).sum()
        gaps.append(gap - sum(s.var(axis=0, ddof=1).sum() / len(s) for s in sides))
    rows = Rows(X)
    pairs = 1 / (h * (h - 1)) + 1 / ((n - h) * (n - h - 1)) + 2 / (h * (n - h))
    error = np.sqrt(2 * covariance_energy(rows.whole) * pairs) * rows.unit**2
    assert_allclose(_WindowAverage(rows.whole)(order[None]), np.mean(gaps) / error)
