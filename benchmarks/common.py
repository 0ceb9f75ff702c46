"""What the benchmarks share: the schedule, repeated runs and Markdown tables."""

import argparse
import math
import os
import platform
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import sklearn
from joblib import Parallel, delayed
from sklearn.utils import Bunch

from skfrechet import SPDLogEuclideanTransformer
from skfrechet.datasets import make_dynamic_sbm

METHODS = ("permutation", "bootstrap", "asymptotic")
WEAK = {"p_in": 0.25, "p_out": 0.12}
SPARSE = {"p_in": 0.08, "p_out": 0.02}
SCHEDULES: dict[str, dict[str, Any]] = {
    "100 nodes": {"n_nodes": 100},
    "weak": {"n_nodes": 70, **WEAK},
    "sparse": {"n_nodes": 70, **SPARSE},
    "keep 0.5": {"n_nodes": 70, "keep": 0.5},
    "reshuffled": {"n_nodes": 70, "n_blocks": 3, "reshuffle": 1},
    "keep 0.9": {"n_nodes": 70, "keep": 0.9},
    "keep 1": {"n_nodes": 70, "keep": 1},
}


def schedule(seed: int, **settings: Any) -> Bunch:
    """Draw the schedule of Huang et al. (2020): 7 changes in 151 snapshots."""
    changes = [16, 31, 61, 76, 91, 106, 136]
    return make_dynamic_sbm(151, change_points=changes, random_state=seed, **settings)


def alternating(seed: int, length: int) -> Bunch:
    """Draw 20 regimes of this length, with two and four blocks in turn."""
    changes, blocks = length * np.arange(1, 20), [2, 4] * 10
    return make_dynamic_sbm(
        20 * length, 50, change_points=changes, n_blocks=blocks, random_state=seed
    )


def data_files(folder: str) -> list[Path]:
    home = Path(os.environ.get("SKFRECHET_DATA", "~/skfrechet_data")).expanduser()
    files = sorted((home / folder).glob("*.npz"))
    if not files:
        raise SystemExit(f"There are no .npz files in {home / folder}.")
    return files


def embed(snapshots: Any) -> Any:
    return SPDLogEuclideanTransformer().fit_transform(snapshots)


def options(description: str | None, runs: int | None = None) -> argparse.Namespace:
    """Parse the command line, and print the machine."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", default="", help="run only this case, or this tool")
    if runs:
        parser.add_argument("--runs", type=int, default=runs)
        parser.add_argument("--methods", nargs="+", default=METHODS, choices=METHODS)
        parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python "
        f"{platform.python_version()}, NumPy {np.__version__}, SciPy "
        f"{scipy.__version__}, scikit-learn {sklearn.__version__}"
    )
    return arguments


def repeat(run: Callable[[int], Any], runs: int, n_jobs: int) -> np.ndarray:
    """Return ``run(seed)`` for the seeds from 0, one in each row."""
    results = Parallel(n_jobs)(delayed(run)(seed) for seed in range(runs))
    return np.array(results, dtype=float)


def seconds(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """Return each job's best time. They take turns, to share any disturbance."""
    best = [math.inf] * len(jobs)
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def peak_megabytes() -> float:
    """Return the most memory that this process has held (Linux or macOS)."""
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def means(results: np.ndarray) -> list[str]:
    """Format each column's mean, with its standard error."""
    errors = results.std(axis=0, ddof=1) / np.sqrt(len(results))
    pairs = zip(results.mean(axis=0), errors, strict=True)
    return [f"{mean:.3f} ± {error:.3f}" for mean, error in pairs]


def print_header(*names: str) -> None:
    print()
    print_row(names)
    print("|" + "---|" * len(names))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
