import csv
import json
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import skfrechet
from skfrechet.__main__ import main
from skfrechet._cli.context import read_nodes

FORMULA = "=cmd($x^$)"


@pytest.fixture
def edges(tmp_path, monkeypatch):
    """Twenty weeks; in the last ten, one more node takes part."""
    rows = []
    for week, day in enumerate(pd.date_range("2024-01-01", periods=20, freq="7D")):
        rows += [(day, "007", "b"), (day, "b", "c")] + [(day, FORMULA, "b")] * (
            week >= 10
        )
    pd.DataFrame(rows, columns=["Date", "From", "To"]).to_csv(
        tmp_path / "e.csv", index=False
    )
    monkeypatch.chdir(tmp_path)
    return tmp_path / "e.csv"


def run(arguments):
    try:
        return main(arguments.split())
    except SystemExit as stop:
        return stop.code


def test_detect_prints_and_writes(edges, capsys):
    assert run("detect e.csv --freq W --json o.json --csv o.csv --plot o.png") == 0
    out, err = capsys.readouterr()
    assert out.splitlines()[1].startswith("From 2024-03-11, traffic rose")
    assert out.splitlines()[4].split()[:4] == [
        "10",
        "2024-03-11",
        "0.001",
        FORMULA + ",",
    ]
    assert "50 rows: 4 nodes, 20 snapshots" in err
    assert "Embedding" not in err

    result = json.loads(edges.with_name("o.json").read_text())
    assert (result["format_version"], result["settings"]["random_state"]) == (1, 0)
    assert result["changes"][0]["nodes"][0]["node"] == FORMULA
    (row,) = csv.DictReader(
        edges.with_name("o.csv").read_text("utf-8-sig").splitlines()
    )
    assert (row["date"], row["nodes"].split(" | ")[0]) == ("2024-03-11", "'" + FORMULA)
    assert edges.with_name("o.png").read_bytes().startswith(b"\x89PNG")


def test_a_change_beyond_the_limit_is_told_as_a_candidate(
    tmp_path, monkeypatch, capsys, rng
):
    days = pd.date_range("2024-01-01", periods=60)
    rows = [
        (day, *rng.choice(12, 2, replace=False))
        for day, count in zip(days, [20] * 20 + [80] * 20 + [900] * 20, strict=True)
        for _ in range(count)
    ]
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(rows, columns=["date", "from", "to"]).to_csv("e.csv", index=False)
    assert run("detect e.csv --max-change-points 1 --json o.json --report r.html") == 0
    first = json.loads((tmp_path / "o.json").read_text())["candidates"][0]
    assert first["index"] in (20, 40)
    for text in capsys.readouterr().out, (tmp_path / "r.html").read_text():
        assert first["description"] in text.split("Uncertain candidates")[1]


def test_the_answer_says_what_was_allowed_for(tmp_path, monkeypatch, capsys, rng):
    days = pd.date_range("2024-01-01", periods=70)
    rows = [
        (day, *rng.choice(12, 2, replace=False))
        for day in days
        for _ in range(60 if day.weekday() < 5 else 8)
    ]
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(rows, columns=["date", "from", "to"]).to_csv("e.csv", index=False)
    assert run("detect e.csv --quiet --json o.json") == 0
    out = capsys.readouterr().out
    verdict, *_, notes = out.split("\n\n")
    rhythm, note = notes.splitlines()[:2]
    assert rhythm.startswith("Weekends are quieter than weekdays: ")
    candidates = json.loads((tmp_path / "o.json").read_text())["candidates"]
    assert candidates
    for candidate in candidates:
        assert f"From {days[candidate['index']]:%Y-%m-%d}, " in candidate["description"]
        assert (candidate["description"] in out) == (candidate["p_value"] < 0.5)
    assert verdict.startswith("No change found")
    assert note == "A cycle of 7 days was removed; --period none keeps it."
    assert json.loads((tmp_path / "o.json").read_text())["period"] == 7

    assert run("detect e.csv --period none --n-change-points 2 --json o.json") == 0
    result = json.loads((tmp_path / "o.json").read_text())
    assert (result["period"], len(result["changes"])) == (None, 2)
    assert {type(change["abrupt"]) for change in result["changes"]} == {bool}


