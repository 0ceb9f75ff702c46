"""The sketch, on 40 snapshots of mean degree 10 (Linux or macOS)."""

import multiprocessing
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import options, peak_megabytes, print_header, print_row, seconds
from joblib import Parallel, delayed
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet._embedding import series
from skfrechet.baselines import LaplacianAnomalyDetector
from skfrechet.explain import explain_changes

LENGTH, CHANGE = 40, 25


def graph(ends: np.ndarray, n: int) -> Any:
    ends = ends.astype(np.int32)
    ends = ends[:, ends[0] != ends[1]]
    links = sparse.csr_array((np.ones(ends.shape[1], np.float32), ends), shape=(n, n))
    return links + links.T


def independent(n: int, *, has_hubs: bool = False) -> list[Any]:
    """With hubs, expected degrees follow a power law with exponent 2.5."""
    rng, power = np.random.default_rng(0), 3 if has_hubs else 1
    return [graph(n * rng.random((2, 5 * n)) ** power, n) for _ in range(LENGTH)]


def swapping(n: int, share: float, seed: int = 0) -> tuple[list[Any], np.ndarray]:
    """Redraw 1% of the links at each step; once, a share of the nodes swap places."""
    rng, snapshots = np.random.default_rng(seed), []
    ends, places = rng.integers(n, size=(2, 5 * n)), np.arange(n)
    movers = rng.choice(n, round(share * n), replace=False)
    for t in range(LENGTH):
        redrawn = rng.choice(5 * n, n // 20, replace=False)
        ends[:, redrawn] = rng.integers(n, size=(2, len(redrawn)))
        if t == CHANGE:
            places[movers] = np.roll(movers, 1)
        snapshots.append(graph(places[ends], n))
    return snapshots, movers


def sketcher(**settings: Any) -> SPDLogEuclideanTransformer:
    return SPDLogEuclideanTransformer(n_probes=8, random_state=0, **settings)


def model(**settings: Any) -> Any:
    return make_pipeline(
        sketcher(**settings), FrechetChangePointDetector(random_state=0)
    )


def against_exact() -> None:
    snapshots, exact = independent(3000), SPDLogEuclideanTransformer(n_probes=None)
    start = time.perf_counter()
    with threadpool_limits(1):  # the sketch has one core too
        rows = exact.fit_transform(snapshots[:5])
    theirs = (time.perf_counter() - start) * LENGTH / 5
    (ours,) = seconds(partial(sketcher().fit_transform, snapshots))
    error = np.abs(
        pdist(sketcher().fit_transform(snapshots[:5])) / pdist(rows) - 1
    ).max()
    outcome = f"{ours:.2f} s against {theirs:.0f} s, scaled from 5 snapshots"
    print_row(
        [
            "3,000 nodes: speed over the exact rows', on one core",
            f"{theirs / ours:.0f}",
            outcome,
        ]
    )
    print_row(["the largest error in their distances", f"{error:.1%}", ""])


def products() -> None:
    even, hubs = independent(20_000), independent(20_000, has_hubs=True)
    laplacian, _ = series.symmetric_laplacian(even[0], sketcher().fit(even)._log_map)
    single = laplacian.astype(np.float32).T  # by columns, the faster way
    terms = series.coefficients(0, 512, "nearest")
    vectors = np.ones((20_000, 8), dtype=np.float32)

    def bare() -> None:
        for _ in terms[1:]:
            single @ vectors

    def bare_in_threads(n_jobs: int) -> Callable[[], object]:
        pool = Parallel(n_jobs, prefer="threads")
        return lambda: pool(delayed(bare)() for _ in range(LENGTH))

    def embed(snapshots: list[Any], **settings: Any) -> Callable[[], object]:
        return partial(sketcher(**settings).fit_transform, snapshots)

    whole = partial(series.chebyshev_sum, laplacian, 0, 512, terms, vectors)
    for name, jobs, repeats in [
        ("20,000 nodes: the series over its bare products", (whole, bare), 9),
        ("one job over `n_jobs=2`", (embed(even), embed(even, n_jobs=2)), 7),
        ("the same for the bare products", map(bare_in_threads, (1, 2)), 7),
        ("heavy-tailed degrees over even ones", (embed(hubs[:5]), embed(even[:5])), 2),
    ]:
        one, other = seconds(*jobs, repeats=repeats)
        print_row([name, f"{one / other:.2f}", f"{one:.3f} s against {other:.3f} s"])


def whole_run(n: int) -> None:
    snapshots, _ = swapping(n, 0.05)
    start = time.perf_counter()
    pipeline = model(n_jobs=2).fit(snapshots)
    explain_changes(pipeline, snapshots)
    outcome = (
        f"{time.perf_counter() - start:.0f} s, changes at {pipeline[-1].change_points_}"
    )
    name = f"{n:,} nodes, to explained changes with `n_jobs=2`: peak in MB"
    print_row([name, f"{peak_megabytes():,.0f}", outcome])


def swaps(runs: int = 5) -> None:
    for share in 0.01, 0.05:
        results = []
        for seed in range(runs):
            snapshots, movers = swapping(20_000, share, seed)
            pipeline = model(n_jobs=2).fit(snapshots)
            named = [
                e.nodes["node"] for e in explain_changes(pipeline, snapshots, top=50)
            ]
            lad = LaplacianAnomalyDetector(1).fit(snapshots)
            found = [m.change_points_.tolist() == [CHANGE] for m in (pipeline[-1], lad)]
            results.append(
                [*found, np.isin(np.hstack(named), movers).mean() if named else 0]
            )
        ours, theirs, right = np.mean(results, axis=0)
        outcome = (
            f"LAD, told the count: {theirs:.0%}; our top 50 nodes: {right:.0%} right"
        )
        print_row(
            [
                f"20,000 nodes, {share:.0%} swap: found in {runs} runs",
                f"{ours:.0%}",
                outcome,
            ]
        )


CASES: dict[str, Callable[[], None]] = {
    "exact": against_exact,
    "products": products,
    "swaps": swaps,
    "hundred thousand": partial(whole_run, 100_000),
    "million": partial(whole_run, 1_000_000),
}

if __name__ == "__main__":
    only = options(__doc__).only
    print_header("what", "result", "detail")
    for name, case in CASES.items():
        if only in name:
            process = multiprocessing.get_context("spawn").Process(target=case)
            process.start()
            process.join()
