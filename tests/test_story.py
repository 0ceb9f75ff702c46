"""Trends, episodes and causes in words, and whether each clause belongs to its date."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

from skfrechet.__main__ import main
from skfrechet._core.gaps import LocalGaps
from skfrechet._core.points import Points
from skfrechet._explanation.dates import _pulses
from skfrechet._explanation.words import amounts
from skfrechet.explain import explain_changes, explain_dates, explain_trends
from skfrechet.io import snapshots_from_signal
from skfrechet.plot import plot_nodes, plot_overview, plot_scan
from skfrechet.report import make_report

DAYS = pd.date_range("2024-01-01", periods=120)
NAMES = [f"p{i:02}" for i in range(30)]


@pytest.fixture
def rates():
    return np.full((120, 30, 30), 0.5)


def mail(rng, rates):
    counts = np.triu(rng.poisson(rates), 1).astype(float)
    return counts + counts.swapaxes(1, 2)


def command(graphs, times, flags, folder):
    upper = np.triu(graphs)
    at, *ends = places = upper.nonzero()
    columns = {"time": times[at], "from": ends[0], "to": ends[1], "w": upper[places]}
    pd.DataFrame(columns).to_csv(folder / "e.csv", index=False)
    words = ["detect", folder / "e.csv", "--json", folder / "o.json", *flags]
    assert main(list(map(str, words))) == 0
    return json.loads((folder / "o.json").read_text())


def test_a_trend_is_told_everywhere(rng, rates, pipeline, tmp_path, capsys):
    graphs = mail(rng, rates * np.geomspace(1, 8, 120)[:, None, None])
    flags = ["--freq", "D", "--report", tmp_path / "o.html"]
    [trend] = command(graphs, DAYS, flags, tmp_path)["trends"]
    assert trend["stop"] - trend["index"] > 100
    traffic = [graphs[a:b].sum() / 2 / (b - a) for a, b in trend["compared"]]
    assert trend["description"].startswith(
        f"From {trend['date']} to {trend['last_date']}, traffic grew from "
        "{} to {} a day.".format(*amounts(*traffic))
    )
    verdict, largest = capsys.readouterr().out.splitlines()[:2]
    assert ("1 slow trend" in verdict, largest) == (True, trend["description"])
    page = (tmp_path / "o.html").read_text()
    assert (largest in page, "No change found" in page) == (True, False)

    [same] = explain_trends(pipeline.fit(graphs), graphs, times=DAYS)
    assert [same.change_point, same.stop] == pipeline[-1].trends_[0].tolist()
    assert (same.describe(), same.p_value) == (largest, None)
    assert_allclose(same.totals.loc["weight"], traffic)
    assert all(change.stop is None for change in explain_changes(pipeline, graphs))


def test_the_trend_of_a_signal_is_in_its_own_units(rng, pipeline):
    frame = pd.DataFrame(rng.normal([70, 5], size=(6000, 2)), columns=["heat", "flow"])
    frame["heat"] += np.linspace(0, 4, 6000)
    data = snapshots_from_signal(frame, 50)
    pipeline.fit(data.snapshots)
    [trend] = explain_trends(pipeline, data.snapshots, nodes=data.nodes)
    told = re.search(r"mean of heat rose from (\S+) to ([\d.]+\d)", trend.describe())
    ends = 70 + np.array([trend.change_point, trend.stop]) / 30
    assert_allclose(np.array(told.groups(), dtype=float), ends, atol=0.5)


@pytest.mark.parametrize("roles", [False, True])
def test_the_cause_is_named_and_not_its_partners(rng, rates, pipeline, roles):
    rates[60:, 7] = 20
    sent = rng.poisson(rates) * (1 - np.eye(30))
    pipeline[0].set_params(roles=roles)
    pipeline[-1].set_params(alpha=0.002)
    [change] = explain_changes(pipeline.fit(sent), sent, nodes=NAMES)
    assert change.nodes["node"][0] == "p07"
    assert change.nodes["share"][0] > 10 * change.nodes["share"][1:].to_numpy().max(
        initial=0
    )
    assert re.findall(r"p\d\d", change.describe()) == ["p07"]
    own = sent[:, 7].sum(axis=1) + (0 if roles else sent[:, :, 7].sum(axis=1))
    part = "whose part went from {} to {}."
    assert (
        part.format(*amounts(own[40:60].mean(), own[60:80].mean())) in change.describe()
    )


def test_a_hub_that_only_moves_with_all_is_no_cause(rng, rates, pipeline):
    rates[:, 0] = 40
    rates[60:] *= 3
    graphs = mail(rng, rates)
    [date] = explain_dates(pipeline.fit(graphs), graphs, [60], nodes=NAMES)
    assert "traffic rose" in date.describe()
    assert not re.search(r"p\d\d", date.describe())


def test_who_comes_or_goes_at_another_date_is_not_named(rng, rates, pipeline):
    for node, absent in [
        (0, slice(72)),
        (1, slice(48, None)),
        (slice(2, 8), slice(60)),
    ]:
        rates[absent, node] = rates[absent, :, node] = 0
    graphs = mail(rng, rates)
    pipeline[-1].set_params(n_change_points=1)
    [change] = explain_changes(pipeline.fit(graphs), graphs, nodes=NAMES, top=None)
    assert (change.joined, change.left) == (tuple(NAMES[2:8]), ())
    assert not {"p00", "p01"} & set(change.nodes["node"])


def test_the_window_sets_and_tells_what_is_compared(office, pipeline, tmp_path):
    graphs = office("volume")
    pipeline[-1].set_params(max_change_points=1)
    pipeline.fit(graphs)
    [change] = explain_changes(pipeline, graphs, times=DAYS, window=9)
    [date] = explain_dates(pipeline, graphs, [60], times=DAYS, window=9)
    records = command(graphs, DAYS, ["--freq=D", "--compare=9"], tmp_path)["changes"]
    assert [[51, 60], [60, 69]] in [record["compared"] for record in records]
    for each in change, date:
        assert each.totals.loc["weight", "after"] == graphs[60:69].sum() / 18
        assert "That compares 9 days on each side." in each.describe()
    with_gap = DAYS.delete(5).append(DAYS[-1:].shift(1))
    [change] = explain_changes(pipeline, graphs, times=with_gap, window=500)
    assert "compares 60 recorded days before with 60 days after." in change.describe()
    with pytest.raises(ValueError, match="window must be"):
        explain_changes(pipeline, graphs, window=0)
    with pytest.raises(ValueError, match="together with window"):
        explain_changes(pipeline, window=9)


@pytest.mark.parametrize("length", [1, 2])
def test_the_pulse_at_a_date_is_the_literal_one(rng, length):
    X = rng.normal(size=(20, 3))
    inside = X[8 : 8 + length].mean(axis=0)
    before, after = X[5:8].mean(axis=0), X[8 + length : 11 + length].mean(axis=0)
    expected = (inside - before) @ (inside - after) / X.var(axis=0).sum()
    assert _pulses(LocalGaps(Points(X), 7), length)[8] == pytest.approx(
        expected, abs=1e-8
    )


@pytest.mark.parametrize(("length", "factor"), [(1, 10), (2, 0.5)])
def test_a_known_date_on_a_spike_or_a_dip(rng, rates, pipeline, length, factor):
    rates[50 : 50 + length] *= factor
    graphs = mail(rng, rates)
    # Up to five snapshots ahead, a shallow dip is at times told as a small fall.
    dates = [50, 47 if factor > 1 else 42]
    on, before = explain_dates(pipeline.fit(graphs), graphs, dates, times=DAYS)
    assert on.p_value <= 0.05
    assert on.describe().startswith("At 2024-02-20")
    assert "It did not last." in on.describe()
    assert (
        on.totals.loc["weight", "after"] == graphs[50 : 50 + length].sum() / 2 / length
    )
    assert not re.search("traffic (rose|fell)", before.describe())


def test_an_episode_is_one_item(office, pipeline, tmp_path, capsys):
    flags = ["--freq=D", "--report", tmp_path / "o.html"]
    fall, rise = command(office("dip"), DAYS, flags, tmp_path)["changes"]
    assert (fall["state"], rise["state"], rise["undoes"]) == (1, 0, 60)
    assert f"It lasted 6 days: from {rise['date']}," in fall["description"]
    page = (tmp_path / "o.html").read_text()
    assert "1. Episode from 2024-03-01 until 2024-03-07" in page
    for text in page, capsys.readouterr().out:
        assert (fall["description"] in text, "undoes" in text) == (True, False)


def test_the_largest_comes_first_and_has_the_first_number(rng, rates, pipeline):
    rates[40:] *= 2
    rates[80:] *= 5
    rates[[10, 25]] *= np.array([4, 9])[:, None, None]
    graphs = mail(rng, rates)
    page = make_report(pipeline.fit(graphs), graphs).html
    titles = re.findall(r'<h2 id="change-\d">(.*?)<', page)
    assert titles == ["1. Change at snapshot 80", "2. Change at snapshot 40"]
    assert page.index("At snapshot 25") < page.index("At snapshot 10")
    assert "no change: 25, 10" in pipeline[-1].describe()
    assert page.count("<polyline") == page.count("<td>stronger") > 0


def test_years_are_whole(office, tmp_path, capsys):
    (tmp_path / "v.csv").write_text("1960,a treaty\n")
    flags = ["--events", tmp_path / "v.csv", "--report", tmp_path / "o.html"]
    command(office("volume"), 1900.0 + np.arange(120), flags, tmp_path)
    for text in "".join(capsys.readouterr()), (tmp_path / "o.html").read_text():
        assert "From 1960, " in text
        assert not re.search(r"\b(19|20)\d\d\.0\b", text)


def test_the_traffic_of_nodes_over_time(office, pipeline):
    graphs = office("membership")
    lanes = plot_nodes(pipeline.fit(graphs), graphs, nodes=NAMES, top=3).child_axes
    assert len(lanes) == 3
    for lane in lanes:
        node = NAMES.index(lane.get_ylabel())
        assert node < 6
        assert_allclose(lane.lines[0].get_ydata(), graphs[:, node].sum(axis=1))
    for options in {"nodes": NAMES, "only": ["p20", "p09"]}, {"nodes": [20, 9]}:
        _, lane = plot_nodes(pipeline, graphs, **options).child_axes
        assert_allclose(lane.lines[0].get_ydata(), graphs[:, 9].sum(axis=1))
    with pytest.raises(ValueError, match="names of nodes, like 'p00'"):
        plot_nodes(pipeline, graphs, nodes=NAMES, only="ann")


def test_the_overview_colours_states_and_fits_its_axis(rng, rates, pipeline):
    rates[40:75] *= 300
    graphs = mail(rng, rates)
    ax = plot_overview(pipeline.fit(graphs), graphs)
    assert [lane.get_yscale() for lane in ax.child_axes] == ["log", "linear", "linear"]
    first, second, third = (p.get_facecolor() for p in ax.patches[-3:])
    assert first == third != second


def test_labels_of_events_lie_above_the_data(office, pipeline):
    graphs, events = office("dip"), {3: "one", 5: "another", 118: "a late event"}
    pipeline.fit(graphs)
    for ax in (
        plot_overview(pipeline, graphs, events=events),
        plot_scan(pipeline, events=events),
    ):
        ax.figure.canvas.draw()
        labels = [text for text in ax.texts if text.get_text() in events.values()]
        assert len(labels) == 3
        for box in map(plt.Text.get_window_extent, labels):
            assert ax.bbox.y1 < box.y0 < box.y1 < ax.get_legend().get_window_extent().y0
            assert box.x1 <= ax.bbox.x1
