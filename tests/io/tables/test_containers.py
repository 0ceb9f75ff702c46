import csv
import gzip
import json
import sys
import xml.etree.ElementTree as ET
from collections import Counter

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfrechet._utils import memory
from skfrechet.io import read_edge_list, read_signal, snapshots_from_edges
from skfrechet.io._tables import limits as _limits
from skfrechet.io._tables import text as _text

pyarrow = pytest.importorskip("pyarrow")

name = st.sampled_from(["ann", "Bo Li", "007", "Zoë", 'say "hi"', "Doe, Jo"])
note = st.sampled_from(["", "ok", 'a 5" disk', "two\n# lines", "a;b,c\td", "%"])
row = st.tuples(st.integers(13, 20), name, name, st.sampled_from([1, 2, 0.25]), note)
rows = st.lists(row, min_size=1, max_size=12)


def frame_of(rows):
    frame = pd.DataFrame(rows, columns=["date", "from", "to", "weight", "note"])
    return frame.assign(
        date=pd.to_datetime([f"2023-06-{day}" for day in frame["date"]])
    )


def sums(rows):
    totals = Counter()
    for day, source, target, weight, _ in rows:
        totals[f"2023-06-{day} {source}>{target}"] += weight
    return sorted(edge + f" {w:g}" * (w != 1) for edge, w in totals.items())


@given(
    rows,
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig"]),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%b %d %Y", "%Y-%m-%dT%H:%M:%SZ"]),
    st.sampled_from([None, "gzip", "zip"]),
)
def test_one_table_in_many_dialects(
    tmp_path_factory, listed, rows, sep, quoting, ending, encoding, form, packing
):
    path = tmp_path_factory.mktemp("edges") / "edges"
    frame_of(rows).to_csv(
        path,
        sep=sep,
        quoting=quoting,
        lineterminator=ending,
        encoding=encoding,
        date_format=form,
        compression=packing,
        index=False,
    )
    assert listed(read_edge_list(path, freq="D", directed=True)) == sums(rows)


WRITERS = {
    "parquet": lambda frame, path: frame.set_index("date").to_parquet(path),
    "feather": lambda frame, path: frame.to_feather(path),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, startrow=2),
    "json": lambda frame, path: frame.to_json(
        path, orient="records", date_format="iso", indent=1
    ),
    "jsonl.gz": lambda frame, path: frame.to_json(
        path, orient="records", date_format="iso", lines=True
    ),
}


@given(rows, st.sampled_from(list(WRITERS)))
def test_one_table_in_many_formats(tmp_path_factory, listed, rows, suffix):
    path = tmp_path_factory.mktemp("edges") / f"edges.{suffix}"
    WRITERS[suffix](frame_of(rows), path)
    assert listed(read_edge_list(path, freq="D", directed=True)) == sums(rows)


@given(rows, st.booleans())
def test_one_table_in_many_frames(listed, rows, is_text):
    polars = pytest.importorskip("polars")
    frame = frame_of(rows)
    frame = frame.astype({"date": str}) if is_text else frame
    for edges in [
        frame.convert_dtypes(dtype_backend="pyarrow"),
        frame.astype("category"),
        pyarrow.Table.from_pandas(frame),
        polars.from_pandas(frame).lazy(),
    ]:
        assert listed(snapshots_from_edges(edges, freq="D", directed=True)) == sums(
            rows
        )


