"""Peak memory and time at scale. Each case has a fresh process (Linux or macOS)."""

import multiprocessing
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from common import embed, options, peak_megabytes, print_header, print_row
from scipy import sparse
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.datasets import fetch_uci_messages, make_dynamic_sbm
from skfrechet.explain import explain_changes


def fit(snapshots: list, *, explain: bool = False) -> str:
    steps = SPDLogEuclideanTransformer(), FrechetChangePointDetector(random_state=0)
    pipeline = make_pipeline(*steps).fit(snapshots)
    if explain:
        explain_changes(pipeline, snapshots)
    return describe(pipeline[-1])


def describe(detector: FrechetChangePointDetector) -> str:
    points = detector.change_points_.tolist()
    return f"changes at {points}" if len(points) < 4 else f"{len(points)} changes"


def uci() -> Callable[[], str]:
    return partial(fit, fetch_uci_messages().snapshots)


def many_nodes() -> Callable[[], str]:
    """300 of a pool of 1,000 nodes are active; at snapshot 100 the pool changes."""
    rng, snapshots = np.random.default_rng(0), []
    pools = rng.choice(100_000, (2, 1000), replace=False)
    for t in range(200):
        ends = rng.choice(rng.choice(pools[t // 100], 300, replace=False), (2, 600))
        links = sparse.csr_array((np.ones(600), ends), shape=(100_000, 100_000))
        snapshots.append(links + links.T)
    return partial(fit, snapshots, explain=True)


def long_sequence() -> Callable[[], str]:
    X = np.random.default_rng(0).standard_normal((100_000, 6))
    X[40_000:] += 0.5
    return lambda: describe(FrechetChangePointDetector(random_state=0).fit(X))


def dense_graphs(n_nodes: int) -> Callable[[], str]:
    data = make_dynamic_sbm(200, n_nodes, random_state=0)
    graphs = np.empty((200, n_nodes, n_nodes))
    for graph, snapshot in zip(graphs, data.snapshots, strict=True):
        snapshot.toarray(out=graph)

    def job() -> str:
        tracemalloc.start()
        output = embed(graphs).nbytes
        beyond = tracemalloc.get_traced_memory()[1] - output
        return f"{beyond / 1e6:.0f} MB of arrays beyond input and output"

    return job


CASES = {
    "UCI, whole pipeline": uci,
    "200 snapshots of 100,000 nodes, 300 active, with explanation": many_nodes,
    "100,000 snapshots of 6 features": long_sequence,
    "embedding 200 dense snapshots of 200 nodes": partial(dense_graphs, 200),
    "embedding 200 dense snapshots of 500 nodes": partial(dense_graphs, 500),
}


def measure(name: str) -> None:
    job = CASES[name]()
    start = time.perf_counter()
    outcome = job()
    elapsed = time.perf_counter() - start
    print_row([name, f"{peak_megabytes():,.0f}", f"{elapsed:.1f}", outcome])


if __name__ == "__main__":
    only = options(__doc__).only
    print_header("work", "peak of the process (MB)", "seconds", "outcome")
    for name in CASES:
        if only in name:
            process = multiprocessing.get_context("spawn").Process(
                target=measure, args=[name]
            )
            process.start()
            process.join()
