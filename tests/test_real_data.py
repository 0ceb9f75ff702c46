"""These tests skip where the third-party files are absent. They download nothing."""

import json

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV

from skfrechet.__main__ import main
from skfrechet.baselines import LaplacianAnomalyDetector
from skfrechet.datasets import fetch_enron, fetch_uci_messages
from skfrechet.io import read_edge_list
from skfrechet.metrics import recall_score
from skfrechet.model_selection import WholeSequenceSplit


def test_enron(data_file, pipeline):
    home = data_file("execs.email.linesnum.txt").parent
    data = fetch_enron(data_home=home, download_if_missing=False)
    assert (len(data.snapshots), len(data.nodes)) == (184, 184)
    assert sum(snapshot.sum() for snapshot in data.snapshots) == 125_409 - 174
    assert str(data.times[89].date()) == "2000-08-21"
    weeks = [24, 29, 40, 74, 89, 105, 140, 150, 155, 170]
    assert data.events["index"].tolist() == weeks
    both_ways = fetch_enron(data_home=home, directed=False).snapshots
    assert both_ways[89][3, 5] == data.snapshots[89][3, 5] + data.snapshots[89][5, 3]
    assert all((graph != graph.T).nnz == 0 for graph in both_ways)
    pipeline[-1].set_params(method="bootstrap")
    assert 88 in pipeline.fit(both_ways)[-1].change_points_


def test_uci(data_file, pipeline):
    home = data_file("OCnodeslinks_chars.txt").parent
    data = fetch_uci_messages(data_home=home, download_if_missing=False)
    assert (len(data.snapshots), len(data.nodes)) == (196, 1899)
    assert data.events["index"].tolist() == [65, 158]
    rows = pipeline[0].fit_transform(data.snapshots)
    for method in "bootstrap", "permutation":
        found = pipeline[-1].set_params(method=method).fit(rows).change_points_
        assert recall_score([65], found, margin=4) == 1
    assert len(found) <= 6
    lad = LaplacianAnomalyDetector(short_window=7, long_window=14)
    assert 65 in lad.fit(data.snapshots).change_points_


@pytest.mark.filterwarnings("ignore:method='asymptotic' is not valid")
def test_senate(data_file, pipeline):
    snapshots = read_edge_list(
        data_file("LegisEdgelist.txt"), time=0, weight=3
    ).snapshots
    lad = LaplacianAnomalyDetector(2, short_window=1, long_window=2)
    assert lad.fit(snapshots).change_points_.tolist() == [3, 7]
    for method in "permutation", "bootstrap", "asymptotic":
        pipeline[-1].set_params(method=method)
        detector = pipeline.fit(snapshots)[-1]
        assert 0 < detector.p_value_ <= 1
        assert all(np.isfinite(test.scan).all() for test in detector.tests_)


def test_school_lunch(data_file, pipeline):
    data = read_edge_list(
        data_file("primaryschool.csv.gz"), time=0, freq=300, end=86_400
    )
    found = data.times[pipeline.fit(data.snapshots)[-1].change_points_]
    assert recall_score([12 * 3600, 14 * 3600], found, margin=15 * 60) == 1


def test_working_days_are_a_cycle_that_the_weekend_breaks(data_file, pipeline):
    data = read_edge_list(data_file("workplace_InVS_tij.dat.zip"), time=0, freq=3600)
    detector = pipeline.fit(data.snapshots)[-1]
    assert detector.period_ == 24
    friday_evening, monday_morning = (4 * 24 + 19) * 3600, (7 * 24 + 8) * 3600
    found = data.times[detector.change_points_].tolist()
    assert recall_score([friday_evening, monday_morning], found, margin=3600) == 1
    assert np.count_nonzero(detector.p_values_ <= 0.01) == 2


def test_working_days_have_few_other_changes(data_file, pipeline):
    data = read_edge_list(data_file("workplace_InVS_tij.dat.zip"), time=0, freq=3600)
    assert len(pipeline.fit(data.snapshots)[-1].change_points_) <= 5


@pytest.mark.parametrize(
    ("name", "flags", "n_rows", "n_nodes"),
    [
        ("execs.email.linesnum.txt", "--freq W --start 1998-11-09", 125_409, 184),
        ("OCnodeslinks_chars.txt", "--freq D --weight 3", 61_734, 1899),
        ("CollegeMsg.txt.gz", "--freq D", 59_835, 1899),
        ("primaryschool.csv.gz", "--time 0 --freq 900", 125_773, 242),
        ("workplace_InVS_tij.dat.zip", "--time 0 --freq 3600", 9827, 92),
        ("LegisEdgelist.txt", "--time 0 --weight 3", 60_396, 225),
    ],
)
def test_command_line_reads_each_file(
    data_file, tmp_path, name, flags, n_rows, n_nodes
):
    out = tmp_path / "out.json"
    assert (
        main(["detect", str(data_file(name)), *flags.split(), "--json", str(out)]) == 0
    )
    result = json.loads(out.read_text())
    assert (result["n_rows"], result["n_nodes"]) == (n_rows, n_nodes)


def test_a_search_on_enron_has_something_to_choose(data_file, pipeline):
    data = fetch_enron(data_home=data_file("execs.email.linesnum.txt").parent)
    grid = {"alpha": [0.01, 0.05, 0.2], "c": [0.01, 0.05, 0.1]}
    search = GridSearchCV(pipeline[-1], grid, cv=WholeSequenceSplit())
    search.fit(pipeline[0].fit_transform(data.snapshots))
    assert len(search.best_estimator_.change_points_) >= 3
    assert len(set(search.cv_results_["mean_test_score"].round(6))) >= 5
