import datetime
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError

from skfrechet import FrechetMonitor, SPDLogEuclideanTransformer
from skfrechet._monitoring import stream
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.io import snapshots_from_signal
from skfrechet.plot import plot_monitor

DAYS = pd.date_range("2024-01-01", periods=120)
SELDOM = 10**4  # at the default, a false alarm comes in one test of ten


def of_rows(**settings):
    return FrechetMonitor("passthrough", **{"run_length": SELDOM} | settings)


def told(alarms):
    return [alarm.describe() for alarm in alarms]


@pytest.mark.parametrize("aspect", ["volume", "membership", "ties"])
def test_one_change_raises_one_dated_and_explained_alarm(office, aspect):
    mail, names = office(aspect), [f"p{i}" for i in range(30)]
    monitor = FrechetMonitor(run_length=SELDOM, period=None).fit(
        mail[:55], times=DAYS[:55], nodes=names
    )
    [alarm] = monitor.update(mail[55:90], times=DAYS[55:90])
    assert 62 <= alarm.index <= 66
    assert (alarm.change_point, alarm.change_time) == (60, DAYS[60])
    assert alarm.time == DAYS[alarm.index]
    assert (monitor.alarms_, monitor.n_snapshots_seen_) == ([alarm], 90)

    explanation = alarm.explanation
    # Those who leave take their traffic along, which may be named first.
    assert aspect in explanation.aspects[: 2 if aspect == "membership" else 1]
    assert explanation.describe().startswith("From 2024-03-01, ")
    weights = mail.sum(axis=(1, 2)) / 2
    means = weights[40:60].mean(), weights[60 : alarm.index + 1].mean()
    assert_allclose(explanation.totals.loc["weight"], means)
    if aspect != "volume":
        assert set(explanation.nodes["node"][:2]) <= set(names[:6])


def test_it_says_when_it_is_learning(office):
    mail = office("volume")
    monitor = FrechetMonitor(run_length=SELDOM, period=None).fit(mail[:55])
    assert monitor.describe() == "Seen 55 snapshots, with no alarm."
    monitor.update(mail[55:63])
    assert "1 alarm. Still learning the new normal: the next 6" in monitor.describe()
    monitor.update(mail[63:69])
    assert "learning" not in monitor.describe()


@pytest.fixture(scope="module")
def watched(office):
    mail = office("ties")[10:80]
    start = pickle.dumps(
        monitor := FrechetMonitor(run_length=SELDOM, period=None).fit(mail[:45])
    )
    assert len(monitor.update(mail[45:])) == 1
    return mail, start, monitor


@settings(max_examples=8)
@given(cuts=st.sets(st.integers(45, 70), max_size=6))
def test_any_chunking_and_pickling_gives_the_same(watched, cuts):
    mail, stored, whole = watched
    for part in np.split(mail, sorted(cuts | {45}))[1:]:
        stored = pickle.dumps(pickle.loads(stored).partial_fit(part))
    monitor = pickle.loads(stored)
    assert (monitor.alarms_, told(monitor.alarms_)) == (
        whole.alarms_,
        told(whole.alarms_),
    )
    assert_array_equal(monitor._stream.levels, whole._stream.levels)


def test_containers_and_the_order_of_nodes_do_not_matter(watched, rng):
    mail, _, whole = watched
    monitor = FrechetMonitor(run_length=SELDOM, period=None).fit(
        [nx.from_numpy_array(day) for day in mail[:45]]
    )
    for t, day in enumerate(mail[45:]):
        order = rng.permutation(33)  # with three nodes that are never active
        padded = np.pad(day, (0, 3))[order][:, order]
        one = pd.DataFrame(padded, order, order) if t % 2 else sparse.coo_array(padded)
        monitor.update(one, nodes=order)
    assert told(monitor.alarms_) == told(whole.alarms_)
    assert_allclose(monitor._stream.levels, whole._stream.levels, atol=1e-5)


@pytest.mark.parametrize("n_probes", [None, 8])
def test_new_nodes_are_named(office, n_probes):
    mail = office("membership")[::-1]
    transformer = SPDLogEuclideanTransformer(n_probes=n_probes)
    monitor = FrechetMonitor(transformer, run_length=SELDOM, random_state=0)
    monitor.fit(mail[:55, 6:, 6:], nodes=range(6, 30))
    [alarm] = monitor.update(mail[55:75], nodes=range(30))
    assert (alarm.change_point, set(alarm.explanation.joined)) == (60, set(range(6)))


def test_unnamed_matrices_may_grow_and_graphs_may_be_empty(office):
    mail = office("")
    monitor = FrechetMonitor().fit([*mail[:25, :29, :29], *mail[25:50]])
    assert monitor.update([np.pad(mail[50], (0, 2))]) == []
    [alarm] = monitor.update([nx.Graph()] * 5)
    assert (alarm.index, alarm.change_point) == (53, 51)
    assert "to 0" in alarm.describe()


