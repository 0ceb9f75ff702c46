"""Each number and direction in a sentence, recomputed from the raw snapshots."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.explain import explain_changes

NUMBER = r"([\d,]+(?:\.\d+)?)"
DEEDS = {  # from a node's traffic over time, the date, and its mean on each side
    "left": lambda own, at, before, _: before > 0 == own[at:].sum(),
    "joined": lambda own, at, *_: own[:at].sum() == 0 < own[at : at + 3].sum(),
    "returned": lambda own, at, before, _: (
        before == 0 < own[:at].sum() * own[at:].sum()
    ),
    "fell silent": lambda own, at, _, after: after == 0 < own[at:].sum(),
    "became far less active": lambda own, at, before, after: 2 * after < before,
    "became far more active": lambda own, at, before, after: after > 2 * before,
    "changed partners": lambda own, at, before, after: before > 0 and after > 0,
}


def assert_written(texts, values):
    for text, value in zip(texts, values, strict=True):
        half_a_digit = 0.5 * 10.0 ** -len(text.partition(".")[2])
        assert abs(float(text.replace(",", "")) - value) <= half_a_digit + 1e-9


def check(text, change, graphs, times):
    """``times`` has the snapshots of each side."""
    odd = "".join(re.findall(r"without the odd ([^.]*)", text))
    odd = list(map(int, re.findall(r"\d+", odd)))
    sides = [graphs[np.setdiff1d(side, odd)] for side in times]
    strengths = np.array([side.sum(axis=2).mean(axis=0) for side in sides])
    series = {
        "traffic": [side.sum(axis=(1, 2)) / 2 for side in sides],
        "active nodes": [side.any(axis=2).sum(axis=1) for side in sides],
    }
    for i in map(int, re.findall(r"node (\d+)", text)):
        own = [side[:, i].sum(axis=1) for side in sides]
        series[f"traffic around node {i}"] = series[f"node {i}, whose part"] = own
    for i, j in re.findall(r"between node (\d+) and node (\d+)", text):
        link = [side[:, int(i), int(j)] for side in sides]
        series[f"traffic between node {i} and node {j}"] = link

    pattern = rf"({'|'.join(series)}) (rose|fell|went) from {NUMBER} to {NUMBER}"
    moves = re.findall(pattern, text.lower())
    assert len(moves) == len(re.findall(r"from [\d,.]+ to", text))  # none escapes
    for what, verb, *numbers in moves:
        before, after = series[what]
        assert_written(numbers, [before.mean(), after.mean()])
        assert verb in ("went", "rose" if after.mean() > before.mean() else "fell")
        if verb != "went":  # at the date itself, in two weeks or less
            near = [after[:k].mean() - before[-k:].mean() for k in (5, 7, 10, 14)]
            assert max(near) > 0 if verb == "rose" else min(near) < 0

    traffic = [side.mean() for side in series["traffic"]]
    same = re.findall(rf"about the same \({NUMBER}(?: to {NUMBER})?", text)
    for first, second in same:
        assert_written([first, second or first], traffic)
        assert min(traffic) >= 0.95 * max(traffic)
    assert moves or same

    at, own = change.change_point, graphs.sum(axis=2).T
    for count, deed, names, dates in re.findall(
        rf"(\d+) nodes? ({'|'.join(DEEDS)}) \((.*?)\)( (?:at|until|between) \w+ \d+)?",
        text,
    ):
        rows = zip(own, *strengths, strict=True)
        is_true = np.array([DEEDS[deed](path, at, *means) for path, *means in rows])
        named = list(map(int, re.findall(r"\d+", names)))
        assert is_true[named].all()
        assert int(count) <= is_true.sum()
        if dates:
            assert not own[named, at : int(dates.split()[-1])].any()
    for row in change.nodes.itertuples():
        before, after = strengths[:, row.node]
        assert (row.before, row.after) == pytest.approx((before, after))
        is_kept = min(before, after) > 0.8 * max(before, after)
        moved = "stronger" if after > before else "weaker"
        assert row.direction == ("rewired" if is_kept else moved)
    assert 0 <= change.size <= 1


def check_all(graphs, count):
    """A count of changes brings in weak ones too, where sentences go wrong most."""
    detector = FrechetChangePointDetector(
        n_change_points=count, n_resamples=19, random_state=0
    )
    pipeline = make_pipeline(
        SPDLogEuclideanTransformer(input_kind="adjacency"), detector
    )
    changes = explain_changes(pipeline.fit(graphs), graphs, top=None)
    bounds, period = [0, *detector.change_points_, len(graphs)], detector.period_ or 1

    def length(room):
        return min(room // period, max(round(20 / period), 1)) * period or min(room, 20)

    for start, change, stop in zip(bounds, changes, bounds[2:], strict=False):
        at = change.change_point
        times = range(at - length(at - start), at), range(at, at + length(stop - at))
        check(change.describe(), change, graphs, times)


@given(st.integers(0, 10**6), st.sampled_from([0.05, 1, 30]))
def test_generated_networks(seed, rate):
    rng = np.random.default_rng(seed)
    activity = np.ones((60, 12, 1))
    for start, length in rng.integers(1, 60, (4, 2)):
        activity[start : start + length, rng.random(12) < rng.random()] *= rng.choice(
            [0, 0.3, 3]
        )
    mail = np.triu(rng.poisson(rate * activity * activity.swapaxes(1, 2)), 1)
    check_all((mail + mail.swapaxes(1, 2)).astype(float), 3)


@pytest.mark.parametrize(
    "name",
    [
        "baboons_4h",
        "bike_0",
        "enron_day",
        "eu2_week",
        "rdevel_0",
        "safrica_day",
        "workplace_hour",
    ],
)
def test_real_networks(data_file, name):
    graphs = np.load(data_file(f"backgrounds/{name}.npz"))["snapshots"].astype(float)
    check_all(graphs * (1 - np.eye(graphs.shape[1])), 8)


@pytest.mark.parametrize(
    ("name", "freq"), [("houston_flights", "D"), ("curl_commits", "Y")]
)
def test_real_logs(data_file, name, freq):
    """The graphs are made with plain pandas, of the 150 busiest nodes."""
    log = pd.read_csv(data_file(f"logs/{name}.csv.gz"))
    log.columns = ["time", "source", "target"]
    names = pd.concat([log["source"], log["target"]]).value_counts().index[:150]
    bins = pd.to_datetime(log["time"]).dt.to_period(freq).factorize(sort=True)[0]
    ends = np.array([names.get_indexer(log[end]) for end in ("source", "target")])
    graphs = np.zeros((bins.max() + 1, len(names), len(names)))
    np.add.at(graphs, (bins, *ends), ends.min(axis=0) >= 0)
    check_all(graphs + graphs.swapaxes(1, 2), 5)
