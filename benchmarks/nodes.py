"""Each node's own changes: planted, false, their time; and leaders among many."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import planted
from common import data_files, options, print_header, print_row, repeat, seconds
from networks import network
from scipy import sparse
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.datasets import fetch_uci_messages
from skfrechet.explain import compare_periods, node_changes

STILL = "independent", "keep 0.6", "activity", "growth", "weekly"


def fitted(graphs: Any) -> Any:
    transformer = SPDLogEuclideanTransformer(input_kind="adjacency", random_state=0)
    return make_pipeline(transformer, FrechetChangePointDetector(random_state=0)).fit(
        graphs
    )


def dated(files: list[Path], kind: str, run: int) -> float:
    """Return the share of the planted nodes that have a change within two snapshots."""
    graphs, at, nodes = planted.plant(files[run % len(files)], kind, run // len(files))
    found = node_changes(fitted(graphs), graphs)
    return float(np.isin(nodes, found["node"][abs(found["index"] - at) <= 2]).mean())


def named(kind: str, seed: int) -> float:
    graphs = network(kind, seed).snapshots
    return node_changes(fitted(graphs), graphs)["node"].nunique() / len(graphs[0])


def leaders_among_many(size: int = 100_000) -> float:
    """A twentieth of the nodes double their links, which hardly ever recur."""
    rng, graphs = np.random.default_rng(0), []
    for t in range(40):
        rates = np.where(np.arange(size) < size // 20, 1 + (t >= 20), 1)
        ends = rng.choice(size, (2, int(5 * rates.sum())), p=rates / rates.sum())
        links = sparse.csr_array((np.ones(ends.shape[1]), ends), (size, size))
        graphs.append(links + links.T)
    leaders = compare_periods(graphs, (0, 20), (20, 40), top=50).nodes["node"]
    return float(np.mean(leaders < size // 20))


if __name__ == "__main__":
    args, files = options(__doc__, runs=3), data_files("backgrounds")
    print_header("share of the nodes", "runs", "share")
    for kind in "a tenth swap", "a quarter leave":
        shares = repeat(
            partial(dated, files, kind), args.runs * len(files), args.n_jobs
        )
        print_row([f"{kind}: dated", len(shares), f"{shares.mean():.2f}"])
    for kind in STILL:
        shares = repeat(partial(named, kind), 2 * args.runs, args.n_jobs)
        print_row([f"{kind}: named", len(shares), f"{shares.mean():.2f}"])
    print_row(["the top 50 of 100,000: right", 1, f"{leaders_among_many():.2f}"])
    graphs = fetch_uci_messages().snapshots
    own, fit = seconds(
        partial(node_changes, fitted(graphs), graphs),
        partial(fitted, graphs),
        repeats=1,
    )
    print(f"\nUCI's nodes take {own:.1f} s, or {own / fit:.1f} times a fit.")
