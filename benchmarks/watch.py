"""What one run of ``skfrechet watch`` costs: behind a long log, and the first time."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import options, print_header, print_row, seconds

DAYS, NODES = pd.date_range("2023-01-01", periods=366), 100


def edges(day: int, count: int = 100_000) -> pd.DataFrame:
    rng = np.random.default_rng(day)
    times = DAYS[day] + pd.to_timedelta(np.sort(rng.integers(86_400, size=count)), "s")
    ends = rng.integers(NODES, size=(2, count))
    return pd.DataFrame({"time": times, "source": ends[0], "target": ends[1]})


def samples(day: int) -> pd.DataFrame:
    times = pd.date_range(DAYS[day], periods=86_400, freq="s")
    values = np.random.default_rng(day).normal(size=(len(times), 3))
    return pd.DataFrame(values, columns=["a", "b", "c"]).assign(time=times)


CASES = {
    "100,000 edges a day": (edges, "detect", ["--freq", "D"]),
    "86,400 samples a day": (samples, "signal", ["--window", "1h"]),
}


def command(*words: object) -> float:
    """Return the run's peak memory in MB."""
    line = [sys.executable, "-m", "skfrechet", *map(str, words), "--quiet"]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as run:
        _, status, usage = os.wait4(run.pid, 0)
    assert os.waitstatus_to_exitcode(status) in (0, 3)
    return usage.ru_maxrss / 1000


def go_on(learnt: Path, *words: object) -> None:
    command("watch", *words, "--state", shutil.copy(learnt, f"{learnt}.copy"))


def growth(folder: Path) -> None:
    """One CSV file of 100 days gets 100 more rows, which complete the last day."""
    runs = []
    for a_day in 100, 100_000:
        log, learnt = folder / f"{a_day}.csv", folder / f"{a_day}.state"
        for day in range(100):
            edges(day, a_day).to_csv(log, mode="a", header=day == 0, index=False)
        command("watch", log, "--freq", "D", "--state", learnt)
        edges(100, 100).to_csv(log, mode="a", header=False, index=False)
        runs.append(partial(go_on, learnt, log, "--freq", "D"))
    short, long = seconds(*runs, repeats=5)
    print_header("100 new rows behind", "10,000", "10,000,000", "ratio")
    print_row(["seconds", f"{short:.2f}", f"{long:.2f}", f"{long / short:.2f}"])


def first_run(name: str, folder: Path) -> None:
    """There is a Parquet file for each day of a year."""
    rows, whole, flags = CASES[name]
    logs, state = folder / "logs", folder / "state"
    logs.mkdir()
    for day in range(len(DAYS)):
        rows(day).to_parquet(logs / f"{day:03}.parquet")
    own = command("watch", logs, *flags, "--state", state)
    other = command(whole, logs, *flags)
    size = f"{state.stat().st_size / 1e6:.1f}"
    print_row([name, f"{own:,.0f}", f"{other:,.0f}", f"{own / other:.2f}", size])


if __name__ == "__main__":
    args = options(__doc__)
    if args.only in "growth":
        with tempfile.TemporaryDirectory() as folder:
            growth(Path(folder))
    print_header("MB", "first run", "`detect` or `signal`", "ratio", "the state")
    for name in CASES:
        if args.only in name:
            with tempfile.TemporaryDirectory() as folder:
                first_run(name, Path(folder))
