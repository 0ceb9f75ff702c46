"""Cases whose answer anyone can see in a plot: quiet stretches, collapses, long steps.

The glaring changes need the folder "backgrounds", as in planted.py.
"""

from functools import partial
from pathlib import Path

import numpy as np
from common import data_files, options, print_header, print_row, repeat, seconds
from networks import KINDS, LENGTH, network
from planted import thinned
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.metrics import precision_score

# The share of the traffic that is kept from each snapshot on.
UNEVEN = {
    "to a third": {70: 1 / 3},
    "to a tenth": {70: 0.1},
    "from a tenth": {0: 0.1, 70: 1},
    "silence": {37: 0, 113: 1},
    "thin ends": {0: 0.02, 37: 1, 113: 0.02},
    "two snapshots at 20 times": {},
}
UNEQUAL = {
    "counts, 0.02 to 2": (0.02, 2),
    "counts, 0.1 to 3": (0.1, 3),
    "spread, 1 to 10": (1, 10),
    "links, 0.002 to 0.1 a pair": (0.002, 0.1),
}
GLARING = "collapse", "slide", "start", "outage"
LONG = (0.5, 0.6), (0, 0.3), (0.5, 0), (0.9, 0), (1, 0)  # memory and shift


def changes(graphs: np.ndarray) -> np.ndarray:
    rows = SPDLogEuclideanTransformer(input_kind="adjacency").fit_transform(graphs)
    return FrechetChangePointDetector(random_state=0).fit(rows).change_points_


def invents(case: str, run: int) -> list[bool]:
    seed, kind = divmod(run, len(KINDS))
    graphs, shares = network(list(KINDS)[kind], seed).snapshots, np.ones(LENGTH)
    for start, share in UNEVEN[case].items():
        shares[start:] = share
    graphs = thinned(graphs, shares, np.random.default_rng(run))
    if not UNEVEN[case]:
        graphs[70:72] *= 20
    true = [start for start in UNEVEN[case] if start]
    return [precision_score(true, changes(graphs)) < 1]


def unequal_noise(case: str, seed: int) -> list[bool]:
    """Tell whether a step from quiet to busy is found, and whether more is."""
    rng, (quiet, busy) = np.random.default_rng(seed), UNEQUAL[case]
    sizes = np.repeat([quiet, busy], [120, 60])[:, None]
    if case.startswith("links"):
        links = rng.poisson(sizes[:, None] * np.tri(15, k=-1))
        found = changes(links + links.swapaxes(1, 2))
    else:
        rows = rng.poisson(sizes) if case.startswith("counts") else rng.normal(0, sizes)
        found = FrechetChangePointDetector(random_state=seed).fit(rows).change_points_
    return [any(abs(found - 120) <= 5), len(found) > 1]


def finds(files: list[Path], case: str, run: int) -> list[bool]:
    graphs, rng = (
        np.load(files[run % len(files)])["snapshots"],
        np.random.default_rng(run),
    )
    n, traffic = len(graphs), graphs.sum(axis=(1, 2))
    dates = range(n // 4, 3 * n // 4)
    life = [min(traffic[t - 7 : t].sum(), traffic[t : t + 7].sum()) for t in dates]
    at = rng.choice(np.compress(life >= np.median(life), dates))
    since = np.arange(n) - at
    shares = {
        "collapse": np.where(since < 0, 1, 0.02),
        "slide": 0.5 ** np.clip(since + 1, 0, 6),
        "start": np.where(since < 0, 0.02, 1),
        "outage": np.where((since >= 0) & (since < 10), 0.0, 1),
    }
    offsets = changes(thinned(graphs, shares[case], rng)) - at
    return [any((offsets >= -2) & (offsets <= (7 if case == "slide" else 2)))]


def long_rows(n: int, memory: float, shift: float, seed: int) -> np.ndarray:
    shocks = np.random.default_rng([seed, n]).normal(size=(n, 6))
    is_late = np.arange(n)[:, None] >= 0.6 * n
    return lfilter([1], [1, -memory], shocks, axis=0) + shift * is_late


def reports(n: int, memory: float, shift: float, seed: int) -> list[bool]:
    """Tell whether the step is found, or without one whether anything is."""
    detector = FrechetChangePointDetector(random_state=seed)
    found = detector.fit(long_rows(n, memory, shift, seed)).change_points_
    return [any(abs(found - 0.6 * n) <= 100) if shift else len(found) > 0]


if __name__ == "__main__":
    args = options(__doc__, runs=10)
    if args.only in "uneven":
        runs = args.runs * len(KINDS)
        rates = [repeat(partial(invents, c), runs, args.n_jobs).mean() for c in UNEVEN]
        print_header(f"of {runs} runs", *UNEVEN, "mean")
        print_row(["invent a change", *(f"{r:.2f}" for r in [*rates, np.mean(rates)])])
    if args.only in "unequal":
        runs = 20 * args.runs
        rates = [repeat(partial(unequal_noise, c), runs, args.n_jobs) for c in UNEQUAL]
        print_header(f"of {runs} runs", *UNEQUAL)
        names = "find it", "add a false change"
        for name, shares in zip(names, np.mean(rates, axis=1).T, strict=True):
            print_row([name, *(f"{share:.2f}" for share in shares)])
    if args.only in "glaring":
        files = data_files("backgrounds")
        runs = args.runs * len(files) // 2
        rates = [
            repeat(partial(finds, files, c), runs, args.n_jobs).mean() for c in GLARING
        ]
        print_header(f"of {runs} runs", *GLARING, "mean")
        print_row(["find it", *(f"{r:.2f}" for r in [*rates, np.mean(rates)])])
    if args.only in "long":
        print_header("n", "runs", *(f"memory {m}, shift {s}" for m, s in LONG))
        for n, runs in (2000, 10 * args.runs), (10_000, 3 * args.runs), (100_000, 4):
            rates = [
                repeat(partial(reports, n, *case), runs, args.n_jobs).mean()
                for case in LONG
            ]
            print_row([f"{n:,}", runs, *(f"{rate:.2f}" for rate in rates)])
    if args.only in "time":
        print_header("seconds of `fit`", "10,000", "100,000", "ratio")
        for memory, shift in LONG[:2]:
            fit = FrechetChangePointDetector(random_state=0).fit
            jobs = [
                partial(fit, long_rows(n, memory, shift, 0)) for n in (10**4, 10**5)
            ]
            short, long = seconds(*jobs, repeats=2)
            name = f"memory {memory}, shift {shift}"
            print_row([name, f"{short:.2f}", f"{long:.2f}", f"{long / short:.1f}"])
