import json
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skfrechet import FrechetMonitor
from skfrechet.__main__ import main
from skfrechet._cli.state import locked
from skfrechet._compat import VERSION
from skfrechet.io import read_edge_list
from skfrechet.io._tables import files

DAYS = pd.date_range("2024-01-01", periods=120)
# These settings keep out false alarms, and a cycle that the history shows by chance.
WATCH = "watch log.csv --freq D --state s --run-length 10000 --period none"


@pytest.fixture
def write(office, tmp_path, monkeypatch):
    """Write some days of a log in which six people leave on 1 March, day 60."""
    monkeypatch.chdir(tmp_path)
    mail = np.triu(office("membership"))
    t, i, j = np.nonzero(mail)
    names = np.array(["<b>ann</b>", *(f"p{k}" for k in range(1, 30))])
    log = pd.DataFrame(
        {"date": DAYS[t], "from": names[i], "to": names[j], "weight": mail[t, i, j]}, t
    )

    def write(stop, start=0, change=lambda rows: rows):
        change(log.loc[start : stop - 1]).to_csv("log.csv", index=False)

    return write


@pytest.fixture
def run(capsys):
    def run(flags="", command=WATCH):
        return main(f"{command} {flags}".split()), *capsys.readouterr()

    return run


def test_daily_runs_tell_what_the_monitor_does(write, run):
    write(56)
    assert run()[:2] == (0, "")
    results = []
    for day in 58, 62, 63, 64, 65, 75:
        write(day, start=day - 12)  # old rows are rotated away
        results.append(run()[:2])
    write(74)
    data = read_edge_list("log.csv", freq="D")
    monitor = FrechetMonitor(run_length=10_000, period=None).fit(
        data.snapshots[:55], times=data.times[:55], nodes=data.nodes
    )
    [alarm] = monitor.update(data.snapshots[55:], times=data.times[55:])
    assert results.pop(3) == (3, alarm.describe() + "\n")
    assert set(results) == {(0, "")}


def test_json_the_page_and_a_second_run(write, run):
    write(56), run("--report r.html"), write(70)
    assert "No alarm so far" in Path("r.html").read_text("utf-8")
    status, out, _ = run("--json")
    alarm = json.loads(out)
    assert (status, alarm["change_time"], alarm["index"]) == (3, "2024-03-01", 62)
    assert "<b>ann</b>" in alarm["left"]

    stored = Path("s").read_bytes()
    assert run("--quiet --report r.html") == (0, "", "")
    assert Path("s").read_bytes() == stored
    page = Path("r.html").read_text("utf-8")
    assert ("Alarm at 2024-03-03" in page, "<b>" in page) == (True, False)
    assert "&lt;b&gt;ann" in page


@pytest.mark.parametrize("is_empty", [False, True])
def test_silence_needs_through(write, run, is_empty):
    write(50), run("--through 2024-02-19"), write(0 if is_empty else 50)
    assert run()[0] == run("--through 2024-02-21")[0] == 0
    status, out, _ = run("--through 2024-02-22")
    assert (status, "From 2024-02-20, traffic fell" in out) == (3, True)
    assert "future" in run("--through 2200-01-01")[2]


def test_late_rows_are_reported_once(write, run):
    write(50), run()
    with open("log.csv", "a") as log:
        log.write("2024-01-05,a,b,1\n2023-12-30,a,b,1\n2024-02-19,a,b,1\n")
    assert "2 rows came for bins that were already finished" in run("--quiet")[2]
    assert run("--quiet") == (0, "", "")


@pytest.mark.parametrize("names_both", [False, True])
def test_a_rotation_within_the_open_bin_loses_no_rows(write, run, names_both):
    write(56), run(), run("--state clean"), write(70)
    clean, rows = run("--json --state clean")[1], pd.read_csv("log.csv")
    cut = rows["date"].searchsorted("2024-03-02") + 20
    rows[:cut].to_csv("log.csv", index=False), run()
    Path("log.csv").rename("log.1.csv")
    rows[cut : cut + 10].to_csv("log.csv", index=False)
    assert "'log.csv' has gone or was begun anew" in run()[2]
    rows[cut:].to_csv("log.csv", index=False)
    command = WATCH.replace("log.csv", "log.1.csv log.csv") if names_both else WATCH
    assert run("--json --quiet", command) == (3, clean, "")


