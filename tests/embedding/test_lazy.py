from collections import Counter

import dask
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

from skfrechet import (
    FrechetChangePointDetector,
    FrechetMonitor,
    SPDLogEuclideanTransformer,
)
from skfrechet._embedding import inference
from skfrechet._embedding.snapshots import to_dense
from skfrechet.explain import explain_changes
from skfrechet.report import make_report


@pytest.fixture
def loads():
    with dask.config.set(scheduler="synchronous"):
        yield Counter()


@pytest.fixture
def lazily(loads):
    def lazily(snapshots):
        def load(t):
            loads[t] += 1
            return snapshots[t]

        return [dask.delayed(load)(t) for t in range(len(snapshots))]

    return lazily


def kinds(rng):
    links = [
        sparse.random_array((90, 90), density=0.004, random_state=t) for t in range(6)
    ]
    samples = rng.normal(size=(6, 30, 4))
    return {
        "dense": [(m + m.T).toarray() for m in links],
        "sparse": [m.tocsr() for m in links],
        "graphs": [nx.path_graph("abcdefgh"[t:]) for t in range(9)],
        "spd": list(samples.swapaxes(1, 2) @ samples),
    }


@pytest.mark.parametrize(
    ("kind", "settings", "count"),
    [
        ("dense", {}, 2),
        ("sparse", {}, 2),
        ("sparse", {"n_probes": "auto"}, 2),
        ("sparse", {"n_probes": 4}, 2),
        ("sparse", {"n_probes": 4, "eps": 0.1, "input_kind": "adjacency"}, 1),
        ("graphs", {}, 2),
        ("spd", {"input_kind": "spd", "eps": 1e-9}, 2),
        ("spd", {}, 4),
    ],
)
def test_the_rows_are_those_in_memory(rng, lazily, loads, kind, settings, count):
    snapshots = kinds(rng)[kind]
    eager = SPDLogEuclideanTransformer(**settings, random_state=0)
    expected, lazy = eager.fit_transform(snapshots), clone(eager)
    rows = lazy.fit_transform(lazily(snapshots))
    assert (type(rows), loads[1]) == (type(expected), count)
    assert (lazy.eps_, lazy.input_kind_) == (eager.eps_, eager.input_kind_)
    assert_array_equal(lazy.nodes_, eager.nodes_)
    assert_allclose(to_dense(rows), to_dense(expected), atol=1e-12)
    mixed = [snapshots[0], *lazily(snapshots)[1:]]
    assert_allclose(to_dense(lazy.transform(mixed)), to_dense(rows), atol=1e-12)
    assert loads[1] == count + 1


@pytest.mark.parametrize("few", [5, 1000])
def test_eps_is_the_same_where_weights_are_sampled(rng, lazily, monkeypatch, few):
    monkeypatch.setattr(inference, "_MAX_WEIGHTS", 50)
    monkeypatch.setattr(inference, "_FEW_WEIGHTS", few)
    snapshots, fit = kinds(rng)["sparse"], SPDLogEuclideanTransformer().fit
    assert fit(snapshots).eps_ == fit(lazily(snapshots)).eps_


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (np.full((3, 3), np.nan), "Snapshot 2 contains NaN"),
        (np.zeros((4, 4)), "Snapshot 2 has 4 nodes"),
        (nx.path_graph(3), "Snapshot 2 has node names and snapshot 0 has none"),
    ],
)
def test_errors_name_the_snapshot(lazily, last, message):
    with pytest.raises(ValueError, match=message):
        SPDLogEuclideanTransformer().fit(lazily([1 - np.eye(3), 1 - np.eye(3), last]))


def test_misplaced_tasks_get_advice(lazily):
    with pytest.raises(ValueError, match="one for each snapshot"):
        SPDLogEuclideanTransformer().fit(dask.delayed(list)())
    with pytest.raises(ValueError, match="make_pipeline"):
        FrechetChangePointDetector().fit(lazily(np.zeros((9, 3, 3))))


def test_words_pages_and_alarms_are_those_in_memory(office, pipeline, lazily, loads):
    mail, days = office("ties")[15:80], pd.date_range("2024", periods=65)
    eager, lazy = (pd.Series(list(x), days, dtype=object) for x in (mail, lazily(mail)))
    expected = clone(pipeline).fit(eager)
    pipeline.fit(lazy), loads.clear()
    told = repr(explain_changes(pipeline, lazy))
    assert (told, "changed partners" in told) == (
        repr(explain_changes(expected, eager)),
        True,
    )
    assert max(loads.values()) == 3
    assert make_report(pipeline, lazy).html == make_report(expected, eager).html
    ours, theirs = (FrechetMonitor().fit(x[:42]).update(x[42:]) for x in (lazy, eager))
    assert ours == theirs != []
