"""Reading edge lists and a recording, against bare pandas (Linux or macOS)."""

import multiprocessing
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import options, peak_megabytes, print_header, print_row, seconds

from skfrechet.io import read_edge_list, read_signal

PEOPLE = 20_000


def write(path: Path, millions: int) -> None:
    rng = np.random.default_rng(0)
    names = np.array([f"person.{i}@example.org" for i in range(PEOPLE)], dtype=object)
    for part in range(millions):
        moments = np.datetime64("2023-01-01") + rng.integers(
            365 * 86400, size=10**6
        ).astype("m8[s]")
        sources, targets = rng.choice(names, (2, 10**6))
        frame = pd.DataFrame(
            {"date": moments.astype(str), "from": sources, "to": targets}
        )
        frame.to_csv(path, mode="a", header=part == 0, index=False)


def bare(path: Path) -> None:
    frame = pd.read_csv(path)
    pd.to_datetime(frame["date"])
    pd.factorize(pd.concat([frame["from"], frame["to"]]))


def recording(path: Path) -> None:
    times = pd.date_range("2024", periods=10**6, freq="s", name="time")
    values = np.random.default_rng(0).normal(size=(len(times), 16)).round(4)
    pd.DataFrame(values, times).add_prefix("channel ").to_csv(path)
    own, theirs = seconds(
        partial(read_signal, path, "10min"),
        lambda: pd.to_datetime(pd.read_csv(path)["time"]),
    )
    cells = f"{own:.2f}", f"{theirs:.2f}", f"{own / theirs:.2f}", ""
    print_row(["1,000,000 samples of 16 channels", *cells])


def measure(path: Path, millions: int) -> None:
    ours = partial(read_edge_list, path, freq="D")
    ours()
    peak = peak_megabytes()
    own, theirs = seconds(ours, partial(bare, path), repeats=9 if millions == 1 else 2)
    cells = f"{own:.2f}", f"{theirs:.2f}", f"{own / theirs:.2f}", f"{peak:,.0f}"
    print_row([f"{millions * 10**6:,} edges", *cells])


if __name__ == "__main__":
    options(__doc__)
    print_header("rows", "seconds", "bare pandas", "ratio", "peak of the process (MB)")
    for millions in 1, 10:
        with tempfile.TemporaryDirectory() as folder:
            for job in write, measure:
                arguments = Path(folder, "edges.csv"), millions
                process = multiprocessing.get_context("spawn").Process(
                    target=job, args=arguments
                )
                process.start()
                process.join()
    with tempfile.TemporaryDirectory() as folder:
        recording(Path(folder, "recording.csv"))
