"""Rolling windows of noise, and of noise that changes after three fifths."""

from functools import partial

import numpy as np
import pandas as pd
from common import embed, options, print_header, print_row, repeat
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector
from skfrechet.io import snapshots_from_signal

# What is computed, the noise, the samples, the channels or nodes, and the window.
CASES = [
    ("correlations", "normal", 500, 4, 60),
    ("correlations", "normal", 400, 4, 120),
    ("correlations", "t5", 500, 10, 20),
    ("covariances", "t3", 1500, 6, 60),
    ("covariances", "AR 0.7", 800, 4, 50),
    ("signal", "t5", 250, 4, 30),
    ("sums of graphs", "Poisson", 400, 20, 30),
    ("exponential correlations", "normal", 500, 4, 60),
]


def windows(case: tuple, seed: int, changes: bool) -> np.ndarray:
    kind, noise, n, width, window = case
    rng, at = np.random.default_rng(seed), 3 * n // 5 if changes else n
    if noise == "Poisson":
        rates = np.full((n, width, width), 0.1) * np.tri(width, k=-1)
        rates[at:, : width // 2, : width // 2] *= 2
        sums = np.cumsum(rng.poisson(rates), axis=0)
        graphs = sums[window:] - sums[:-window]
        return graphs + graphs.swapaxes(1, 2)
    samples = rng.normal(size=(n, width))
    if noise.startswith("t"):
        samples = rng.standard_t(int(noise[1]), (n, width))
    elif noise.startswith("AR"):
        samples = lfilter([0.7], [1, -0.7], samples, axis=0)
    if kind == "signal":
        samples[at:, 0] += 2
        return snapshots_from_signal(samples, window, step=1).snapshots
    samples[at:, 1] = 0.8 * samples[at:, 0] + 0.6 * samples[at:, 1]
    rolling = pd.DataFrame(samples).rolling(window)
    if kind.startswith("exponential"):
        rolling = pd.DataFrame(samples).ewm(span=window, min_periods=window)
    stacked = rolling.cov() if kind == "covariances" else rolling.corr()
    return stacked.dropna().to_numpy().reshape(-1, width, width)


def changes_in(snapshots: np.ndarray) -> np.ndarray:
    if len(snapshots) < 7:  # too few orders for any change
        return np.zeros(0)
    return (
        FrechetChangePointDetector(random_state=0).fit(embed(snapshots)).change_points_
    )


def run(case: tuple, seed: int) -> list[bool]:
    """Return a false alarm and a find: for all windows, and for those side by side."""
    *_, n, _, window = case
    results = []
    for stride in 1, window:
        noise, changed = (
            changes_in(windows(case, seed, c)[::stride]) for c in (False, True)
        )
        middles = changed * stride + window / 2
        results += [len(noise) > 0, any(abs(middles - 0.6 * n) <= window)]
    return results


if __name__ == "__main__":
    arguments = options(__doc__, runs=50)
    print_header(
        "Windows",
        "Noise",
        "Samples",
        "Channels",
        "Window",
        "False alarms",
        "Found",
        "Side by side: false alarms",
        "Found",
    )
    for case in CASES:
        shares = repeat(partial(run, case), arguments.runs, arguments.n_jobs).mean(0)
        print_row([*case, *(f"{share:.2f}" for share in shares)])
