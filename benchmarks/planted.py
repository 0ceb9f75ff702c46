"""Changes planted in real networks: the share found within 2 snapshots.

It reads the files of the folder "backgrounds" in SKFRECHET_DATA. Each is a .npz file
whose ``snapshots`` are undirected. The networks have changes of their own, so one that
is found elsewhere is no error. The peers are told to find as many changes as we do,
and at least one.
"""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import data_files, options, print_header, print_row, repeat
from numpy.random import Generator
from peers import kernel_cpd

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.baselines import LaplacianAnomalyDetector
from skfrechet.metrics import recall_score

# The aspect that each kind changes, and the share of nodes or of traffic.
KINDS = {
    "a tenth swap": ("ties", 0.1),
    "a quarter swap": ("ties", 0.25),
    "all swap": ("ties", 1.0),
    "a quarter leave": ("membership", 0.25),
    "volume to a third": ("volume", 1 / 3),
    "dip to a tenth": ("volume", 0.1),
}
TOOLS = "skfrechet", "ruptures `KernelCPD`, rbf", "LAD"


class Planted(NamedTuple):
    snapshots: np.ndarray
    change_point: int
    nodes: np.ndarray


def thinned(graphs: np.ndarray, shares: np.ndarray, rng: Generator) -> np.ndarray:
    """Keep a share of each snapshot's traffic; a message survives or not."""
    if np.any(graphs % 1):
        return graphs * shares[:, None, None]
    kept = rng.binomial(np.tril(graphs).astype(int), shares[:, None, None])
    return (kept + kept.swapaxes(1, 2)).astype(float)


def plant(path: Path, kind: str, seed: int, earliest: int = 0) -> Planted:
    """Change a network for good, or for five snapshots if the kind is a dip."""
    graphs = np.load(path)["snapshots"].astype(float)
    rng = np.random.default_rng([seed, *kind.encode(), *path.stem.encode()])
    (aspect, share), n = KINDS[kind], len(graphs)
    at = int(rng.integers(max(n // 5, earliest), n - min(n // 5, 12)))
    # Only those who are seen on both sides of the date can be seen to change.
    sides = graphs[max(at - 20, 0) : at], graphs[at : at + 20]
    seen = np.min(
        [np.count_nonzero(side.sum(axis=2), axis=0) for side in sides], axis=0
    )
    regulars = np.flatnonzero(seen >= 3)
    count = min(max(round(share * len(regulars)), 3), len(regulars))
    nodes = rng.choice(regulars, count, replace=False)

    later = graphs[at : at + 5] if kind.startswith("dip") else graphs[at:]
    if aspect == "ties":
        later[:, nodes] = later[:, np.roll(nodes, -1)]
        later[:, :, nodes] = later[:, :, np.roll(nodes, -1)]
    elif aspect == "membership":
        later[:, nodes] = later[:, :, nodes] = 0
    else:
        later[:] = thinned(later, np.full(len(later), share), rng)
    return Planted(graphs, at, nodes)


def changes(graphs: np.ndarray) -> list[np.ndarray]:
    """Return those of each tool."""
    rows = SPDLogEuclideanTransformer(input_kind="adjacency").fit_transform(graphs)
    ours = FrechetChangePointDetector(random_state=0).fit(rows).change_points_
    count = max(len(ours), 1)
    lad = LaplacianAnomalyDetector(count, n_components=None).fit(graphs)
    return [ours, kernel_cpd("rbf", rows, count), lad.change_points_]


def found(files: list[Path], kind: str, run: int) -> list[float]:
    seed, index = divmod(run, len(files))
    graphs, at, _ = plant(files[index], kind, seed)
    return [recall_score([at], points) for points in changes(graphs)]


if __name__ == "__main__":
    args, files = options(__doc__, runs=10), data_files("backgrounds")
    runs = args.runs * len(files)
    columns = [
        repeat(partial(found, files, kind), runs, args.n_jobs).mean(axis=0)
        for kind in KINDS
    ]
    print_header(f"found in {runs} runs", *KINDS, "mean")
    for tool, shares in zip(TOOLS, np.transpose(columns), strict=True):
        print_row([tool, *(f"{share:.2f}" for share in [*shares, shares.mean()])])
    counts = [len(changes(np.load(path)["snapshots"])[0]) for path in files]
    print(f"\nChanges in the networks untouched: {sum(counts)}, of {counts}")
