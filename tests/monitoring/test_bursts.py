import copy
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfrechet import FrechetMonitor, SPDLogEuclideanTransformer
from skfrechet.io import snapshots_from_edges, snapshots_from_signal
from skfrechet.plot import plot_monitor


def mail(rng, levels):
    return rng.poisson(0.2 * np.reshape(levels, (-1, 1, 1)) * (1 - np.eye(30))).astype(
        float
    )


def watched(X, transformer=None):
    return FrechetMonitor(transformer, run_length=10**4).fit(X[:60]).partial_fit(X[60:])


@pytest.mark.parametrize("n_probes", [None, 8])
def test_a_flood_is_a_burst_at_once_and_nothing_later(rng, n_probes):
    sent = mail(rng, [1] * 100)
    sent[70:72, 4, 5:9] += 10**5
    transformer = SPDLogEuclideanTransformer(n_probes=n_probes, random_state=0)
    monitor = watched(sent[:71], transformer)
    [burst] = monitor.bursts_
    assert (burst.index, burst.nodes[0], burst.amounts[0]) == (70, 4, sent[70, 4].sum())
    assert burst.usual[0] == pytest.approx(sent[:70, 4].sum() / 70, rel=0.1)
    assert burst.describe().startswith("Burst at snapshot 70: 4 sent 400,0")
    monitor = pickle.loads(pickle.dumps(monitor))
    assert monitor.update(sent[71:]) == []
    assert [burst.index for burst in monitor.bursts_] == [70, 71]
    [marks] = (
        line for line in plot_monitor(monitor).lines if line.get_label() == "burst"
    )
    assert marks.get_xdata().tolist() == [70, 71]


def test_a_flood_among_a_few_nodes_is_a_burst(rng):
    sent = rng.poisson(3.0, size=(41, 3, 3)) * (1 - np.eye(3))
    sent[40, 0, 1] = 200
    [burst] = FrechetMonitor().fit(sent[:40]).partial_fit(sent[40]).bursts_
    assert set(burst.nodes) == {0, 1}


def test_a_rise_after_a_flood_is_told_as_a_rise(rng):
    [alarm] = watched(mail(rng, [1] * 70 + [100] * 2 + [1] * 8 + [3] * 10)).alarms_
    assert (alarm.change_point, "traffic rose" in alarm.describe()) == (80, True)


def test_a_spike_in_a_feature(rng):
    X = rng.normal(size=(80, 4))
    X[70, 2] = -40
    [burst] = watched(X, "passthrough").bursts_
    assert (burst.index, burst.nodes, burst.amounts) == (70, ("feature 2",), (-40,))


def test_a_scan_costs_a_bounded_time_and_keeps_its_weight(rng):
    monitor, size = watched(mail(rng, [1] * 61)), 50_000
    ends = np.zeros(size - 1, dtype=int), np.arange(1, size)
    with pytest.warns(UserWarning, match="50,000 active nodes"):
        monitor.update(sparse.csr_array((np.ones(size - 1), ends), (size, size)))
    assert (monitor.bursts_[0].nodes, monitor.bursts_[0].amounts) == ((0,), (size - 1,))
    assert [a.change_point for a in monitor.update(mail(rng, [1] * 20 + [5] * 5))] == [
        82
    ]


def test_a_signal_may_be_sliced_in_any_way(rng):
    history = snapshots_from_signal(rng.normal(size=(3000, 2)), 50).snapshots
    later = rng.normal(size=(1500, 2))
    later[750:, 1] += 3
    later = snapshots_from_signal(later, 50).snapshots
    for batches in (
        [later],
        later,
        [later[:7], later[7:]],
        [list(later)],
        [copy.copy(later[:7]), copy.deepcopy(later[7:])],
        [later[np.arange(30)]],
    ):
        monitor = FrechetMonitor(run_length=10**4).fit(list(history))
        assert [a.change_point for b in batches for a in monitor.update(b)] == [75]


def test_a_signal_that_has_lost_its_scale_is_told(rng):
    history, later = (snapshots_from_signal(rng.normal(size=(50, 2)), 1) for _ in "ab")
    for old, new in (np.array, list), (list, np.stack):
        monitor = FrechetMonitor().fit(old(history.snapshots))
        with pytest.warns(UserWarning, match="lost the scale of their signal"):
            monitor.update(new(later.snapshots))


