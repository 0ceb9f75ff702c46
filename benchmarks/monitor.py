"""The monitor: false alarms, changes found, other tools, time and size.

The other tools get our rows, and start afresh after each alarm. gridcp's CUSUM sums
over the features, scaled to a mean variance of 1, with a threshold from its block
bootstrap of the history. river's Page-Hinkley test has its defaults, and watches the
standardised distance to the history's mean row; it takes no run length.
"""

import pickle
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gridcp
import numpy as np
import planted
from common import data_files, options, print_header, print_row, repeat, seconds
from gridcp.scores import CUSUM
from joblib import Parallel, delayed
from networks import KINDS, network
from river.drift import PageHinkley
from scipy import sparse
from scipy.signal import lfilter

from skfrechet import FrechetMonitor, SPDLogEuclideanTransformer
from skfrechet.datasets import make_dynamic_sbm

STEPS, WITHIN, MISSED = 500, 7, 99
Tool = Callable[[np.ndarray], list[int]]


def ours(history: np.ndarray, run_length: int = 365) -> Tool:
    kind = "passthrough" if history.ndim == 2 else None
    stored = pickle.dumps(FrechetMonitor(kind, run_length=run_length).fit(history))
    return lambda rest: [alarm.index for alarm in pickle.loads(stored).update(rest)]


def cusum(history: np.ndarray) -> Tool:
    rows = (transformer := SPDLogEuclideanTransformer()).fit_transform(history)
    score = CUSUM(rows.shape[1], aggregation="sum", enable_penalty=False)
    unit = np.sqrt(rows.var(axis=0).mean())
    with warnings.catch_warnings(action="ignore"):  # that the history is short
        threshold = gridcp.calibrate_threshold_arl_from_data(
            score, rows / unit, target_arl=365, n_paths=30, rng=0, parallel=False
        )

    def run(rest: np.ndarray) -> list[int]:
        detector, alarms = gridcp.GridDetector(score, threshold), []
        state = detector.init_state()
        for t, row in enumerate([*rows, *transformer.transform(rest)]):
            state, output = detector.update(state, row / unit)
            if output["alarm"]:
                alarms, state = [*alarms, t], detector.init_state()
        return [t for t in alarms if t >= len(rows)]

    return run


def page_hinkley(history: np.ndarray) -> Tool:
    rows = (transformer := SPDLogEuclideanTransformer()).fit_transform(history)

    def run(rest: np.ndarray) -> list[int]:
        every = np.vstack([rows, transformer.transform(rest)])
        sizes = np.linalg.norm(every - rows.mean(axis=0), axis=1)
        detector, alarms = PageHinkley(), []
        for t, size in enumerate(sizes / sizes[: len(rows)].std()):
            detector.update(size)
            if detector.drift_detected and t >= len(rows):
                alarms.append(t)
        return alarms

    return run


TOOLS: dict[str, Any] = {"skfrechet": ours, "gridcp": cusum, "river": page_hinkley}
VECTORS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "independent": lambda noise: noise,
    "AR(1), 0.8": lambda noise: lfilter([1], [1, -0.8], noise, axis=0),
    "wandering": lambda noise: noise.cumsum(axis=0),
    "weekly": lambda noise: noise + 3 * (np.arange(len(noise)) % 7 > 4)[:, None],
    "coin flips": lambda noise: 1.0 * (noise > 0),
}


def false_alarms(tool: Any, kind: str, history: int, steps: int, seed: int) -> float:
    """Return their number for each snapshot."""
    graphs = network(kind, seed, length=history + steps).snapshots
    return len(tool(graphs[:history])(graphs[history:])) / steps


def false_alarms_in_rows(kind: str, width: int, seed: int) -> float:
    X = VECTORS[kind](np.random.default_rng([seed, width]).normal(size=(600, width)))
    return len(ours(X[:100])(X[100:])) / STEPS


def delay(alarms: list[int], change: int) -> int:
    return min((t - change for t in alarms if t >= change), default=MISSED)


def generated_delay(tool: Any, kind: str, seed: int) -> int:
    change = 110 + seed % 20
    graphs = network(kind, seed, [change], change + WITHIN + 1).snapshots
    return delay(tool(graphs[:100])(graphs[100:]), change)


def on_real(tool: Any, path: Path, runs: int) -> tuple[int, list[float]]:
    """Return the alarms without a planted change, and the share found of each kind."""
    graphs = np.load(path)["snapshots"].astype(float)
    watch, shares = tool(graphs[:50]), []
    for kind in planted.KINDS:
        cases = (planted.plant(path, kind, seed, earliest=50) for seed in range(runs))
        delays = [delay(watch(g[50 : at + WITHIN + 1]), at) for g, at, _ in cases]
        shares.append(float(np.mean(np.less_equal(delays, WITHIN))))
    return len(watch(graphs[50:])), shares


