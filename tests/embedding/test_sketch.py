import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet._embedding import rows as row_module
from skfrechet._embedding.series import coefficients, log_times
from skfrechet._embedding.spectral import REGULARIZATIONS, LogMap, regularize
from skfrechet.explain import explain_changes


def graph(rng, kind="plain", n=200):
    links = (
        np.triu(rng.random((n, n)) < (1.5 if kind == "fragments" else 8) / n, 1) * 1.0
    )
    if kind == "hubs":
        links[:3] = np.triu(rng.random((3, n)) < 0.7, 1)
    elif kind == "six orders":
        links *= 10 ** rng.uniform(-3, 3, links.shape)
    elif kind == "signed":
        links *= rng.choice([-1, 2], links.shape)
    elif kind == "isolated":
        links[::2] = links[:, ::2] = 0
    back = links.T * (rng.random((n, n)) < 0.3) if kind == "directed" else links.T
    return sparse.csr_array(links + back)


KINDS = ["plain", "fragments", "hubs", "six orders", "signed", "isolated", "directed"]


@given(
    st.floats(2, 1e4), st.sampled_from([0, -0.3, -20]), st.sampled_from(REGULARIZATIONS)
)
def test_the_series_is_within_its_bound(high, low, regularization):
    points = np.cos(np.linspace(0, np.pi, 20_000))
    values = low + (points + 1) / 2 * (high - low)
    series = chebyshev.chebval(points, coefficients(low, high, regularization))
    errors = np.abs(series - np.log(regularize(values, 1, regularization)))
    assert errors.max() < 0.2
    assert errors[values > 10].max(initial=0) < 0.03


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("band", [7, 64])
def test_products_in_bands_of_rows_change_nothing(rng, monkeypatch, kind, band):
    arguments = graph(rng, kind), LogMap("adjacency", 0.1, "nearest", False)
    vectors = rng.choice(np.float32([-1, 1]), (200, 3))
    whole = log_times(*arguments, vectors)
    monkeypatch.setattr("skfrechet._embedding.series._BAND", band)
    assert_allclose(log_times(*arguments, vectors), whole, atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("regularization", REGULARIZATIONS)
def test_the_series_gives_the_exact_logarithm(rng, kind, normalized, regularization):
    matrix, log_map = (
        graph(rng, kind),
        LogMap("adjacency", 0.1, regularization, normalized),
    )
    error = log_times(matrix, log_map, np.eye(200, dtype=np.float32)) - log_map(
        matrix.toarray()
    )
    assert np.linalg.norm(error, 2) < 0.2
    assert np.linalg.norm(error) < 0.04 * 200**0.5


@pytest.mark.parametrize("kind", KINDS)
def test_distances_are_nearly_the_exact_ones(rng, kind):
    graphs = [graph(rng, kind) for _ in range(4)] + [sparse.csr_array((200, 200))]
    exact = SPDLogEuclideanTransformer(sparse_output=False).fit_transform(graphs)
    sketch = SPDLogEuclideanTransformer(n_probes=32, random_state=0).fit_transform(
        graphs
    )
    assert (sketch.shape, sketch.dtype) == ((5, 6400), np.float32)
    assert_allclose(pdist(sketch), pdist(exact), rtol=0.05)


def test_hubs_of_every_size(rng):
    ends = (700 * rng.random((2, 3500)) ** 3).astype(int)
    links = sparse.csr_array((np.ones(3500), ends), shape=(700, 700))
    matrix, log_map = links + links.T, LogMap("adjacency", 0.1, "nearest", False)
    error = log_times(matrix, log_map, np.eye(700, dtype=np.float32)) - log_map(
        matrix.toarray()
    )
    assert np.linalg.norm(error, 2) < 0.3
    assert np.linalg.norm(error) < 0.02 * 700**0.5


def test_the_probes_are_fixed_at_fit(rng):
    graphs = [graph(rng) for _ in range(6)]
    originals = [g.copy() for g in graphs]
    transformer = SPDLogEuclideanTransformer(n_probes=500)
    rows = transformer.fit_transform(graphs)
    stored = pickle.dumps(transformer)
    assert len(stored) < 5000
    assert_array_equal(pickle.loads(stored).transform(graphs[4:]), rows[4:])
    assert_array_equal(transformer.set_params(n_jobs=2).transform(graphs), rows)
    assert_allclose(
        transformer.transform([g.toarray() for g in graphs]), rows, atol=1e-6
    )
    assert all((a != b).nnz == 0 for a, b in zip(graphs, originals, strict=True))
    assert transformer.get_feature_names_out()[499:501].tolist() == [
        "0--probe499",
        "1--1",
    ]
    with pytest.raises(ValueError, match="cannot be turned back"):
        transformer.inverse_transform(rows)


def ring(n):
    return sparse.csr_array(sparse.eye_array(n, k=1) + sparse.eye_array(n, k=-1))


def test_auto_follows_the_components(rng, monkeypatch):
    auto = SPDLogEuclideanTransformer()
    assert auto.fit([ring(4000)] * 4).n_probes_ == 8
    assert auto.fit([sparse.block_diag([ring(40)] * 100)] * 4).n_probes_ is None
    small = [graph(rng).astype(np.int8)] * 2
    exact = SPDLogEuclideanTransformer(n_probes=None).fit_transform(small)
    assert_array_equal(auto.fit_transform(small), exact)
    with pytest.raises(MemoryError, match="n_probes"):
        SPDLogEuclideanTransformer(n_probes=None).fit_transform([ring(300_000)] * 4)
    monkeypatch.setattr(row_module, "SLOW", 1e8)
    with pytest.warns(UserWarning, match="n_probes='auto'"):
        SPDLogEuclideanTransformer(n_probes=None).fit_transform([ring(900)])


@pytest.mark.parametrize(
    ("n_probes", "X"),
    [(0, None), ("many", None), (2.0, None), (4, [[[2, 0.5], [0.5, 1]]])],
)
def test_bad_probes(n_probes, X):
    with pytest.raises(ValueError, match="n_probes must be"):
        SPDLogEuclideanTransformer(n_probes=n_probes).fit(X)


def test_a_change_is_found_and_explained(rng):
    before = graph(rng)
    after = before.tolil()
    after[5, 150] = after[150, 5] = 30
    steps = (
        SPDLogEuclideanTransformer(n_probes=16, random_state=0),
        FrechetChangePointDetector(random_state=0),
    )
    graphs = [g + 0.05 * graph(rng) for g in [before] * 12 + [after.tocsr()] * 12]
    pipeline = make_pipeline(*steps).fit(graphs)
    (change,) = explain_changes(pipeline, graphs, top=2)
    assert (change.change_point, set(change.nodes["node"])) == (12, {5, 150})
    link = change.links.iloc[0]
    assert (link["source"], link["target"], link["direction"]) == (5, 150, "stronger")
    assert explain_changes(pipeline)[0].links.empty
    assert link["after"] - link["before"] > 10 * link["before"]


def test_half_precision_can_be_sketched():
    graphs = np.array([1 - np.eye(5)] * 3)
    sketch = SPDLogEuclideanTransformer(n_probes=4, random_state=0).fit_transform
    assert_allclose(sketch(graphs.astype(np.float16)), sketch(graphs), atol=1e-3)
