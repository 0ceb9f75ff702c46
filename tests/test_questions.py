"""What matters most, is it back to normal, what happened on this date, and to whom?"""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist
from sklearn.pipeline import make_union

from skfrechet import FrechetMonitor, SPDLogEuclideanTransformer
from skfrechet.__main__ import main
from skfrechet._core.gaps import LocalGaps
from skfrechet._core.points import Points
from skfrechet.explain import explain_changes, explain_dates
from skfrechet.io import snapshots_from_edges
from skfrechet.plot import plot_network, plot_overview
from skfrechet.report import make_report

DAYS = pd.date_range("2024-01-01", periods=120)
NAMES = [f"p{i:02}" for i in range(30)]


def mail(rng, rates):
    counts = np.triu(rng.poisson(rates), 1).astype(float)
    return counts + counts.swapaxes(1, 2)


def test_a_change_in_a_trickle_is_small_and_told_last(rng, pipeline):
    levels = np.repeat([0.02, 0.2, 30, 1], 30)[:, None, None]
    graphs = mail(rng, levels * np.ones((15, 15)))
    changes = {c.change_point: c for c in explain_changes(pipeline.fit(graphs), graphs)}
    assert changes[30].size < 0.05 < 0.9 < changes[90].size
    assert changes[30].p_value == pipeline[-1].p_values_[0]
    page = make_report(pipeline, graphs).html
    assert (
        page.index("From snapshot 90")
        < page.index("<details>")
        < page.index("From snapshot 30")
    )
    assert "&lt;li" not in page


def test_the_end_of_a_dip_undoes_it(office, pipeline):
    graphs = office("dip")
    fall, rise = explain_changes(pipeline.fit(graphs), graphs, times=DAYS)
    assert (fall.undoes, rise.undoes) == (None, 60)
    assert rise.describe().endswith("This undoes the change of 2024-03-01.")


def test_a_second_fall_undoes_nothing(rng, pipeline):
    graphs = mail(rng, np.repeat([9, 3, 1], 30)[:, None, None] * np.ones((15, 15)))
    pipeline[-1].set_params(max_change_points=2)
    assert [c.undoes for c in explain_changes(pipeline.fit(graphs))] == [None, None]


def test_closed_stations_are_not_told_as_the_hubs_new_partners(rng, pipeline):
    rates = np.full((80, 30, 30), 0.02)
    rates[:, 0] = 20
    rates[40:, 21:] = rates[40:, :, 21:] = 0
    graphs = mail(rng, rates)
    [change] = explain_changes(pipeline.fit(graphs), graphs)
    assert "9 nodes left" in change.describe()
    assert "changed partners" not in change.describe()


def test_the_gap_at_a_date_is_the_literal_one(rng):
    X = rng.normal(size=(30, 4))
    before, after = X[5:12], X[12:16]
    noise = before.var(axis=0, ddof=1).sum(), after.var(axis=0, ddof=1).sum()
    gap = np.square(before.mean(axis=0) - after.mean(axis=0)).sum()
    expected = (gap - noise[0] / 7 - noise[1] / 4) / X.var(axis=0).sum()
    gaps = LocalGaps(Points(X), 10).squared(range(-7, 0), range(4))
    assert gaps[12] == pytest.approx(expected, rel=1e-4)


def test_known_dates(office, pipeline):
    graphs = pd.Series(list(office("ties")), DAYS.tz_localize("Asia/Tokyo"))
    pipeline.fit(graphs)
    dates = ["2024-03-01 13:00", pd.Timestamp("2024-02-29 20:00Z"), 60, "2024-01-20"]
    *same, other = explain_dates(pipeline, graphs, dates)
    assert [date.change_point for date in same] == [60] * 3
    assert same[0].p_value <= 0.05 < other.p_value
    assert "changed partners" in same[0].describe()
    assert "is not unusual" in other.describe()
    for date, message in [
        ("2024-01-02", "too near the start"),
        (119, "too near the end"),
        ("2025-01-01", "outside the data"),
        (-1, "outside the data"),
        ("soon", "cannot be placed"),
    ]:
        with pytest.raises(ValueError, match=message):
            explain_dates(pipeline, graphs, [date])