def level(runs: int, n_jobs: int) -> None:
    print_header("false alarms, over those asked for", "mean", "worst")

    def row(name: str, asked: int, jobs: dict[str, Any], count: int) -> None:
        rates = {
            k: asked * repeat(job, count, n_jobs).mean() for k, job in jobs.items()
        }
        worst = max(rates, key=rates.__getitem__)
        mean = np.mean(list(rates.values()))
        print_row(
            [f"{name}; {count} runs", f"{mean:.2f}", f"{rates[worst]:.1f} ({worst})"]
        )

    def of_networks(
        tool: Any, history: int = 100, steps: int = STEPS
    ) -> dict[str, Any]:
        return {k: partial(false_alarms, tool, k, history, steps) for k in KINDS}

    for asked, count in (100, runs // 2), (365, runs), (1000, 2 * runs):
        row(
            f"run length {asked}",
            asked,
            of_networks(partial(ours, run_length=asked)),
            count,
        )
    row("50 of history, 150 steps", 365, of_networks(ours, 50, 150), 2 * runs)
    vectors = {
        f"{kind}, {width}": partial(false_alarms_in_rows, kind, width)
        for kind in VECTORS
        for width in (1, 5, 30)
    }
    row("vectors", 365, vectors, runs)
    for name in "gridcp", "river":
        row(name, 365, of_networks(TOOLS[name]), 2)


def power(runs: int, n_jobs: int) -> None:
    print_header("generated changes", f"found within {WITHIN}", "median delay")
    for name, tool in TOOLS.items():
        count = 2 * runs if tool is ours else runs // 2
        jobs = (partial(generated_delay, tool, kind) for kind in KINDS)
        delays = np.concatenate([repeat(job, count, n_jobs) for job in jobs])
        median = "none" if np.median(delays) > WITHIN else f"{np.median(delays):g}"
        print_row(
            [f"{name}; {len(delays)} runs", f"{np.mean(delays <= WITHIN):.2f}", median]
        )


def real(runs: int, n_jobs: int) -> None:
    files = data_files("backgrounds")
    print_header("planted changes", *planted.KINDS, "mean", "alarms, untouched")
    for name, tool in TOOLS.items():
        count = runs * 3 // 4 if tool is ours else 2
        results = Parallel(n_jobs)(delayed(on_real)(tool, f, count) for f in files)
        counts, shares = zip(*results, strict=True)
        means = (f"{s:.2f}" for s in [*np.mean(shares, axis=0), np.mean(shares)])
        print_row([f"{name}; {count * len(files)} runs", *means, sum(counts)])


def giant(seed: int, n_nodes: int = 100_000) -> sparse.csr_array:
    ends = np.random.default_rng(seed).integers(n_nodes, size=(2, 5 * n_nodes))
    links = sparse.csr_array((np.ones(5 * n_nodes), ends), (n_nodes, n_nodes))
    return links + links.T


def cost(runs: int, n_jobs: int) -> None:
    print_header("one snapshot", "update (ms)", "embedding (ms)", "allowed (ms)")
    small = make_dynamic_sbm(70, 200, change_points=[], random_state=0).snapshots
    for name, graphs, probes in [
        ("200 nodes", small, None),
        ("100,000 nodes, sketched", list(map(giant, range(45))), 8),
    ]:
        transformer = SPDLogEuclideanTransformer(n_probes=probes, random_state=0)
        monitor = FrechetMonitor(transformer, run_length=1e9).fit(graphs[:40])
        transformer.fit(graphs[:40])
        one, other = iter(graphs[40:]), iter(graphs[40:])
        own, embedding = seconds(
            lambda m=monitor, rest=one: m.update(next(rest)),
            lambda t=transformer, rest=other: t.transform([next(rest)]),
            repeats=len(graphs) - 40,
        )
        times = own, embedding, 2 * embedding + 0.002
        print_row([name, *(f"{1000 * time:.1f}" for time in times)])

    graphs, sizes = network("turnover", 0, length=10_000).snapshots, []
    monitor = FrechetMonitor().fit(graphs[:100])
    for part in graphs[100:1000], graphs[1000:]:
        sizes.append(len(pickle.dumps(monitor.partial_fit(part))))
    print(
        f"\nThe pickle of 48 nodes: {sizes[0] / 1e3:.0f} kB after 1,000 snapshots, and "
        f"{sizes[1] / sizes[0]:.2f} times that after 10,000, with "
        f"{len(monitor.alarms_)} alarms."
    )


if __name__ == "__main__":
    args = options(__doc__, runs=8)
    for part in cost, power, real, level:
        if args.only in part.__name__:
            part(args.runs, args.n_jobs)
