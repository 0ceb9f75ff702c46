"""Whether explanations name what was planted in real networks, and list bursts."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import data_files, options, print_header, print_row, repeat
from networks import KINDS as NETWORKS
from networks import network
from planted import KINDS, plant
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.explain import explain_changes

ASPECTS = "volume", "membership", "ties"


def fit(graphs: np.ndarray) -> Any:
    transformer = SPDLogEuclideanTransformer(input_kind="adjacency")
    return make_pipeline(transformer, FrechetChangePointDetector(random_state=0)).fit(
        graphs
    )


def named(files: list[Path], kind: str, run: int) -> list[float]:
    """Return whether each aspect is named, and the share of right nodes at the top."""
    seed, index = divmod(run, len(files))
    graphs, at, nodes = plant(files[index], kind, seed)
    for change in explain_changes(fit(graphs), graphs, top=len(nodes)):
        if abs(change.change_point - at) <= 2:
            right = change.nodes["node"].isin(nodes).mean() if len(change.nodes) else 0
            return [*(aspect in change.aspects for aspect in ASPECTS), right]
    return [np.nan] * 4


def lists_surge(files: list[Path], run: int) -> bool:
    graphs = np.load(files[run % len(files)])["snapshots"]
    at = np.random.default_rng(run).choice(np.flatnonzero(graphs.any(axis=(1, 2))))
    graphs[at] *= 5
    return at in fit(graphs)[-1].bursts_


def count_bursts(kinds: list[str], run: int) -> int:
    return len(fit(network(kinds[run % len(kinds)], run).snapshots)[-1].bursts_)


if __name__ == "__main__":
    args, files = options(__doc__, runs=5), data_files("backgrounds")
    runs = args.runs * len(files)
    print_header(f"of {runs} runs", "found", *ASPECTS, "top nodes that are right")
    for kind, (aspect, share) in KINDS.items():
        results = repeat(partial(named, files, kind), runs, args.n_jobs)
        results = results[~np.isnan(results[:, 0])]
        cells = [f"{mean:.2f}" for mean in results.mean(axis=0)]
        has_nodes = aspect != "volume" and share < 1
        print_row([kind, len(results), *cells[:3], cells[3] if has_nodes else ""])
    listed = repeat(partial(lists_surge, files), 2 * runs, args.n_jobs).mean()
    calm = [kind for kind in NETWORKS if kind != "bursts"]
    false = repeat(partial(count_bursts, calm), 2 * runs, args.n_jobs).mean()
    print(
        f"\nA snapshot with five times its traffic is a burst in {listed:.2f} of runs."
    )
    print(f"Generated networks without bursts list {false:.2f} in a run.")
