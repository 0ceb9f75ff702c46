"""Enron and UCI at each width of bin. These tests skip without the files."""

import pytest

from skfrechet.datasets import fetch_enron
from skfrechet.io import read_edge_list
from skfrechet.metrics import recall_score

CASES = [(freq, way) for freq in ("D", "2D", "3D") for way in (False, True)]
MISSED = pytest.param("W", False, marks=pytest.mark.xfail(reason="told as a trend"))


@pytest.mark.parametrize(("freq", "directed"), [*CASES, ("W", True), MISSED])
def test_the_end_of_term_is_never_passed_over(data_file, pipeline, freq, directed):
    data = read_edge_list(data_file("CollegeMsg.txt.gz"), freq=freq, directed=directed)
    found = pipeline.fit(data.snapshots)[-1].change_points_
    # Traffic falls at the end of May, and again in June. By week, that is one change.
    date = "2004-05-31" if freq == "W" else "2004-06-16"
    fall = data.times.searchsorted(date, side="right") - 1
    assert recall_score([fall], found, margin=1) == 1


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("freq", ["3D", "W", "2W"])
def test_the_collapse_of_enron_is_a_change(data_file, pipeline, freq, directed):
    home = data_file("execs.email.linesnum.txt").parent
    data = fetch_enron(data_home=home, freq=freq, directed=directed)
    dates = data.times[pipeline.fit(data.snapshots)[-1].change_points_]
    assert any((dates >= "2002-01-20") & (dates <= "2002-04-15"))
