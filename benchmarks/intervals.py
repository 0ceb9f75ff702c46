"""Coverage and width of the 95% interval, among runs that find one weak change."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from common import embed, options, print_header, print_row, repeat
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector
from skfrechet.datasets import make_dynamic_sbm

LENGTH, CHANGE = 100, 50
AFTER = (np.arange(LENGTH) >= CHANGE)[:, None]


def graphs(seed: int, p_in: float, keep: float = 0, growth: float = 0) -> np.ndarray:
    data = make_dynamic_sbm(
        LENGTH,
        30,
        change_points=[CHANGE],
        n_blocks=2,
        p_in=[0.5, p_in],
        keep=keep,
        random_state=seed,
    )
    return embed([g * (1 + growth * t / LENGTH) for t, g in enumerate(data.snapshots)])


def vectors(seed: int, shift: float, phi: float = 0) -> np.ndarray:
    shocks = np.random.default_rng(seed).standard_normal((2 * LENGTH, 10))
    return lfilter([1], [1, -phi], shocks, axis=0)[LENGTH:] + shift * AFTER


CASES: dict[str, Callable[[int], np.ndarray]] = {
    "independent, 10 features": partial(vectors, shift=0.35),
    "independent links": partial(graphs, p_in=0.55),
    "AR(1) 0.5, 10 features": partial(vectors, shift=1.1, phi=0.5),
    "keep 0.5": partial(graphs, p_in=0.72, keep=0.5),
    "weights that double": partial(graphs, p_in=0.7, growth=1),
}


def outcome(draw: Callable[[int], np.ndarray], seed: int) -> list[float]:
    X, start = draw(seed), time.perf_counter()
    detector = FrechetChangePointDetector(random_state=seed).fit(X)
    whole, points = time.perf_counter() - start, detector.change_points_
    if len(points) != 1:
        return [np.nan] * 4
    start = time.perf_counter()
    first, last = detector.intervals_[0]
    share = (time.perf_counter() - start) / whole
    return [first <= CHANGE <= last, last - first + 1, points[0] - CHANGE, share]


if __name__ == "__main__":
    args = options(__doc__, runs=200)
    print_header(
        f"{args.runs} runs",
        "found",
        "coverage",
        "mean width",
        "span of 95% of errors",
        "share of `fit`",
    )
    for name, draw in CASES.items():
        if args.only in name:
            results = repeat(partial(outcome, draw), args.runs, args.n_jobs)
            covers, widths, errors, shares = results[~np.isnan(results[:, 0])].T
            span = np.ptp(np.quantile(errors, [0.025, 0.975], method="nearest")) + 1
            cells = f"{covers.mean():.3f}", f"{widths.mean():.1f}", f"{span:.0f}"
            print_row([name, len(covers), *cells, f"{np.nanmedian(shares):.1%}"])
