"""The paper's own data: the verdict at each width, a search, and how steady it is.

It needs the files of Enron and UCI, and the folder "backgrounds" as in planted.py.
"""

from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from common import data_files, embed, options, print_header, print_row, seconds
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.datasets import fetch_enron
from skfrechet.io import read_edge_list
from skfrechet.metrics import f1_score
from skfrechet.model_selection import WholeSequenceSplit

DETECTOR = FrechetChangePointDetector(random_state=0)
GRID = {"alpha": [0.01, 0.05, 0.2], "c": [0.02, 0.05, 0.1]}
APPENDED, RECENT, MARGIN = 40, 10, 2


def changes(rows: Any, **settings: Any) -> np.ndarray:
    return clone(DETECTOR).set_params(**settings).fit(rows).change_points_


def dates_between(data: Any, first: str, last: str) -> str:
    dates = data.times[changes(embed(data.snapshots))]
    inside = dates[(dates >= first) & (dates <= last)]
    return f"{', '.join(inside.strftime('%m-%d')) or 'none'} (of {len(dates)})"


def collapses() -> None:
    print_header("changes near the collapse", "directed", "undirected")
    for freq in "3D", "W", "2W":
        both = (fetch_enron(freq=freq, directed=d) for d in (True, False))
        cells = (dates_between(data, "2002-01-20", "2002-04-15") for data in both)
        print_row([f"Enron by {freq}", *cells])
    path = data_files("backgrounds")[0].parents[1] / "CollegeMsg.txt.gz"
    for freq in "D", "2D", "3D", "W":
        both = (read_edge_list(path, freq=freq, directed=d) for d in (True, False))
        cells = (dates_between(data, "2004-05-24", "2004-06-20") for data in both)
        print_row([f"UCI by {freq}", *cells])


def search() -> None:
    data = fetch_enron()
    rows = embed(data.snapshots)
    model = GridSearchCV(DETECTOR, GRID, cv=WholeSequenceSplit()).fit(rows)
    results = model.cv_results_
    print_header("alpha", "c", "score", "changes")
    for own, score in zip(results["params"], results["mean_test_score"], strict=True):
        dates = data.times[changes(rows, **own)].strftime("%Y-%m-%d")
        print_row([*own.values(), f"{score:.3f}", ", ".join(dates)])
    print(f"\nThe search picks {model.best_params_}.")

    print_header("seconds", "`fit`", "`score`", "ratio")
    pipeline = make_pipeline(SPDLogEuclideanTransformer(), clone(DETECTOR))
    jobs = ("detector", clone(DETECTOR), rows), ("pipeline", pipeline, data.snapshots)
    for name, estimator, X in jobs:
        fit, score = seconds(partial(estimator.fit, X), partial(estimator.score, X))
        print_row([name, f"{fit:.3f}", f"{score:.3f}", f"{score / fit:.2f}"])


def revisions(path: Path) -> list[bool]:
    """Tell for each of the last snapshots whether it adds or removes an old change."""
    rows = embed(np.load(path)["snapshots"])
    lengths = range(rows.shape[0] - APPENDED, rows.shape[0] + 1)
    answers = [changes(rows[:length]) for length in lengths]

    def has_own(one: np.ndarray, other: np.ndarray, length: int) -> bool:
        old = one[one < length - RECENT]
        return any(np.all(np.abs(other - point) > MARGIN) for point in old)

    return [
        has_own(before, after, length) or has_own(after, before, length)
        for (before, after), length in zip(pairwise(answers), lengths[1:], strict=True)
    ]


def appending() -> None:
    steps = np.ravel(Parallel(-1)(map(delayed(revisions), data_files("backgrounds"))))
    print_header("snapshots appended", "that add or remove an old change")
    print_row([len(steps), f"{steps.mean():.3f}"])


def other_cuts(path: Path) -> list[list[tuple[float, int]]]:
    """Return the F1 between answers, and their count: for two crops, and two phases."""
    graphs = np.load(path)["snapshots"].astype(float)
    n, lost = len(graphs), len(graphs) // 7

    def answer(part: np.ndarray) -> np.ndarray:
        transformer = SPDLogEuclideanTransformer(input_kind="adjacency")
        return changes(transformer.fit_transform(part))

    def compare(*both: np.ndarray, first: int = 0, last: int = n) -> tuple[float, int]:
        one, other = (cuts[(first < cuts) & (cuts < last)] for cuts in both)
        return f1_score(one, other, MARGIN), len(one) + len(other)

    whole = answer(graphs)
    late = compare(whole, lost + answer(graphs[lost:]), first=lost + 5)
    early = compare(whole, answer(graphs[:-lost]), last=n - lost - 5)
    phases = (answer(graphs[k:-1:2] + graphs[k + 1 :: 2]) for k in (0, 1))
    return [[late, early], [compare(*phases)]]


def steadiness() -> None:
    results = Parallel(-1)(map(delayed(other_cuts), data_files("backgrounds")))
    pooled = (np.vstack(part).T for part in zip(*results, strict=True))
    print_header("agreement after a crop", "between the phases of the bins")
    print_row(f"{np.average(f1, weights=counts):.2f}" for f1, counts in pooled)


if __name__ == "__main__":
    only = options(__doc__).only
    for part in collapses, search, appending, steadiness:
        if only in part.__name__:
            part()