def test_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        for sheet, node in ("old", 7), ("new", 8):
            pd.DataFrame({"t": [1], "u": [node], "v": [9]}).to_excel(
                book, sheet_name=sheet, index=False
            )
    with pytest.warns(UserWarning, match="sheet='new'"):
        assert read_edge_list(path).nodes.tolist() == ["7", "9"]
    for sheet in "new", 1:
        assert read_edge_list(path, sheet=sheet).nodes.tolist() == ["8", "9"]
    with pytest.raises(ValueError, match=r"sheet must be one of \['old', 'new'\]"):
        read_edge_list(path, sheet="newer")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ET.tostring(ET.Element("gexf"), "unicode", xml_declaration=True),
            "GEXF.*read_gexf",
        ),
        ("graph [\n node [ id 1 ]\n]", "GML.*read_gml"),
        ("*Vertices 2\n", "Pajek"),
        (json.dumps({"nodes": [], "links": []}), "one record for each edge"),
        ('{"t": 1, "u": "a", "v": "b"}\n{"t": 2,\n', "Line 2: this is not valid JSON"),
    ],
)
def test_other_formats_are_named(read_text, text, message):
    with pytest.raises(ValueError, match=message):
        read_text(text)


@pytest.mark.parametrize("size", [40, 97, 400])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_blocks_may_end_anywhere(read_text, listed, monkeypatch, size, ending):
    rows = [f"2023-06-{13 + i % 9},é{i % 5},n{i % 7},{i % 3 + 1},x" for i in range(700)]
    rows[500] = '14/06/2023,é1,n1,"1.5","a\n# b\n\nc"'
    rows[600:600] = ["# a note", ""]
    text = "\n".join(["date,from,to,weight,note", *rows]).replace("\n", ending)
    expected = listed(read_text(text))
    monkeypatch.setattr(_text, "_BLOCK", size)
    monkeypatch.setattr(_text, "_FIRST_BLOCK", size)
    data = read_text(text)
    assert (listed(data), data.n_rows, data.skipped_lines) == (expected, 700, [605])
    with pytest.raises(ValueError, match="Line 707: the time 'soon'"):
        read_text(text + ending + "soon,a,b,1,x")


def test_long_cells_and_runs(read_text):
    long = 500_000
    rows = [
        f'1,a,b,"{"x" * long}"',
        "\r" * long,
        f'2,a,b,"y"{" " * long}',
        "3,a,b," + "9" * long,
    ]
    assert read_text("\n".join(["t,from,to,note", *rows])).n_rows == 3


def test_too_much_is_refused_from_the_first_blocks(tmp_path, monkeypatch):
    piece = gzip.compress(b"0.25,0.125,0.0625\n" * 500_000)
    (tmp_path / "edges").write_bytes(piece * 500)
    with pytest.raises(ValueError, match=r"about 2\d\d,.* rows in .* GB.*limit"):
        read_signal(tmp_path / "edges", 100)
    monkeypatch.setattr(_limits, "MAX_ROWS", 10**9)
    monkeypatch.setattr(memory, "_machine_limit", lambda: 4 * 10**9)
    with pytest.raises(MemoryError, match=r"may have 4.0 GB"):
        read_signal(tmp_path / "edges", 100)


@pytest.mark.parametrize("ending", [b"\n", b"\r"])
def test_a_small_archive_of_endless_edges_must_be_unpacked(
    tmp_path, monkeypatch, ending
):
    rows = (b"1,ann,bo" + ending) * 2_000_000
    (tmp_path / "packed").write_bytes(gzip.compress(rows) * 150)
    with pytest.raises(ValueError, match=r"about [23]\d\d,.* rows .* unpack it first"):
        read_edge_list(tmp_path / "packed")
    monkeypatch.setattr(_limits, "MAX_ROWS", 1000)
    (tmp_path / "plain").write_bytes(rows)
    assert read_edge_list(tmp_path / "plain").n_rows == 2_000_000


@pytest.mark.filterwarnings("ignore:.*'NA' is read as a node")
def test_text_needs_no_pyarrow(read_text, listed, monkeypatch):
    text = (
        'time,from,to,weight\n2023-06-14 10:00,"a,b",007 ,2\n2023-06-15 11:00,NA,c,1\n'
    )
    expected = ["2023-06-14 10:00 a,b>007 2", "2023-06-15 11:00 NA>c"]
    assert listed(read_text(text)) == expected
    monkeypatch.delattr(pyarrow, "csv")
    monkeypatch.setitem(sys.modules, "pyarrow.csv", None)
    assert listed(read_text(text)) == expected
