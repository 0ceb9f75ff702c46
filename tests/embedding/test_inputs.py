import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from skfrechet import SPDLogEuclideanTransformer

PATH = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
LAPLACIAN = np.diag([1, 2, 1]) - PATH


def embed(snapshots, **settings):
    return SPDLogEuclideanTransformer(sparse_output=False, **settings).fit_transform(
        snapshots
    )


def as_frame(matrix, rng):
    names = [f"n{i:02}" for i in range(len(matrix))]
    frame = pd.DataFrame(matrix, names, names)
    return frame.iloc[rng.permutation(len(names)), rng.permutation(len(names))]


def as_graph(matrix, rng, kind=nx.Graph):
    frame = as_frame(matrix, rng)
    graph = nx.from_pandas_adjacency(frame[frame.index], create_using=kind)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    return graph


CONTAINERS = {
    "frame": as_frame,
    "graph": as_graph,
    "digraph": lambda m, rng: as_graph(m, rng, nx.DiGraph),
    "multigraph": lambda m, rng: as_graph(m, rng, nx.MultiGraph),
    "lists": lambda m, rng: m.tolist(),
    **{t: lambda m, rng, t=t: m.astype(t) for t in ("bool", "uint8", "float16")},
    **{
        f: lambda m, rng, f=f: sparse.csr_matrix(m.astype("int8")).asformat(f)
        for f in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia")
    },
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_same_rows(network, rng, container):
    graphs = np.array([snapshot.toarray() for snapshot in network.snapshots[18:24]])
    snapshots = [CONTAINERS[container](graph, rng) for graph in graphs]
    assert_allclose(embed(snapshots), embed(graphs), atol=1e-12)
    rows = SPDLogEuclideanTransformer(sparse_output=True).fit_transform(
        pd.Series(snapshots)
    )
    assert_allclose(rows.toarray(), embed(graphs), atol=1e-12)


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_order_and_unit_do_not_matter(network, pipeline, rng, scale, normalized):
    pipeline[0].set_params(normalized=normalized)
    expected = pipeline.fit(network.snapshots)[-1].statistic_
    order = rng.permutation(30)
    pipeline.fit([scale * snapshot[order][:, order] for snapshot in network.snapshots])
    assert pipeline[-1].change_points_.tolist() == [20, 40]
    assert pipeline[-1].statistic_ == pytest.approx(expected)


def test_small_integers_do_not_overflow_and_input_is_untouched():
    data = np.array([100, 100, 100], dtype=np.int8)
    repeated = sparse.coo_array((data, ([0, 0, 1], [1, 1, 0])), shape=(2, 2))
    assert_allclose(embed([repeated]), embed([[[0, 200], [100, 0]]]))
    assert repeated.data.tolist() == [100, 100, 100]
    assert_allclose(embed([(-128 * PATH).astype(np.int8)]), embed([-128.0 * PATH]))


def test_graphs_are_aligned_over_the_union_with_parallel_edges_summed():
    graphs = [nx.MultiDiGraph([("b", "a"), ("b", "a")]), nx.Graph([("c", "b")])]
    expected = [[[0, 0, 0], [2, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]]]
    transformer = SPDLogEuclideanTransformer()
    assert_allclose(transformer.fit_transform(graphs), embed(expected), atol=1e-12)
    assert transformer.get_feature_names_out()[:4].tolist() == [
        "a--a",
        "a--b",
        "a--c",
        "b--b",
    ]
    with pytest.raises(ValueError, match="Snapshot 1 has node 'z', which was not seen"):
        transformer.transform([graphs[0], nx.Graph([("a", "z")])])
    with pytest.warns(UserWarning, match="had node names"):
        transformer.transform([PATH])


def test_tuples_can_be_node_names():
    transformer = SPDLogEuclideanTransformer().fit([nx.grid_2d_graph(2, 2)])
    assert transformer.nodes_.tolist() == [(0, 0), (0, 1), (1, 0), (1, 1)]


@pytest.mark.parametrize(
    ("snapshots", "message"),
    [
        ([PATH, PATH * [1, np.nan, 1]], "Snapshot 1 contains NaN at row 0, column 1"),
        ([sparse.csr_array([[0, np.inf], [0, 0]])], "Snapshot 0 contains infinity"),
        ([PATH, PATH[:2]], r"Snapshot 1 must be a square matrix; got shape \(2, 3\)"),
        (
            [PATH, PATH, np.zeros((2, 2))],
            "Snapshot 2 has 2 nodes, but snapshot 0 has 3",
        ),
        ([PATH * 1j], "Snapshot 0 must hold real numbers"),
        ([PATH, np.ma.masked_equal(PATH, 1)], "Snapshot 1 has masked"),
        ([PATH, None], "Snapshot 1"),
        ([], "at least 1"),
        (PATH, "got a single ndarray"),
        (nx.path_graph(3), "got a single Graph"),
        ({"snapshots": [PATH]}, "its 'snapshots' item"),
        ([nx.path_graph(3), PATH], "Snapshot 0 has node names and snapshot 1 has none"),
        ([nx.Graph([(1, 2)]), nx.Graph([("1", "2")])], "differ only in type"),
        ([nx.Graph([(1, 2, {"weight": np.nan})])], "NaN between 1 and 2"),
        ([nx.Graph([(1, 2, {"weight": "much"})])], "weight that is not a number"),
        ([pd.DataFrame(PATH, columns=list("abc"))], "same node names on its rows"),
        ([pd.DataFrame(PATH, list("aab"), list("aab"))], "'a' more than once"),
    ],
)
def test_bad_snapshots_are_named(snapshots, message):
    with pytest.raises(ValueError, match=message):
        embed(snapshots)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("snapshots", "kind"),
    [
        ([PATH, -PATH], "adjacency"),
        ([PATH + np.diag([5, 0, 0])], "adjacency"),
        ([PATH + np.eye(3)], "adjacency"),
        ([np.eye(3), PATH], "adjacency"),
        ([0 * PATH, LAPLACIAN], "laplacian"),
        ([[[1, -1], [0, 0]]], "laplacian"),
        ([[[1, 0.3], [0.3, 1]]], "spd"),
        ([[[3, -1], [-1, 3]]], "spd"),
        ([np.eye(3)], "spd"),
        ([PATH + 5 * np.eye(3)], None),  # heavy self-loops, or SPD
        ([abs(LAPLACIAN)], None),  # self-loops, or a signed Laplacian
        ([np.outer([1, -2, 4], [1, -2, 4])], None),  # a singular covariance
        ([PATH, LAPLACIAN], None),
    ],
)
def test_kind_is_inferred_or_refused(snapshots, kind, container):
    snapshots = [container(np.array(snapshot)) for snapshot in snapshots]
    if kind is None:
        with pytest.raises(ValueError, match=r"ambiguous.*input_kind"):
            embed(snapshots)
    else:
        assert SPDLogEuclideanTransformer().fit(snapshots).input_kind_ == kind


def test_adjacency_is_not_read_as_a_laplacian():
    transformer = SPDLogEuclideanTransformer().fit([LAPLACIAN])
    with pytest.raises(ValueError, match="input_kind='adjacency'"):
        transformer.transform([PATH])
