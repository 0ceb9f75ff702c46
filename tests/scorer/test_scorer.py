from importlib import resources
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.spatial.distance import cdist

from skfrechet._scorer.contrasts import N_VIEWS, contrasts, energy_gaps
from skfrechet._scorer.network import AROUND, NEAR, Odds, forward, trained
from skfrechet._scorer.peaks import WINDOW, evidence_of, p_value, peaks, threshold


@pytest.mark.parametrize("are_graphs", [False, True])
def test_numpy_gives_what_pytorch_gave(are_graphs):
    with np.load(Path(__file__).with_name("outputs.npz")) as stored:
        inputs, expected = (stored[name][int(are_graphs)] for name in stored)
    assert np.ptp(expected[0]) > 1
    odds = forward(inputs.astype(np.float32), are_graphs, trained())
    assert_allclose(odds, expected, atol=1e-3)


def test_the_weights_are_small_and_plain():
    path = resources.files("skfrechet._scorer") / "trained.npz"
    assert len(path.read_bytes()) < 1e6
    assert all(array.dtype.kind == "f" for array in trained().values())


@pytest.mark.parametrize("width", [2, 5, 56])
def test_a_gap_is_the_literal_energy_statistic(rng, width):
    rows = rng.normal(size=(30, 3))
    distances = cdist(rows, rows)
    sums = np.pad(distances, [(1, 0), (1, 0)]).cumsum(axis=0).cumsum(axis=1)
    (gaps,), (before,), _ = energy_gaps(sums[None], width, np.nan)

    def mean(pairs):
        return np.mean([distances[pair] for pair in pairs])

    for cut in range(2, 29):
        left, right = range(max(cut - width, 0), cut), range(cut, min(cut + width, 30))
        spreads = [mean(combinations(side, 2)) for side in (left, right)]
        energy = 2 * mean(product(left, right)) - sum(spreads)
        weight = len(left) * len(right) / (len(left) + len(right))
        assert (gaps[cut], before[cut]) == pytest.approx((weight * energy, spreads[0]))


@given(st.integers(4, 70), st.sampled_from([1e-9, 3, 1e12]), st.booleans())
def test_contrasts_of_features_have_no_unit(n, factor, are_counts):
    rng = np.random.default_rng(n)
    rows = rng.normal(size=(2, n, 5))
    rows *= (rng.random((n, 1)) < 0.3) if are_counts else 1
    one, other = (cdist(each, each) for each in rows)
    expected = contrasts([one, other], are_graphs=False)
    assert expected.shape[:2] == (N_VIEWS, n)
    assert np.isfinite(expected).all()
    found = contrasts([factor * one, other / factor], are_graphs=False)
    assert_allclose(found, expected, atol=0.01)


def odds_of(chances):
    """Return the odds of a network that knows these chances of exclusive changes."""
    sums = [np.convolve(chances, np.ones(2 * k + 1), "same") for k in (0, NEAR, AROUND)]
    at, near, around = special.logit(np.clip(sums, 1e-9, 1 - 1e-6))
    return Odds(at, near, around, 0 * at)


@pytest.mark.parametrize(
    ("chances", "expected"),
    [
        ({20: 1, 23: 1}, [20, 23]),  # two changes as near as they can be
        ({18: 0.2, 19: 0.2, 20: 0.21, 21: 0.2, 22: 0.19}, [20]),  # a transition
        ({20: 0.6, 24: 0.4}, [20]),  # one change, with two possible dates
        (dict.fromkeys(range(14, 27), 1 / 13.1) | {20: 1 / 12.9}, [20]),  # a vague one
        ({20: 0.3}, []),
        ({1: 1, 39: 1}, [3, 37]),  # no regime is shorter than three
    ],
)
def test_each_change_is_one_peak(chances, expected):
    at = np.zeros(40)
    at[list(chances)] = list(chances.values())
    cuts, log_odds = peaks(odds_of(at))
    assert sorted(cuts[log_odds > 1]) == expected


@pytest.mark.parametrize("level", [1e-9, 0.05, 0.9])
def test_p_values_are_those_of_the_gumbel_distribution(level):
    assert threshold(level) == pytest.approx(stats.gumbel_r.isf(level))
    assert p_value(threshold(level)) == pytest.approx(level)


def test_ten_windows_have_ten_times_the_chances():
    calibration = np.array([0.8, 0.1, -0.5, -2])
    one, ten = (p_value(evidence_of(2, k * WINDOW, calibration)) for k in (1, 10))
    assert one == pytest.approx(stats.gumbel_r.sf(2, -2, 0.8))
    assert ten == pytest.approx(1 - (1 - one) ** 10)
