"""Changes that the default must find, and what it must not take for one."""

import numpy as np
import pytest
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.metrics import f1_score


def fit(X, **settings):
    settings = {"n_resamples": 99, "random_state": 0} | settings
    return FrechetChangePointDetector(**settings).fit(X)


def fit_surely(X):
    """One run in 500 has a false change."""
    return fit(X, alpha=0.002, n_resamples=999)


@pytest.mark.parametrize("phi", [0, 0.5, 0.85])
def test_autocorrelation_is_estimated_apart_from_changes(rng, phi):
    X = lfilter([1], [1, -phi], rng.normal(size=(250, 60)), axis=0)[100:]
    X[50:100] += 3
    detector = fit_surely(X)
    assert detector.autocorrelation_ == pytest.approx(phi, abs=0.045)
    assert detector.change_points_.tolist() == [50, 100]


@pytest.mark.parametrize("true", [[3], [197], [100, 104], [6, 190]])
def test_changes_near_the_ends_and_short_regimes(true):
    n_blocks = [2, 5, 2][: len(true) + 1]
    data = make_dynamic_sbm(
        200, 30, change_points=true, n_blocks=n_blocks, p_in=0.6, random_state=0
    )
    X = SPDLogEuclideanTransformer().fit_transform(data.snapshots)
    assert fit(X).change_points_.tolist() == true


def test_a_change_in_variance_alone(rng):
    X = rng.normal(size=(100, 20)) * np.repeat([1, 1.6], 50)[:, None]
    assert f1_score([50], fit(X, max_change_points=1).change_points_) == 1


def test_one_odd_snapshot_is_no_change(rng):
    X = lfilter([1], [1, -0.8], rng.normal(size=(200, 40)), axis=0)[100:]
    X[50] += 6
    assert fit_surely(X).change_points_.size == 0
