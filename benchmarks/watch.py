"""What one run of ``skfrechet watch`` costs, beside a year of daily files."""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import options, print_header, print_row, seconds

from skfrechet.io import read_edge_list

DAYS, ROWS, NODES = pd.date_range("2023-01-01", periods=366), 100_000, 100


def write_day(folder: Path, day: int) -> Path:
    ends = np.random.default_rng(day).integers(NODES, size=(2, ROWS))
    rows = pd.DataFrame({"time": DAYS[day], "source": ends[0], "target": ends[1]})
    rows.to_parquet(folder / f"{day:03}.parquet")
    return folder / f"{day:03}.parquet"


def watch(state: Path, *files: Path, start: Path | None = None) -> None:
    if start:
        shutil.copy(start, state)
    words = ["watch", *files, "--freq", "D", "--state", state, "--quiet"]
    assert subprocess.run([sys.executable, "-m", "skfrechet", *words]).returncode in (
        0,
        3,
    )


if __name__ == "__main__":
    options(__doc__)
    with tempfile.TemporaryDirectory() as name:
        logs, learnt, state = (Path(name, part) for part in ("logs", "learnt", "state"))
        logs.mkdir()
        files = [write_day(logs, day) for day in range(365)]
        watch(learnt, logs)
        files.append(write_day(logs, 365))
        whole, last = seconds(
            partial(watch, state, logs, start=learnt),
            partial(watch, state, *files[-2:], start=learnt),
            repeats=3,
        )
        [bare] = seconds(partial(read_edge_list, logs, freq="D"), repeats=1)
    print_header(
        "given the year", "given two files", "ratio", "a bare read of the year"
    )
    print_row(
        [f"{whole:.1f} s", f"{last:.1f} s", f"{whole / last:.2f}", f"{bare:.1f} s"]
    )
