"""A log gives the same snapshots and errors in one chunk, in many, and through dask."""

import math
import tracemalloc

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.utils import Bunch

from skfrechet.io import read_edge_list, snapshots_from_edges
from skfrechet.io._edges import sources
from skfrechet.io._tables import records, text

DATES = pd.date_range("2024-03-01", periods=40, freq="19h")
LOG = pd.DataFrame(
    {"time": DATES, "source": np.arange(40) % 3, "target": np.arange(40) % 7 + 2}
).astype({"source": str, "target": str})


def with_cell(row, column, value, frame=LOG):
    frame = frame.astype({column: str})
    frame.loc[row, column] = value
    return frame


@pytest.fixture
def read_in_chunks(tmp_path, monkeypatch):
    def read(frame, size, form="csv", **options):
        for module, name, value in [
            (sources, "CHUNK_ROWS", size),
            (text, "_FIRST_BLOCK", 20 * size),
            (text, "_BLOCK", 20 * size),
            (records, "_AT_ONCE", size),
        ]:
            monkeypatch.setattr(module, name, value)
        path = tmp_path / "log"
        if form == "csv":
            frame.to_csv(path, index=False)
        elif form == "json":
            frame.astype(str).to_json(path, orient="records", lines=True)
        elif form == "parquet":
            frame.to_parquet(path, index=False, row_group_size=size)
        else:
            (path := tmp_path / f"logs{size}").mkdir(exist_ok=True)
            for first in range(0, len(frame), size):
                frame[first : first + size].to_csv(path / f"{first:03}", index=False)
        return read_edge_list(path, **options)

    return read


DAY_FIRST = LOG.assign(time=DATES.strftime("%d/%m/%Y %H:%M"))
CASES = {
    "days": (LOG, {"freq": "D"}),
    "each time": (LOG[::-1], {}),
    "fortnights, backwards": (LOG[::-1], {"freq": "2W"}),
    "odd hours": (LOG, {"freq": "31h", "empty": "drop"}),
    "limits": (LOG, {"freq": "3D", "start": "2024-03-10", "end": "2024-03-20"}),
    "the day shows late": (DAY_FIRST, {"freq": "D"}),
    "summer time": (
        LOG.assign(
            time=DATES.tz_localize("UTC").tz_convert("America/New_York").astype(str)
        ),
        {"freq": "D"},
    ),
    "the comma shows late": (
        with_cell(33, "weight", "0,5", LOG.assign(weight="1.200")),
        {"freq": "W"},
    ),
    "NA among numbers": (
        with_cell(31, "source", "NA"),
        {"freq": "W", "on_missing": "skip"},
    ),
    "two spellings": (with_cell(35, "target", "2.0"), {"freq": "W"}),
    "lists": (with_cell(20, "target", "5;9"), {"freq": "W", "split": ";"}),
    "two kinds": (LOG, {"freq": "W", "bipartite": True}),
    "lasting": (
        with_cell(3, "stop", "", LOG.assign(stop=DATES + pd.Timedelta(days=3))),
        {"freq": "2D", "until": "stop"},
    ),
}


def contents(data):
    links = [snapshot.toarray().tolist() for snapshot in dask.compute(*data.snapshots)]
    counts = data.n_rows, data.n_outside, data.n_incomplete, data.row_counts.tolist()
    return list(map(str, data.times)), data.nodes.tolist(), links, counts


