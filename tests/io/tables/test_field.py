"""Files as other programs write them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.io import savemat

from skfrechet import SPDLogEuclideanTransformer
from skfrechet.__main__ import main
from skfrechet._core.timeline import time_labels
from skfrechet.explain import explain_changes
from skfrechet.io import (
    read_edge_list,
    read_signal,
    snapshots_from_edges,
    snapshots_from_signal,
)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def edges(path="log", **options):
    data = read_edge_list(path, directed=True, empty="drop", **options)
    return [
        (label, data.nodes[i], data.nodes[j], weight)
        for label, snapshot in zip(time_labels(data.times), data.snapshots, strict=True)
        for (i, j), weight in snapshot.todok().items()
    ]


AB, BC = ("2024-05-01", "a", "b", 1), ("2024-05-02", "b", "c", 1)
FIRST, SECOND = "date,from,to\n2024-05-01,a,b\n", "date,from,to\n2024-05-02,b,c\n"


def test_links_to_folders_are_followed_once():
    write({"log/1.csv": FIRST, "old/2.csv": SECOND})
    for name, target in (
        ("log/a", "../old"),
        ("log/b", "../old"),
        ("old/back", "../log"),
    ):
        Path(name).symlink_to(target)
    assert edges() == [AB, BC]


def test_marker_files_and_the_case_of_headers():
    write({"log/1.csv": FIRST, "log/2.csv": SECOND.replace("date", "Date")})
    write({"log/_SUCCESS": '{"parts": 2}'})
    assert edges() == edges("log/*") == [AB, BC]


def test_rows_and_weights_are_not_lost_without_a_word():
    write({"log/1.csv": FIRST, "log/2.csv": "date,from,to,weight\n2024-05-02,b,c,7\n"})
    with pytest.raises(ValueError, match="weight=False"):
        edges()
    assert edges(weight=False) == [AB, BC]
    write({"log/2.csv": "from,to,date\n#b,c,2024-05-02\n"})
    with pytest.raises(ValueError, match="comment=''"):
        edges()
    assert edges(comment="")[1][1] == "#b"


def test_partitions():
    write(
        {
            "log/date=2024-05-01/p.csv": "from,to\na,b\n",
            "log/date=2024-05-02/p.csv": "from,to\nb,c\n",
        }
    )
    assert edges() == [AB, BC]
    write({"log/date=__HIVE_DEFAULT_PARTITION__/p.csv": "from,to\nx,y\n"})
    assert edges(on_missing="skip") == [AB, BC]
    write({"fine/date=2024-05-01/p.csv": "ts,from,to\n1714572000,a,b\n"})
    assert edges("fine", freq="h")[0][0] == "2024-05-01 14:00:00"


@pytest.mark.parametrize(
    "stamp",
    [
        "Wed May 1 16:00:00 2024 +0200",
        "01/May/2024:14:00:00 +0000",
        "[01/May/2024:09:00:00 -0500]",
        "Wed, 1 May 2024 16:00:00 +0200 CEST",
    ],
)
def test_dates_of_git_servers_and_mail(stamp):
    write({"log": f"date\tfrom\tto\n{stamp}\ta\tb\n"})
    assert edges(tz="UTC")[0][0] == "2024-05-01 14:00:00+00:00"


def test_cells_that_are_not_what_they_seem():
    write({"log": "month,v,w\n202405,a,b\n"})
    assert edges(freq="M") == [AB]
    write({"log": 'date,from,to\n2024-05-01,a,"""Oak, Al"" <o@x>, b"\n'})
    assert [edge[2] for edge in edges(split=",")] == ['"Oak, Al" <o@x>', "b"]
    write({"log": '"date","from","to"\n2024-05-01,"a","b"\n2024-05-01,"a",NA\n'})
    assert edges(on_missing="skip") == [AB]
    write({"log": '{"time": {"at": "2024-05-01"}, "from": "a", "to": "b"}\n'})
    with pytest.raises(ValueError, match="nested"):
        edges()
    assert edges(time="time.at") == [AB]


@pytest.mark.parametrize("never", ["9999-12-31", "31/12/9999", "inf"])
def test_an_end_that_means_never(never):
    rows = f"2024-05-01,{never},a,b\n2024-05-02,2024-05-02,b,c\n"
    write({"log": "date,end,from,to\n" + rows})
    assert edges(until="end", freq="D") == [AB, ("2024-05-02", "a", "b", 1), BC]
    write({"log": "date,end,from,to\n2024-05-01,2099-01-01,a,b\n"})
    with pytest.warns(UserWarning, match="2099"):
        edges(until="end", freq="Y")


