"""What happened, in the data's own units, checked against the raw data."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfrechet.__main__ import main
from skfrechet._explanation.words import amounts
from skfrechet.explain import explain_changes
from skfrechet.io import snapshots_from_signal
from skfrechet.plot import plot_overview
from skfrechet.report import make_report

DAYS = pd.date_range("2024-01-01", periods=120)
GROUPS = ["Trading"] * 8 + ["Legal"] * 22


def explained(pipeline, graphs, **options):
    changes = explain_changes(pipeline.fit(graphs), graphs, times=DAYS, **options)
    return min(changes, key=lambda change: abs(change.change_point - 60))


@pytest.mark.parametrize("n_probes", [None, 16])
@pytest.mark.parametrize("aspect", ["volume", "membership", "ties"])
def test_the_aspect_is_named_with_true_amounts(office, pipeline, aspect, n_probes):
    pipeline[0].set_params(n_probes=n_probes, random_state=0)
    pipeline[-1].set_params(max_change_points=1)
    change = explained(pipeline, graphs := office(aspect), top=6)
    assert aspect in change.aspects
    assert aspect == "membership" or change.aspects == (aspect,)
    at, nodes, links = change.change_point, change.nodes, change.links
    for name, side in ("before", graphs[at - 20 : at]), ("after", graphs[at : at + 20]):
        totals = side.sum() / 2, np.count_nonzero(side) / 2, side.any(axis=1).sum()
        assert_allclose(change.totals[name], np.divide(totals, 20))
        assert_allclose(nodes[name], side.sum(axis=2).mean(axis=0)[nodes["node"]])
        assert_allclose(
            links[name], side.mean(axis=0)[links["source"], links["target"]]
        )
    assert aspect == "volume" or (nodes["node"] < 6).sum() >= 4
    assert list(nodes) == ["node", "share", "direction", "before", "after"]


def test_sentences(office, pipeline):
    change = explained(pipeline, office("volume"))
    before, after = amounts(*change.totals.loc["weight"])
    assert change.describe().startswith(
        f"From 2024-03-01, traffic fell from {before} to {after} a day"
    )
    change = explained(pipeline, office("membership"), groups=GROUPS)
    assert (change.left, change.joined) == (tuple(range(6)), ())
    assert "6 nodes left (above all " in change.describe()
    assert "all in Trading" in change.describe()
    assert change.groups.loc[0, ["group", "size"]].tolist() == ["Trading", 8]
    assert "changed partners" in explained(pipeline, office("ties")).describe()
    with pytest.raises(ValueError, match="groups must be keyed by nodes"):
        explained(pipeline, office("ties"), groups={"ann": "Legal"})
    assert (
        "Give explain_changes the snapshots" in explain_changes(pipeline)[0].describe()
    )


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [
        ((470.2, 8.14), ("470", "8.1")),
        ((1500.02, 1503.04), ("1,500.0", "1,503.0")),
        ((3, 27), ("3", "27")),
        ((1.2e-12, 3.4e-12), ("1.2e-12", "3.4e-12")),
    ],
)
def test_numbers_show_their_difference(numbers, texts):
    assert amounts(*numbers) == texts


@pytest.mark.parametrize("quantity", ["mean", "standard deviation", "correlation"])
def test_a_signal_tells_which_amount_moved(rng, pipeline, quantity):
    x = rng.normal(size=(3000, 3))
    later = {"mean": x[:, 1] + 1.5, "standard deviation": 2 * x[:, 1]}
    x[1500:, 1] = later.get(quantity, 0.6 * x[:, 1] + 0.8 * x[:, 2])[1500:]
    frame = pd.DataFrame(
        x * [1, 2, 1e-6] + [0, 1500, 0], columns=["heat", "flow", "hum"]
    )
    data = pickle.loads(pickle.dumps(snapshots_from_signal(frame, 50)))
    pipeline[-1].set_params(alpha=0.002)
    (change,) = explain_changes(
        pipeline.fit(data.snapshots), data.snapshots, nodes=data.nodes
    )
    assert change.aspects == (quantity,)
    assert f"the {quantity} of flow" in change.describe()
    assert set(change.nodes["node"]) == {
        "flow",
        "hum" if quantity == "correlation" else "flow",
    }
    flow, after = change.nodes.set_index("node").loc["flow"], frame[1500:2500]
    assert flow["after"] == pytest.approx(after["flow"].mean())
    assert flow["std_after"] == pytest.approx(after["flow"].std(), rel=0.03)
    assert_allclose(change.links["after"], after["flow"].corr(after["hum"]), atol=0.02)


def test_a_burst_is_listed_with_its_cause(office, pipeline):
    graphs = office(None)
    graphs[40, 7] = graphs[40, :, 7] = 12 * (np.arange(30) != 7)
    pipeline[-1].set_params(alpha=0.002)
    detector = pipeline.fit(series := pd.Series(list(graphs), DAYS))[-1]
    assert (detector.bursts_.tolist(), detector.change_points_.size) == ([40], 0)
    assert "no change: 2024-02-10." in detector.describe()
    page = make_report(pipeline, series, nodes=[f"p{i}" for i in range(30)]).html
    assert f"At 2024-02-10, traffic was {graphs[40].sum() / 2:.0f}," in page
    assert "mostly around p7" in page
    traffic, active, kept = (
        lane.lines[0].get_ydata() for lane in plot_overview(pipeline, series).child_axes
    )
    assert_allclose(traffic, graphs.sum(axis=(1, 2)) / 2)
    assert_allclose(active, graphs.any(axis=1).sum(axis=1))
    assert kept[9] == pytest.approx(100 * (graphs[8] > 0)[graphs[9] > 0].mean())


@pytest.mark.parametrize("header", ["", "staff no,Name,Team\n"])
def test_names_groups_and_events_on_the_command_line(
    office, tmp_path, monkeypatch, capsys, header
):
    monkeypatch.chdir(tmp_path)
    graphs = np.triu(office("membership"))
    days, *ends = places = graphs.nonzero()
    columns = {"date": DAYS[days], "from": ends[0], "to": ends[1], "w": graphs[places]}
    pd.DataFrame(columns).to_csv("e.csv", index=False)
    people = "".join(f"{i},<b>P{i},{group}\n" for i, group in enumerate(GROUPS))
    (tmp_path / "n.csv").write_text(header + people)
    (tmp_path / "v.csv").write_text("when,what\n2024-02-01,a move\n")
    flags = "--nodes n.csv --events v.csv --json o.json --report o.html --freq D"
    assert main(["detect", "e.csv", *flags.split()]) == 0
    out, err = capsys.readouterr()
    change = json.loads((tmp_path / "o.json").read_text())["changes"][0]
    assert change["left"] == [f"<b>P{i}" for i in range(6)]
    assert "all in Trading" in change["description"]
    assert (change["description"] in out, "%|" in err) == (True, False)
    page = (tmp_path / "o.html").read_text()
    assert ("--drift" in page, "<b>" in page, "&lt;b&gt;P1" in page) == (
        True,
        False,
        True,
    )
    assert main(["detect", "e.csv", "--nodes", "v.csv"]) == 1
    assert "no column with ids like '0'" in capsys.readouterr().err
