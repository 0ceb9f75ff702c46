"""However names, dates and earlier steps are given, the explanation is the same."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skfrechet import FrechetMonitor
from skfrechet._core.timeline import time_labels
from skfrechet.explain import explain_changes, explain_dates
from skfrechet.plot import plot_change, plot_nodes, plot_overview
from skfrechet.report import make_report

NAMES = [f"p{i}" for i in range(10)]
DAYS = pd.date_range("2024-01-01", periods=60)


@pytest.fixture
def graphs(rng):
    """From snapshot 45, the links of node 1 are far heavier."""
    rates = np.ones((60, 10, 10))
    rates[45:, 1] = rates[45:, :, 1] = 30
    upper = np.triu(rng.poisson(rates), 1)
    return upper + upper.swapaxes(1, 2)


def told(pipeline, X, **options):
    return max(explain_changes(pipeline, X, **options), key=lambda each: each.size)


KEYED = {
    "dict": dict(reversed(list(enumerate(NAMES)))),
    "dict from JSON": {str(i): NAMES[i] for i in reversed(range(10))},
    "dict from name to id": {NAMES[i]: i for i in reversed(range(10))},
    "Series": pd.Series(NAMES)[::-1],
    "column of a filtered table": pd.Series(NAMES, index=range(3, 13)),
}


@pytest.mark.parametrize("names", KEYED.values(), ids=KEYED)
def test_names_are_looked_up_by_key(names, graphs, pipeline):
    pipeline.fit(graphs)
    assert told(pipeline, graphs, nodes=names).nodes["node"][0] == "p1"
    assert pipeline[0].get_feature_names_out(names)[1] == "p0--p1"
    monitor = FrechetMonitor(run_length=10**4).fit(graphs[:44], nodes=names)
    alarm = monitor.update(graphs[44:], nodes=names)[0]
    assert alarm.explanation.nodes["node"][0] == "p1"


def test_a_node_without_a_name_keeps_its_id(graphs, pipeline):
    pipeline.fit(graphs)
    assert told(pipeline, graphs, nodes={1: "Ada", 77: "Bo"}).nodes["node"][0] == "Ada"
    assert told(pipeline, graphs, nodes={2: "Cy"}).nodes["node"][0] == 1
    assert len(plot_nodes(pipeline, graphs, nodes={1: "Ada"}, top=3).child_axes) == 3
    with pytest.raises(ValueError, match="one name for each"):
        told(pipeline, graphs, nodes={"x": "Ada"})


def test_lists_in_the_order_of_the_graph(graphs, pipeline):
    backwards = NAMES[::-1]
    named = [
        nx.from_pandas_adjacency(pd.DataFrame(g[::-1, ::-1], backwards, backwards))
        for g in graphs
    ]
    groups = ["busy" if name == "p1" else "calm" for name in backwards]
    change = told(pipeline.fit(named), named, nodes=list(named[0]), groups=groups)
    assert (change.nodes["node"][0], change.groups["group"][0]) == ("p1", "busy")
    for argument in "nodes", "groups":
        with pytest.warns(UserWarning, match=f"{argument} is taken to follow"):
            told(pipeline, named, **{argument: [name.upper() for name in backwards]})


def test_a_date_in_a_gap_belongs_to_the_next_snapshot(graphs, pipeline):
    pipeline.fit(graphs)

    def place(date, times):
        return times[
            explain_dates(pipeline, graphs, [date], times=times)[0].change_point
        ]

    workdays = pd.bdate_range("2024-01-01", periods=60)
    assert place("2024-02-02 23:00", workdays) == pd.Timestamp("2024-02-02")
    assert place("2024-02-03", workdays) == pd.Timestamp("2024-02-05")
    assert place("2024-02-04", workdays.strftime("%d/%m/%Y")) == "05/02/2024"
    months = pd.date_range("2020", periods=60, freq="MS")
    assert place("2021-07-31 23:00", months) == pd.Timestamp("2021-07-01")


@pytest.mark.parametrize(
    "times",
    [
        DAYS.date,
        DAYS.to_numpy(),
        DAYS.tz_localize("Asia/Tokyo").to_pydatetime(),
        DAYS.strftime("%Y-%m-%dT%H:%M:%SZ"),
        DAYS.strftime("%Y-%m-%d %H:%M"),
        DAYS.to_numpy().astype("M8[ns]").astype(str),
        [DAYS[0].date(), *DAYS[1:]],
    ],
)
def test_midnights_show_as_dates(times):
    assert time_labels(times[:2]) == ["2024-01-01", "2024-01-02"]


def test_events_are_placed_among_dates_that_are_text(graphs, pipeline):
    events = pd.DataFrame({"date": ["2024-02-15"], "description": ["launch"]})
    times = list(DAYS.strftime("%d.%m.%Y"))
    page = make_report(pipeline.fit(graphs), graphs, times=times, events=events)
    assert "This date is unusual" in page.html


def test_one_clock_keeps_all():
    assert time_labels([DAYS[0], DAYS[0] + pd.Timedelta("1h")])[0].endswith("00:00:00")


STEPS = {
    "trials": (lambda x: x, lambda X: np.array([np.cov(x) for x in X])),
    "distances": (lambda X: 1 - np.array([np.corrcoef(x) for x in X]), lambda X: 1 - X),
    "scaled": (lambda X: np.array([np.cov(x) for x in X]), lambda X: 4 * X),
}


@pytest.mark.parametrize(("make", "step"), STEPS.values(), ids=STEPS)
def test_a_step_before_the_transformer(make, step, rng, pipeline):
    trials = rng.normal(size=(40, 4, 200))
    trials[25:, 1] += 2 * trials[25:, 0]
    X = make(trials)
    longer = make_pipeline(FunctionTransformer(step), clone(pipeline)).fit(X)
    twin = told(pipeline.fit(step(X)), step(X))
    for given in X, step(X):
        assert told(longer, given).describe() == twin.describe()
        assert_allclose(told(longer, given).nodes["after"], twin.nodes["after"])
    [date] = explain_dates(longer, X, [25])
    assert date.p_value == explain_dates(pipeline, step(X), [25])[0].p_value
    lanes = plot_overview(longer, X).child_axes
    assert len(lanes) == len(plot_overview(pipeline, step(X)).child_axes)
    plot_change(longer, X)
    assert "correlation" in make_report(longer, X, events=[25]).html
