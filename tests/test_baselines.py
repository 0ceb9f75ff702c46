import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

from skfrechet.baselines import LaplacianAnomalyDetector
from skfrechet.datasets import make_dynamic_sbm


def literal_scores(snapshots, k, windows):
    signatures = []
    for snapshot in snapshots:
        adjacency = snapshot.toarray()
        values = linalg.svdvals(np.diag(adjacency.sum(axis=1)) - adjacency)[:k]
        signatures.append(values / linalg.norm(values))

    def z(t, window):
        leading = linalg.svd(np.array(signatures[t - window : t]).T)[0][:, 0]
        return 1 - abs(leading @ signatures[t])

    return [
        max(z(t, w) - z(t - 1, w) for w in windows)
        for t in range(windows[1] + 1, len(snapshots))
    ]


@pytest.mark.parametrize(("n_nodes", "k"), [(20, 6), (20, None), (210, 3)])
def test_scores_match_the_description(n_nodes, k):
    snapshots = make_dynamic_sbm(10, n_nodes, mean_weight=1, random_state=0).snapshots
    lad = LaplacianAnomalyDetector(2, n_components=k, short_window=2, long_window=4)
    expected = literal_scores(snapshots, k, (2, 4))
    assert_allclose(lad.fit(snapshots).scores_[5:], expected, atol=1e-12)
    assert lad.change_points_.tolist() == sorted(5 + np.argsort(expected)[-2:])


def test_graphs_empty_snapshots_and_predict():
    graphs = [nx.empty_graph(4)] * 13 + [nx.path_graph(4)] * 12
    lad = LaplacianAnomalyDetector().fit(graphs)
    assert lad.change_points_.tolist() == [13]
    assert_array_equal(lad.predict(graphs), np.repeat([0, 1], [13, 12]))
    assert not lad.predict(graphs[:3]).any()
    with pytest.raises(ValueError, match="at least 12 are needed"):
        lad.fit(graphs[:11])
