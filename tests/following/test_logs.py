"""Logs of every form, and mishaps that the stateful test does not have."""

import gzip
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skfrechet._following.follower import Follower
from skfrechet.io import read_edge_list, snapshots_from_edges
from skfrechet.io._edges import sources
from skfrechet.io._tables import text

DAY = "--freq", "D"


@pytest.fixture
def log(rng):
    """Forty rows a day among 12 ids, for 50 days."""
    seconds = np.sort(rng.integers(86400, size=(50, 40))) + 86400 * np.c_[:50]
    times = pd.Timestamp("2024-03-01") + pd.to_timedelta(seconds.ravel(), "s")
    steps = rng.integers([[0], [1]], 12, size=(2, len(times)))
    ends = (steps.cumsum(axis=0) % 12).astype(str)
    return pd.DataFrame({"time": times, "source": ends[0], "target": ends[1]})


def write(rows, name="log.csv", **options):
    rows.to_csv(name, index=False, **options)


def assert_took(runs, data):
    """All the snapshots but the last, which is not complete."""
    assert runs.links() == [runs.links_of(s, data.nodes) for s in data.snapshots[:-1]]
    assert runs.times() == list(data.times[:-1])


def by_day(log):
    return log.assign(time=log["time"].dt.normalize())


def summed(log):
    return by_day(log).groupby([*log]).size().reset_index(name="weight")


def seconds(log):
    return (log["time"] - log["time"][0]).dt.total_seconds()