def in_readings(values, cuts, window=1):
    """Return a monitor that was given each part as a reading of its own."""
    monitor = FrechetMonitor(run_length=10**4)
    for part in np.split(values, window * np.array(cuts)):
        monitor.partial_fit(snapshots_from_signal(part, window).snapshots)
        monitor = pickle.loads(pickle.dumps(monitor))
    return monitor


@pytest.mark.parametrize("cuts", [[60], [60, 71, 72, 90]])
@pytest.mark.parametrize("window", [1, 5])
@pytest.mark.parametrize("levels", [(0, 40), (14, 13), (0, 1e-4), (0, 3e9)])
@pytest.mark.parametrize("noise", [0, 1])
def test_a_channel_that_was_flat_raises_an_alarm(rng, noise, levels, window, cuts):
    values = noise * rng.normal(size=(100 * window, 3)) + 0.1
    values[:, 1] = np.repeat(levels, [70 * window, 30 * window])
    [alarm] = in_readings(values, cuts, window).alarms_
    leader = alarm.explanation.nodes.iloc[0]
    assert (alarm.change_point, leader["node"]) == (70, 1)
    assert leader["after"] == pytest.approx(levels[1])


def test_many_errors_at_once_are_a_burst_and_a_single_one_is_not(rng):
    values = np.c_[rng.normal(size=120), np.zeros((120, 2))]
    values[[70, 90, 100], 1], values[90, 2] = 1, 40
    monitor = in_readings(values, [60, 80])
    [burst] = monitor.bursts_
    assert (burst.index, burst.nodes, monitor.alarms_) == (90, (2,), [])
    assert burst.describe().endswith("the mean of 2 was 40, against 0 just before.")


def test_round_off_between_readings_is_nothing():
    up = np.repeat([7, 6, 7, 8], 60) / 3
    monitor = in_readings(np.c_[up, 10 - up], [80, 100, 130, 131, 170, 200])
    assert [alarm.change_point for alarm in monitor.alarms_] == [120, 180]
    assert monitor.bursts_ == []


def test_the_noise_of_a_new_normal_is_learnt(rng):
    X = rng.poisson(np.repeat([[30, 3], [30, 900]], [80, 60], axis=0))
    bursts = [burst.index for burst in watched(X, "passthrough").bursts_]
    assert bursts[:2] == [80, 81]
    assert len(bursts) <= 3  # at first, that noise is known from only a few snapshots


def test_a_flood_in_one_layer_leaves_the_layers_apart(rng):
    def days(counts):
        log = pd.DataFrame({"time": np.repeat(range(len(counts)), counts)})
        log[["source", "target"]] = rng.integers(8, size=(len(log), 2))
        return log.assign(kind=rng.choice(["mail", "chat"], len(log)))

    flood = {"time": 62, "source": 0, "target": range(8, 1500), "kind": "mail"}
    log = pd.concat([days([80] * 80 + [500] * 5), pd.DataFrame(flood)])
    data = snapshots_from_edges(log, layer="kind")
    monitor = FrechetMonitor(run_length=10**4).fit(
        data.snapshots[:60], nodes=data.nodes
    )
    with pytest.warns(UserWarning, match="active nodes"):
        *_, alarm = monitor.update(data.snapshots[60:])
    assert alarm.change_point == 80
    assert monitor.bursts_[0].nodes == ((0, "mail"),)
    assert set(alarm.explanation.nodes["node"]) <= set(range(8))


def test_the_conventions_of_scikit_learn(rng):
    X, graphs = rng.normal(size=(90, 10)), mail(rng, [1] * 75 + [5] * 15)
    X[75:] += 5
    embedding = SPDLogEuclideanTransformer(eps=0.5).fit(graphs[:5])
    for step, data in (PCA(3).fit(X), X), (embedding, graphs.tolist()):
        before = pickle.dumps(step)
        monitor = FrechetMonitor(FrozenEstimator(step), run_length=10**4).fit(data[:60])
        assert [a.change_point for one in data[60:] for a in monitor.update(one)] == [
            75
        ]
        assert pickle.dumps(step) == before
    assert FrechetMonitor(PCA(3)).fit(X).n_features_in_ == 10
    with sklearn.config_context(enable_metadata_routing=True):
        monitor = FrechetMonitor("passthrough").set_fit_request(times=True)
        make_pipeline(StandardScaler(), monitor).fit(X, times=2 * np.arange(90))
        assert "up to 178" in monitor.describe()
        with pytest.raises(TypeError):
            monitor.set_fit_request(history=True)
