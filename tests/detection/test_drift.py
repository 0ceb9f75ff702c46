import pytest
from scipy.signal import lfilter

from skfrechet._core.points import Points
from skfrechet._detection.drift import drift_share


@pytest.mark.parametrize("share", [0, 0.3, 0.8])
def test_the_share_of_slow_drift(rng, share):
    slow = lfilter([0.14], [1, -0.99], rng.normal(size=(40, 4000)))[:, 500:]
    X = share**0.5 * slow + (1 - share) ** 0.5 * rng.normal(size=slow.shape)
    assert drift_share([Points(X.T)]) == pytest.approx(share, abs=0.04)
