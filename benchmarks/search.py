"""How often the search without labels chooses well, and explanations are right."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import (
    SCHEDULES,
    embed,
    means,
    options,
    print_header,
    print_row,
    repeat,
    schedule,
)
from networks import CHANGES, network
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.explain import explain_changes
from skfrechet.metrics import f1_score
from skfrechet.model_selection import WholeSequenceSplit

GRID = {"alpha": [0.9, 0.3, 0.05, 0.01], "c": [0.2, 0.05, 0.01]}


def search(data: Any, seed: int) -> GridSearchCV:
    """Choose by the detector's own score, and record each candidate's F1 beside it."""

    def scoring(model: Any, X: Any, y: None = None) -> dict[str, float]:
        f1 = f1_score(data.change_points, model.change_points_)
        return {"own": model.score(X), "f1": f1}

    detector = FrechetChangePointDetector(random_state=seed)
    model = GridSearchCV(
        detector, GRID, cv=WholeSequenceSplit(), scoring=scoring, refit="own"
    )
    return model.fit(embed(data.snapshots))


def near_best(draw: Callable[[int], Any], seed: int) -> list[bool]:
    data = draw(seed)
    model = search(data, seed)
    chosen = f1_score(data.change_points, model.best_estimator_.change_points_)
    return [chosen >= model.cv_results_["mean_test_f1"].max() - 0.05]


def finds_none(draw: Callable[[int], Any], seed: int) -> list[bool]:
    return [len(search(draw(seed), seed).best_estimator_.change_points_) == 0]


def unchanged(seed: int) -> Any:
    return make_dynamic_sbm(151, 70, change_points=[], random_state=seed)


def names_movers(seed: int, n_blocks: int) -> list[bool]:
    before = np.arange(100) * n_blocks // 100
    movers = np.random.default_rng(seed).choice(100, 5, replace=False)
    after = before.copy()
    after[movers] = (after[movers] + 1) % n_blocks
    data = make_dynamic_sbm(
        100, change_points=[50], memberships=[before, after], random_state=seed
    )
    steps = SPDLogEuclideanTransformer(), FrechetChangePointDetector(random_state=seed)
    changes = explain_changes(make_pipeline(*steps).fit(data.snapshots), top=5)
    near = [change for change in changes if abs(change.change_point - 50) <= 5]
    return [bool(near) and set(near[0].nodes["node"]) == set(movers)]


CASES = {
    "search within 0.05 F1 of the best: schedule, weak": partial(
        near_best, partial(schedule, **SCHEDULES["weak"])
    ),
    "search within 0.05 F1 of the best: friendships": partial(
        near_best, partial(network, "friendships", changes=CHANGES)
    ),
    "search finds no change: independent": partial(finds_none, unchanged),
    "search finds no change: friendships": partial(
        finds_none, partial(network, "friendships")
    ),
    "explanation: 5 movers are the top five, 2 blocks": partial(
        names_movers, n_blocks=2
    ),
    "explanation: 5 movers are the top five, 4 blocks": partial(
        names_movers, n_blocks=4
    ),
}

if __name__ == "__main__":
    args = options(__doc__, runs=50)
    print_header("outcome", f"share of {args.runs} runs")
    for name, run in CASES.items():
        if args.only in name:
            print_row([name, *means(repeat(run, args.runs, args.n_jobs))])
