"""How well each method places true changes: F1 with margin 2, at all defaults."""

import warnings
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
from sklearn.utils import Bunch

from skfrechet import FrechetChangePointDetector
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.metrics import f1_score


def small(n: int, change_points: list[int], **settings: Any) -> Callable[[int], Any]:
    return lambda seed: make_dynamic_sbm(
        n, 50, change_points=change_points, random_state=seed, **settings
    )


def weak_shift(seed: int) -> Bunch:
    rows = np.random.default_rng(seed).standard_normal((100, 10))
    rows[50:] += 0.35
    return Bunch(rows=rows, change_points=[50])


CASES: dict[str, Callable[[int], Any]] = {
    **{f"schedule, {name}": partial(schedule, **kw) for name, kw in SCHEDULES.items()},
    "schedule, keep 0.75": partial(schedule, n_nodes=70, keep=0.75),
    "change at 4 of 200": small(200, [4], n_blocks=[2, 4]),
    "change at 195 of 200": small(200, [195], n_blocks=[4, 2]),
    "A, B, A with B 6 of 200": small(200, [97, 103], n_blocks=[4, 2, 4]),
    "density in blocks 0.50 to 0.53": small(100, [50], n_blocks=2, p_in=[0.5, 0.53]),
    "shift of 0.35 in 10 features, n 100": weak_shift,
}


def scores(methods: list[str], draw: Callable[[int], Any], seed: int) -> list[float]:
    data = draw(seed)
    X = data.rows if "rows" in data else embed(data.snapshots)
    detectors = (
        FrechetChangePointDetector(method=m, random_state=seed) for m in methods
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "method='asymptotic' is not valid")
        return [
            f1_score(data.change_points, d.fit(X).change_points_) for d in detectors
        ]


if __name__ == "__main__":
    args = options(__doc__, runs=50)
    print_header(f"F1 in {args.runs} runs", *args.methods)
    for name, draw in CASES.items():
        if args.only in name:
            print_row(
                [
                    name,
                    *means(
                        repeat(
                            partial(scores, args.methods, draw), args.runs, args.n_jobs
                        )
                    ),
                ]
            )
