"""Each stretch is judged by itself: no answer may contradict the plot."""

import numpy as np
import pytest
from scipy import sparse
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet._core.cycle import without_cycles
from skfrechet._core.points import Points
from skfrechet._detection.result import result_of
from skfrechet.io import snapshots_from_signal
from skfrechet.metrics import recall_score


def fit(X, **settings):
    return FrechetChangePointDetector(random_state=0, n_resamples=199, **settings).fit(
        X
    )


def lingering(rng, shape, memory=0.5):
    return lfilter([1], [1, -memory], rng.normal(size=shape), axis=0)


def test_a_change_records_the_aspect_that_showed_it(office):
    for kind in "volume", "ties":
        rows = SPDLogEuclideanTransformer().fit_transform(office(kind))
        assert result_of(fit(rows, n_change_points=1)).shown_by == [kind]


def test_two_odd_snapshots_do_not_bend_the_cycle(rng):
    is_odd, n_right = np.isin(np.arange(140), [70, 71]), 0
    for noise in rng.normal(size=(8, 140, 3)):
        rows = noise + 5 * (np.arange(140) % 7 > 4)[:, None]
        odd = rows + 200 * is_odd[:, None]
        bend = np.subtract(*(without_cycles(Points(x), (7,)).rows for x in (odd, rows)))
        assert abs(bend[~is_odd]).max() < 0.5
        detector = fit(odd)
        assert detector.period_ == 7
        found = detector.change_points_.tolist(), detector.bursts_.tolist()
        n_right += found == ([], [70, 71])
    assert n_right >= 4


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("memory", [0, 0.5])
@pytest.mark.parametrize("width", [1, 5, 200])
@pytest.mark.parametrize("value", [-9999, 1e20])
def test_an_absurd_value_does_not_hide_a_step(rng, form, memory, width, value):
    X = lingering(rng, (120, width), memory)
    X[60:, : 1 + width // 5] += 8
    X[20, 0] = value
    detector = fit(form(X))
    assert recall_score([60], detector.change_points_, margin=0) == 1
    last = X[detector.change_points_[-1] :]
    assert detector.segment_variances_[-1] == pytest.approx(last.var(axis=0).sum())
    assert X[20, 0] == value


@pytest.mark.parametrize("step", [100, 1e4])
def test_a_huge_step_in_level_does_not_hide_a_change_of_spread(rng, step):
    signal = rng.normal(size=(6000, 4))
    signal[4000:, 0] *= 3
    signal[2000:, 0] += step
    windows = snapshots_from_signal(signal, 50).snapshots
    found = fit(SPDLogEuclideanTransformer().fit_transform(windows)).change_points_
    assert recall_score([40, 80], found) == 1
