"""Each stretch is judged by itself: no answer may contradict the plot."""

import numpy as np
import pytest
from scipy import sparse
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet._core.cycle import remove_cycle
from skfrechet.io import snapshots_from_signal
from skfrechet.metrics import precision_score, recall_score


def fit(X, **settings):
    return FrechetChangePointDetector(random_state=0, n_resamples=199, **settings).fit(
        X
    )


def changes(graphs, **settings):
    rows = SPDLogEuclideanTransformer(**settings).fit_transform(graphs)
    return fit(rows).change_points_


def thinned(graphs, share, rng):
    kept = rng.binomial(np.triu(graphs).astype(int), share)
    return kept + kept.swapaxes(1, 2)


def lingering(rng, shape, memory=0.5):
    return lfilter([1], [1, -memory], rng.normal(size=shape), axis=0)


@pytest.mark.parametrize("share", [0, 0.02])
def test_a_quiet_stretch_makes_no_changes_of_the_noise_beside_it(office, rng, share):
    invented = 0
    for seed in range(12):
        graphs = office(None, seed)
        graphs[30:85] = thinned(graphs[30:85], share, rng)
        found = changes(graphs, input_kind="adjacency")
        assert recall_score([30, 85], found) == 1
        invented += precision_score([30, 85], found) < 1
    assert invented <= 4


def test_a_change_records_the_aspect_that_showed_it(office):
    for kind in "volume", "ties":
        rows = SPDLogEuclideanTransformer().fit_transform(office(kind))
        assert fit(rows, n_change_points=1)._aspects == [kind]


@pytest.mark.parametrize(("memory", "shift"), [(0.5, 0.6), (0, 0.3)])
def test_a_faint_step_in_a_long_sequence(rng, memory, shift):
    covered = 0
    for _ in range(5):
        X = lingering(rng, (3000, 6), memory)
        X[1800:] += shift
        detector = fit(X)
        at = abs(detector.change_points_ - 1800).argmin()
        assert abs(detector.change_points_[at] - 1800) < 150
        covered += detector.intervals_[at, 0] <= 1800 <= detector.intervals_[at, 1]
    assert covered >= 4


@pytest.mark.parametrize("memory", [0.9, 1])
def test_coarse_scales_do_not_cut_long_drift(rng, memory):
    found = [fit(lingering(rng, (2500, 6), memory)).change_points_ for _ in range(10)]
    assert sum(map(len, found)) <= 1


def test_two_odd_snapshots_do_not_bend_the_cycle(rng):
    is_odd, n_right = np.isin(np.arange(140), [70, 71]), 0
    for noise in rng.normal(size=(8, 140, 3)):
        rows = noise + 5 * (np.arange(140) % 7 > 4)[:, None]
        odd = rows + 200 * is_odd[:, None]
        bend = remove_cycle(odd, 7) - remove_cycle(rows, 7)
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
    found = changes(snapshots_from_signal(signal, 50).snapshots)
    assert recall_score([40, 80], found) == 1


def test_a_shock_that_fades_is_not_a_change(rng):
    alarms = 0
    for _ in range(10):
        shocks = rng.normal(size=(150, 50))
        shocks[70, 0] = 40
        alarms += len(fit(lfilter([1], [1, -0.8], shocks, axis=0)).change_points_) > 0
    assert alarms <= 3