def test_too_few_other_dates(office, pipeline):
    graphs = office("volume")[45:75]
    [date] = explain_dates(pipeline.fit(graphs), graphs, [15])
    assert "too few to reach 0.05" in date.describe()


def test_roles_are_the_graph_of_senders_and_receivers(rng):
    sent = rng.poisson(1, (5, 6, 6)) * (1 - np.eye(6))
    both = [np.block([[0 * A, A], [A.T, 0 * A]]) for A in sent]
    transformer = SPDLogEuclideanTransformer(roles=True)
    rows = transformer.fit_transform(sent)
    assert_allclose(rows, SPDLogEuclideanTransformer().fit_transform(both), atol=1e-12)
    assert_allclose(transformer.transform(sent), rows)
    assert transformer.get_feature_names_out()[6] == "0 (sender)--0 (receiver)"
    assert transformer.inverse_transform(rows).shape == (5, 12, 12)
    sketch = transformer.set_params(n_probes=400, random_state=0).fit_transform(sent)
    assert_allclose(pdist(sketch), pdist(rows), rtol=0.1)
    with pytest.raises(ValueError, match="roles=True needs adjacency"):
        SPDLogEuclideanTransformer(roles=True).fit([np.eye(3)] * 2)


@pytest.mark.parametrize("n_probes", [None, 8])
def test_a_ring_that_reverses(rng, pipeline, n_probes):
    ring = rng.poisson(9, (90, 1, 20)) * np.roll(np.eye(20), 1, axis=1)
    ring[60:] = ring[60:].swapaxes(1, 2).copy()
    pipeline[0].set_params(roles=True, n_probes=n_probes, random_state=0)
    pipeline[-1].set_params(alpha=0.002)
    assert pipeline.fit(ring)[-1].change_points_.tolist() == [60]
    monitor = FrechetMonitor(pipeline[0], run_length=10**4).fit(ring[:50])
    [alarm] = pickle.loads(pickle.dumps(monitor)).update(ring[50:])
    assert (alarm.change_point, "to other partners" in alarm.describe()) == (60, True)


def test_who_stopped_sending(rng, pipeline):
    sent = rng.poisson(1, (80, 30, 30)) * (1 - np.eye(30))
    sent[40:, :2] = 0
    pipeline[-1].set_params(alpha=0.002)
    pipeline.set_params(spdlogeuclideantransformer__roles=True).fit(sent)
    [change] = explain_changes(pipeline, sent, nodes=NAMES)
    assert "2 nodes stopped sending (p0" in change.describe()
    assert (change.left, change.nodes["role"][0]) == ((), "sender")
    assert change.totals.loc["weight", "after"] == pytest.approx(sent[40:60].sum() / 20)
    assert change.totals.loc["active nodes", "after"] == 30
    assert set(change.links["source"]) <= {"p00", "p01"}


@pytest.fixture
def kinds(rng):
    """The same traffic throughout, but from day 40 on, chat takes over from mail."""
    day = np.arange(80).repeat(100)
    first = rng.integers(12, size=len(day))
    is_chat = rng.random(len(day)) < np.where(day < 40, 0.2, 0.8)
    return pd.DataFrame(
        {
            "date": DAYS[day],
            "from": np.take(NAMES, first),
            "to": np.take(NAMES, (first + rng.integers(1, 12, len(day))) % 12),
            "kind": np.where(is_chat, "chat", "mail"),
        }
    )


def test_a_move_between_layers(kinds, pipeline, monkeypatch):
    monkeypatch.setattr("skfrechet.io._edges.sources.CHUNK_ROWS", 3000)
    data = snapshots_from_edges(kinds, freq="D", layer="kind")
    assert (data.nodes[12].node, data.nodes[12].layer) == ("p00", "mail")
    chat = snapshots_from_edges(kinds[kinds.kind == "chat"], freq="D").snapshots[50]
    assert (data.snapshots[50][:12, :12] != chat).nnz == 0
    [change] = explain_changes(
        pipeline.fit(data.snapshots), data.snapshots, nodes=data.nodes
    )
    assert change.change_point == 40
    for words in "about the same (100 a", "on chat rose", "on mail fell":
        assert words in change.describe()
    later = kinds[4000:6000]
    assert (
        change.totals.loc["weight on chat", "after"]
        == (later.kind == "chat").sum() / 20
    )
    assert set(change.nodes["node"]) <= set(NAMES)
    with pytest.raises(ValueError, match="kinds or more"):
        snapshots_from_edges(kinds.assign(kind=kinds.index % 300), layer="kind")


