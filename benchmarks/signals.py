"""From raw signals: F1 on the labelled ones, and speed against pyRiemann."""

from pathlib import Path
from typing import Any

import numpy as np
import ruptures
from common import data_files, embed, options, print_header, print_row, seconds
from labelled import print_by_source
from pyriemann.estimation import Covariances
from pyriemann.geometry.base import logm
from pyriemann.tangentspace import TangentSpace

from skfrechet import FrechetChangePointDetector
from skfrechet.io import snapshots_from_signal
from skfrechet.metrics import f1_score


def epochs(signal: np.ndarray, window: int) -> np.ndarray:
    whole = signal[: len(signal) // window * window]
    return whole.reshape(-1, window, signal.shape[1]).swapaxes(1, 2)


def scores(path: Path) -> dict[str, Any]:
    data = np.load(path)
    signal, window, true = (
        data["signal"].astype(float),
        int(data["window"]),
        data["change_points"],
    )
    detector = FrechetChangePointDetector(drift="segment", random_state=0)
    rows = embed(snapshots_from_signal(signal, window).snapshots)
    standard = (signal - signal.mean(axis=0)) / (signal.std(axis=0) + 1e-12)
    covariances = Covariances("oas").transform(epochs(standard, window))
    tangents = TangentSpace().fit_transform(
        covariances + 1e-3 * np.eye(signal.shape[1])
    )
    # KernelCPD takes the square of the length, so long signals are thinned.
    stride = max(min(len(signal) // 10_000, window // 5), 1)
    raw, tangent = (
        np.array(
            ruptures.KernelCPD("rbf", min_size=size).fit_predict(X, len(true))[:-1]
        )
        for X, size in [(standard[::stride], window // stride), (tangents, 2)]
    )
    found = {
        '`drift="segment"`': detector.fit(rows).change_points_,
        "`KernelCPD` on the samples, told": np.unique(
            np.rint(raw * stride / window)
        ).astype(int),
        "`KernelCPD` on tangent vectors, told": tangent,
    }
    source = {"group": "signals", "source": path.stem.rpartition("_")[0]}
    return source | {
        n: f1_score(true, f, int(data["margin"])) for n, f in found.items()
    }


if __name__ == "__main__":
    only = options(__doc__).only
    if only in "accuracy":
        print_by_source(
            [scores(f) for f in data_files("labelled") if "signal" in np.load(f)]
        )
    if only in "speed":
        hour = np.random.default_rng(0).standard_normal((3600 * 250, 64))
        ours, theirs = seconds(
            lambda: embed(snapshots_from_signal(hour, 250).snapshots),
            lambda: logm(Covariances().transform(epochs(hour, 250))),
            repeats=2,
        )
        print_header("work", "seconds", "pyRiemann", "ratio")
        cells = (f"{value:.2f}" for value in (ours, theirs, ours / theirs))
        print_row(["an hour of 64 channels at 250 Hz, to logarithms", *cells])