def test_the_state_stops_growing_while_nodes_come_and_go(rng, monkeypatch):
    for name in "TRACED", "_SHIFT_MEMORY":
        monkeypatch.setattr(stream, name, 100)

    def day(t):
        links = np.triu(rng.random((12, 12)) < 0.5, 1) * 1.0
        names = 1000 + t // 4 + np.arange(12)
        return pd.DataFrame(links + links.T, names, names)

    monitor, sizes = FrechetMonitor(run_length=1e9).fit(list(map(day, range(40)))), []
    for first in 40, 190:
        monitor.update(map(day, range(first, first + 150)))
        sizes.append(len(pickle.dumps(monitor)))
    assert sizes[1] < 1.1 * sizes[0]  # it has seen 1.8 times as many
    assert 1000 not in monitor._stream.roster.names


@pytest.mark.parametrize("at", [30, 77])
def test_a_change_in_the_history_neither_alarms_nor_blinds(rng, at):
    X = rng.normal(size=(130, 8))
    X[at:] += 20
    X[110:] += 4
    alarms = of_rows().fit(X[:80]).update(X[80:])
    # One in the history's last three snapshots may be confirmed only after it.
    assert [alarm.change_point for alarm in alarms] in ([110], [77, 110])


def test_no_other_columns_units_hide_a_step(rng):
    X = rng.normal(size=(90, 5)) * [0.01, 50, 300, 2000, 1e5]
    X[70:, 0] += 1
    [alarm] = of_rows().fit(X[:60]).update(X[60:])
    assert alarm.change_point == 70


@pytest.mark.parametrize("width", [1, 20])
@pytest.mark.parametrize("burst", [[100], [100, 101], [0], [1, 2]])
@pytest.mark.parametrize("size", [1e6, 3e38])
def test_a_huge_burst_neither_alarms_nor_blinds(rng, width, burst, size):
    X = rng.normal(size=(170, width))
    X[burst] += size
    X[150:] += 8
    alarms = of_rows().fit(X[:90]).update(X[90:])
    assert [alarm.change_point for alarm in alarms] == [150]


def test_numbers_that_cannot_be_squared_are_refused(rng):
    X = rng.normal(size=(50, 2))
    with pytest.raises(ValueError, match=r"e-200.*Rescale"):
        of_rows().fit(X * 1e-200)
    with pytest.raises(ValueError, match=r"e\+200.*Rescale"):
        of_rows().fit(X).update([1e200, 0])
    assert of_rows().fit(X).update([1e-200, 0]) == []


def test_life_after_a_long_silence_raises_one_alarm(rng):
    mail = rng.poisson(0.5, (60, 30, 30)) * (1 - np.eye(30))
    monitor = FrechetMonitor(run_length=SELDOM).fit(0 * mail[:60])
    [alarm] = monitor.update(mail[:12])
    assert alarm.change_point == 60
    assert "traffic rose from 0 to" in alarm.describe()
    assert "Still learning" in monitor.describe()
    assert monitor.update(mail[12:60]) == []
    assert len(monitor.update(0 * mail[:5])) == 1


def test_what_never_moves_raises_nothing_until_it_does():
    path, triangle = nx.path_graph(3), nx.complete_graph(3)
    alarms = FrechetMonitor().fit([path] * 40).update([path] * 20 + [triangle] * 20)
    assert [(alarm.index, alarm.change_point) for alarm in alarms] == [(62, 60)]


@pytest.mark.parametrize(
    "times",
    [
        DAYS,
        DAYS.tz_localize("Europe/Paris"),
        DAYS.to_period(),
        DAYS - DAYS[0],
        DAYS.to_numpy(),
        DAYS.date,
        DAYS.strftime("%Y-%m-%d"),
        0.1 * np.arange(120),
        pd.date_range("2000", periods=120, freq="MS"),
    ],
)
def test_a_gap_keeps_the_phase(rng, times):
    X = rng.normal(size=(120, 4)) + 20 * (np.arange(120) % 7 > 4)[:, None]
    X[110:] += 6
    history, rest = np.r_[:30, 32:60], np.r_[63:80, 81:120]
    monitor = of_rows().fit(X[history], times=times[history])
    [alarm] = monitor.update(X[rest], times=times[rest])
    assert (monitor.period_, alarm.change_time) == (7, times[110])
    # Like is compared with like: three of these days are a weekend and a Monday.
    nodes = alarm.explanation.nodes
    assert_allclose(nodes["after"] - nodes["before"], 6, atol=2.5)
    assert len(plot_monitor(monitor).child_axes) == 1


def test_frames_bring_their_dates_and_names(rng):
    frame = pd.DataFrame(rng.normal(size=(120, 2)), DAYS, ["load", "heat"])
    frame.loc[DAYS[100] :, "heat"] += 9
    monitor = of_rows().fit(frame[:90])
    for day in DAYS[90:]:
        monitor.update(frame.loc[day])
    assert "From 2024-04-10, the mean of heat rose" in monitor.alarms_[0].describe()
    with pytest.raises(ValueError, match="feature names"):
        monitor.update(frame[["heat", "load"]], times=DAYS + (DAYS[-1] - DAYS[0]) * 2)