def test_layers_and_events_on_the_command_line(kinds, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    kinds.to_csv("e.csv", index=False)
    (tmp_path / "v.csv").write_text("2024-02-10,<b>new app\n2031-01-01,later\n")
    (tmp_path / "n.csv").write_text("".join(f"{n},N{n},g{n < 'p06'}\n" for n in NAMES))
    flags = (
        "--layer kind --directed --events v.csv --nodes n.csv --json o.json --report "
        "o.html"
    )
    assert main(["detect", "e.csv", *flags.split()]) == 0
    out, page = capsys.readouterr().out, (tmp_path / "o.html").read_text()
    app, later = json.loads((tmp_path / "o.json").read_text())["events"]
    assert (app["index"], app["p_value"] <= 0.05, later["p_value"]) == (40, True, None)
    assert "on chat rose" in out.splitlines()[1]
    assert (app["description"] in out, "outside the data" in out) == (True, True)
    assert ("&lt;b&gt;new app" in page, "<b>" in page) == (True, False)

    watch = [
        "watch",
        "e.csv",
        "--freq=D",
        "--layer=kind",
        "--state=s",
        "--run-length=1e4",
    ]
    kinds[:4000].assign(date=kinds.date - pd.Timedelta(days=40)).to_csv(
        "e.csv", index=False
    )
    kinds[:100].to_csv("e.csv", index=False, header=False, mode="a")
    assert main(watch) == 0
    kinds.to_csv("e.csv", index=False)
    assert main(watch) == 3
    assert "From 2024-02-10" in capsys.readouterr().out


def test_networks_side_by_side_are_refused_in_words(network, pipeline):
    pipeline.steps[0] = (
        "both",
        make_union(pipeline[0], SPDLogEuclideanTransformer(eps=1)),
    )
    with pytest.raises(ValueError, match="layer="):
        explain_changes(pipeline.fit(network.snapshots), network.snapshots)


def assert_apart(ax, texts):
    ax.figure.canvas.draw()
    boxes = [plt.Text.get_window_extent(text) for text in texts]
    assert not any(a.overlaps(b) for i, a in enumerate(boxes) for b in boxes[:i])


def test_the_network_is_drawn_in_one_layout(office, pipeline):
    graphs, groups = office("membership"), ["$a$"] * 8 + ["_b"] * 22
    [change] = explain_changes(pipeline.fit(graphs), graphs, nodes=NAMES, groups=groups)
    ax = plot_network(pickle.loads(pickle.dumps(change)))
    before, after = (c.get_offsets() for c in ax.collections[-2:])
    assert_allclose(np.ptp(after - before, axis=0), 0, atol=1e-12)
    assert 6 <= len(ax.lines) <= 80 < np.count_nonzero(graphs[40:60].sum(axis=0)) / 2
    assert {text.get_text() for text in ax.texts} >= set(NAMES[:6])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["$a$", "_b"]
    assert_apart(ax, ax.texts)
    with pytest.raises(ValueError, match="holds no network"):
        plot_network(explain_changes(pipeline)[0])


def test_labels_of_close_events_do_not_overprint(office, pipeline):
    graphs = office("dip")
    ax = plot_overview(
        pipeline.fit(graphs), graphs, events=dict.fromkeys(range(5), "an event")
    )
    assert_apart(ax, ax.texts)


def test_the_most_unusual_date_counts_itself_among_the_dates(rng, pipeline):
    graphs = mail(rng, np.repeat([9, 1], 30)[:, None, None] * np.ones((15, 15)))
    [date] = explain_dates(pipeline.fit(graphs), graphs, [30])
    n_others = int(re.search(r"the (\d+) other dates", date.describe())[1])
    assert date.p_value == pytest.approx(1 / (n_others + 1))
