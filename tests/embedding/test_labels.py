"""Names, dates and weights are kept, or their loss is said."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer

DAYS = pd.date_range("2023-05-01", periods=60)
NAMES = [f"n{i:02}" for i in range(30)]


def embed(X, **settings):
    return SPDLogEuclideanTransformer(sparse_output=False, **settings).fit_transform(X)


@pytest.mark.parametrize("name", ["Weight", "value", "edge_weight"])
def test_a_weight_under_another_name(name):
    graphs = [nx.Graph([(0, 1, {name: 5}), (1, 2, {name: 1})])]
    with pytest.warns(UserWarning, match=f"weight='{name}'"):
        assert_allclose(embed(graphs), embed(graphs, weight=None))
    assert_allclose(
        embed(graphs, weight=name), embed([[[0, 5, 0], [5, 0, 1], [0, 1, 0]]])
    )
    with pytest.warns(UserWarning, match="without the attribute 'size'"):
        embed([nx.path_graph(3)], weight="size")


def test_xarray(network, pipeline, shifted):
    xarray = pytest.importorskip("xarray")
    graphs = [graph.toarray() for graph in network.snapshots]
    cube = xarray.DataArray(graphs, coords={"day": DAYS, "a": NAMES, "b": NAMES})
    for X in cube, cube.transpose("a", "b", "day"):
        transformer, detector = pipeline.fit(X)
        assert transformer.nodes_.tolist() == NAMES
        assert detector.summary()["date"].tolist() == [DAYS[20], DAYS[40]]
    rows = xarray.DataArray(shifted[:60], dims=["day", "f"], coords={"day": DAYS})
    assert detector.fit(rows).times_.equals(DAYS)


def test_polars():
    polars = pytest.importorskip("polars")
    frame = polars.DataFrame({"y": [0, 2], "x": [2, 0]})
    for item in frame, frame.select(polars.Series("node", ["y", "x"]), "x", "y"):
        assert SPDLogEuclideanTransformer().fit([item]).nodes_.tolist() == ["x", "y"]
    with pytest.raises(ValueError, match=r"'day' holds dates.*index"):
        FrechetChangePointDetector().fit(
            polars.DataFrame({"x": range(60), "day": DAYS.to_numpy()})
        )


@pytest.mark.parametrize("days", [DAYS, DAYS.date, DAYS.astype(str), DAYS.to_period()])
def test_a_date_is_no_feature(days):
    for columns in {"day": days}, {"x": range(60), "day": days}:
        with pytest.raises(ValueError, match=r"'day' holds dates.*set_index"):
            FrechetChangePointDetector().fit(pd.DataFrame(columns))


MASKED = np.ma.masked_equal(1 - np.eye(9), 0)
COMPLEX = (1 - np.eye(9)) * 1j
BOXED = np.array([list(row) for row in COMPLEX], dtype=object)


@pytest.mark.parametrize(
    "matrix",
    [
        list(MASKED),
        list(map(list, MASKED)),
        sparse.csr_array(COMPLEX),
        BOXED,
        pd.DataFrame(BOXED),
    ],
)
def test_masked_and_complex_values_cannot_hide(matrix):
    with pytest.raises(ValueError, match=r"mask|[Cc]omplex"):
        FrechetChangePointDetector().fit(matrix)
    with pytest.raises(ValueError, match=r"mask|complex"):
        embed([matrix])


@pytest.mark.parametrize("weight", [np.ma.masked, np.complex128(1j)])
def test_nor_in_a_graph(weight):
    with pytest.raises(ValueError, match="masked and complex"):
        embed([nx.Graph([(0, 1, {"weight": weight})])])


def test_a_laplacian_with_signed_degrees_is_not_guessed():
    with pytest.raises(ValueError, match="input_kind"):
        embed(
            [sparse.csgraph.laplacian(np.array([[0, 1, -3], [1, 0, 2], [-3, 2, 0.0]]))]
        )
