"""Trends, states that come back, and the node behind a surge.

It reads the folders "backgrounds", "directed" and "labelled" as other benchmarks do,
and "hapt_states.npz", which has the activity in each window of the recordings "hapt".
"""

from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from common import data_files, options, print_header, print_row, repeat
from networks import KINDS, network
from planted import plant, thinned
from scipy import ndimage
from scipy.signal import lfilter
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.explain import explain_dates
from skfrechet.io import snapshots_from_signal

STEADY = [kind for kind in KINDS if kind not in ("growth", "office")]
RAMP = 30  # snapshots


def fitted(snapshots: Any, kind: str = "adjacency", **settings: Any) -> Any:
    detector = FrechetChangePointDetector(random_state=0, **settings)
    transformer = SPDLogEuclideanTransformer(input_kind=kind)
    return make_pipeline(transformer, detector).fit(snapshots)


def load(path: Path) -> np.ndarray:
    return np.load(path)["snapshots"].astype(float)


def leaves_untold(files: list[Path], run: int) -> list[bool]:
    """Tell if the usual traffic moves fourfold unreported, without trends and with."""
    graphs = load(files[run])
    detector, traffic = fitted(graphs)[-1], graphs.sum(axis=(1, 2))

    def largest(trends: list[list[int]]) -> float:
        borders = {0, len(graphs), *detector.change_points_, *np.ravel(trends)}
        factors = [1.0]
        for start, stop in pairwise(sorted(map(int, borders))):
            if stop - start >= 15 and not any(a <= start < b for a, b in trends):
                means = ndimage.uniform_filter1d(
                    traffic[start:stop], detector.period_ or 1
                )
                usual = ndimage.median_filter(means, 11) + traffic.mean() / 50
                factors.append(usual.max() / usual.min())
        return max(factors)

    return [largest([]) >= 4, largest(detector.trends_.tolist()) >= 4]


def ramp(n: int, rng: np.random.Generator) -> np.ndarray:
    """Return a path from 0 to 1, or back."""
    start = rng.integers(n // 5, n - n // 10 - RAMP)
    return np.interp(np.arange(n), [start, start + RAMP], rng.permutation(2))


def is_covered(path: np.ndarray, trends: np.ndarray) -> bool:
    slope = np.flatnonzero(np.diff(path))
    return sum(np.sum((a <= slope) & (slope < b)) for a, b in trends) >= RAMP / 2


def finds_slope(files: list[Path], run: int) -> bool:
    graphs, rng = load(files[run % len(files)]), np.random.default_rng(run)
    path = ramp(len(graphs), rng)
    return is_covered(path, fitted(thinned(graphs, 8**-path, rng))[-1].trends_)


def invents_trend(run: int) -> bool:
    graphs = network(STEADY[run % len(STEADY)], run).snapshots
    return len(fitted(graphs)[-1].trends_) > 0


def signal_trend(height: float, run: int) -> bool:
    """Four channels with a memory, of which one moves by so many deviations."""
    rng = np.random.default_rng(run)
    samples = lfilter([0.6], [1, -0.8], rng.normal(size=(150 * 50, 4)), axis=0)
    path = ramp(150, rng)
    samples[:, 0] += height * path.repeat(50)
    trends = fitted(snapshots_from_signal(samples, 50).snapshots, "spd")[-1].trends_
    return is_covered(path, trends) if height else len(trends) > 0


def agreement(pattern: list[int], run: int) -> list[float]:
    """In each state but the first, a third of the nodes take over another's ties."""
    graphs = network(list(KINDS)[run % len(KINDS)], run).snapshots
    rng, (n, size, _) = np.random.default_rng(run), graphs.shape
    cuts = np.arange(1, 5) * n // 5 + rng.integers(-6, 7, 4)
    states = np.repeat(pattern, np.diff([0, *cuts, n]))
    for state in range(1, max(pattern) + 1):
        order, some = np.arange(size), rng.choice(size, size // 3, replace=False)
        order[some] = np.roll(some, -1)
        graphs[states == state] = graphs[np.ix_(states == state, order, order)]
    return scores(states, fitted(graphs)[-1], np.ones(n, dtype=bool))


def activities(files: list[Path], run: int) -> list[float]:
    path = files[run]
    states = np.load(path.parents[1] / "hapt_states.npz")[path.stem]
    return scores(states, fitted(load(path), "spd", drift="segment")[-1], states > 0)


def scores(states: np.ndarray, detector: Any, is_scored: np.ndarray) -> list[float]:
    found = detector.states_, detector.labels_
    return [adjusted_rand_score(states[is_scored], each[is_scored]) for each in found]


def right_leaders(files: list[Path], kind: str, run: int) -> float:
    """Return the share of the planted nodes among as many leading ones."""
    seed, index = divmod(run, len(files))
    if kind == "surge":  # one node adds as much traffic as there is
        graphs, rng = load(files[index]), np.random.default_rng(run)
        n, size, _ = graphs.shape
        at, nodes = int(rng.integers(n // 5, n - 12)), rng.integers(size, size=1)
        added = np.zeros_like(graphs[at:])
        added[:, nodes[0]] = rng.poisson(graphs.sum() / (2 * n * size), (n - at, size))
        graphs[at:] += (added + added.swapaxes(1, 2)) * (1 - np.eye(size))
    else:
        graphs, at, nodes = plant(files[index], kind, seed)
    [date] = explain_dates(fitted(graphs), graphs, [at], top=len(nodes))
    return date.nodes["node"].isin(nodes).sum() / len(nodes)


if __name__ == "__main__":
    args, files = options(__doc__, runs=10), data_files("backgrounds")
    labelled = data_files("labelled")
    real = files + data_files("directed")
    real += [path for path in labelled if np.load(path)["kind"] != "spd"]
    recordings = [path for path in labelled if path.stem.startswith("hapt")]
    many = 10 * args.runs

    def show(name: str, job: Any, runs: int) -> None:
        means = np.ravel(repeat(job, runs, args.n_jobs).mean(axis=0))
        print_row([name, runs, *(f"{mean:.2f}" for mean in means)])

    if args.only in ("", "trends"):
        print_header("fourfold and unreported", "networks", "by changes", "and trends")
        show("share", partial(leaves_untold, real), len(real))
        print_header("trends", "runs", "share")
        show("eightfold in a real network: covered", partial(finds_slope, files), many)
        show("steady generated networks: any trend", invents_trend, 2 * many)
        show("a channel moves 3 deviations: covered", partial(signal_trend, 3), many)
        show("a steady signal: any trend", partial(signal_trend, 0), many)
    if args.only in ("", "states"):
        print_header("adjusted Rand index", "runs", "`states_`", "`labels_`")
        show("A B A C B", partial(agreement, [0, 1, 0, 2, 1]), 12 * args.runs)
        show("A B C D E", partial(agreement, [0, 1, 2, 3, 4]), 12 * args.runs)
        show("recorded activities", partial(activities, recordings), len(recordings))
    if args.only in ("", "cause"):
        print_header("leading nodes that are right", "runs", "share")
        for kind in "surge", "a tenth swap", "a quarter swap", "a quarter leave":
            show(kind, partial(right_leaders, files, kind), many // 2)
