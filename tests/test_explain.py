import re

import networkx as nx
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import linalg, sparse
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError

from skfrechet.datasets import make_dynamic_sbm
from skfrechet.explain import explain_changes
from skfrechet.geometry import laplacian, nearest_spd


def test_shares_are_those_of_the_shift_in_the_logarithm(pipeline):
    before = nx.path_graph("abcde")
    after = nx.Graph([*before.edges, "ae"])
    after.remove_edge("b", "c")
    graphs = [before] * 10 + [after] * 10
    (change,) = explain_changes(pipeline.fit(graphs), top=None)
    logs = [
        linalg.logm(nearest_spd(laplacian(graph), 0.1)) for graph in (before, after)
    ]
    shares = (logs[1] - logs[0]) ** 2 / linalg.norm(logs[1] - logs[0]) ** 2
    nodes = change.nodes.set_index("node").sort_index()
    assert nodes["share"].tolist() == pytest.approx(shares.sum(axis=1))
    assert nodes["direction"][["a", "b"]].tolist() == ["stronger", "weaker"]
    links = change.links.set_index(["source", "target"])
    assert links.loc["a", "e"].tolist() == [pytest.approx(2 * shares[0, 4]), "stronger"]
    assert links.loc["b", "c"]["direction"] == "weaker"
    real = explain_changes(pipeline, graphs, top=None)[0].links
    assert set(real["source"] + real["target"]) == {"bc", "ae"}
    assert len(real) < len(change.links)


def test_nodes_that_change_community_come_first(pipeline):
    blocks = np.tile(np.arange(100) // 25, (2, 1))
    blocks[1, [3, 30, 31, 60, 99]] = [1, 2, 0, 3, 0]
    data = make_dynamic_sbm(100, change_points=[50], memberships=blocks, random_state=0)
    (change,) = explain_changes(pipeline.fit(data.snapshots), top=5)
    assert set(change.nodes["node"]) == {3, 30, 31, 60, 99}
    (told,) = explain_changes(pipeline, data.snapshots)
    named = re.search(r"nodes changed partners \((.*?)\)", told.describe())[1]
    assert set(map(int, re.findall(r"\d+", named))) <= {3, 30, 31, 60, 99}


def test_a_correlation_that_rises_is_stronger(pipeline):
    matrices = [[[1, 0.1], [0.1, 1]]] * 8 + [[[1, 0.7], [0.7, 1]]] * 8
    assert (
        explain_changes(pipeline.fit(matrices))[0].links["direction"][0] == "stronger"
    )


def test_many_nodes_stay_sparse(pipeline):
    n = 200_000
    link = sparse.coo_array(([1, 1], ([7, n - 1], [n - 1, 7])), shape=(n, n))
    snapshots = [0 * link] * 6 + [link] * 6
    (change,) = explain_changes(pipeline.fit(snapshots), snapshots)
    assert change.links[["source", "target", "direction"]].values.tolist() == [
        [7, n - 1, "stronger"]
    ]


def test_a_reduction_needs_the_snapshots(network, pipeline):
    with pytest.raises(NotFittedError):
        explain_changes(pipeline)
    expected = explain_changes(pipeline.fit(network.snapshots), network.snapshots)
    pipeline.steps.insert(1, ("pca", PCA(5, random_state=0)))
    with pytest.raises(ValueError, match=r"output of PCA.*snapshots"):
        explain_changes(pipeline.fit(network.snapshots))
    assert_frame_equal(
        explain_changes(pipeline, network.snapshots)[1].nodes, expected[1].nodes
    )
