"""Seeded simulations of false alarms, with bounds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.explain import explain_dates


def rows(seed, n, n_nodes, change_points=(), **settings):
    data = make_dynamic_sbm(
        n, n_nodes, change_points=change_points, random_state=seed, **settings
    )
    return SPDLogEuclideanTransformer().fit_transform(data.snapshots)


def fit(X, seed=0, **settings):
    return FrechetChangePointDetector(
        n_resamples=99, random_state=seed, **settings
    ).fit(X)


def alarm_rate(draw, runs, **settings):
    found = (
        fit(draw(seed), seed, max_change_points=1, **settings) for seed in range(runs)
    )
    return np.mean([len(detector.change_points_) for detector in found])


NULLS = {
    "Gaussian": lambda seed: np.random.default_rng(seed).normal(size=(40, 3)),
    "heavy tails": lambda seed: np.random.default_rng(seed).standard_t(2, (30, 60)),
    "sparse graphs": lambda seed: rows(seed, 20, 12),
}


@pytest.mark.parametrize("null", NULLS)
def test_default_holds_its_level(null):
    # 0.05, give or take three standard errors.
    assert 0.02 <= alarm_rate(NULLS[null], 400) <= 0.083


@pytest.mark.parametrize("dependence", ["none", "auto"])
@pytest.mark.parametrize(("n", "width"), [(14, 50), (28, 50), (45, 2)])
def test_a_given_period_keeps_the_level(dependence, n, width):
    def draw(seed):
        return np.random.default_rng(seed).normal(size=(n, width))

    assert alarm_rate(draw, 400, period=7, dependence=dependence) <= 0.083


@pytest.mark.parametrize("weekend", [1, 5])
def test_the_level_holds_however_the_phases_differ(rng, weekend):
    scales = np.where(np.arange(28) % 7 > 4, weekend, 1)[:, None]
    draws = scales * rng.normal(3, size=(150, 28, 50))
    fits = [fit(X, seed, dependence="none", period=7) for seed, X in enumerate(draws)]
    count = sum(detector.change_points_.size > 0 for detector in fits)
    assert count <= stats.binom.isf(0.001, 150, 0.05)


LONG_NULLS = {
    "Gaussian": lambda rng: rng.normal(size=(3000, 3)),
    "wide, heavy tails": lambda rng: rng.standard_t(2, (1100, 70)),
}


@pytest.mark.parametrize("null", LONG_NULLS)
def test_cells_and_runs_keep_the_level(null):
    def draw(seed):
        return LONG_NULLS[null](np.random.default_rng(seed))

    # At most 0.2, give or take three standard errors. The scales overlap a little.
    assert 0.09 <= alarm_rate(draw, 150, alpha=0.2, dependence="none") <= 0.3


def test_a_short_memory_raises_few_alarms_in_a_long_sequence():
    def draw(seed):
        shocks = np.random.default_rng(seed).normal(size=(2000, 6))
        return lfilter([1], [1, -0.5], shocks, axis=0)

    assert alarm_rate(draw, 100) <= 0.08


def test_p_values_are_uniform_on_exchangeable_data():
    found = [
        fit(NULLS["heavy tails"](s), s, dependence="none", max_change_points=1)
        for s in range(300)
    ]
    p_values = np.array([detector.p_value_ for detector in found])
    for level in 0.2, 0.5, 0.8:
        assert np.mean(p_values <= level) == pytest.approx(level, abs=0.08)


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_published_methods_hold_their_level_in_one_dimension(method):
    def draw(seed):
        return np.random.default_rng(seed).normal(size=(300, 1))

    assert 0.1 <= alarm_rate(draw, 150, method=method, alpha=0.2) <= 0.35


# Among 20 nodes, one that loses its few lasting links can pass for a step. That doubles
# the rate; the bound is three standard errors above it.
@pytest.mark.parametrize(
    ("keep", "n_nodes", "bound"), [(0.6, 20, 0.3), (0.9, 50, 0.2), (0.9, 20, 0.5)]
)
def test_persistent_links_raise_few_alarms(keep, n_nodes, bound):
    sequences = [rows(seed, 50, n_nodes, keep=keep, p_in=0.6) for seed in range(400)]
    assert alarm_rate(sequences.__getitem__, 400, alpha=0.2) <= bound
    assert alarm_rate(sequences.__getitem__, 20, dependence="none") >= 0.9


VALUES = [0, 0, 1, 2, -0.5, 30, 1e4]


def alarms(draw, runs, alpha=0.1):
    detectors = (
        FrechetChangePointDetector(alpha, n_resamples=99, random_state=seed)
        for seed in range(runs)
    )
    return sum(detector.fit(draw()).change_points_.size > 0 for detector in detectors)


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from(VALUES), min_size=2, max_size=9).filter(np.ptp),
    st.integers(1, 4),
    st.integers(12, 90),
    st.booleans(),
)
def test_any_distribution_keeps_the_level(values, width, n, has_heavy_tails):
    rng = np.random.default_rng([width, n])

    def draw():
        sizes = rng.standard_cauchy((n, width)) if has_heavy_tails else 1
        return rng.choice(values, (n, width)) * sizes

    assert alarms(draw, 30) <= stats.binom.isf(0.001, 30, 0.1)


@pytest.mark.parametrize("chance", [0.005, 0.1])
def test_quiet_and_empty_graphs_keep_the_level(chance):
    rng = np.random.default_rng(0)

    def draw():
        links = np.triu(rng.random((80, 9, 9)) < chance, 1) * 1.0
        transformer = SPDLogEuclideanTransformer(input_kind="adjacency")
        return transformer.fit_transform(links + links.swapaxes(1, 2))

    assert 1 <= alarms(draw, 50) <= stats.binom.isf(0.001, 50, 0.1)


def test_few_known_dates_are_called_special(office, pipeline):
    graphs = office("ties")
    dates = explain_dates(pipeline.fit(graphs), graphs, range(7, 113))
    assert np.mean([date.p_value <= 0.05 for date in dates]) < 0.12