@pytest.mark.parametrize("case", CASES)
def test_chunks_agree_with_the_whole(read_in_chunks, case):
    frame, options = CASES[case]
    whole = contents(read_in_chunks(frame, 10**6, **options))
    for form in "csv", "json", "parquet", "folder":
        assert contents(read_in_chunks(frame, 8, form, **options)) == whole
    frame = frame.reset_index(drop=True)
    lazy = snapshots_from_edges(dd.from_pandas(frame, npartitions=4), **options)
    assert all(map(dask.is_dask_collection, lazy.snapshots))
    assert contents(lazy) == whole


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (with_cell(30, "time", "soon"), "Line 32: the time 'soon'"),
        (with_cell(30, "source", "NA"), "Line 32: the source 'NA' is missing"),
        (with_cell(30, "time", "2031-01-01"), "Line 32: .* far from the rest. 1 such"),
        (with_cell(39, "time", "03/30/2024 10:00", DAY_FIRST), "Line 41: .*dayfirst"),
        (DAY_FIRST[:14], "Line 2: .*dayfirst"),
        (with_cell(39, "time", "2024-04-01 10:00+02:00"), "has no zone"),
    ],
)
def test_errors_name_the_line(read_in_chunks, frame, message):
    with pytest.raises(ValueError, match=message):
        read_in_chunks(frame, 4, freq="D")


def test_errors_name_the_file_or_the_partition(read_in_chunks):
    frame = with_cell(30, "time", "soon")
    with pytest.raises(ValueError, match=r"Line 4 of '.*028'"):
        read_in_chunks(frame, 4, "folder", freq="D")
    with pytest.raises(ValueError, match="Partition 3: Row 30"):
        snapshots_from_edges(dd.from_pandas(frame, npartitions=4), freq="D")


def test_dask_takes_an_index_and_empty_partitions(listed):
    frame = LOG.set_index("time")
    lazy = dd.from_pandas(frame, npartitions=4)
    data = snapshots_from_edges(
        lazy.map_partitions(lambda p: p[p.index >= DATES[12]]), freq="W"
    )
    loaded = Bunch(**data | {"snapshots": dask.compute(*data.snapshots)})
    assert listed(loaded) == listed(snapshots_from_edges(frame[12:], freq="W"))


@given(st.lists(st.floats(1e-2, 1e3), min_size=1, max_size=40))
def test_sums_are_rounded_once(weights):
    frame = pd.DataFrame({"time": 1, "source": "a", "target": "b", "weight": weights})
    assert snapshots_from_edges(frame).snapshots[0][0, 1] == math.fsum(weights)


def test_memory_follows_the_links_and_not_the_rows(tmp_path, monkeypatch, rng):
    monkeypatch.setattr(sources, "CHUNK_ROWS", 20_000)
    peaks = []
    for count in 2, 5, 40:
        paths = [tmp_path / str(i) for i in range(count)]
        for path in paths:
            cells = rng.integers(10, size=(20_000, 3))
            pd.DataFrame(cells, columns=["time", "source", "target"]).to_parquet(path)
        tracemalloc.start()
        data = read_edge_list(paths, directed=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert sum(snapshot.sum() for snapshot in data.snapshots) == 20_000 * count
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize("form", ["Parquet", "Feather", "stream"])
def test_one_large_file_is_never_held(tmp_path, monkeypatch, rng, form):
    ends = rng.integers(2**40, size=30)[rng.integers(30, size=(2, 10**6))]
    table = pa.table({"time": ends[0] % 2, "source": ends[0], "target": ends[1]})
    path = tmp_path / "log"
    if form == "Parquet":  # in one row group
        pq.write_table(table, path, use_dictionary=False, compression="none")
    else:
        writer = pa.ipc.new_file if form == "Feather" else pa.ipc.new_stream
        with writer(path, table.schema) as file:
            file.write_table(table, max_chunksize=20_000)

    def noting_memory(*arguments, read_rows=sources.read_rows):
        held.append(pa.total_allocated_bytes() - before)
        return read_rows(*arguments)

    monkeypatch.setattr(sources, "CHUNK_ROWS", 50_000)
    monkeypatch.setattr(sources, "read_rows", noting_memory)
    held, before = [], pa.total_allocated_bytes()
    data = read_edge_list(path, directed=True)
    assert sum(snapshot.sum() for snapshot in data.snapshots) == len(table)
    assert max(held) < table.nbytes / 2
