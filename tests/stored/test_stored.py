import io
import pickle
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, _compat
from skfrechet.__main__ import main
from skfrechet._compat import paths
from skfrechet.explain import explain_changes, explain_trends
from skfrechet.metrics import make_f1_scorer
from skfrechet.plot import plot_overview

HERE = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings(
    "ignore:Trying to unpickle estimator StandardSc"
)
WITH_MONITORS = ["0.3.0", "0.4.0", "0.5.0", "0.6.0"]
each_version = pytest.mark.parametrize("version", WITH_MONITORS)


def load(name):
    return pickle.loads((HERE / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", "0.2.0-b", *WITH_MONITORS])
def test_what_a_release_pickled_still_works(version):
    stored = load(version)
    snapshots, detector, lad = stored["snapshots"], stored["detector"], stored["lad"]
    pipeline = make_pipeline(stored["transformer"], detector)
    date = [pd.Timestamp("2024-01-16")]

    assert detector.summary()["date"].tolist() == date
    assert detector.summary()["abrupt"].tolist() == [True]
    verdict = "1 change found (alpha = 0.05)."
    if version >= "0.5.0":
        verdict += " Uncertain candidates, which are not counted as changes:"
        verdict += " 2024-01-26 (p = 0.074)."
    if version >= "0.4.0":  # earlier detectors kept no candidates and no aspects
        p_values = {"0.4.0": [1, 1, 1], "0.5.0": [0.074, 1], "0.6.0": [0.074, 1, 1, 1]}
        assert detector.candidate_p_values_.tolist() == p_values[version]
        assert detector.aspects_ == ("volume", "membership", "ties")
        verdict += " The rows were compared as graphs, in volume, membership and ties."
    assert detector.describe() == verdict
    assert detector.intervals_[0, 0] <= 15 <= detector.intervals_[0, 1]
    assert "period" not in repr(detector)
    assert str(detector.tests_) == stored["tree"]
    assert_allclose(pipeline[0].transform(snapshots), stored["rows"], atol=1e-12)
    assert_array_equal(pipeline.predict(snapshots), detector.labels_)
    assert clone(detector).fit(stored["rows"]).summary()["date"].tolist() == date
    shares = explain_changes(pipeline)[0].nodes["share"]
    assert_allclose(shares, stored["explanation"].nodes["share"])
    assert pipeline.score(snapshots) > 0
    assert_array_equal(lad.predict(snapshots), lad.labels_)
    assert stored["cv"].get_n_splits() == 1


@pytest.mark.parametrize(
    ("method", "old", "new"),
    [
        ("permutation", 0.1, "auto"),
        ("permutation", 0.02, "auto"),
        ("permutation", 0.3, 0.09),
        ("permutation", 7, 7),
        ("bootstrap", 0.1, 0.1),
        ("asymptotic", 0.3, 0.3),
    ],
)
def test_a_stored_c_keeps_its_meaning(method, old, new):
    state = FrechetChangePointDetector().get_params() | {"method": method, "c": old}
    detector = FrechetChangePointDetector()
    detector.__setstate__(state | {"_state_version": 3})
    assert detector.c == new


def test_a_stored_detector_has_an_overview_without_probabilities():
    stored = load("0.5.0")
    assert np.isnan(stored["detector"].change_probabilities_).all()
    assert not plot_overview(stored["detector"], stored["rows"]).collections


def test_a_stored_result_is_whole():
    stored = load("0.6.0-story")
    detector = stored["detector"]
    assert detector.describe() == stored["verdict"]
    assert [each.describe() for each in stored["explanations"]] == stored["told"]
    assert detector.change_probabilities_[88:93].sum() > 0.5  # the holiday


def test_a_stored_sketch_keeps_its_probes():
    stored = load("0.2.0")
    rows = stored["sketcher"].transform(stored["snapshots"])
    assert_allclose(rows, stored["sketch"], atol=1e-5)
    assert stored["report"].html.startswith("<!doctype html>")


@pytest.mark.parametrize("kind", ["graphs", "sketches", "rows", "spd"])
@each_version
def test_a_pickled_monitor_goes_on(kind, version):
    stored = load(version)
    monitor, rest, told = stored["monitors"][kind]
    assert [alarm.change_point for alarm in monitor.update(rest)] == [75]
    assert monitor.alarms_[0].describe() == told[0]
    assert monitor.alarms_[0].explanation.change_point == 50


@each_version
def test_a_stored_state_goes_on(tmp_path, capsys, version):
    state = shutil.copy(HERE / f"{version}.state", tmp_path)
    log, page = HERE / f"{version}.csv", tmp_path / "page.html"
    flags = ["--freq", "D", "--tz", "Europe/Paris", "--report", str(page)]
    assert main(["watch", str(log), "--state", state, *flags]) == 3
    out, err = capsys.readouterr()
    assert ("From 2024-03-16" in out, "with 2 alarms" in err) == (True, True)
    assert "From 2024-02-20" in page.read_text("utf-8")


@pytest.mark.parametrize("kind", ["directed", "signal", "scaled"])
@each_version
def test_a_monitor_saved_in_mid_stream_raises_its_next_alarm(kind, version):
    old, rest, told = load(f"{version}-monitors")[kind]
    for monitor in pickle.loads(pickle.dumps(old)), old:
        alarms = monitor.update(rest, times=pd.date_range("2024-03-19", periods=12))
        assert [alarm.change_point for alarm in alarms] == [80]
        assert [alarm.describe() for alarm in monitor.alarms_[:-1]] == told
        assert monitor.alarms_[0].explanation.change_point == 55


@pytest.mark.parametrize(
    ("kind", "flag"), [("sketched", "--probes=4"), ("directed", "--directed")]
)
@each_version
def test_a_state_saved_in_mid_stream_goes_on(tmp_path, capsys, kind, flag, version):
    state = shutil.copy(HERE / f"{version}-monitors-{kind}.state", tmp_path)
    words = [
        "watch",
        str(HERE / f"{version}-monitors.csv"),
        "--freq=D",
        "--state",
        state,
    ]
    assert main([*words, flag]) == 3
    out, err = capsys.readouterr()
    assert ("From 2024-03-21" in out, "with 2 alarms" in err) == (True, True)
    assert main([*words, flag]) == 0
    with closing(sqlite3.connect(state)) as database:
        [(text,)] = database.execute("SELECT content FROM parts WHERE number = 0")
    assert not re.search(rb'\{"[A-Z]\w+":', text)


@each_version
def test_a_state_with_an_open_bin_counts_its_rows_once(tmp_path, capsys, version):
    def alarm_and_warnings(*parts):
        state = shutil.copy(HERE / f"{version}-monitors-directed.state", tmp_path)
        for number, rows in enumerate(parts):
            rows.to_csv(path := tmp_path / f"{number}.csv", index=False)
            flags = ["--freq=D", "--directed", "--json", "--quiet", "--state", state]
            main(["watch", str(path), *flags])
        return capsys.readouterr()

    log = pd.read_csv(HERE / f"{version}-monitors.csv")
    is_open = log["date"] == log["date"][0]  # the state has seen these rows
    alarm, told = alarm_and_warnings(log)
    assert ('"change_time": "2024-03-21"' in alarm, told) == (True, "")
    assert alarm_and_warnings(log[is_open], log[~is_open]).out == alarm
    rotated, told = alarm_and_warnings(log[~is_open])
    knows_files = version >= "0.5.0"
    assert ("'log.csv' has gone" if knows_files else "2024-03-19 have left") in told
    assert (rotated == alarm) == (version >= "0.4.0")  # earlier ones kept no sums


@pytest.mark.parametrize("form", ["wide", "long"])
@pytest.mark.parametrize("version", ["0.4.0", "0.5.0", "0.6.0"])
def test_the_state_of_a_recording_goes_on(tmp_path, capsys, form, version):
    state = shutil.copy(HERE / f"{version}-recording-{form}.state", tmp_path)
    log = pd.read_csv(HERE / f"{version}-recording-{form}.csv")
    for rows in log[: len(log) // 4], log[len(log) // 5 :]:
        rows.to_csv(tmp_path / "log.csv", index=False)
        main(["watch", str(tmp_path / "log.csv"), "--window=10s", "--state", state])
    out, err = capsys.readouterr()
    assert "From 2024-01-01 00:11:40, the mean of flow rose" in out
    assert ("Seen 75 snapshots" in err, "warning" in err) == (True, False)


def test_stored_trends_states_and_sentences():
    stored = load("0.5.0-story")
    data, detector = stored["data"], stored["detector"]
    assert detector.describe() == stored["verdict"]
    assert detector.trends_.tolist() == [[1, 41]]
    assert detector.states_[[60, 95, 120]].tolist() == [3, 4, 3]
    assert [each.describe() for each in stored["explanations"]] == stored["told"]
    *_, end, trend, date = stored["explanations"]
    assert (end.undoes, trend.stop, date.p_value < 0.01) == (90, 41, True)

    pipeline = make_pipeline(stored["transformer"], detector)
    [again] = explain_trends(pipeline, data.snapshots, nodes=data.nodes)
    assert_allclose(again.totals, trend.totals)
    verdict = clone(pipeline).fit(data.snapshots)[-1].describe()
    assert "The last snapshot is incomplete" in verdict


@pytest.mark.parametrize("version", ["0.5.0", "0.6.0"])
def test_a_state_with_an_open_bin_in_two_files_goes_on(tmp_path, capsys, version):
    state = shutil.copy(HERE / f"{version}-story.state", tmp_path)
    flags = ["--freq=D", "--layer=kind", "--run-length=1e4", "--state", state]
    assert main(["watch", str(HERE / f"{version}-story.csv"), *flags]) == 3
    # The 20 days before the holiday hold the open bin, each of its rows once.
    usual = load(f"{version}-story")["data"].row_counts[70:90].mean()
    out, err = capsys.readouterr()
    assert f"From 2024-03-31, traffic fell from {usual:.0f} to" in out
    assert "warning" not in err


def test_a_later_state_is_refused_and_left_as_it_is(tmp_path, capsys):
    state = Path(shutil.copy(HERE / "0.3.0.state", tmp_path))
    with closing(sqlite3.connect(state)) as database:
        database.execute(f"PRAGMA user_version = {_compat.VERSION + 1}")
    before = state.read_bytes()
    assert main(["watch", str(HERE / "0.3.0.csv"), "--freq=D", f"--state={state}"]) == 1
    assert "Upgrade skfrechet" in capsys.readouterr().err
    assert state.read_bytes() == before


def test_a_later_pickle_is_refused(monkeypatch):
    detector = load("0.3.0")["detector"]
    with monkeypatch.context() as patch:
        patch.setattr(_compat, "VERSION", _compat.VERSION + 1)
        later = pickle.dumps(detector)
    with pytest.raises(ValueError, match="Upgrade skfrechet"):
        pickle.loads(later)


@pytest.mark.parametrize("name", ["0.1.0", "0.3.0", "0.3.0-monitors", "0.5.0-story"])
def test_a_new_pickle_names_no_private_path(name):
    named = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, attribute):
            named.update(
                f"{module}.{attribute}".split(".") if "skfrechet" in module else []
            )
            return super().find_class(module, attribute)

    stored = load(name) | {"scorer": make_f1_scorer()}
    Reader(io.BytesIO(pickle.dumps(stored))).load()
    assert {part for part in named if part.startswith("_")} == {"_compat"}


def test_old_paths_lead_somewhere_in_a_fresh_process():
    assert all(map(paths.resolve, paths.STILL_THERE))
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    subprocess.run(
        [sys.executable, "-c", code, HERE / "0.3.0-monitors.pickle"], check=True
    )
