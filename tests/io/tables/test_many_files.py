"""Several files, odd containers, and damage."""

import gzip
import io
import json
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skfrechet._utils import memory
from skfrechet.io import read_edge_list, read_signal, snapshots_from_edges

EDGES = pd.DataFrame(
    {
        "date": pd.date_range("2024-03-13", periods=4).repeat(3),
        "source": list("aab" * 4),
        "target": list("bcc" * 4),
    }
)


@pytest.fixture
def assert_edges(listed):
    def check(data):
        assert listed(data) == listed(snapshots_from_edges(EDGES))

    return check


def test_a_folder_a_pattern_and_a_list(tmp_path, assert_edges):
    EDGES[:4].to_csv(tmp_path / "a.csv", index=False)
    EDGES[4:8].iloc[:, ::-1].to_csv(tmp_path / "b.csv.gz", sep=";", index=False)
    EDGES[8:].to_parquet(tmp_path / "c.parquet")
    EDGES[:0].to_csv(tmp_path / "0.csv", index=False)
    (tmp_path / "_SUCCESS").write_text("done")
    files = sorted(tmp_path.glob("*.*"))
    for path in tmp_path, tmp_path / "*.*", files, files + files:
        assert_edges(read_edge_list(path))
    (tmp_path / "d.csv").write_text("date,source,target\n2024-03-13,a,b\nsoon,a,b\n")
    with pytest.raises(ValueError, match=r"Line 3 of '.*d\.csv': the time 'soon'"):
        read_edge_list([tmp_path / "a.csv", tmp_path / "d.csv"])
    (tmp_path / "d.csv").write_text("date,source,other\n2024-03-13,a,b\n")
    with pytest.raises(ValueError, match=r"d\.csv': The columns are"):
        read_edge_list(tmp_path)
    with pytest.raises(FileNotFoundError):
        read_edge_list(tmp_path / "*.tsv")


def test_partitioned_parquet(tmp_path, assert_edges):
    EDGES.astype(str).to_parquet(tmp_path / "edges", partition_cols=["date"])
    assert_edges(read_edge_list(tmp_path / "edges"))


def test_recordings_in_any_order(tmp_path, rng):
    times = pd.date_range("2024", periods=90, freq="s")
    frame = pd.DataFrame(rng.normal(size=(90, 2)), times, ["x", "y"])
    for name, first in ("9", 0), ("10", 30), ("11", 60):
        frame[first : first + 30].to_csv(tmp_path / name)
    assert read_signal(tmp_path, 10).times.tolist() == times[::10].tolist()


def stream(frame):
    table, sink = pa.Table.from_pandas(frame), io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


ODD = {
    "repeated headers": "".join(
        d.to_csv(index=False) for _, d in EDGES.groupby("date")
    ).encode(),
    "merged cells": written(EDGES.assign(w=1).set_index(list(EDGES)).to_excel),
    "stream": stream(EDGES),
    "periods": written(EDGES.assign(date=EDGES["date"].dt.to_period("D")).to_parquet),
    "bytes": written(EDGES.assign(source=EDGES["source"].map(str.encode)).to_parquet),
    "lists": written(
        pl.from_pandas(EDGES.assign(target=EDGES["target"].map(list))).write_ipc
    ),
}


@pytest.mark.parametrize("name", ODD)
def test_odd_containers(tmp_path, assert_edges, name):
    if name == "lists":  # polars writes string views
        pytest.importorskip("pyarrow", minversion="16")
    (tmp_path / "edges").write_bytes(ODD[name])
    assert_edges(read_edge_list(tmp_path / "edges"))


def test_nested_fields(tmp_path, assert_edges):
    records = (
        {"meta": {"at": date}, "from": {"id": source}, "to": [{"id": target}]}
        for date, source, target in EDGES.astype(str).to_numpy()
    )
    (path := tmp_path / "edges").write_text("\n".join(map(json.dumps, records)))
    assert_edges(read_edge_list(path, time="meta.at", source="from.id", target="to.id"))
    with pytest.raises(ValueError, match=r"Line 1: the target .* target='to.id'"):
        read_edge_list(path, time="meta.at", source="from.id")


NUMBERS = EDGES.assign(source=np.arange(12) % 5, target=np.arange(12) % 3)
WHOLE = {
    "text": NUMBERS.to_csv(index=False).encode(),
    "gzip": gzip.compress(NUMBERS.to_csv(index=False).encode(), mtime=0),
    "JSON": NUMBERS.astype(str).to_json(orient="records", lines=True).encode(),
    "Parquet": written(NUMBERS.to_parquet),
    "Feather": written(NUMBERS.to_feather),
    "stream": stream(NUMBERS),
    "workbook": written(NUMBERS.to_excel),
    "npy": written(lambda file: np.save(file, np.arange(36).reshape(12, 3) % 7)),
}


@pytest.mark.parametrize("name", WHOLE)
def test_damage_gives_a_result_or_a_plain_error(tmp_path, rng, name):
    path, results = tmp_path / "file", 0
    for turn in range(25):
        content = np.frombuffer(WHOLE[name], np.uint8).copy()
        if turn % 2:
            content = content[: rng.integers(len(content))]
        else:
            content[rng.integers(len(content), size=turn // 6)] = rng.integers(128)
        path.write_bytes(content.tobytes())
        for read in (
            lambda: read_signal(path, 3),
            lambda: read_edge_list(path, time=-3, source=-2, target=-1),
        ):
            with suppress(ValueError, MemoryError), warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                assert len(read().snapshots) > 0
                results += 1
    assert 6 <= results < 50


def test_the_limit_of_the_jobs_own_group_counts(tmp_path, monkeypatch):
    (tmp_path / "slurm/job/step").mkdir(parents=True)
    (tmp_path / "slurm/job/step/memory.max").write_text("max\n")
    (tmp_path / "slurm/job/memory.max").write_text("123456\n")
    (tmp_path / "own").write_text("1:cpu:/other\n0::/slurm/job/step\n")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    assert memory._machine_limit.__wrapped__() == 123456


def test_sizes_are_refused_beforehand(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_machine_limit", lambda: 10**9)
    (path := tmp_path / "file").write_bytes(
        gzip.compress((b"0.5," * 99 + b"1\r") * 10**4) * 100
    )
    with pytest.raises(MemoryError, match=r"rows .* needs about .* channels="):
        read_signal(path, 100)
    crowd = ";".join(map(str, range(4000)))
    path.write_text(f"time,source,target\n1,{crowd},{crowd}\n")
    with pytest.raises(MemoryError, match="16,000,000 edges needs about"):
        read_edge_list(path, split=";")
