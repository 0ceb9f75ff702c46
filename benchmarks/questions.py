"""Known dates, returns and direction, on changes planted in real networks.

It reads the folder "backgrounds" as planted.py does, and "directed", whose snapshots
have the senders on their rows.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import data_files, options, print_header, print_row, repeat
from planted import KINDS, plant
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.explain import explain_changes, explain_dates

LASTING = [kind for kind in KINDS if not kind.startswith("dip")]
TURNS = "all reverse", "a quarter stop sending", "a quarter stop receiving"
LATER = 20  # snapshots from a change to the next


def fitted(graphs: np.ndarray, roles: bool = False) -> Any:
    transformer = SPDLogEuclideanTransformer(input_kind="adjacency", roles=roles)
    detector = FrechetChangePointDetector(random_state=0)
    return make_pipeline(transformer, detector).fit(graphs)


def special(files: list[Path], run: int) -> list[float]:
    """Tell whether a planted date is called special."""
    kind = list(KINDS)[run // len(files) % len(KINDS)]
    graphs, at, _ = plant(files[run % len(files)], kind, run)
    [date] = explain_dates(fitted(graphs), graphs, [at])
    return [date.p_value <= 0.05]


def ordinary(files: list[Path], run: int) -> list[float]:
    """Return the share of a network's own dates that are; every fifth is asked."""
    graphs = np.load(files[run])["snapshots"]
    dates = explain_dates(fitted(graphs), graphs, range(7, len(graphs) - 7, 5))
    return [np.mean([date.p_value <= 0.05 for date in dates])]


def undone(files: list[Path], returns: bool, run: int) -> list[float]:
    """Plant a change, and then its end or a second one. NaN unless both are found."""
    path, kind = files[run % len(files)], LASTING[run // len(files) % len(LASTING)]
    graphs, at, _ = plant(path, kind, run)
    later = at + LATER
    if later > len(graphs) - 8:
        return [np.nan]
    if returns:
        graphs[later:] = np.load(path)["snapshots"][later:]
    else:
        order = np.random.default_rng(run).permutation(graphs.shape[1])
        graphs[later:] = graphs[later:, order][:, :, order]
    changes = explain_changes(fitted(graphs), top=1)
    first, second = (
        [c for c in changes if abs(c.change_point - t) <= 2] for t in (at, later)
    )
    if not (first and second):
        return [np.nan]
    return [
        second[0].undoes == first[0].change_point
        if returns
        else second[0].undoes is not None
    ]


def turned(files: list[Path], kind: str, run: int) -> list[bool]:
    graphs = np.load(files[run % len(files)])["snapshots"].astype(float)
    rng, n = np.random.default_rng([run, *kind.encode()]), len(graphs)
    at = int(rng.integers(n // 5, n - n // 5))
    is_active = (graphs + graphs.swapaxes(1, 2)).any(axis=1)
    days = [side.sum(axis=0) for side in (is_active[:at][-20:], is_active[at:][:20])]
    regulars = np.flatnonzero(np.minimum(*days) >= 3)
    some = rng.choice(regulars, max(round(len(regulars) / 4), 3), replace=False)
    later = graphs[at:]
    if kind == "all reverse":
        later[:] = later.swapaxes(1, 2).copy()
    elif kind.endswith("sending"):
        later[:, some] = 0
    else:
        later[:, :, some] = 0
    found = (fitted(graphs, roles)[-1].change_points_ for roles in (False, True))
    return [any(abs(points - at) <= 2) for points in found]


if __name__ == "__main__":
    args, files = options(__doc__, runs=1), data_files("backgrounds")
    count = args.runs * len(files)
    print_header("what", "share", "of")
    for name, job, runs in [
        ("planted dates called special", partial(special, files), count * len(KINDS)),
        ("other dates called special", partial(ordinary, files), len(files)),
        ("returns named", partial(undone, files, True), 2 * count * len(LASTING)),
        ("other changes named so", partial(undone, files, False), count * len(LASTING)),
    ]:
        shares = repeat(job, runs, args.n_jobs)
        print_row([name, f"{np.nanmean(shares):.2f}", np.isfinite(shares).sum()])

    files = data_files("directed")
    runs = 8 * args.runs * len(files)
    found = [
        repeat(partial(turned, files, k), runs, args.n_jobs).mean(axis=0) for k in TURNS
    ]
    print_header(f"found in {runs} runs", *TURNS, "mean")
    for name, shares in zip(
        ["without roles", "with roles"], np.transpose(found), strict=True
    ):
        print_row([name, *(f"{share:.2f}" for share in [*shares, shares.mean()])])
