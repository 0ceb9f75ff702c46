"""Thousands of snapshots: time beside ruptures, growth, memory, level and dates.

Times are ratios from one run on one core. Close other programs first.
"""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import ruptures
from common import options, print_header, print_row, repeat, seconds
from networks import network
from scipy import sparse
from threadpoolctl import threadpool_limits

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer

NODES = 44
WORLDS = "friendships", "office", "independent"


def graph_rows(kind: str, n: int, changes: Any, seed: int = 0, **settings: Any) -> Any:
    graphs = network(kind, seed, changes, n).snapshots[:, :NODES, :NODES]
    transformer = SPDLogEuclideanTransformer(input_kind="adjacency", **settings)
    return transformer.fit_transform(graphs)


def thirds(n: int) -> list[int]:
    return [n // 3 + 1, 2 * n // 3 + 2]


def with_two_changes(kind: str, n: int, **settings: Any) -> Any:
    return graph_rows(kind, n, thirds(n), **settings)


def thin_log(n: int, *, weekly: bool) -> Any:
    """About 30 messages a day among 600 people, of whom half change partners twice."""
    rng, people, snapshots = np.random.default_rng(0), 600, []
    partners = rng.integers(people, size=(people, 4))
    for t in range(n):
        if t in thirds(n):
            partners[::2] = rng.integers(people, size=(people // 2, 4))
        count = 1 + rng.poisson(9 if weekly and t % 7 >= 5 else 30)
        senders = rng.integers(people, size=count)
        ends = senders, partners[senders, rng.integers(4, size=count)]
        links = sparse.csr_array((np.ones(count), ends), shape=(people, people))
        snapshots.append(links + links.T)
    return SPDLogEuclideanTransformer(sparse_output=True).fit_transform(snapshots)


SEQUENCES: dict[str, Callable[[int], Any]] = {
    **{kind: partial(with_two_changes, kind) for kind in WORLDS},
    "office, sketched": partial(with_two_changes, "office", n_probes=16),
    "independent, sketched": partial(with_two_changes, "independent", n_probes=16),
    "sparse, weekly": partial(thin_log, weekly=True),
    "sparse, independent": partial(thin_log, weekly=False),
}


def changes(X: Any, seed: int = 0) -> list[int]:
    return FrechetChangePointDetector(random_state=seed).fit(X).change_points_.tolist()


TOOLS: dict[str, Callable[[Any], list[int]]] = {
    "skfrechet": changes,
    '`KernelCPD("rbf")`': lambda X: ruptures.KernelCPD("rbf").fit_predict(X, 2)[:-1],
    '`BottomUp("l2")`': lambda X: ruptures.BottomUp("l2").fit_predict(X, 2)[:-1],
}


def peers() -> None:
    print_header("3,000 graphs", "tool", "seconds", "ours over it", "changes")
    for kind in WORLDS:
        X = with_two_changes(kind, 3000)
        jobs = [partial(tool, X) for tool in TOOLS.values()]
        times = seconds(*jobs, repeats=3)
        for name, job, time in zip(TOOLS, jobs, times, strict=True):
            found = ", ".join(map(str, job()))
            print_row([kind, name, f"{time:.2f}", f"{times[0] / time:.2f}", found])


def growth() -> None:
    print_header("seconds of `fit`", "1,000", "10,000", "ratio")
    for name, draw in SEQUENCES.items():
        jobs = [partial(changes, draw(n)) for n in (1000, 10_000)]
        short, long = seconds(*jobs, repeats=2)
        print_row([name, f"{short:.2f}", f"{long:.2f}", f"{long / short:.1f}"])


def memory() -> None:
    print_header("30,000 snapshots", "rows (MB)", "peak with `fit`, over the rows")
    for name, draw in SEQUENCES.items():
        X = draw(30_000)
        arrays = [X.data, X.indices, X.indptr] if sparse.issparse(X) else [X]
        size = sum(array.nbytes for array in arrays)
        tracemalloc.start()
        changes(X)
        peak = size + tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print_row([name, f"{size / 1e6:.0f}", f"{peak / size:.2f}"])


def noise(n: int, seed: int) -> np.ndarray:
    return np.random.default_rng([seed, n]).normal(size=(n, 6))


def alarms(draw: Callable[..., Any], seed: int) -> list[bool]:
    return [len(changes(draw(seed=seed), seed)) > 0]


def level(runs: int, n_jobs: int) -> None:
    print_header(f"false alarms in {runs} runs", "100", "3,000")
    graphs = partial(graph_rows, "independent", changes=())
    for name, draw in ("independent graphs", graphs), ("6 Gaussian features", noise):
        jobs = (partial(alarms, partial(draw, n=n)) for n in (100, 3000))
        print_row([name, *(f"{repeat(j, runs, n_jobs).mean():.3f}" for j in jobs)])


def regime_of_ten(kind: str, seed: int) -> tuple[Any, list[int]]:
    """Ten snapshots come from another network, or are shifted by 2 in each feature."""
    first = int(np.random.default_rng(seed).integers(1000, 9000))
    if kind == "6 Gaussian features":
        X = noise(10_000, seed)
        X[first : first + 10] += 2
        return X, [first, first + 10]
    graphs = network(kind, seed, (), 10_000).snapshots[:, :NODES, :NODES]
    others = np.random.default_rng(seed).permutation(NODES)
    graphs[first : first + 10] = graphs[first : first + 10][:, others][:, :, others]
    transformer = SPDLogEuclideanTransformer(input_kind="adjacency")
    return transformer.fit_transform(graphs), [first, first + 10]


def two_changes(kind: str, seed: int) -> tuple[Any, list[int]]:
    return with_two_changes(kind, 3000, seed=seed), thirds(3000)


def hits(case: Callable[[int], tuple[Any, list[int]]], seed: int) -> list[float]:
    X, true = case(seed)
    offsets = np.subtract.outer(true, [0, *changes(X, seed)])
    errors = np.abs(offsets).min(axis=1)
    return [np.mean(errors <= 2), np.mean(errors == 0)]


def dates(runs: int, n_jobs: int) -> None:
    print_header(f"of the changes in {runs} runs", "kind", "within 2", "exact")
    cases = [("two changes in 3,000", two_changes, kind) for kind in WORLDS]
    kinds = *WORLDS, "6 Gaussian features"
    cases += [("a regime of ten in 10,000", regime_of_ten, kind) for kind in kinds]
    for name, case, kind in cases:
        rates = repeat(partial(hits, partial(case, kind)), runs, n_jobs).mean(axis=0)
        print_row([name, kind, *(f"{rate:.2f}" for rate in rates)])


if __name__ == "__main__":
    args = options(__doc__, runs=200)
    with threadpool_limits(1):
        for case in peers, growth, memory:
            if args.only in case.__name__:
                case()
    if args.only in "level":
        level(args.runs, args.n_jobs)
    if args.only in "dates":
        dates(max(args.runs // 20, 1), args.n_jobs)
