import gc
import os
import re
from pathlib import Path

import dask
import matplotlib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from hypothesis import settings
from matplotlib import pyplot as plt
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.datasets import make_dynamic_sbm

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None)
settings.load_profile("quick")
if "PYTEST_XDIST_WORKER" in os.environ:  # the workers already fill the cores
    threadpool_limits(1)


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks through all that was imported


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def seeds():
    """Return those named by SKFRECHET_SEED: one such as "7", or a range like "0-9"."""
    text = os.environ.get("SKFRECHET_SEED", "0")
    if not re.fullmatch(r"\d+(-\d+)?", text):
        raise pytest.UsageError(f"SKFRECHET_SEED must be like 7 or 0-9, not {text!r}.")
    ends = [int(end) for end in text.split("-")]
    return range(min(ends), max(ends) + 1)


@pytest.fixture(scope="session", params=seeds(), ids="seed{}".format)
def global_seed(request):
    """A test that takes it, be it through another fixture, must pass for 0 to 9."""
    return request.param


@pytest.fixture
def rng(global_seed):
    return np.random.default_rng(global_seed)


@pytest.fixture(scope="session")
def data_file():
    """Find a third-party data file, or skip the test."""

    def find(name):
        path = Path(os.environ.get("SKFRECHET_DATA", "~/skfrechet_data"), name)
        if not path.expanduser().exists():
            pytest.skip(f"{name} is not in the folder named by SKFRECHET_DATA")
        return path.expanduser()

    return find


@pytest.fixture(scope="session")
def network():
    """Thirty nodes, with clear changes at 20 and 40."""
    return make_dynamic_sbm(
        60, 30, change_points=[20, 40], n_blocks=[2, 5, 3], p_in=0.7, random_state=1
    )


@pytest.fixture
def pipeline():
    detector = FrechetChangePointDetector(random_state=0)
    return make_pipeline(SPDLogEuclideanTransformer(), detector)


@pytest.fixture
def shifted(rng):
    """Ninety rows, with clear changes at 30 and 60.

    In a segment, each run of six has the same noise in another order. That leaves no
    room for a false change, which independent noise has for one seed in twenty.
    """
    noise = [
        rng.permutation(six) for six in rng.normal(size=(3, 6, 8)).repeat(5, axis=0)
    ]
    return np.vstack(noise) + np.repeat([0, 5, 2], 30)[:, None]


@pytest.fixture(scope="session")
def office(global_seed):
    """Make 120 days of mail among 30 people with moods, changed on day 60 or not."""

    def make(kind, seed=0):
        rng = np.random.default_rng([seed, global_seed])
        moods = lfilter([0.1], [1, -0.9], rng.normal(size=(120, 30, 1)), axis=0)
        habits = np.triu(3 * rng.random((30, 30)) ** 6, 1)
        rates = (habits + habits.T) * np.exp(moods + moods.swapaxes(1, 2))
        if kind == "ties":  # the first six take over each other's partners
            order = np.r_[np.roll(np.arange(6), 1), 6:30]
            rates[60:] = rates[60:, order][:, :, order]
        elif kind == "membership":
            rates[60:, :6] = rates[60:, :, :6] = 0
        elif kind:
            rates[60 : 66 if kind == "dip" else None] /= 4
        mail = np.triu(rng.poisson(rates), 1).astype(float)
        return mail + mail.swapaxes(1, 2)

    return make


@pytest.fixture(scope="module")
def cluster():
    """Two worker processes on this machine."""
    settings = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    # Otherwise dask gives up on a worker that is down again 15 s after its last death.
    patience = dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"})
    with patience, LocalCluster(2, **settings) as local, Client(local) as client:
        yield client