@pytest.mark.parametrize("date", ["2204-02-09", "2025-02-09"])
def test_a_row_far_ahead_closes_no_bin(write, run, date):
    write(56), run(), write(58)
    with open("log.csv", "a") as log:
        log.write(f"{date},a,b,1\n")
    assert "Took 2 new" in run()[2]
    assert f"Not counted yet: 1 row from {date}" in run()[2]
    write(70)
    assert run()[0] == 3


def test_end_and_through_close_only_what_is_over(write, run):
    today = pd.Timestamp.now().normalize()
    write(56, change=lambda rows: rows.assign(date=rows.date + (today - DAYS[55])))
    run(f"--end {today - pd.Timedelta(days=3):%Y-%m-%d}")
    ended = run(f"--end {today - pd.Timedelta(days=2):%Y-%m-%d} --through yesterday")
    assert ended[:2] == (0, "")
    assert "Seen 55 snapshots" in run("--through yesterday")[2]
    assert "Took 0 new" in run(f"--through {today:%Y-%m-%d}")[2]


@pytest.mark.parametrize("half", ["2024-02", "2024-02-27,p1,"])
def test_half_a_line_waits(write, run, half):
    write(56), run(), write(58)
    with open("log.csv", "a") as log:
        log.write(half)
    assert run("--quiet") == (0, "", "")


def test_later_runs_know_what_the_first_did(write, run):
    def spelled(form):
        return lambda rows: rows[rows["from"] != "<b>ann</b>"].assign(
            date=lambda r: r.date.dt.strftime("%d/%m/%Y"),
            **{
                e: lambda r, e=e: r[e].str[1:].astype(int).map(form.format)
                for e in ("from", "to")
            },
        )

    write(61, change=spelled("{:03}")), run("--start 2024-01-03")
    write(70, 60, change=spelled("{}.0"))
    status, out, err = run("--json --quiet")
    assert (status, err) == (3, "")
    assert (json.loads(out)["joined"], "001" in json.loads(out)["left"]) == ([], True)


def test_finished_files_are_not_read_again(write, run, monkeypatch):
    write(58), Path("logs").mkdir()
    for day, rows in pd.read_csv("log.csv").groupby("date"):
        rows.to_csv(f"logs/{day}.csv", index=False)
    command, opened, open_table = WATCH.replace("log.csv", "logs"), [], files.open_table
    run("--start 2024-01-03", command)
    monkeypatch.setattr(
        files,
        "open_table",
        lambda f, *a, **k: opened.append(f.peek()) or open_table(f, *a, **k),
    )
    with open("logs/2024-01-09.csv", "a") as log:
        log.write("2024-01-05,a,b,1\n")
    assert "1 row came for bins" in run("", command)[2]
    assert {b"\n2024-01-09," in text for text in opened} == {True}
    assert run("--quiet", command) == (0, "", "")


def test_bursts_are_told_only_on_request(write, run):
    write(50), run(), run("--state other"), write(56)
    with open("log.csv", "a") as log:
        log.write("2024-02-22,p7,p8,5000\n")
    assert run("--state other")[:2] == (0, "")
    status, out, _ = run("--bursts --json --report r.html")
    burst = json.loads(out)
    assert (status, burst["kind"], burst["time"]) == (3, "burst", "2024-02-22")
    assert {node["node"] for node in burst["nodes"]} == {"p7", "p8"}
    assert burst["description"] in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize(("window", "each"), [("10s", 10), ("10", 10), ("1", 1)])
