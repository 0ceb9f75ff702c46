"""F1 (margin 2) against other tools, on raw adjacency rows and on our embedding.

LAD, ruptures and skchange are told the true number of changes; we and changeforest
are not.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import ruptures
from changeforest import Control, changeforest
from common import (
    SCHEDULES,
    alternating,
    embed,
    means,
    options,
    print_header,
    print_row,
    repeat,
    schedule,
)
from skchange.detectors import SeededBinarySegmentation
from sklearn.decomposition import PCA

from skfrechet import FrechetChangePointDetector
from skfrechet.baselines import LaplacianAnomalyDetector
from skfrechet.metrics import f1_score


def ours(X: np.ndarray, count: int) -> Any:
    return FrechetChangePointDetector(random_state=0).fit(X).change_points_


def kernel_cpd(kernel: str, X: np.ndarray, count: int) -> Any:
    return ruptures.KernelCPD(kernel).fit_predict(X, n_bkps=count)[:-1]


def seeded_binary_segmentation(X: np.ndarray, count: int) -> Any:
    """Bisect the penalty until it gives the true number of changes."""
    # A rotation leaves the summed score unchanged, and saves most of the time.
    X = np.linalg.qr((X - X.mean(axis=0)).T, mode="r").T
    low, high = 1e-3, 1e9
    for _ in range(25):
        penalty = np.sqrt(low * high)
        found = SeededBinarySegmentation(penalty=penalty).fit_predict(X)
        if len(found) == count:
            break
        low, high = (penalty, high) if len(found) > count else (low, penalty)
    return found


def forest(X: np.ndarray, count: int) -> Any:
    return changeforest(X, control=Control(random_forest_n_jobs=1)).split_points()


def forest_after_pca(X: np.ndarray, count: int) -> Any:
    return forest(PCA(min(10, X.shape[1]), random_state=0).fit_transform(X), count)


CASES: dict[str, Callable[[int], Any]] = {
    **{name: partial(schedule, **settings) for name, settings in SCHEDULES.items()},
    "very weak": partial(schedule, n_nodes=70, p_out=0.18),
    "every 5": partial(alternating, length=5),
}
TOOLS: dict[str, Callable[[np.ndarray, int], Any]] = {
    "skfrechet": ours,
    "ruptures `KernelCPD`, linear": partial(kernel_cpd, "linear"),
    "ruptures `KernelCPD`, rbf": partial(kernel_cpd, "rbf"),
    "skchange `SeededBinarySegmentation`": seeded_binary_segmentation,
    "changeforest on 10 principal components": forest_after_pca,
    "changeforest": forest,
}


def scores(tools: list[str], draw: Callable[[int], Any], seed: int) -> list[float]:
    data = draw(seed)
    count, upper = len(data.change_points), np.triu_indices(len(data.nodes), k=1)
    raw = np.array([snapshot.toarray()[upper] for snapshot in data.snapshots])
    inputs = embed(data.snapshots), raw
    found = [TOOLS[tool](X, count) for tool in tools for X in inputs]
    lad = LaplacianAnomalyDetector(count, n_components=None).fit(data.snapshots)
    return [f1_score(data.change_points, f) for f in [*found, lad.change_points_]]


if __name__ == "__main__":
    args = options(__doc__, runs=30)
    # On whole rows changeforest takes far longer than the rest, so it runs on request.
    tools = [t for t in TOOLS if (t == args.only if args.only else t != "changeforest")]
    columns = [
        means(repeat(partial(scores, tools, draw), args.runs, args.n_jobs))
        for draw in CASES.values()
    ]
    names = [f"{tool}, {rows}" for tool in tools for rows in ("embedded", "raw")]
    print_header(f"F1 in {args.runs} runs", *CASES)
    for row in zip([*names, "LAD"], *columns, strict=True):
        print_row(row)