FORMS = {
    "layers": (lambda f: f.assign(kind=f.index % 3), {"layer": "kind"}),
    "lists": (lambda f: f.assign(target=f["target"] + ";x"), {"split": ";"}),
    "two kinds": (lambda f: f, {"bipartite": True}),
    "weights": (lambda f: f.assign(weight=f.index % 7 / 4), {}),
    "tenths": (lambda f: f.assign(time=(f.index // 40 / 10)), {"freq": 0.1}),
    "unix": (lambda f: f.assign(time=seconds(f) + 1.7e9), {"tz": "Asia/Tokyo"}),
    "auto": (lambda f: f.assign(time=f.index // 40), {"freq": "auto"}),
    "offsets": (
        lambda f: f.assign(time=f["time"].dt.tz_localize("UTC").dt.tz_convert("CET")),
        {},
    ),
    "clock": (lambda f: f.assign(time=f["time"].dt.date, clock=f["time"].dt.time), {}),
    "day first": (lambda f: f.assign(time=f["time"].dt.strftime("%d/%m/%Y %X")), {}),
    "lasting": (
        lambda f: f.assign(
            end=(f["time"] + pd.Timedelta("50h")).where(f.index % 99 > 0)
        ),
        {"until": "end"},
    ),
    "gaps": (
        lambda f: f.mask((f.index.to_numpy()[:, None] + [0, 1, 2]) % 17 == 16),
        {"on_missing": "skip"},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_that_come_and_go_read_as_one_table(runs, log, form):
    change, options = FORMS[form]
    log, options = change(log), {"freq": "D"} | options
    flags = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in options.items()
    ]
    Path("logs").mkdir()
    for number, rows in log.groupby(np.searchsorted([50, 1710, 1725, 1890], log.index)):
        write(rows, f"logs/{number}.csv")
        if number:
            assert runs("logs", *flags) == ""
        if number:
            Path(f"logs/{number - 1}.csv").unlink()
    write(log)
    options["freq"] = 1 if form == "auto" else options["freq"]
    data = read_edge_list("log.csv", **options)
    if form == "lasting":  # the last edges reach into two more days
        data.snapshots, data.times = data.snapshots[:50], data.times[:50]
    assert_took(runs, data)


@pytest.mark.parametrize(
    "save",
    [
        lambda rows: rows.astype({"source": int, "target": int}).to_parquet("log"),
        lambda rows: rows.assign(target=[[t] for t in rows["target"]]).to_parquet(
            "log"
        ),
        lambda rows: rows.to_json(
            "log", orient="records", date_format="iso", lines=True
        ),
        lambda rows: write(rows[::-1], "log"),
        lambda rows: write(rows.sample(frac=1, random_state=len(rows)), "log"),
        lambda rows: write(summed(rows), "log"),
        lambda rows: write(by_day(rows).sort_values(["source", "target"]), "log"),
    ],
    ids=["parquet", "lists", "json", "newest first", "shuffled", "summed", "by id"],
)
def test_a_rolling_export_counts_once(runs, log, save):
    for start, stop in (0, 1690), (1600, 1700), (1640, 1770), (1680, 2000):
        save(log[start:stop])
        assert runs("log", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_an_export_of_only_the_open_day_may_change_its_sums(runs, log):
    write(summed(log[:1690]))
    runs("log.csv", *DAY)
    for stop in 1700, 1715, 2000:
        write(summed(log[1680:stop]))
        assert runs("log.csv", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


@pytest.mark.parametrize("row", [1680, 1682, 1699])
@pytest.mark.parametrize("form", [by_day, pd.DataFrame])
def test_a_row_deleted_from_todays_file_doubles_nothing(runs, log, row, form):
    log = form(log)
    Path("logs").mkdir()
    write(log[:1680], "logs/old.csv"), write(log[1680:1700], "logs/new.csv")
    runs("logs", *DAY)
    write(log[1680:].drop(row), "logs/new.csv")
    assert runs("logs", *DAY) == ""
    starts_later = row == 1680 and form is not by_day  # as an export may
    true = log if starts_later else log.drop(row)
    assert_took(runs, snapshots_from_edges(true, freq="D"))


@pytest.mark.parametrize("is_sorted", [False, True])
def test_equal_rows_of_two_sources_all_count(runs, log, is_sorted):
    log = by_day(log.replace({str(i): str(i % 2) for i in range(12)}))
    log = log.sort_values([*log]) if is_sorted else log
    is_east = np.random.default_rng(1).random(len(log)) < 0.5
    for stop in 1700, 1720, 1840, 2000:
        write(log[:stop][is_east[:stop]], "east.csv")
        write(log[:stop][~is_east[:stop]], "west.csv")
        assert runs("east.csv", "west.csv", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_later_files_may_differ_in_header_and_spelling(runs, log):
    log.loc[1900, "source"] = "guest"
    floats = log.assign(target=log["target"] + ".0")
    padded = log.assign(source=log["source"].str.zfill(3))
    Path("logs").mkdir()
    for name, rows, header in [
        ("a", log[:1690], True),
        (
            "b",
            floats[1690:1750][["target", "time", "source"]],
            ["TARGET", "Time", "source"],
        ),
        ("c", padded[1750:1830], False),
        ("d", floats[1830:1950], ["when", "who", "whom"]),
        ("e", log[1950:], True),
    ]:
        write(rows, f"logs/{name}.csv", header=header)
        told = runs("logs", *DAY)
        assert (
            ("'who' where the first had 'source'" in told)
            == bool(told)
            == (name == "d")
        )
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_later_files_may_write_times_and_weights_otherwise(runs, log):
    log["weight"] = np.where(log.index < 1800, 0.5, 1.125)
    write(log[:1690], "a.csv"), runs("a.csv", *DAY)
    write(log[1690:1800], "b.csv", sep=";", decimal=",")
    write(log[1800:1900], "c.csv", sep=";", decimal=",")  # it could be 1125
    assert runs("?.csv", *DAY) == ""
    days = (log["time"] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    write(log.assign(time=days)[1900:], "d.csv")
    assert "--unit" in runs("?.csv", *DAY, status=1)
    assert runs("?.csv", *DAY, "--unit", "excel") == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_a_later_chunk_may_tell_the_order_of_day_and_month(runs, log, monkeypatch):
    monkeypatch.setattr(sources, "CHUNK_ROWS", 50)
    monkeypatch.setattr(text, "_FIRST_BLOCK", 9000)
    write(log, date_format="%d/%m/%Y %X")
    assert runs("log.csv", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_a_row_from_the_future_goes_with_its_file(runs, log):
    log.loc[1690, "time"] = pd.Timestamp("2204-04-12")
    write(log[:1700], "a.csv"), write(log[1700:], "b.csv")
    assert "Not counted yet" in runs("a.csv", "b.csv", *DAY, "--empty", "drop")
    runs("b.csv", *DAY, "--empty", "drop")
    assert runs("b.csv", *DAY, "--empty", "drop") == ""


def test_a_rotation_while_it_reads_loses_no_row(runs, log, monkeypatch):
    def rotate(self, *arguments, read=Follower._read_on):
        monkeypatch.setattr(Follower, "_read_on", read)
        Path("log.csv").rename("log.csv.1"), write(log[1710:1715])
        return read(self, *arguments)

    write(log[:1700]), runs("log.csv*", *DAY), write(log[:1710])
    monkeypatch.setattr(Follower, "_read_on", rotate)
    runs("log.csv*", *DAY), write(log[1710:]), runs("log.csv*", *DAY)
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_a_column_that_is_not_found_can_be_named(runs, log):
    write(log[:1700]), runs("log.csv", *DAY)
    write(log.rename(columns={"source": "who"}).assign(more=1))
    assert "none is 'source'" in runs("log.csv", *DAY, status=1)
    assert runs("log.csv", *DAY, "--source", "who") == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_files_without_a_last_line_ending_lose_no_row(runs, log):
    Path("logs").mkdir()
    for day, rows in log.groupby(log.index // 40):
        Path(f"logs/{day:02}.csv").write_text(rows.to_csv(index=False).rstrip())
        os.utime(f"logs/{day:02}.csv", (day, day))
        if day > 42:
            assert runs("logs", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_a_line_that_stays_cut_is_told_once_its_bin_is_over(runs, log):
    Path("a.csv").write_text(log[:1700].to_csv(index=False) + "2024-04-12 23:00:00,1")
    os.utime("a.csv", (0, 0))
    write(log[1700:1710], "b.csv")
    assert runs("a.csv", "b.csv", *DAY) == ""
    write(log[1700:], "b.csv")
    assert "The last line of 'a.csv' is cut short" in runs("a.csv", "b.csv", *DAY)
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_exports_that_pile_up_count_once_and_the_latest_is_right(runs, log):
    Path("logs").mkdir()
    for start, stop in (0, 1690), (1600, 1700), (1640, 1770), (1680, 2000):
        write(summed(log[start:stop]), f"logs/{stop}.csv")
        assert runs("logs", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_a_file_may_be_edited_and_renamed_at_once(runs, log):
    write(log[:1680], "a.csv"), write(log[1680:1700], "b.csv")
    runs("?.csv", *DAY), Path("b.csv").unlink()
    write(log[1680:].drop(1695), "c.csv")
    assert runs("?.csv", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log.drop(1695), freq="D"))


def test_a_deleted_last_row_no_longer_counts(runs, log):
    write(log[:1700], "a.csv"), runs("?.csv", *DAY)
    write(log[:1699], "a.csv"), write(log[1700:], "b.csv"), runs("?.csv", *DAY)
    assert_took(runs, snapshots_from_edges(log.drop(1699), freq="D"))


@pytest.mark.parametrize(
    "rows", [slice(1699, 1705), slice(1685, 1687), slice(1679, 1681)]
)
@pytest.mark.parametrize("order", [("a.csv", "b.csv"), ("b.csv", "a.csv")])
def test_a_few_rows_with_times_of_their_own_are_known_again(runs, log, rows, order):
    write(log[:1700], "a.csv"), write(log[rows], "b.csv"), runs(*order, *DAY)
    Path("b.gz").write_bytes(gzip.compress(Path("b.csv").read_bytes()))
    write(log[max(rows.stop, 1700) :], "c.csv")
    assert runs("a.csv", "b.gz", "c.csv", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_an_export_that_starts_in_the_last_finished_bin_has_no_late_rows(runs, log):
    write(log[:1682], "a.csv"), runs("a.csv", *DAY)
    write(log[1678:], "b.csv")
    assert runs("b.csv", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


@pytest.mark.parametrize("cut", [",7,2024-04-1", ",7,2024-04-12 23"])
def test_half_a_line_that_can_be_read_leaves_no_trace(runs, log, cut):
    """The file is not the newest, so such a line is tried."""
    log = log[["source", "target", "time"]]
    write(log[:1681], "a.csv"), write(log[1681:1690], "c.csv")
    Path("b.csv").write_text(log[1690:1693].to_csv(index=False) + "5" + cut)
    os.utime("b.csv", (0, 0))
    runs("?.csv", *DAY), write(log[1690:], "b.csv")
    assert runs("?.csv", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_the_end_of_an_edge_may_be_filled_in_later(runs, log):
    log["end"] = log["time"]
    write(log[:1700].assign(end=log["end"].mask(log.index == 1690)), "a.csv")
    runs("?.csv", *DAY, "--until", "end")
    write(log[:1700], "a.csv"), write(log[1700:], "b.csv")
    assert runs("?.csv", *DAY, "--until", "end") == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_only_the_newest_file_is_missed_when_it_goes(runs, log):
    log = by_day(log)
    (
        write(log[:1700], "a.csv"),
        write(log[1700:1710], "b.csv"),
        write(log[1710:], "c.csv"),
    )
    runs("a.csv", "b.csv", *DAY)
    assert runs("b.csv", *DAY) == ""
    assert "'b.csv' has gone" in runs("c.csv", *DAY)
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_a_file_met_while_it_is_written_anew_has_no_late_rows(runs, log):
    for stop in 1700, 300, 2000:
        write(log[:stop])
        assert runs("log.csv", *DAY) == ""
    assert_took(runs, snapshots_from_edges(log, freq="D"))


def test_old_files_may_come_back_but_new_rows_in_them_are_late(runs, log):
    write(log[:800], "a.csv"), write(log[800:], "b.csv")
    runs("a.csv", "b.csv", *DAY), runs("b.csv", *DAY)
    Path("a.gz").write_bytes(gzip.compress(Path("a.csv").read_bytes()))
    assert runs("a.gz", "b.csv", *DAY) == ""
    write(log[100:105].assign(source="branch"), "c.csv")
    assert "5 rows came for bins" in runs("b.csv", "c.csv", *DAY)


def test_a_damaged_archive_is_an_error_unless_its_source_is_there(runs, log):
    write(log)
    Path("log.csv.gz").write_bytes(gzip.compress(Path("log.csv").read_bytes())[:999])
    assert "'log.csv.gz': The archive" in runs("log.csv.gz", *DAY, status=1)
    assert runs("log.csv*", *DAY) == ""


def test_a_pipe_counts_each_row_once(runs, log):
    write(log[:1690]), runs("log.csv", *DAY)
    for rows in log[1600:1790], log[1700:1810], log[1810:]:
        out, into = os.pipe()
        with os.fdopen(into, "w") as pipe:
            pipe.write(rows.to_csv(index=False))
        assert runs(f"/dev/fd/{out}", *DAY) == ""
        os.close(out)
    assert_took(runs, snapshots_from_edges(log, freq="D"))
