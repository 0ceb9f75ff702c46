"""Names and dates are kept, whichever library holds them."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.explain import explain_changes
from skfrechet.metrics import make_f1_scorer
from skfrechet.model_selection import WholeSequenceSplit

DAYS = pd.date_range("2024-01-01", periods=6)


def embed(X):
    return SPDLogEuclideanTransformer(sparse_output=False).fit_transform(X)


@pytest.fixture(params=[list("abcd"), ["101", "102", "103", "104"]])
def tables(rng, request):
    """Each has its nodes in another order."""
    links = rng.integers(1, 9, (6, 4, 4)) * (1 - np.eye(4, dtype=int))
    names = (rng.permutation(request.param).tolist() for _ in links)
    return [
        pd.DataFrame(each, own, own) for each, own in zip(links, names, strict=True)
    ]


@pytest.mark.parametrize(
    "convert",
    [
        lambda table: pa.Table.from_pandas(table, preserve_index=False),
        lambda table: pa.Table.from_pandas(table[::-1]),
        lambda table: pl.DataFrame(table[::-1].reset_index().to_dict("list")),
    ],
)
def test_a_table_of_any_library_names_its_nodes(tables, convert):
    assert_allclose(embed(list(map(convert, tables))), embed(tables))


def test_a_pivot_that_is_square_only_with_its_ids():
    table = pd.DataFrame([[0, 2], [3, 0], [4, 5]], [7, 8, 9], [7, 8])
    other = pl.DataFrame({"sender": [7, 8, 9], "7": [0, 3, 4], "8": [2, 0, 5]})
    assert_allclose(embed([other]), embed([table]))


@pytest.mark.parametrize("name", ["All", "Summe"])
def test_margins_are_no_node(tables, name):
    wider = [table.assign(**{name: table.sum(axis=1)}) for table in tables]
    for table in wider:
        table.loc[name] = table.sum()
    assert_allclose(embed(wider), embed(tables))


def test_igraph_s_other_names(tables):
    igraph, networkx = map(pytest.importorskip, ["igraph", "networkx"])
    graphs = [networkx.from_pandas_adjacency(t, networkx.DiGraph) for t in tables]
    others = list(map(igraph.Graph.from_networkx, graphs))
    assert_allclose(embed(others), embed(tables))
    for graph in others:
        graph.vs["label"] = graph.vs["_nx_name"]
        del graph.vs["_nx_name"]
    with pytest.raises(ValueError, match="not the same nodes"):
        embed(others)


@pytest.mark.parametrize(
    "key",
    [lambda day: Path(f"logs/{day:%Y-%m-%d}.csv"), lambda day: (2024, day.day + 6)],
)
def test_other_kinds_of_time_are_sorted(tables, key):
    by_time = {key(DAYS[t]): tables[t] for t in (3, 0, 5, 1, 4, 2)}
    assert_allclose(embed(by_time), embed(tables))


def test_dates_beside_a_cube_s_dimension(rng):
    xarray = pytest.importorskip("xarray")
    links = rng.poisson(3, (20, 5, 5)) * (1 - np.eye(5))
    days = pd.date_range("2024", periods=20)
    cube = xarray.DataArray(links, {"day": ("step", days)}, ["step", "a", "b"])
    detector = FrechetChangePointDetector()
    assert detector.fit(embed(cube)).times_.equals(days)
    with pytest.raises(ValueError, match="not in increasing order"):
        detector.fit(embed(cube[::-1]))


@pytest.mark.parametrize("table", [pa.table, pl.DataFrame])
def test_dates_are_no_feature(table):
    columns = {"day": DAYS.to_numpy().astype("M8[us]"), "a": np.arange(6.0)}
    with pytest.raises(ValueError, match="'day' holds dates"):
        FrechetChangePointDetector().fit(table(columns))


def test_a_search_as_the_last_step(network):
    detector = FrechetChangePointDetector(random_state=0)
    search = GridSearchCV(detector, {"alpha": [0.01]}, cv=WholeSequenceSplit())
    model = make_pipeline(SPDLogEuclideanTransformer(), search).fit(network.snapshots)
    changes = explain_changes(model, network.snapshots)
    assert [change.change_point for change in changes] == [20, 40]
    with pytest.raises(ValueError, match="inconsistent numbers"):
        make_f1_scorer()(model, network.snapshots, [20, 40])