def test_any_other_transformer_makes_rows(rng):
    X = rng.normal(size=(90, 1)) * [5, 5, 0] + rng.normal(size=(90, 3))
    X[70:] += 40
    assert FrechetMonitor(PCA(1)).fit(X[:60]).update(X[60:])[0].change_point == 70


def test_a_signal_keeps_its_units_from_one_reading_to_the_next(rng):
    signal = rng.normal(size=(4500, 3)) + np.array([70, 0, 5])
    signal[3000:, 0] += 3
    old, new = (snapshots_from_signal(part, 50) for part in np.split(signal, [3000]))
    monitor = FrechetMonitor().fit(old.snapshots, nodes=list("abc"))
    [alarm] = monitor.update(new.snapshots)
    leader = alarm.explanation.nodes.iloc[0]
    assert (alarm.change_point, leader["node"]) == (60, "a")
    assert_allclose([leader["before"], leader["after"]], [70, 73], atol=0.2)


def test_a_failed_update_changes_nothing(watched, monkeypatch):
    mail = watched[0]
    monitor = FrechetMonitor(period=None).fit(mail[:45], times=DAYS[:45])
    before, days, bad = pickle.dumps(monitor), DAYS[45:70], mail[45:].copy()
    bad[-1, 0, 1] = np.nan
    for snapshots, options, message in [
        (bad, {"times": days}, "Snapshot 24 contains NaN"),
        (mail[45:], {}, "need times="),
        (mail[45:], {"times": DAYS[44:69]}, "snapshot 45, 2024-02-14.* not later"),
        (mail[45:], {"times": days[::-1]}, "snapshot 46"),
        (mail[45:], {"times": range(25)}, "is a number, but .* is a date"),
        (mail[45:], {"times": days.tz_localize("UTC")}, "with a zone"),
        (mail[45:], {"times": days[1:]}, "one for each of the 25"),
        (mail[45], {"times": pd.NaT}, "must be a date"),
        (mail[45:], {"times": days, "nodes": "abc"}, "30 nodes, but there are 3 names"),
        (nx.path_graph("ab"), {"times": days[0]}, "have names, but .* had numbers"),
        (mail[45:], {"times": days, "nodes": ["a"] * 30}, "'a' twice"),
    ]:
        with pytest.raises(ValueError, match=message):
            monitor.update(snapshots, **options)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(stream, "account", interrupt)
    with pytest.raises(KeyboardInterrupt):
        monitor.update(mail[45:], times=days)
    monkeypatch.undo()
    untouched = pickle.loads(before)
    assert told(monitor.update(mail[45:], times=days)) == told(
        untouched.update(mail[45:], times=days)
    )
    assert_array_equal(monitor._stream.levels, untouched._stream.levels)


def test_the_callers_arrays_are_not_kept(rng):
    X, buffer = rng.normal(size=(80, 3)), np.empty(3)
    X[60:] += 9
    monitor = of_rows().fit(X[:50])
    for buffer[:] in X[50:]:
        monitor.update(buffer)
    assert told(monitor.alarms_) == told(of_rows().fit(X[:50]).update(X[50:])) != []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "has 39 snapshots, and at least 40 are needed"),
        ({"period": 24}, "at least 74 are needed with period=24"),
        ({"period": 1}, "period must be"),
        ({"run_length": 0.05}, "run_length must be a number of at least 10"),
        ({"transformer": "none"}, "transformer must be"),
    ],
)
def test_bad_settings(rng, settings, message):
    monitor = of_rows().set_params(**settings)
    with pytest.raises(ValueError, match=message):
        monitor.fit(rng.normal(size=(39, 2)))
    with pytest.raises(NotFittedError):
        monitor.update([[0, 0]])


def test_it_is_an_estimator(rng):
    snapshots = make_dynamic_sbm(45, 10, change_points=[], random_state=0).snapshots
    transformer = SPDLogEuclideanTransformer()
    monitor = FrechetMonitor(transformer).set_params(transformer__eps=0.5)
    assert monitor.partial_fit(snapshots).partial_fit(snapshots[:2]) is monitor
    assert (monitor.n_snapshots_seen_, hasattr(transformer, "eps_")) == (47, False)
    assert monitor.fit(snapshots).n_snapshots_seen_ == 45
    assert not hasattr(clone(monitor), "alarms_")
    with pytest.raises(ValueError, match="history had no times"):
        monitor.update(snapshots[:1], times=[datetime.date.today()])


def test_a_new_kind_of_drift_is_learnt(rng):
    X = rng.normal(size=(400, 10))
    X[100:] = X[100:].cumsum(axis=0)
    monitor = of_rows(run_length=365).fit(X[:100])
    while len(monitor.alarms_) < 4:
        monitor.update(X[monitor.n_snapshots_seen_])
    monitor.update(X[monitor.n_snapshots_seen_ :][:8])
    assert "only a huge change" in monitor.describe()
    monitor.update(X[monitor.n_snapshots_seen_ : 300])
    assert len(monitor.update(X[300:])) <= 3  # and not one in ten snapshots
