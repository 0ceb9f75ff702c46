"""Who changed when, what each regime was like, and how two spans differ."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from skfrechet.__main__ import main
from skfrechet.explain import (
    compare_periods,
    describe_regimes,
    explain_changes,
    explain_trends,
    node_changes,
)
from skfrechet.io import snapshots_from_signal
from skfrechet.plot import plot_nodes

DAYS = pd.date_range("2024-01-01", periods=120)


def mail(rng, activity, habits=1.0):
    """``activity`` has a factor for each day and node."""
    counts = np.triu(rng.poisson(activity[:, :, None] * activity[:, None] * habits), 1)
    return (counts + counts.swapaxes(1, 2)).astype(float)


def has(found, node, kind, index):
    own = found[(found["node"] == node) & (found["kind"] == kind)]
    return bool((abs(own["index"] - index) <= 2).any())


def test_each_node_has_its_own_dates(rng, pipeline):
    activity, habits = np.ones((120, 24)), np.ones((120, 24, 24))
    activity[:20, 0] = activity[95:, 1] = activity[40:70, 2] = 0
    activity[55:, 3], activity[80:, 4] = 4, 0.2
    habits[:35, 5, 6:15] = habits[35:, 5, 15:] = 0
    graphs = mail(rng, activity, habits)
    found = node_changes(pipeline.fit(graphs), graphs, times=DAYS)
    for change in [
        (0, "joined", 20),
        (1, "left", 95),
        (2, "left", 40),
        (2, "returned", 70),
        (3, "more active", 55),
        (4, "less active", 80),
        (5, "new partners", 35),
    ]:
        assert has(found, *change), change
    assert found["index"].is_monotonic_increasing
    assert found["date"].tolist() == list(DAYS[found["index"]])
    assert found["probability"].between(0.9, 1).all()
    left = found[found["node"] == 1].iloc[-1]
    before = graphs[75:95, 1].sum() / 20
    assert (left["before"], left["after"]) == (pytest.approx(before), 0)

    [lane] = plot_nodes(pipeline, graphs, only=[2], times=DAYS).child_axes
    assert {"left", "returned"} <= {text.get_text() for text in lane.texts}


def test_who_follows_the_whole_has_no_change(rng, pipeline):
    activity = np.ones((120, 30))
    activity[40:] *= 2
    activity[80:90] = 0
    graphs = mail(rng, activity)
    found = node_changes(pipeline.fit(graphs), graphs)
    assert len(pipeline[-1].change_points_) >= 3
    assert found["node"].nunique() <= 1
    assert list(found)[:4] == ["node", "index", "date", "kind"]


def test_few_sparse_nodes_seem_to_change_with_the_whole(rng, pipeline):
    activity = np.sqrt(np.repeat([0.025, 0.125, 0.04], 40))[:, None]
    graphs = mail(rng, activity * rng.lognormal(size=30))
    assert node_changes(pipeline.fit(graphs), graphs)["node"].nunique() <= 3


def test_a_rhythm_of_all_is_nobodys_change(rng, pipeline):
    activity = np.sqrt(1.1 + np.sin(np.arange(192) * np.pi / 12))[:, None] * np.ones(12)
    graphs = mail(rng, activity)
    assert node_changes(pipeline.fit(graphs), graphs)["node"].nunique() <= 1


def test_who_is_seen_once_has_neither_joined_nor_left(rng, pipeline):
    activity = np.c_[np.ones((60, 8)), np.eye(60)]
    graphs = mail(rng, activity)
    assert (node_changes(pipeline.fit(graphs), graphs)["node"] < 8).all()


def test_a_long_sequence_is_dated_to_the_snapshot(rng, pipeline):
    activity = np.ones((1000, 6))
    activity[613:, 2] = 6
    graphs = mail(rng, activity)
    assert has(node_changes(pipeline.fit(graphs), graphs), 2, "more active", 613)


def test_the_nodes_of_a_signal_are_its_channels(rng, pipeline):
    frame = pd.DataFrame(rng.normal(size=(4000, 3)), columns=["heat", "flow", "hum"])
    frame.loc[1000:, "heat"] += 2
    frame.loc[3000:, "flow"] *= 0.3
    data = snapshots_from_signal(frame, 50)
    found = node_changes(pipeline.fit(data.snapshots), data.snapshots, nodes=data.nodes)
    assert has(found[found["quantity"] == "mean"], "heat", "more active", 20)
    assert has(found[found["quantity"] != "mean"], "flow", "less active", 60)
    regimes = describe_regimes(pipeline, data.snapshots, nodes=data.nodes)
    last = frame["heat"][50 * regimes["start"].iloc[-1] :]
    assert regimes["mean of heat"].iloc[-1] == pytest.approx(last.mean())
    assert regimes["leading_nodes"][0][0] == "heat"


def test_a_regime_is_typical_of_its_snapshots(rng, pipeline):
    activity = np.ones((120, 12))
    activity[60:, 7] = 9
    activity[30] = 10
    graphs = mail(rng, activity)
    pipeline[-1].set_params(n_change_points=1)
    regimes = describe_regimes(pipeline.fit(graphs), graphs, times=DAYS)
    assert regimes[["start", "stop"]].to_numpy().tolist() == [[0, 60], [60, 120]]
    calm = np.delete(graphs[:60], 30, axis=0)
    right = calm.sum() / 2, calm.any(axis=1).sum(), np.count_nonzero(calm) / 2
    assert_allclose(
        regimes.loc[0, ["traffic", "nodes", "links"]].tolist(), np.divide(right, 59)
    )
    assert (regimes["leading_nodes"][1][0], regimes["last_date"][0]) == (7, DAYS[59])


def test_any_two_spans_in_either_order(rng):
    activity = np.ones((120, 12))
    activity[60:] *= 2
    activity[:60, 3] = 0
    graphs = pd.Series(list(mail(rng, activity)), DAYS)
    january, april = ("2024-01-01", "2024-02-01"), ("2024-04-01", "2025-01-01")
    later = compare_periods(graphs, january, april)
    means = [np.mean(list(map(np.sum, s))) / 2 for s in (graphs[:31], graphs[91:])]
    assert_allclose(later.totals.loc["weight"], means)
    assert (later.joined, later.change_point) == ((3,), 91)
    assert "(2024-04-01 to 2024-04-29), traffic rose from" in later.describe()
    earlier = compare_periods(list(graphs), (91, 120), (0, 31), times=DAYS)
    assert_allclose(earlier.totals.loc["weight"], means[::-1])
    assert (earlier.left, "left" in earlier.describe()) == ((3,), False)
    with pytest.raises(ValueError, match="second must be a span with some"):
        compare_periods(graphs, january, (50, 50))
    with pytest.raises(ValueError, match=r"first must be a \(start, stop\)"):
        compare_periods(graphs, "2024-01", april)


def test_leaders_whose_links_never_recur(rng):
    graphs, size = [], 5000
    for t in range(40):
        rates = np.where(np.arange(size) < 250, 1 + (t >= 20), 1)
        ends = rng.choice(size, (2, int(5 * rates.sum())), p=rates / rates.sum())
        graphs.append(sparse.csr_array((np.ones(ends.shape[1]), ends), (size, size)))
    leaders = compare_periods(graphs, (0, 20), (20, 40), top=50).nodes["node"]
    assert (leaders < 250).mean() >= 0.9


@pytest.mark.parametrize("name", ["rdevel_0", "workplace_hour"])
def test_a_surge_leads_those_who_come_and_go(rng, data_file, name):
    graphs = np.load(data_file(f"backgrounds/{name}.npz"))["snapshots"].astype(float)
    n, size, _ = graphs.shape
    right = []
    for at, node in rng.integers([20, 0], [n - 20, size], (30, 2)):
        added = np.zeros_like(graphs)
        added[at:, node] = rng.poisson(graphs.sum() / (2 * n * size), (n - at, size))
        both = graphs + added + added.swapaxes(1, 2)
        found = compare_periods(both, (at - 20, at), (at, at + 20), top=1)
        right.append(found.nodes["node"].item() == node)
    assert np.mean(right) >= 0.9


@pytest.mark.parametrize(
    ("freq", "words"),
    [
        ("QS", "a quarter. That compares 20 quarters"),
        ("3D", "every 3 days. That compares 60 days"),
    ],
)
def test_a_flood_moves_no_amount_and_bins_have_units(rng, pipeline, freq, words):
    activity = np.ones((80, 12))
    activity[40:] *= 0.6
    activity[52] = 8
    graphs, times = mail(rng, activity), pd.date_range("2000", periods=80, freq=freq)
    pipeline[-1].set_params(n_change_points=1)
    [change] = explain_changes(pipeline.fit(graphs), graphs, times=times)
    assert "traffic fell from" in change.describe()
    assert (
        f"{words} on each side, without the odd {times[52]:%Y-%m-%d}."
        in change.describe()
    )


def test_a_step_within_a_trend_keeps_its_date(rng, pipeline):
    level = np.geomspace(1, 2.2, 120) * np.where(np.arange(120) < 100, 1, 1.7)
    graphs = mail(rng, np.sqrt(level)[:, None] * np.ones(30))
    pipeline[-1].set_params(c=30)
    last = explain_trends(pipeline.fit(graphs), graphs)[-1]
    is_apart = 90 <= last.change_point < 100 <= last.stop <= 110
    assert is_apart or "at once: from snapshot 100, traffic rose" in last.describe()


def test_the_command_writes_nodes_and_regimes(rng, tmp_path):
    activity = np.ones((120, 12))
    activity[70:, 5] = 0
    upper = np.triu(mail(rng, activity))
    at, *ends = places = upper.nonzero()
    log = {"date": DAYS[at], "from": ends[0], "to": ends[1], "weight": upper[places]}
    pd.DataFrame(log).to_csv(tmp_path / "e.csv", index=False)
    words = "detect", tmp_path / "e.csv", "--freq=D", "--json", tmp_path / "o.json"
    assert main(list(map(str, words))) == 0
    result = json.loads((tmp_path / "o.json").read_text())
    [left] = [row for row in result["node_changes"] if row["kind"] == "left"]
    assert (left["node"], left["date"]) == ("5", "2024-03-11")
    assert (result["regimes"][0]["nodes"], result["regimes"][-1]["nodes"]) == (12, 11)