def test_no_change_and_quiet(edges, capsys):
    assert (
        run("detect e.csv --end 2024-03-01 --quiet --csv o.csv --plot o.svg --c 2") == 0
    )
    assert capsys.readouterr() == ("No change found (p = 1, alpha = 0.05).\n", "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "missing.csv: No such file"),
        ("e.csv --alpha 2", "--alpha must be a number between 0 and 1"),
        ("e.csv --time when", "--time 'when' does not name one column"),
        ("e.csv --freq Y", "at least 4 are needed"),
        ("e.csv --freq 1s", "limit is 200,000. Choose a wider --freq"),
        ("e.csv --csv ./e.csv", "would overwrite the input"),
        ("e.csv --json nowhere/o.json", "existing folder"),
        ("e.csv --plot o.doc", "must end in .png"),
        ("e.csv --method best", "invalid choice"),
    ],
)
def test_errors_are_one_line(edges, capsys, arguments, message):
    original = edges.read_bytes()
    assert run(f"detect {arguments} --quiet") in (1, 2)
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), edges.read_bytes()) == ("", 1, original)
    assert message in err


def test_help_and_version(capsys):
    assert run("detect --help") == run("--version") == 0
    out = capsys.readouterr().out
    assert "examples:" in out
    assert out.endswith(f"skfrechet {skfrechet.__version__}\n")


def test_a_failed_write_leaves_the_old_file(edges, capsys, monkeypatch):
    def fail(self, rows):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(csv.DictWriter, "writerow", fail)
    edges.with_name("o.csv").write_text("index,date,p_value,old")
    assert run("detect e.csv --freq W --csv o.csv --quiet") == 1
    assert "o.csv: No space left" in capsys.readouterr().err
    assert edges.with_name("o.csv").read_text() == "index,date,p_value,old"
    assert sorted(path.name for path in edges.parent.iterdir()) == ["e.csv", "o.csv"]


def test_control_characters_are_spelled_out(edges, capsys):
    edges.write_text(edges.read_text().replace(FORMULA, "a\x1b[2J\x07b"))
    assert run("detect e.csv --freq W --csv o.csv --json o.json --quiet") == 0
    for text in capsys.readouterr().out, edges.with_name("o.csv").read_text("utf-8"):
        assert "a\\x1b[2J\\x07b" in text
        assert "\x1b" not in text
    change = json.loads(edges.with_name("o.json").read_text())["changes"][0]
    assert change["nodes"][0]["node"] == "a\x1b[2J\x07b"


def test_kinds_of_edge_are_flags(edges, capsys):
    rows = "".join(f"{t},{t + 1},1,1;2\n" for t in range(9))
    edges.write_text("first,last,who,what\n" + rows + "3,4,,1\n")
    flags = "--time 0 --until 1 --split ; --bipartite --on-missing skip --freq 1"
    assert run(f"detect e.csv {flags}") == 0
    notes = capsys.readouterr().err
    for note in "3 nodes, 10 snapshots", "until 'last'", "1 incomplete":
        assert note in notes


def test_a_sketch_is_announced(edges, capsys):
    assert run("detect e.csv --freq W --probes 8 --json o.json") == 0
    assert "sketched with 8 probes" in capsys.readouterr().err
    result = json.loads(edges.with_name("o.json").read_text())
    assert result["settings"]["n_probes"] == 8
    assert result["changes"][0]["nodes"][0]["node"] == FORMULA


def test_a_log_behind_stdout_is_kept(edges):
    log = edges.with_name("log")
    log.write_text("earlier\n")
    command = [sys.executable, "-m", "skfrechet", "detect", str(edges), "--freq", "W"]
    with log.open("a") as file:
        subprocess.run([*command, "--csv", "/dev/stdout"], stdout=file, check=True)
    lines = log.read_text("utf-8").splitlines()
    assert (lines[0], lines[1][1:11], lines[3][:7]) == (
        "earlier",
        "index,date",
        "1 chang",
    )


def test_paths_and_stray_words_in_errors(edges, capsys):
    assert run("detect source=mail/e.csv") == 1
    assert "source=mail/e.csv: No such file" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        main(["detect", "e.csv", "W\x1b"])
    assert "no file: W\\x1b" in capsys.readouterr().err
    assert run("detect e.csv --plot o.pgf") == run("detect e.* --csv e.csv") == 1


@pytest.mark.parametrize("arguments", ["--help", "--version", "watch -h", "detect"])
def test_help_and_usage_errors_import_nothing_heavy(arguments):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "skfrechet",
        *arguments.split(),
    ]
    imports = subprocess.run(command, capture_output=True, text=True).stderr
    assert ("skfrechet._cli" in imports, "numpy" in imports) == (True, False)


def test_late_names_are_all_there():
    assert set(skfrechet.__all__) == set(skfrechet._HOMES) <= set(dir(skfrechet))
    assert all(getattr(skfrechet, name).__name__ == name for name in skfrechet.__all__)
    assert not hasattr(skfrechet, "Detector")


