"""Logs and snapshots that need not fit in memory, and the start (Linux or macOS).

Each measurement has a process of its own.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from common import options, peak_megabytes, print_header, print_row, seconds

DAYS, LINKS, NODES = 30, 100_000, 50_000


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def write_log(folder: Path, n_rows: int) -> None:
    import pandas as pd

    for day in range(DAYS):
        rng = np.random.default_rng(day)
        ends = rng.integers(NODES, size=(2, LINKS))[:, rng.permutation(n_rows) % LINKS]
        moments = (86400 * day + rng.integers(86400, size=n_rows)).astype("m8[s]")
        columns = {"time": np.datetime64("2024-01-01") + moments}
        frame = pd.DataFrame(columns | {"source": ends[0], "target": ends[1]})
        frame.to_parquet(folder / f"{day:02}.parquet")


def read_log(folder: Path) -> tuple[float, float]:
    from skfrechet.io import read_edge_list

    [best] = seconds(partial(read_edge_list, folder, freq="D"), repeats=2)
    return best, peak_megabytes()


def read_bare(folder: Path) -> tuple[float, float]:
    from pyarrow import compute, parquet

    def read() -> None:
        for path in folder.iterdir():
            table = parquet.read_table(path)
            days = compute.floor_temporal(table["time"], unit="day")
            groups = table.set_column(0, "time", days).group_by(table.column_names)
            groups.aggregate([([], "count_all")])

    return seconds(read, repeats=2)[0], peak_megabytes()


def logs() -> None:
    print_header("rows", "seconds", "bare pyarrow", "ratio", "peak (MB)", "its peak")
    for n_rows in 200_000, 2_000_000:
        with tempfile.TemporaryDirectory() as name:
            apart(write_log, Path(name), n_rows)
            (own, peak), (bare, its) = (
                apart(f, Path(name)) for f in (read_log, read_bare)
            )
        times = (f"{value:.1f}" for value in (own, bare, own / bare))
        print_row([f"{DAYS * n_rows:,}", *times, f"{peak:,.0f}", f"{its:,.0f}"])


def snapshot(seed: int, n_nodes: int = 100_000) -> Any:
    from scipy import sparse

    ends = np.random.default_rng(seed).integers(n_nodes, size=(2, 5 * n_nodes))
    links = sparse.csr_array((np.ones(5 * n_nodes), ends), (n_nodes, n_nodes))
    return links + links.T


def embed_lazily(n_workers: int) -> tuple[float, float, float]:
    import dask
    from distributed import Client

    from skfrechet import SPDLogEuclideanTransformer

    local = dict.fromkeys(
        ["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0"
    )
    with Client(n_workers=n_workers, threads_per_worker=1, host="127.0.0.1", **local):
        transformer = SPDLogEuclideanTransformer(n_probes="auto", random_state=0)
        transformer.fit([dask.delayed(snapshot)(t, 99) for t in range(9)])  # imports
        snapshots = [dask.delayed(snapshot)(t) for t in range(200)]
        start, before = time.perf_counter(), peak_megabytes()
        rows = transformer.fit_transform(snapshots).nbytes / 1e6
        return time.perf_counter() - start, rows, peak_megabytes() - before - rows


def lazy() -> None:
    one = snapshot(0)
    size = (one.data.nbytes + one.indices.nbytes + one.indptr.nbytes) / 1e6
    title = f"200 lazy snapshots of {size:.0f} MB"
    print_header(title, "seconds", "rows (MB)", "the client's growth besides (MB)")
    for n_workers in 1, 2:
        results = (f"{value:.0f}" for value in apart(embed_lazily, n_workers))
        print_row([f"{n_workers} workers", *results])


def start() -> None:
    commands = {
        "import sklearn.base": ["-c", "import sklearn.base"],
        "--help": ["-m", "skfrechet", "--help"],
        "a usage error": ["-m", "skfrechet", "watch"],
    }
    run = partial(subprocess.run, capture_output=True)
    times = seconds(*(partial(run, [sys.executable, *c]) for c in commands.values()))
    print_header("start", "seconds", "ratio")
    for name, value in zip(commands, times, strict=True):
        print_row([name, f"{value:.2f}", f"{value / times[0]:.2f}"])


if __name__ == "__main__":
    args = options(__doc__)
    for part in start, logs, lazy:
        if args.only in part.__name__:
            part()
