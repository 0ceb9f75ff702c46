import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from sklearn.base import clone
from threadpoolctl import threadpool_info, threadpool_limits

from skfrechet.__main__ import main
from skfrechet._utils import parallel
from skfrechet._utils.parallel import run_batches
from skfrechet.explain import explain_changes
from skfrechet.io import snapshots_from_edges


def assert_same_result(pipeline, snapshots, backend, **settings):
    serial = clone(pipeline).fit(snapshots)[-1]
    with parallel_config(backend, **settings):
        detector = pipeline.fit(snapshots)[-1]
    assert str(detector.tests_) == str(serial.tests_)
    assert_allclose(
        [t.threshold for t in detector.tests_], [t.threshold for t in serial.tests_]
    )
    assert_allclose(detector.segment_means_, serial.segment_means_, atol=1e-12)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_backends_give_the_serial_result(network, pipeline, monkeypatch, backend):
    monkeypatch.setattr(parallel, "_SMALL_WORK", 0)
    assert_same_result(pipeline, network.snapshots, backend, n_jobs=2)


def test_dask_gives_the_serial_result(cluster, network, pipeline):
    assert_same_result(pipeline, network.snapshots, "dask")


def test_dask_gets_shared_data_once_for_each_worker(cluster):
    def count_tasks():
        return sum(
            cluster.run(lambda dask_worker: dask_worker.state.executed_count).values()
        )

    before, data = count_tasks(), np.arange(100_000.0)
    with parallel_config("dask"):
        batches = run_batches(
            data.take, range(50), n_jobs=None, cost=0, shares_data=True
        )
        assert list(batches) == list(range(50))
    assert 1 <= count_tasks() - before <= 2


@pytest.fixture
def sabotage(cluster, tmp_path, monkeypatch):
    """Kill the first worker that gets a batch from a module."""
    marker, parent = tmp_path / "died", os.getpid()

    def die_once(function, batch):
        if os.getpid() != parent:
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                return function(batch)
            os._exit(1)
        return function(batch)

    def sabotaged(function, batches, **settings):
        return run_batches(partial(die_once, function), batches, **settings)

    def sabotage(module):
        monkeypatch.setattr(f"skfrechet.{module}.run_batches", sabotaged)
        cluster.wait_for_workers(2, timeout=120)
        return marker

    return sabotage


@pytest.mark.parametrize("stage", ["sketching", "resampling"])
def test_dask_survives_the_death_of_a_worker(
    network, pipeline, sabotage, monkeypatch, stage
):
    marker = sabotage(
        "_detection.resampling" if stage == "resampling" else "_embedding.rows"
    )
    if stage == "sketching":
        monkeypatch.setattr("skfrechet._embedding.rows._CHUNK_ENTRIES", 2000)
        pipeline[0].set_params(n_probes=8, random_state=0)
    pipeline[-1].set_params(max_change_points=1)
    assert_same_result(pipeline, network.snapshots, "dask")
    assert marker.exists()


def test_progress_goes_to_stderr_only_if_verbose(network, pipeline, capsys):
    pipeline.fit(network.snapshots)
    assert capsys.readouterr() == ("", "")
    for step in pipeline:
        step.set_params(verbose=1)
    pipeline.fit(network.snapshots)
    out, err = capsys.readouterr()
    assert (out, "60/60" in err, "Resampling" in err) == ("", True, True)


def test_overlapping_limits_give_the_threads_back():
    def threads():
        return [
            pool["num_threads"]
            for pool in threadpool_info()
            if pool["user_api"] == "blas"
        ]

    with threadpool_limits(2):
        before = threads()
        first, second = parallel.single_threaded_blas(), parallel.single_threaded_blas()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert set(threads()) == {1}
        second.__exit__(None, None, None)
        assert threads() == before


def test_limits_that_overlap_in_threads_give_the_threads_back():
    def enter(limit):
        limit.__enter__()
        return limit

    before = threadpool_info()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        limits = [
            t.submit(enter, parallel.single_threaded_blas()).result()
            for t in (one, other)
        ]
        for thread, limit in zip((one, other), limits, strict=True):
            thread.submit(limit.__exit__, None, None, None).result()
    assert threadpool_info() == before


def test_lazy_snapshots_never_come_to_the_client(cluster, network, pipeline):
    client = os.getpid()

    class Guarded(np.ndarray):
        def __setstate__(self, state):
            assert os.getpid() != client
            super().__setstate__(state)

    def load(links):
        assert os.getpid() != client
        return links.toarray().view(Guarded)

    snapshots = network.snapshots[10:30]
    lazy = [dask.delayed(load)(snapshot) for snapshot in snapshots]
    expected = explain_changes(clone(pipeline).fit(snapshots), snapshots)
    assert repr(explain_changes(pipeline.fit(lazy), lazy)) == repr(expected) != "[]"


def test_a_dask_frame_outlives_its_workers(cluster, rng):
    cluster.wait_for_workers(2, timeout=120)
    cells = rng.integers(6, size=(500, 3))
    frame = pd.DataFrame(cells, columns=["time", "source", "target"])
    data = snapshots_from_edges(dd.from_pandas(frame, npartitions=4))
    dask.compute(*data.snapshots)  # so that nothing is in flight
    cluster.restart_workers(
        [max(cluster.has_what().items(), key=lambda w: len(w[1]))[0]]
    )
    assert_allclose(
        [snapshot.toarray() for snapshot in dask.compute(*data.snapshots)],
        [snapshot.toarray() for snapshot in snapshots_from_edges(frame).snapshots],
    )


def test_the_command_on_a_cluster_that_loses_a_worker(
    cluster, network, tmp_path, sabotage, capsys
):
    t, i, j = np.nonzero(np.triu([s.toarray() for s in network.snapshots]))
    pd.DataFrame({"t": t, "from": i, "to": j}).to_csv(tmp_path / "log", index=False)
    command = ["detect", str(tmp_path / "log"), "--max-change-points", "1"]
    assert main(command) == 0
    expected, marker = capsys.readouterr().out, sabotage("_embedding.rows")
    assert main([*command, "--scheduler", cluster.scheduler.address]) == 0
    assert (capsys.readouterr().out, marker.exists()) == (expected, True)
