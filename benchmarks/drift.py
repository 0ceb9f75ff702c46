"""False alarms and F1 (margin 2) of the default where networks are never still."""

from functools import partial

import numpy as np
from common import alternating, embed, means, options, print_header, print_row, repeat
from networks import CHANGES, KINDS, network

from skfrechet import FrechetChangePointDetector
from skfrechet.metrics import f1_score

LEVELS = 0.01, 0.05, 0.2


def false_alarms(kind: str, seed: int) -> list[bool]:
    rows = embed(network(kind, seed).snapshots)
    detector = FrechetChangePointDetector(random_state=seed).fit(rows)
    lowest, highest = (detector.p_value_ <= level for level in LEVELS[::2])
    return [lowest, len(detector.change_points_) > 0, highest]


def accuracy(kind: str, seed: int) -> list[float]:
    rows = embed(network(kind, seed, CHANGES).snapshots)
    found = FrechetChangePointDetector(random_state=seed).fit(rows).change_points_
    return [f1_score(CHANGES, found)]


def turns(length: int, seed: int) -> list[float]:
    data = alternating(seed, length)
    rows, true = embed(data.snapshots), data.change_points
    default, plain, told = (
        FrechetChangePointDetector(random_state=seed, **settings).fit(rows)
        for settings in [{}, {"period": None}, {"period": None, "n_change_points": 19}]
    )
    scores = [f1_score(true, model.change_points_) for model in (plain, told)]
    return [default.period_ == 2 * length, *scores]


if __name__ == "__main__":
    args = options(__doc__, runs=200)
    few = args.runs // 5
    print(f"{args.runs} runs without a change, and {few} with changes")
    print_header("network", *(f"alarms at {level}" for level in LEVELS), "F1")
    table = []
    for kind in (kind for kind in KINDS if args.only in kind):
        alarms = repeat(partial(false_alarms, kind), args.runs, args.n_jobs).mean(
            axis=0
        )
        scores = repeat(partial(accuracy, kind), few, args.n_jobs)
        table.append([*alarms, scores.mean()])
        print_row([kind, *(f"{rate:.3f}" for rate in alarms), *means(scores)])
    if table:
        print_row(["mean", *(f"{value:.3f}" for value in np.mean(table, axis=0))])

    print_header(
        "two states", "`period_` is right", "F1, `period=None`", "F1, also told"
    )
    for length in 10, 5:
        if args.only in (name := f"alternate every {length}"):
            print_row([name, *means(repeat(partial(turns, length), few, args.n_jobs))])
