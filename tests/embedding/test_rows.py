import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.spatial.distance import pdist

from skfrechet import SPDLogEuclideanTransformer, geometry
from skfrechet._embedding import inference
from skfrechet.datasets import make_dynamic_sbm

weights = st.sampled_from([0, 0, 0, 0, 0, 1, 2.5, -1])


def literal_log(adjacency, eps):
    links = adjacency - np.diag(adjacency.diagonal())
    laplacian = np.diag(np.abs(links).sum(axis=1)) - links
    values, vectors = linalg.eigh((laplacian + laplacian.T) / 2)
    return linalg.logm(vectors @ np.diag(np.maximum(values, eps)) @ vectors.T)


@pytest.mark.filterwarnings("ignore:logm result may be inaccurate")  # by 4e-13
@pytest.mark.parametrize("sparse_output", [False, True])
@pytest.mark.parametrize(("n_nodes", "density"), [(7, 0.2), (70, 0.01), (70, 0.3)])
def test_row_distances_are_log_euclidean(rng, sparse_output, n_nodes, density):
    shape = 4, n_nodes, n_nodes
    graphs = rng.normal(1, 1, shape) * (rng.random(shape) < density)
    transformer = SPDLogEuclideanTransformer(
        input_kind="adjacency", eps=0.2, sparse_output=sparse_output
    )
    rows = transformer.fit_transform(graphs)
    assert sparse.issparse(rows) == sparse_output
    logs = [literal_log(graph, 0.2) for graph in graphs]
    expected = [linalg.norm(a - b) for a, b in itertools.combinations(logs, 2)]
    assert_allclose(pdist(sparse.csr_array(rows).toarray()), expected, rtol=1e-9)


@given(
    arrays(float, (3, 7, 7), elements=weights),
    st.booleans(),
    st.sampled_from(["nearest", "shift"]),
)
def test_sparse_and_dense_rows_are_equal(graphs, normalized, regularization):
    transformer = SPDLogEuclideanTransformer(
        input_kind="adjacency", normalized=normalized, regularization=regularization
    )
    dense = transformer.fit_transform(graphs)
    rows = transformer.set_params(sparse_output=True).fit_transform(graphs)
    assert rows.has_canonical_format
    assert_allclose(rows.toarray(), dense, atol=1e-10)


@pytest.mark.parametrize("normalized", [False, True])
def test_laplacians_give_the_rows_of_their_graphs(network, normalized):
    transformer = SPDLogEuclideanTransformer(normalized=normalized)
    expected = transformer.fit_transform(network.snapshots)
    rows = transformer.fit_transform([geometry.laplacian(s) for s in network.snapshots])
    assert transformer.input_kind_ == "laplacian"
    assert_allclose(rows, expected, atol=1e-12)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_spd_matrices_pass_unchanged(rng, scale):
    factors = rng.normal(size=(5, 4, 6))
    matrices = scale * factors @ factors.swapaxes(1, 2)
    transformer = SPDLogEuclideanTransformer()
    rows = transformer.fit_transform(matrices)
    assert_allclose(transformer.inverse_transform(rows), matrices)
    mean = transformer.inverse_transform(rows.mean(axis=0))
    assert_allclose(mean, geometry.frechet_mean(matrices))


def test_an_empty_graph_is_log_eps_on_the_diagonal():
    for sparse_output in False, True:
        transformer = SPDLogEuclideanTransformer(sparse_output=sparse_output)
        rows = transformer.fit_transform(np.zeros((2, 3, 3)))
        assert_allclose(transformer.inverse_transform(rows)[0], 0.1 * np.eye(3))


def test_eps_is_a_tenth_of_the_median_link_and_is_reused():
    graph = np.array([[99, 2, 0], [0, 0, 4], [-9, 0, 0]])
    transformer = SPDLogEuclideanTransformer().fit([graph])
    assert transformer.eps_ == pytest.approx(0.4)
    fixed = SPDLogEuclideanTransformer(eps=0.4).fit_transform([100 * graph])
    assert_allclose(transformer.transform([100 * graph]), fixed)


def test_thinned_median_is_close(monkeypatch):
    snapshots = make_dynamic_sbm(8, 100, mean_weight=3, random_state=0).snapshots
    exact = 0.1 * np.median(np.concatenate([snapshot.data for snapshot in snapshots]))
    monkeypatch.setattr(inference, "_MAX_WEIGHTS", 1000)
    assert SPDLogEuclideanTransformer().fit(snapshots).eps_ == pytest.approx(
        exact, rel=0.02
    )


def test_columns_beyond_32_bits_hold_the_right_entries():
    n = 100_000
    graph = sparse.coo_array(([1, 1], ([n - 2, n - 1], [n - 1, n - 2])), shape=(n, n))
    rows = SPDLogEuclideanTransformer().fit_transform([graph])
    assert (rows.shape[1], rows.nnz) == (n * (n + 1) // 2, n + 1)
    assert (rows.shape[1] - rows.indices[-3:]).tolist() == [3, 2, 1]
    log = literal_log(np.array([[0, 1], [1, 0]]), 0.1)
    assert_allclose(rows.data[-3:], [log[0, 0], np.sqrt(2) * log[0, 1], log[1, 1]])


def test_work_beyond_memory_is_refused_with_its_size():
    chain = sparse.eye_array(1_000_000, k=1, format="csr")
    with pytest.raises(
        MemoryError, match=r"1,000,000 nodes in snapshot 0 .*48,000.0 GB"
    ):
        SPDLogEuclideanTransformer(sparse_output=True, n_probes=None).fit_transform(
            [chain]
        )
    with pytest.raises(MemoryError, match="GB"):
        SPDLogEuclideanTransformer(n_probes=None).fit_transform([chain])
    empty = sparse.csr_array(chain.shape)
    with pytest.raises(MemoryError, match="sparse_output=True"):
        SPDLogEuclideanTransformer(sparse_output=False).fit_transform([empty])