def test_a_signal_that_is_rotated(tmp_path, monkeypatch, run, rng, window, each):
    monkeypatch.chdir(tmp_path)
    times = pd.date_range("2024-01-01", periods=90 * each, freq="s", name="time")
    signal = pd.DataFrame(rng.normal(size=(len(times), 2)), times, ["heat", "flow"])
    signal.iloc[70 * each :, 1] += 12
    command = f"watch s.csv --window {window} --state s --run-length 1e4 --json"
    signal[: 55 * each + each // 2].to_csv("s.csv")
    assert run("", command)[:2] == run("", command)[:2] == (0, "")
    signal[53 * each + each // 3 :].to_csv("s.csv")
    status, out, _ = run("--report r.html", command)
    assert (status, json.loads(out)["change_time"]) == (3, str(times[70 * each]))
    assert "the mean of flow rose" in out
    assert "cannot be used with --window" in run("--directed", command)[2]


def test_a_linked_state_stays_a_link(write, run):
    Path("s").symlink_to("elsewhere")
    write(20), run(), write(45)
    assert (run()[0], Path("s").is_symlink()) == (0, True)


@pytest.mark.parametrize(
    ("flags", "change"),
    [
        (
            "--freq 2D",
            lambda rows: rows.assign(
                date=DAYS[0]
                + 2 * (rows.date - DAYS[0])
                + pd.to_timedelta(rows.index % 2, "D")
            ),
        ),
        ("--freq 1", lambda rows: rows.assign(date=rows.index)),
        ("--tz Europe/Paris", lambda rows: rows),
        (
            "",
            lambda rows: rows.assign(
                date=rows.date.dt.tz_localize("Africa/Cairo") + pd.Timedelta(days=55)
            ),
        ),
    ],
)
def test_bins_stay_where_they_were(write, run, flags, change):
    write(56, change=change), run(flags), write(70, 51, change)
    status, out, err = run(f"{flags} --json --quiet")
    assert (status, json.loads(out)["change_point"], err) == (3, 60, "")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--freq W", "made with --freq D, but this run is with --freq W"),
        ("--directed", "made without --directed"),
        ("--run-length 100", "with --run-length 10000"),
        ("--source to --target from", "source column from"),
        ("--report s", "would overwrite"),
    ],
)
def test_other_settings_are_refused(write, run, flags, message):
    write(42), run(), write(45)
    stored = Path("s").read_bytes()
    status, _, err = run(flags)
    assert (status, message in err, Path("s").read_bytes()) == (1, True, stored)


def test_a_short_log_leaves_no_state(write, run):
    write(40)
    assert "has 39 snapshots, and at least 40" in run()[2]
    assert not Path("s").exists()


def test_foreign_damaged_and_later_files_are_left_alone(write, run):
    write(42), run()
    whole = Path("s").read_bytes()
    for content in b"some notes\n" * 50, whole[: len(whole) // 2]:
        Path("s").write_bytes(content)
        assert "is not a state of skfrechet watch" in run()[2]
        assert Path("s").read_bytes() == content
    Path("s").write_bytes(whole)
    with closing(sqlite3.connect("s")) as database:
        database.execute(f"PRAGMA user_version = {VERSION + 1}")
    assert f"format version {VERSION + 1}" in run()[2]


def test_one_run_at_a_time(write, run):
    write(42)
    with locked(Path("s")):
        assert run() == (
            1,
            "",
            "skfrechet: error: Another run is using s. Wait until it ends.\n",
        )
    assert run()[0] == 0


KILLER = """
import os, signal, sqlite3, sys
import pandas, pyarrow.csv, skfrechet._cli.watch
from skfrechet.__main__ import main

def die_at_statement(count):
    def connect(*arguments, connect=sqlite3.connect, **options):
        database, steps = connect(*arguments, **options), iter(range(count, -1, -1))
        database.execute("PRAGMA cache_size = 1")  # so that it writes early
        database.set_trace_callback(
            lambda _: next(steps) or os.kill(os.getpid(), signal.SIGKILL)
        )
        return database
    sqlite3.connect = connect

for count in 0, 3, 5, 9, 10, 60, 140, 10**6:
    if not (child := os.fork()):
        die_at_statement(count)
        sys.stdout = open(f"{count}.out", "w")
        os._exit(main([*sys.argv[1:], "--state", f"{count}.state"]))
    print(count, os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_a_killed_run_loses_no_alarm(write, run):
    write(60), run(), write(64)
    for count in 0, 3, 5, 9, 10, 60, 140, 10**6:
        shutil.copy("s", f"{count}.state")
    alarm = run()[1]
    command = [sys.executable, "-c", KILLER, *WATCH.split()]
    ends = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    *killed, whole = (line.split() for line in ends.splitlines())
    assert (whole[1], Path("1000000.out").read_text()) == ("3", alarm)
    assert Path("140.state-journal").exists()  # it died while writing
    for count, status in killed:
        assert int(status) == -signal.SIGKILL
        assert run(f"--state {count}.state")[:2] == (3, alarm)
