"""F1 on labelled real sequences, beside other tools and an even grid.

It reads the files of the folder "labelled" in SKFRECHET_DATA. Each is a .npz file with
``snapshots``, their ``kind``, ``change_points`` and the ``margin`` of a match, and is
named after its source and a number.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import data_files, options, print_header, print_row
from joblib import Parallel, delayed
from peers import forest_after_pca, kernel_cpd

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet._detection.summary import shown_candidates
from skfrechet.metrics import f1_score, recall_score


def ours(X: np.ndarray, count: int, *, told: bool = False, **settings: Any) -> Any:
    detector = FrechetChangePointDetector(
        n_change_points=count if told else None, random_state=0, **settings
    )
    return detector.fit(X).change_points_


def even_grid(X: np.ndarray, count: int) -> Any:
    return np.linspace(0, len(X), count + 2)[1:-1].round().astype(int)


TOOLS: dict[str, Callable[[np.ndarray, int], Any]] = {
    "default": ours,
    '`drift="segment"`': partial(ours, drift="segment"),
    "published": partial(ours, method="bootstrap"),
    "changeforest": forest_after_pca,
    "told": partial(ours, told=True),
    "`KernelCPD`, told": partial(kernel_cpd, "rbf"),
    "even grid, told": even_grid,
}


def scores(path: Path) -> dict[str, Any]:
    data = np.load(path)
    kind, true, margin = str(data["kind"]), data["change_points"], int(data["margin"])
    X = SPDLogEuclideanTransformer(input_kind=kind).fit_transform(data["snapshots"])
    default = FrechetChangePointDetector(random_state=0).fit(X)
    shown = np.union1d(default.change_points_, shown_candidates(default))
    return {
        "group": "signals" if kind == "spd" else "graphs",
        "source": path.stem.rpartition("_")[0],
        **{n: f1_score(true, tool(X, len(true)), margin) for n, tool in TOOLS.items()},
        "shown": recall_score(true, shown, margin),
    }


def print_by_source(results: list[dict[str, Any]]) -> None:
    table = pd.DataFrame(results).groupby(["group", "source"]).mean()
    print_header("F1", *table.columns)
    for group, sources in table.groupby("group"):
        for (_, source), row in sources.iterrows():
            print_row([source, *(f"{value:.2f}" for value in row)])
        print_row([f"**{group}**", *(f"**{value:.2f}**" for value in sources.mean())])


if __name__ == "__main__":
    only = options(__doc__).only
    files = [path for path in data_files("labelled") if only in path.name]
    print_by_source(Parallel(-1)(map(delayed(scores), files)))
