import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from skfrechet.__main__ import main
from skfrechet.io import read_edge_list, snapshots_from_edges


def log(rng, days, each_day):
    seconds = np.sort(rng.integers(days * 86400, size=days * each_day))
    ends = rng.integers(100, size=(2, len(seconds)))
    times = pd.Timestamp("2022-01-03") + pd.to_timedelta(seconds, "s")
    return pd.DataFrame({"time": times, "from": ends[0], "to": ends[1]})


@pytest.mark.parametrize(
    ("days", "each_day", "width"),
    [(700, 15, "W"), (200, 100, "D"), (10, 3000, "h"), (80, 3, "D")],
)
def test_the_width_follows_the_traffic_and_the_span(rng, days, each_day, width):
    edges = log(rng, days, each_day)
    assert snapshots_from_edges(edges, freq="auto").freq == width
    assert snapshots_from_edges(dd.from_pandas(edges, 2), freq="auto").freq == width


def test_it_is_no_finer_than_the_times(rng):
    edges = log(rng, 20, 2000)
    assert (
        snapshots_from_edges(
            edges.assign(time=edges.time.dt.normalize()), freq="auto"
        ).freq
        == "D"
    )
    assert (
        snapshots_from_edges(edges.assign(time=7 * edges.time.dt.day), freq="auto").freq
        == 7
    )
    assert snapshots_from_edges(edges.assign(time=3), freq="auto").freq is None


@pytest.mark.parametrize(
    ("name", "options", "width"),
    [
        ("execs.email.linesnum.txt", {"start": "1998-11-09"}, "W"),
        ("CollegeMsg.txt.gz", {}, "D"),
        ("primaryschool.csv.gz", {"time": 0, "unit": "s"}, "5min"),
    ],
)
def test_real_logs(data_file, name, options, width):
    assert read_edge_list(data_file(name), freq="auto", **options).freq == width


def test_the_command_names_a_width_and_watch_keeps_it(
    rng, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    edges = log(rng, 70, 100)
    edges[:6000].to_csv("e.csv", index=False)
    assert main(["detect", "e.csv", "--freq", "W"]) == 0
    assert (
        "too few to tell a change from drift. Try --freq D" in capsys.readouterr().err
    )
    watch = ["watch", "e.csv", "--freq", "auto", "--state", "s", "--run-length", "1e5"]
    assert main(watch) == 0
    assert "chosen is --freq D" in capsys.readouterr().err
    edges[5700:].to_csv("e.csv", index=False)
    assert main(watch) == 0
    assert "Seen 69 snapshots" in capsys.readouterr().err
