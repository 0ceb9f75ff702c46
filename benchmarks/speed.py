"""Speed, as ratios from one run. Close other programs first."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import ruptures
from changeforest import changeforest
from common import embed, options, print_header, print_row, seconds
from matplotlib.figure import Figure
from networks import network
from pyriemann.geometry.base import logm
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.datasets import fetch_uci_messages, make_dynamic_sbm
from skfrechet.explain import explain_dates
from skfrechet.geometry import laplacian, nearest_spd
from skfrechet.plot import plot_distances

# The work, our seconds, what it is compared with, and those seconds.
Rows = Iterator[tuple[str, float, str, float]]


def detect(X: np.ndarray, **settings: object) -> Callable[[], object]:
    return partial(FrechetChangePointDetector(random_state=0, **settings).fit, X)


def pipeline(snapshots: object) -> Callable[[], object]:
    steps = SPDLogEuclideanTransformer(), FrechetChangePointDetector(random_state=0)
    return partial(make_pipeline(*steps).fit, snapshots)


def uci() -> Rows:
    snapshots = fetch_uci_messages().snapshots
    eps = SPDLogEuclideanTransformer().fit(snapshots).eps_
    sample = [nearest_spd(laplacian(day), eps) for day in snapshots[7::14]]
    ours, logs = seconds(
        pipeline(snapshots), lambda: [logm(m) for m in sample], repeats=3
    )
    scaled = logs * len(snapshots) / len(sample)
    yield "UCI, whole pipeline", ours, "pyRiemann `logm`, scaled from 14 days", scaled


def bare_logs(laplacians: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(laplacians)
    logs = np.log(np.maximum(values, 0.1))
    return (vectors * logs[:, None, :]) @ vectors.swapaxes(1, 2)


def one_thread(job: Callable[[], object]) -> None:
    with threadpool_limits(1):
        job()


def dense_embedding() -> Rows:
    for n_nodes in 200, 500:
        data = make_dynamic_sbm(200, n_nodes, random_state=0)
        graphs = np.array([snapshot.toarray() for snapshot in data.snapshots])
        serial = partial(embed, graphs)
        ours, bare, two, one = seconds(
            serial,
            partial(bare_logs, laplacian(graphs)),
            partial(SPDLogEuclideanTransformer(n_jobs=2).fit_transform, graphs),
            partial(one_thread, serial),
            repeats=9 if n_nodes == 200 else 3,
        )
        work = f"embedding 200 snapshots of {n_nodes} nodes"
        yield work, ours, "bare batched `eigh` and product", bare
        yield "the same, `n_jobs=2`", two, "one thread", one


def scan_from_scratch(X: np.ndarray) -> float:
    n, values = len(X), []
    for k in range(n // 10, n - n // 10 + 1):
        sides = X[:k], X[k:]
        centres = [side.mean(axis=0) for side in sides]
        (v1, v1c), (v2c, v2) = (
            [np.square(side - centre).sum(axis=1).mean() for centre in centres]
            for side in sides
        )
        values.append(k * (n - k) / n * ((v1 - v2) ** 2 + (v1c - v1 + v2c - v2) ** 2))
    return max(values) / np.square(X - X.mean(axis=0)).sum(axis=1).var()


def one_test() -> Rows:
    X = embed(make_dynamic_sbm(200, 50, change_points=[100], random_state=0).snapshots)
    for method in "permutation", "bootstrap":
        job = detect(X, method=method, dependence="none", max_change_points=1)
        ours, scan = seconds(job, partial(scan_from_scratch, X))
        work = f"one {method} test of 999 replicates, 200 snapshots of 50 nodes"
        yield work, ours, "999 NumPy scans from scratch, scaled from one", 999 * scan


def peers() -> Rows:
    X = embed(make_dynamic_sbm(200, 200, random_state=0).snapshots)
    jobs = {
        'ruptures `Binseg(model="l2", jump=1)`': lambda: ruptures.Binseg(
            model="l2", jump=1
        ).fit_predict(X, n_bkps=3),
        "changeforest": lambda: changeforest(X),
        'ruptures `KernelCPD("linear")`, no p-values': lambda: ruptures.KernelCPD(
            "linear"
        ).fit_predict(X, n_bkps=3),
    }
    ours, *others = seconds(detect(X), *jobs.values(), repeats=1)
    for name, other in zip(jobs, others, strict=True):
        yield "whole detection, 200 snapshots of 200 nodes", ours, name, other


def drifting() -> Rows:
    for kind in "friendships", "office":
        X = embed(network(kind, 0, (300, 600, 800), length=1000).snapshots)
        peer = partial(ruptures.KernelCPD("rbf").fit_predict, X, n_bkps=3)
        ours, other = seconds(detect(X), peer, repeats=3)
        work = f'whole detection, 1,000 snapshots of 48 nodes, "{kind}"'
        yield work, ours, 'ruptures `KernelCPD("rbf")`, no p-values', other


def shifted_noise(n: int, width: int) -> np.ndarray:
    X = np.random.default_rng(0).standard_normal((n, width))
    X[n // 3 :] += 0.5
    return X


def resampling_jobs() -> Rows:
    sizes = (1000, 500, 2999), (20_000, 6, 2999), (20_000, 6, 999), (100, 50, 999)
    for n, width, count in sizes:
        job = partial(detect, shifted_noise(n, width), n_resamples=count)
        two, one = seconds(job(n_jobs=2), job())
        work = f"{n:,} snapshots of {width} features, {count:,} replicates, `n_jobs=2`"
        yield work, two, "one job", one


def bootstrap() -> Rows:
    graphs = (make_dynamic_sbm(n, 50, random_state=0).snapshots for n in (200, 2000))
    short, long = (partial(detect, embed(g), method="bootstrap") for g in graphs)
    few, one, two = seconds(short(), long(), long(n_jobs=2), repeats=2)
    yield "the bootstrap, 200 snapshots of 50 nodes", few, "2,000 snapshots", one
    yield "2,000 snapshots, `n_jobs=2`", two, "one job", one


def after_the_fit() -> Rows:
    X = make_dynamic_sbm(100, 500, random_state=0).snapshots
    fit = pipeline(X)
    model = fit()
    jobs = {
        "`explain_dates`": partial(explain_dates, model, X, [50]),
        "`plot_distances`": lambda: plot_distances(model, X, ax=Figure().subplots()),
    }
    whole, *parts = seconds(fit, *jobs.values(), repeats=2)
    for name, part in zip(jobs, parts, strict=True):
        yield f"{name}, 100 snapshots of 500 nodes", part, "the Pipeline's `fit`", whole


def length() -> Rows:
    jobs = (detect(shifted_noise(n, 6)) for n in (10_000, 100_000))
    short, long = seconds(*jobs, repeats=2)
    yield "10,000 snapshots of 6 features", short, "100,000 snapshots", long


if __name__ == "__main__":
    only = options(__doc__).only
    print_header("work", "seconds", "compared with", "seconds", "ratio")
    for case in (
        uci,
        dense_embedding,
        one_test,
        peers,
        drifting,
        resampling_jobs,
        bootstrap,
        after_the_fit,
        length,
    ):
        if only in case.__name__:
            for work, ours, other, theirs in case():
                ratio = f"{theirs / ours:,.{2 if theirs < 20 * ours else 0}f}"
                print_row([work, f"{ours:.3f}", other, f"{theirs:.3f}", ratio])
