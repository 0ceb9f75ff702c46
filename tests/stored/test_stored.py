import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skfrechet._cli import main
from skfrechet.explain import explain_changes


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", "0.2.0-b", "0.3.0"])
def test_what_a_release_pickled_still_works(version):
    stored = pickle.loads(Path(__file__).with_name(f"{version}.pickle").read_bytes())
    snapshots, detector, lad = stored["snapshots"], stored["detector"], stored["lad"]
    pipeline = make_pipeline(stored["transformer"], detector)
    date = [pd.Timestamp("2024-01-16")]

    assert detector.summary()["date"].tolist() == date
    assert detector.summary()["abrupt"].tolist() == [True]
    assert detector.describe() == "1 change found (alpha = 0.05)."
    assert detector.intervals_[0, 0] <= 15 <= detector.intervals_[0, 1]
    assert "period" not in repr(detector)
    assert str(detector.tests_) == stored["tree"]
    assert_allclose(pipeline[0].transform(snapshots), stored["rows"], atol=1e-12)
    assert_array_equal(pipeline.predict(snapshots), detector.labels_)
    assert clone(detector).fit(stored["rows"]).summary()["date"].tolist() == date
    shares = explain_changes(pipeline)[0].nodes["share"]
    assert_allclose(shares, stored["explanation"].nodes["share"])
    assert_array_equal(lad.predict(snapshots), lad.labels_)
    assert stored["cv"].get_n_splits() == 1


def test_a_stored_sketch_keeps_its_probes():
    stored = pickle.loads(Path(__file__).with_name("0.2.0.pickle").read_bytes())
    rows = stored["sketcher"].transform(stored["snapshots"])
    assert_allclose(rows, stored["sketch"], atol=1e-5)
    assert stored["report"].html.startswith("<!doctype html>")


@pytest.mark.parametrize("kind", ["graphs", "sketches", "rows", "spd"])
def test_a_pickled_monitor_goes_on(kind):
    stored = pickle.loads(Path(__file__).with_name("0.3.0.pickle").read_bytes())
    monitor, rest, told = stored["monitors"][kind]
    assert [alarm.change_point for alarm in monitor.update(rest)] == [75]
    assert monitor.alarms_[0].describe() == told[0]
    assert monitor.alarms_[0].explanation.change_point == 50


def test_a_stored_state_goes_on(tmp_path, capsys):
    state = shutil.copy(Path(__file__).with_name("0.3.0.state"), tmp_path)
    log, page = Path(__file__).with_name("0.3.0.csv"), tmp_path / "page.html"
    flags = ["--freq", "D", "--tz", "Europe/Paris", "--report", str(page)]
    assert main(["watch", str(log), "--state", state, *flags]) == 3
    out, err = capsys.readouterr()
    assert ("From 2024-03-16" in out, "with 2 alarms" in err) == (True, True)
    assert "From 2024-02-20" in page.read_text("utf-8")