def test_a_scheduler_that_does_not_answer(edges, monkeypatch, capsys):
    monkeypatch.setattr("skfrechet._cli.cluster._CONNECTION_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert run(f"detect e.csv --scheduler 127.0.0.1:{deaf.getsockname()[1]}") == 1
    assert "No dask scheduler answers at '127.0.0.1:" in capsys.readouterr().err


def test_a_stack_is_sorted_by_its_dates(network, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stack = np.array([each.toarray() for each in network.snapshots])
    days = pd.date_range("2024-01-01", periods=60)
    (tmp_path / "events.csv").write_text("date,what\n2024-01-21,launch\n")
    order, answers = np.r_[35:60, 0:35], []
    for times in days.to_numpy(), np.array(days.strftime("%d.%m.%Y"), dtype=str):
        np.savez("s.npz", snapshots=stack[order], times=times[order], notes=[{}])
        assert run("detect s.npz --events events.csv") == 0
        answers.append(capsys.readouterr())
    assert answers[0] == answers[1]
    assert "sorted by time" in answers[0].err
    assert "2024-01-21, launch: From 2024-01-21," in answers[0].out

    np.savez("s.npz", snapshots=stack, nodes=np.arange(30).astype(object))
    assert run("detect s.npz") == 1
    assert "numpy.array(nodes, dtype=str)" in capsys.readouterr().err


def test_a_stack_asks_for_the_place_of_the_day(network, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stack = np.array([each.toarray() for each in network.snapshots])
    months = pd.date_range("2020-01", periods=60, freq="MS").strftime("%d/%m/%Y")
    np.savez("s.npz", snapshots=stack, times=np.array(months, dtype=str))
    assert run("detect s.npz") == 1
    assert "--dayfirst or --monthfirst" in capsys.readouterr().err
    for flag, date in ("--dayfirst", "2021-09-01"), ("--monthfirst", "2021-01-09"):
        assert run(f"detect s.npz {flag}") == 0
        assert date in capsys.readouterr().out

    days = pd.date_range("2020-01-01", periods=60).strftime("%d/%m/%Y")
    np.savez("s.npz", snapshots=stack, times=np.array(days, dtype=str))
    assert run("detect s.npz --monthfirst") == 1
    assert "do not all fit --monthfirst" in capsys.readouterr().err


def test_a_short_last_week_is_told_and_na_is_a_region(edges, capsys):
    days = pd.date_range("2024-01-01", periods=7 * 20 + 2).repeat(5)
    pd.DataFrame({"date": days, "from": "a", "to": "b"}).to_csv(edges, index=False)
    edges.with_name("n.csv").write_text("id,group\na,NA\nb,EU\n")
    assert run("detect e.csv --freq W --json o.json") == 0
    out = capsys.readouterr().out
    assert out.startswith("No change")
    assert "The last snapshot is incomplete" in out
    assert json.loads(edges.with_name("o.json").read_text())["partial"] == [20]
    assert read_nodes("n.csv", np.array(["a", "b"], object))[1] == ["NA", "EU"]


OUTPUTS = {"json": "o.json", "csv": "o.csv", "report": "o.html", "plot": "o.png"}


@pytest.mark.parametrize("kind", OUTPUTS)
def test_an_output_replaces_only_its_own_kind(edges, capsys, kind):
    every = " ".join(f"--{flag} {name}" for flag, name in OUTPUTS.items())
    assert run(f"detect e.csv --freq W --quiet {every}") == 0
    path = edges.with_name(OUTPUTS[kind])
    line = f"detect e.csv --freq W --quiet --{kind} {path.name}"
    assert run(line) == 0
    others = [edges.with_name(OUTPUTS[other]) for other in OUTPUTS if other != kind]
    for content in edges.read_bytes(), *(other.read_bytes() for other in others):
        path.write_bytes(content)
        assert run(line) == 1
        assert "so it is not replaced" in capsys.readouterr().err
        assert path.read_bytes() == content


def test_only_the_command_s_own_words_become_flags(edges, capsys):
    edges.write_text("date,from,to\n2024-01-01,a,b\nuse freq=D now,a,b\n")
    assert run("detect e.csv --freq W") == 1
    error = capsys.readouterr().err
    assert "'use freq=D now' is not a date" in error
    assert "--date-format" in error


def test_self_loops_are_counted(edges, capsys):
    rows = [f"{t},a,{'a' if t % 5 == 0 else 'b'}" for t in range(20)]
    edges.write_text("\n".join(["time,from,to", *rows]))
    assert run("detect e.csv") == 0
    notes = capsys.readouterr().err
    assert "(4 empty)" in notes
    assert "4 edges are self-loops" in notes