def test_a_described_index_and_a_batch():
    frame = pd.DataFrame(
        {"from": ["a", "b"], "to": ["b", "c"]}, pd.RangeIndex(5, 9, 2, name="time")
    )
    frame.to_parquet("log")
    assert [edge[0] for edge in edges()] == ["5", "7"]
    batch = pa.RecordBatch.from_pandas(frame.reset_index())
    assert snapshots_from_edges(batch).times.tolist() == [5, 7]


def test_numpy_dates_are_written_like_others():
    assert time_labels(np.array(["2024-05-01"], "M8[ns]")) == ["2024-05-01"]


@pytest.mark.parametrize("channels", [None, "value"])
@pytest.mark.parametrize("lag", [0, 100])
def test_sensors_are_not_pooled_without_a_word(rng, lag, channels):
    ticks = np.add.outer(1000 * np.arange(200), lag * np.arange(2)).ravel()
    frame = pd.DataFrame(
        {"time": pd.to_datetime(ticks, unit="ms"), "depth": [0.5, 2] * 200}
    )
    frame["value"] = rng.normal(size=400)
    with pytest.warns(UserWarning, match="sensor='depth'"):
        snapshots_from_signal(frame, "20s", channels=channels)
    named = frame.rename(columns={"depth": "sensor"})
    assert len(snapshots_from_signal(named, "20s", channels=channels).nodes) == 2


def test_a_plain_series(rng, capsys):
    days = pd.date_range("2024-01-01", periods=90, name="date")
    sales = pd.Series(
        rng.normal(size=90) + 8 * (days >= "2024-03-01"), days, name="sales"
    )
    sales.to_csv("s.csv")
    for flags in [], ["--window", "D"]:
        assert main(["signal", "s.csv", *flags]) == 0
        assert "From 2024-03-01, the mean of sales rose" in capsys.readouterr().out
    pd.Series(rng.normal(size=6000), name="x").to_csv("s.csv", index=False)
    with pytest.raises(ValueError, match="window must be given"):
        read_signal("s.csv", None)


def test_stacks_of_matrices(office, capsys):
    graphs, days = (
        office("volume"),
        np.arange("2024-01-01", "2024-04-30", dtype="M8[D]"),
    )
    np.save("first.npy", graphs)
    np.save("last.npy", np.moveaxis(graphs, 0, -1))
    np.savez("named.npz", snapshots=graphs, times=days, other=graphs[:2])
    for name, date in ("first.npy", 60), ("last.npy", 60), ("named.npz", "2024-03-01"):
        assert main(["detect", name, "--json", "o.json"]) == 0
        assert json.loads(Path("o.json").read_text())["changes"][0]["date"] == date
    np.savez("pickled.npz", snapshots=graphs.astype(object))
    assert main(["detect", "pickled.npz"]) == 1
    assert "pickle" in capsys.readouterr().err.splitlines()[-1]
    with pytest.raises(ValueError, match="moveaxis"):
        SPDLogEuclideanTransformer().fit(np.moveaxis(graphs[:30], 0, -1))


def test_negative_links_are_no_traffic(office, pipeline):
    signed = -office("volume")
    pipeline[0].set_params(input_kind="adjacency")
    pipeline[-1].set_params(n_change_points=1)
    [change] = explain_changes(pipeline.fit(signed), signed)
    assert "absolute weight fell" in change.describe()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("From a@x Wed May  1 10:00:00 2024\nTo: b@x\n\nHello\n", "mailbox"),
        ('::1 - - [01/May/2024:10:00:00 +0000] "GET / HTTP/1.1" 200 5\n', "web server"),
        (
            "day,at,x,y,z\n" + "".join(f"2024-05-01,{p},1,2,3\n" for p in "xyz"),
            "wide matrix",
        ),
        ("date,heat,flow\n2024-05-01,20.5,1.25\n2024-05-02,20.7,1.5\n", "signal"),
        (None, "MATLAB"),
    ],
)
def test_other_files_are_named(text, cause):
    write({"log": text}) if text else savemat("log", {"a": 1}, appendmat=False)
    with pytest.raises(ValueError, match=cause):
        edges()


@pytest.mark.parametrize("title", ["Staff\n", "Staff,,\n,,\n"])
def test_a_table_of_nodes_with_a_title_and_float_ids(title, capsys):
    rows = [f"{day},1,2" for day in range(28)] + [f"{day},2,7" for day in range(14, 28)]
    write(
        {
            "log": "\n".join(["t,from,to", *rows]),
            "n": f"{title}id,name,team\n1.0,Al,x\n7.0,Cy,x\n",
        }
    )
    assert main(["detect", "log", "--nodes", "n"]) == 0
    assert "joined (Cy)" in capsys.readouterr().out
