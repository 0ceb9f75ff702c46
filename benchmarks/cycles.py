"""Long cycles, and those that the calendar proposes."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from common import options, print_header, print_row, repeat
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector
from skfrechet.metrics import precision_score, recall_score

Shape = Callable[[np.ndarray], np.ndarray]


def wave(period: float) -> Shape:
    return lambda t: 2 * np.sin(2 * np.pi * t / period)


def office(t: np.ndarray) -> np.ndarray:
    return 4.0 * (t % 24 >= 8) * (t % 24 < 18) * (t % 168 < 120)


def week_and_year(t: np.ndarray) -> np.ndarray:
    return 3 * (t % 7 > 4) + wave(365.25)(t)


# The length, the distance of the dates, the shape, and the period that is right.
CYCLES: dict[str, tuple[int, str | None, Shape, int]] = {
    "a period of 365 in 5,000, no dates": (5000, None, wave(365), 365),
    "a period of 288 in 2,500, no dates": (2500, None, wave(288), 288),
    "three days by the half hour": (144, "30min", wave(48), 48),
    "three years by the day": (1100, "D", wave(365.25), 365),
    "the same, with a week": (1100, "D", week_and_year, 7),
    "three office weeks by the hour": (504, "h", office, 168),
    "the same, growing": (504, "h", lambda t: office(t) + t / 60, 168),
    "two office weeks by the hour": (336, "h", office, 168),
}


def dated(rows: np.ndarray, freq: str | None) -> pd.DataFrame:
    dates = freq and pd.date_range("2024-01-01", periods=len(rows), freq=freq)
    return pd.DataFrame(rows, dates)


def with_cycle(name: str, seed: int) -> list[float]:
    (n, freq, shape, period), rng = CYCLES[name], np.random.default_rng(seed)
    width, at = rng.choice([1, 8]), int(rng.integers(n // 4, 3 * n // 4))
    rows = rng.normal(size=(n, width)) + shape(np.arange(n) + rng.integers(n))[:, None]
    plain = FrechetChangePointDetector(random_state=seed).fit(dated(rows, freq))
    rows[at:] += 4 / width**0.25
    found = FrechetChangePointDetector(random_state=seed).fit(dated(rows, freq))
    return [
        plain.period_ == period,
        len(plain.change_points_) > 0,
        len(plain.trends_) > 0,
        recall_score([at], found.change_points_),
        precision_score([at], found.change_points_) < 1,
    ]


def without_cycle(n: int, freq: str, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(n, rng.choice([1, 8])))
    levels = rng.normal(scale=3, size=(4, shocks.shape[1]))
    stairs = levels[np.sort(rng.integers(n, size=3)).searchsorted(np.arange(n))]
    kinds = lfilter([1], [1, -0.8], shocks, axis=0), shocks.cumsum(0), shocks + stairs
    detector = FrechetChangePointDetector(random_state=seed)
    return [detector.fit(dated(rows, freq)).period_ is not None for rows in kinds]


if __name__ == "__main__":
    args = options(__doc__, runs=100)
    columns = "`period_` is right", "false alarm", "any trend", "step found", "and more"
    print_header(f"share of {args.runs} runs", *columns)
    for name in CYCLES:
        rates = repeat(partial(with_cycle, name), args.runs, args.n_jobs).mean(axis=0)
        print_row([name, *(f"{rate:.2f}" for rate in rates)])
    print_header("a cycle where there is none", "AR(1) 0.8", "a walk", "three steps")
    for n, freq in (50, "h"), (100, "30min"), (20, "D"), (400, "h"):
        job = partial(without_cycle, n, freq)
        rates = repeat(job, args.runs, args.n_jobs).mean(axis=0)
        print_row([f"{n} snapshots by {freq}", *(f"{rate:.2f}" for rate in rates)])
