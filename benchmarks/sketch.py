"""False alarms and F1 on the twelve small networks: exact rows and 16 probes."""

from functools import partial

import numpy as np
from common import options, print_header, print_row, repeat
from networks import CHANGES, KINDS, network

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.metrics import f1_score


def scores(kind: str, changes: tuple[int, ...], seed: int) -> list[float]:
    snapshots, results = network(kind, seed, changes).snapshots, []
    for n_probes in None, 16:
        transformer = SPDLogEuclideanTransformer(n_probes=n_probes, random_state=seed)
        detector = FrechetChangePointDetector(random_state=seed)
        found = detector.fit(transformer.fit_transform(snapshots)).change_points_
        results.append(f1_score(changes, found) if changes else len(found) > 0)
    return results


if __name__ == "__main__":
    args = options(__doc__, runs=20)
    print_header(
        "network", "alarms, exact", "alarms, sketch", "F1, exact", "F1, sketch"
    )
    table = []
    for kind in (kind for kind in KINDS if args.only in kind):
        runs = (
            repeat(partial(scores, kind, c), args.runs, args.n_jobs)
            for c in ((), CHANGES)
        )
        table.append(np.hstack(list(runs)).mean(axis=0))
        print_row([kind, *(f"{value:.2f}" for value in table[-1])])
    print_row(["mean", *(f"{value:.3f}" for value in np.mean(table, axis=0))])
