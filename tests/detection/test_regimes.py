"""``c`` is how short a regime may be, with drift and without."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfrechet import FrechetChangePointDetector
from skfrechet._detection.settings import Settings

each_route = pytest.mark.parametrize(
    ("walk", "settings"), [(0.3, {}), (0, {}), (0, {"dependence": "none"})]
)


def fit(X, **settings):
    settings = {"alpha": 0.01, "n_resamples": 199, "random_state": 0} | settings
    return FrechetChangePointDetector(**settings).fit(X)


def regimes(rng, walk, lengths, levels):
    noise = rng.normal(size=(2, sum(lengths), 20))
    return (
        walk * noise[0].cumsum(axis=0) + noise[1] + np.repeat(levels, lengths)[:, None]
    )


@pytest.mark.parametrize(
    ("c", "n", "expected"),
    [
        ("auto", 10_000, 3),
        (0.3, 200, 60),
        (0.11, 200, 22),
        (np.float32(0.1), 10_000, 1000),
        (0.07, 100, 7),
        (0.01, 50, 2),
        (7, 10_000, 7),
    ],
)
def test_the_least_length(c, n, expected):
    assert Settings.of(FrechetChangePointDetector(c=c)).shortest(n) == expected


@each_route
def test_a_short_regime_that_comes_back_goes_whole(rng, walk, settings):
    X = regimes(rng, walk, [40, 6, 74, 80], [0, 9, 0, 6])
    assert fit(X, **settings).change_points_.tolist() == [40, 46, 120]
    for limit in None, 1:
        detector = fit(X, c=0.09, max_change_points=limit, **settings)
        assert detector.change_points_.tolist() == [120]
    assert "regimes of under 18 snapshots are passed over" in detector.describe()


@each_route
def test_one_that_leads_on_keeps_one_of_its_dates(rng, walk, settings):
    X = regimes(rng, walk, [90, 8, 102], [0, 6, 12])
    assert fit(X, c=0.09, **settings).change_points_.tolist() in ([90], [98])


@each_route
def test_the_verdict_tells_when_all_were_passed_over(rng, walk, settings):
    detector = fit(regimes(rng, walk, [10, 190], [9, 0]), c=0.09, **settings)
    assert detector.describe().startswith("No lasting change found")
    assert detector.candidates_[0] == 10


@pytest.mark.parametrize("walk", [0, 0.3])
def test_each_fraction_has_its_own_answer(rng, walk):
    X = regimes(rng, walk, [40, 4, 36, 8, 42, 16, 54], [0, 9, 0, 9, 0, 9, 0])
    found = [fit(X, c=c).change_points_ for c in (0.01, 0.03, 0.06, 0.11)]
    cuts = [40, 44, 80, 88, 130, 146]
    assert [each.tolist() for each in found] == [cuts, cuts[2:], cuts[4:], []]


@pytest.mark.filterwarnings("ignore:method='asymptotic' is not valid")
@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_auto_is_a_tenth_for_the_published_methods(shifted, method):
    auto, tenth = (fit(shifted, method=method, c=c).tests_ for c in ("auto", 0.1))
    assert str(auto) == str(tenth)
    assert auto[0].positions[[0, -1]].tolist() == [9, 81]


@given(
    st.lists(st.integers(4, 30), min_size=3, max_size=6),
    st.sampled_from([0.05, 0.1, 0.3, 5]),
    st.sampled_from([0, 0.3]),
    st.sampled_from([{}, {"drift": "segment"}, {"n_change_points": 1}]),
)
def test_no_segment_is_shorter(lengths, c, walk, settings):
    rng = np.random.default_rng(lengths)
    X = regimes(rng, walk, lengths, rng.normal(scale=5, size=len(lengths)))
    least = c if c >= 1 else c * len(X)
    labels = fit(X, c=c, alpha=0.1, n_resamples=19, **settings).labels_
    assert np.bincount(labels).min() >= least - 1e-9
