import pickle
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skfrechet.explain import explain_changes


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", "0.2.0-b"])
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
