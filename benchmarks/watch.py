"""What one run of ``skfrechet watch`` costs, beside a year of daily files."""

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

from skfrechet.io import read_edge_list, read_signal

DAYS, NODES = pd.date_range("2023-01-01", periods=366), 100


def edges(day: int) -> pd.DataFrame:
    ends = np.random.default_rng(day).integers(NODES, size=(2, 100_000))
    return pd.DataFrame({"time": DAYS[day], "source": ends[0], "target": ends[1]})


def samples(day: int) -> pd.DataFrame:
    times = pd.date_range(DAYS[day], periods=86_400, freq="s")
    values = np.random.default_rng(day).normal(size=(len(times), 3))
    return pd.DataFrame(values, columns=["a", "b", "c"]).assign(time=times)


CASES = {
    "100,000 edges a day": (edges, ["--freq", "D"], partial(read_edge_list, freq="D")),
    "86,400 samples a day": (
        samples,
        ["--window", "1h"],
        partial(read_signal, window="1h"),
    ),
}


def watch(state: Path, words: list, start: Path | None = None) -> float:
    """Return the run's peak memory in MB."""
    if start:
        shutil.copy(start, state)
    command = [sys.executable, "-m", "skfrechet", "watch", *words, "--state", state]
    with subprocess.Popen([*command, "--quiet"], stdout=subprocess.DEVNULL) as run:
        _, status, usage = os.wait4(run.pid, 0)
    assert os.waitstatus_to_exitcode(status) in (0, 3)
    return usage.ru_maxrss / 1000


def measure(name: str, folder: Path) -> None:
    rows, flags, read = CASES[name]
    logs, learnt, state = (folder / part for part in ("logs", "learnt", "state"))
    logs.mkdir()
    files = [logs / f"{day:03}.parquet" for day in range(len(DAYS))]
    for day, file in enumerate(files):
        if file == files[-1]:
            peak = watch(learnt, [logs, *flags])
        rows(day).to_parquet(file)
    whole, last = seconds(
        partial(watch, state, [logs, *flags], learnt),
        partial(watch, state, [*files[-2:], *flags], learnt),
        repeats=3,
    )
    [bare] = seconds(partial(read, logs), repeats=1)
    times = f"{whole:.1f} s", f"{last:.1f} s", f"{whole / last:.2f}", f"{bare:.1f} s"
    print_row([name, *times, f"{peak:,.0f} MB", f"{state.stat().st_size / 1e6:.1f} MB"])


if __name__ == "__main__":
    args = options(__doc__)
    columns = "given the year", "given two files", "ratio", "a bare read of the year"
    print_header("", *columns, "the first run's memory", "the state")
    for name in CASES:
        if args.only in name:
            with tempfile.TemporaryDirectory() as folder:
                measure(name, Path(folder))
