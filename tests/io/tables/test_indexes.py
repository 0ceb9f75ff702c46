"""What sits in an index, in a hidden folder, or under a name with two meanings."""

import numpy as np
import pandas as pd
import pytest

from skfrechet.io import read_edge_list, snapshots_from_edges

TRADE = pd.DataFrame(
    {
        "date": ["2024-01-01", "2024-01-01", "2024-01-02"],
        "exporter": list("abc"),
        "importer": list("bca"),
        "tonnes": [1, 2, 3],
        "price": [2, 3, 1],
    }
)
EDGES = ["2024-01-01 a>b", "2024-01-01 b>c", "2024-01-02 c>a"]


@pytest.mark.parametrize(
    "keys",
    [["date", "exporter", "importer"], ["exporter", "importer"], ["exporter"]],
)
def test_ends_in_the_index(keys, listed, tmp_path):
    table = TRADE.set_index(keys)
    assert listed(snapshots_from_edges(table, directed=True)) == EDGES
    table.to_parquet(tmp_path / "trade")
    assert listed(read_edge_list(tmp_path / "trade", directed=True)) == EDGES


def test_an_index_that_only_names_the_rows(listed):
    table = TRADE.iloc[:, :3].set_axis(pd.Index(list("xyz"), name="deal"))
    assert listed(snapshots_from_edges(table, directed=True)) == EDGES


def test_counts_in_a_series(listed):
    counts = pd.concat([TRADE] * 2).groupby(["date", "exporter", "importer"]).size()
    for series in counts, counts.rename_axis([None] * 3):
        data = snapshots_from_edges(series, directed=True)
        assert listed(data) == [f"{edge} 2" for edge in EDGES]


@pytest.mark.parametrize("write", ["to_feather", "to_parquet"])
def test_an_index_of_years(write, tmp_path):
    table = TRADE[["exporter", "importer"]].set_axis(
        pd.RangeIndex(1990, 1993, name="year")
    )
    getattr(table, write)(tmp_path / "trade")
    assert read_edge_list(tmp_path / "trade").times.tolist() == [1990, 1991, 1992]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("t,u,w\n1,7,8\n", ["1 7>8"]),
        ("t,from,w,bytes\n1,7,8,500\n", ["1 7>8"]),
        ("t,x,w\n1,a,b\n", ["1 a>b"]),
        ("t,u,v,w\n1,7,8,9\n", ["1 7>8 9"]),
        ("t,x,y,w\n1,a,b,9\n", ["1 a>b 9"]),
    ],
)
def test_w_is_an_end_if_nothing_else_is(text, edges, read_text, listed):
    assert listed(read_text(text)) == edges


def test_a_pattern_passes_over_what_a_walk_does(tmp_path, listed):
    top = tmp_path / "_exports"
    for folder in "one", "_temporary/0", "one/.staging":
        (top / folder).mkdir(parents=True)
        TRADE.iloc[:, :3].to_csv(top / folder / "part.csv", index=False)
    for path in top, top / "**/*.csv", top / "*":
        assert listed(read_edge_list(str(path), directed=True)) == EDGES


def test_na_is_a_region_beside_codes_and_else_missing(read_text):
    rows = "t,u,v,kind\n1,a,b,NA\n2,a,b,{}\n"
    data = read_text(rows.format("EU"), layer="kind")
    assert np.unique([node.layer for node in data.nodes]).tolist() == ["EU", "NA"]
    with pytest.raises(ValueError, match="the layer 'NA' is missing"):
        read_text(rows.format("mail"), layer="kind")
