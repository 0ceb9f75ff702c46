import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.spatial.distance import cdist

from skfrechet import FrechetChangePointDetector, frechet_scan
from skfrechet._core.points import Points
from skfrechet._detection.published import bootstrap_maxima, bridge_maxima
from skfrechet._detection.sums import FeatureSums, GramSums

# Random inputs, with the maximum and the maximiser that R's frechet 0.3.0 gives.
CASES = json.loads(Path(__file__).with_name("scan_reference.json").read_text())


def literal_scan(X, edge):
    """Transcribe the paper's equations."""

    def variance(sample, centre):
        return np.mean([np.sum((x - centre) ** 2) for x in sample])

    n = len(X)
    squares = np.array([np.sum((x - X.mean(axis=0)) ** 2) for x in X])
    sigma2 = np.mean(squares**2) - np.mean(squares) ** 2
    values = []
    for k in range(edge, n - edge + 1):
        u, m1, m2 = k / n, X[:k].mean(axis=0), X[k:].mean(axis=0)
        v1, v2 = variance(X[:k], m1), variance(X[k:], m2)
        v1c, v2c = variance(X[:k], m2), variance(X[k:], m1)
        values.append(
            n * u * (1 - u) / sigma2 * ((v1 - v2) ** 2 + (v1c - v1 + v2c - v2) ** 2)
        )
    return np.array(values)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.parametrize("offset", [0, 1e4])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_scan_matches_r(case, offset, container):
    positions, values = frechet_scan(container(np.array(case["X"]) + offset), case["c"])
    assert values.max() == pytest.approx(case["statistic"], rel=1e-9)
    assert positions[values.argmax()] == case["location"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_published_method_on_distances_matches_r(case):
    detector = FrechetChangePointDetector(
        c=case["c"], method="bootstrap", metric="precomputed", max_change_points=1
    ).fit(cdist(case["X"], case["X"]))
    assert detector.statistic_ == pytest.approx(case["statistic"], rel=1e-9)
    assert detector.tests_[0].location == case["location"]


@given(st.integers(6, 30), st.integers(1, 12), st.integers(1, 3), st.integers(0, 999))
def test_scan_matches_the_equations_at_every_split(n, width, edge, seed):
    X = np.random.default_rng(seed).exponential(size=(n, width))
    positions, values = frechet_scan(X, edge)
    assert positions.tolist() == list(range(edge, n - edge + 1))
    assert_allclose(values, literal_scan(X, edge), rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize(
    ("c", "n", "first"),
    [(0.07, 100, 7), (np.float32(0.07), 100, 7), (0.071, 100, 8), (1e-9, 10, 1)],
)
def test_window_starts_at_the_ceiling(rng, c, n, first):
    positions, _ = frechet_scan(rng.normal(size=(n, 1)), c)
    assert (positions[0], positions[-1]) == (first, n - first)


@pytest.mark.parametrize("scale", [1e-130, 1e130])
def test_scan_has_no_unit(shifted, scale):
    assert_allclose(frechet_scan(scale * shifted)[1], frechet_scan(shifted)[1])


@pytest.mark.parametrize("size", [12, 20, 300])
def test_bootstrap_replicates_are_scans_of_resamples(rng, size):
    X = rng.normal(size=(20, 3))
    draws = np.random.default_rng(1).integers(20, size=(2, size))
    edge = size // 2 - 3
    expected = [literal_scan(X[draw], edge).max() for draw in draws]
    for sums in FeatureSums(Points(X)), GramSums(Points(X)):
        maxima = bootstrap_maxima(sums, 0, size, edge, np.random.default_rng(1), 2)
        assert_allclose(maxima, expected)


def test_bridge_quantile_matches_the_table_of_andrews(rng):
    # Andrews (1993) gives 8.85 at the 5% level, for one parameter and c = 0.15.
    maxima = bridge_maxima(1000, 150, rng, 4000)
    assert np.quantile(maxima, 0.95) == pytest.approx(8.85, abs=0.6)
