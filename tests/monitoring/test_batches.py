"""One snapshot or one row works in every container in which many do."""

import dask
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler

from skfrechet import FrechetMonitor, SPDLogEuclideanTransformer

DAYS = pd.date_range("2024-01-01", periods=42)
NAMES = [f"p{i}" for i in range(12)]


def dated(array):
    xarray = pytest.importorskip("xarray")
    return xarray.DataArray(array, {"time": DAYS}, ["time", "i", "j"][: array.ndim])


def each(convert):
    return lambda array: list(map(convert, array))


ROWS = {
    "array": np.array,
    "lists": np.ndarray.tolist,
    "sparse": lambda X: [*X[:40], sparse.coo_array(X[40:41]).reshape(-1)],
    "frame": lambda X: pd.DataFrame(X, DAYS, [*"abc"]).iloc,
    "mixed frame": lambda X: pd.DataFrame(X, columns=[*"abc"]).astype({"a": bool}).iloc,
    "xarray": dated,
}
GRAPHS = {
    "array": np.array,
    "lists": np.ndarray.tolist,
    "lists of rows": each(list),
    "sparse": each(sparse.csr_array),
    "matrix": each(lambda graph: sparse.csr_matrix(graph).todense()),
    "networkx": each(nx.from_numpy_array),
    "frames": each(lambda graph: pd.DataFrame(graph, NAMES, NAMES)),
    "column": lambda X: pd.DataFrame({"graph": list(X)}, DAYS).iloc,
    "lazy": each(dask.delayed),
    "xarray": dated,
}


@pytest.mark.parametrize("step", ["passthrough", make_pipeline(MaxAbsScaler(), PCA(2))])
@pytest.mark.parametrize("container", ROWS)
def test_one_row(rng, container, step):
    X = rng.normal(size=(42, 3))
    X[40, 1] = 99
    X = ROWS[container](X)
    monitor = FrechetMonitor(step).fit(X[:40]).partial_fit(X[40])
    assert (monitor.n_snapshots_seen_, monitor.bursts_[0].index) == (41, 40)


@pytest.mark.parametrize("in_pipeline", [False, True])
@pytest.mark.parametrize("container", GRAPHS)
def test_one_snapshot(rng, container, in_pipeline):
    upper = np.triu(rng.poisson(9.0, size=(42, 12, 12)), 1)
    upper[40, 0, 1] = 10**6
    X = GRAPHS[container](upper + upper.swapaxes(1, 2))
    step = SPDLogEuclideanTransformer(sparse_output=False)
    monitor = FrechetMonitor(make_pipeline(step) if in_pipeline else step).fit(X[:40])
    monitor.update(X[40])
    assert (monitor.n_snapshots_seen_, monitor.bursts_[0].index) == (41, 40)


def test_one_time_may_be_an_array_without_axes(rng):
    X = dated(rng.normal(size=(42, 3)))
    monitor = FrechetMonitor("passthrough").fit(X[:40], times=X.time[:40])
    monitor.update(X[40], times=X[40].time)
    monitor.update(X[41], times=X[41].time.to_numpy())
    assert "42 snapshots, up to 2024-02-11" in monitor.describe()


def test_a_refit_forgets_the_features(rng):
    monitor = FrechetMonitor("passthrough")
    monitor.fit(pd.DataFrame(rng.normal(size=(40, 2)), columns=["a", "b"]))
    monitor.set_params(transformer=None).fit([nx.path_graph(3)] * 40)
    assert not hasattr(monitor, "n_features_in_")
    assert not hasattr(monitor, "feature_names_in_")
