import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector

TIME = np.arange(100)[:, None]


def fit(X, **settings):
    return FrechetChangePointDetector(n_resamples=99, random_state=0, **settings).fit(X)


@pytest.mark.parametrize(
    "settings", [{}, {"method": "bootstrap"}, {"dependence": "none"}]
)
def test_a_sharp_change_has_one_date(shifted, settings):
    days = pd.date_range("2024-01-01", periods=90)
    detector = fit(shifted, **settings)
    assert detector.intervals_.tolist() == [[30, 30], [60, 60]]
    assert detector.summary()["latest"].tolist() == [30, 60]
    assert detector.summary(days)["earliest"].tolist() == [days[30], days[60]]


def test_under_drift_a_step_is_sharp_and_a_transition_is_spanned(rng):
    noise = lfilter([1], [1, -0.6], rng.normal(size=(100, 30)), axis=0)
    assert [50, 50] in fit(noise + 4 * (TIME >= 50)).intervals_.tolist()
    detector = fit(noise + 6 * np.clip((TIME - 45) / 8, 0, 1))  # it moves at 46 to 53
    first, last = detector.intervals_[abs(detector.change_points_ - 50).argmin()]
    assert 44 <= first <= last - 4
    assert last <= 55


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_the_interval_is_the_likelihood_set_with_its_caution(rng, confidence):
    x = rng.normal(size=100) + 0.8 * (TIME[:, 0] >= 50)
    detector = fit(
        x[:, None], dependence="none", n_change_points=1, confidence=confidence
    )
    [cut] = detector.change_points_
    weights = np.where(TIME[:, 0] < cut, -1 / cut, 1 / (100 - cut))
    x -= x.mean()
    along = x * (weights @ x - weights * x)  # on the shift in the others' means
    rest = np.array(
        [k * along[:k].var() + (100 - k) * along[k:].var() for k in range(1, 100)]
    )
    limit = -2 * np.log(1 - np.sqrt(confidence))
    places = 1 + np.flatnonzero((rest - rest.min()) / (rest.min() / 98) <= 1.3 * limit)
    assert detector.intervals_.tolist() == [[min(*places, cut), max(*places, cut)]]


def test_confidence_changes_only_the_interval(rng):
    X = rng.normal(size=(100, 10)) + 0.4 * (TIME >= 50)
    narrow, wide = (fit(X, confidence=level) for level in (0.5, 0.999))
    assert str(narrow.tests_) == str(wide.tests_)
    assert np.ptp(narrow.intervals_) < np.ptp(wide.intervals_)
    with pytest.raises(ValueError, match="confidence must be"):
        fit(X, confidence=95)
