"""The monitor's bursts: attacks in DARPA's log, floods, and false ones.

It reads darpa_hours.csv.gz in SKFRECHET_DATA. An episode is a run of hours with at
least 1,000 connections labelled as attacks, and a quiet hour has under 50. The peer is
river's Gaussian scorer on each host's hourly count sent, with the threshold that gives
it as many notices in quiet hours as we have.
"""

import os
import time
import warnings
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import data_files, options, peak_megabytes, print_header, print_row, repeat
from networks import KINDS, network
from river.anomaly import GaussianScorer
from scipy.signal import lfilter

from skfrechet import FrechetMonitor, SPDLogEuclideanTransformer
from skfrechet.io import read_edge_list, snapshots_from_signal

WEEK = 168
SPARSE = {"1 link a snapshot": 1, "5 links a snapshot": 5}  # among 20 nodes
Notices = dict[int, str]  # the host that is named first, by the hour


def ours(path: Path) -> tuple[Notices, pd.Index]:
    start = time.perf_counter()
    data = read_edge_list(path, freq="h", directed=True, empty="keep")
    read = time.perf_counter() - start
    monitor = FrechetMonitor(SPDLogEuclideanTransformer(roles=True))
    monitor.fit(data.snapshots[:WEEK], times=data.times[:WEEK], nodes=data.nodes)
    with warnings.catch_warnings(action="ignore"):  # of the scans' many hosts
        monitor.update(data.snapshots[WEEK:], times=data.times[WEEK:])
    print(
        f"\nThe replay took {time.perf_counter() - start:.0f} s, of which "
        f"{read:.1f} s to "
        f"read, and {peak_megabytes():.0f} MB. It raised {len(monitor.alarms_)} alarms."
    )
    return {burst.index: burst.nodes[0] for burst in monitor.bursts_}, data.times


def peer(log: pd.DataFrame, is_quiet: np.ndarray, allowed: int) -> Notices:
    scorers = defaultdict(partial(GaussianScorer, grace_period=0))
    hosts, best = log["source"].value_counts().index[:300], {}
    counts = log.pivot_table("weight", "hour", "source", "sum", fill_value=0)[hosts]
    for hour, row in counts.reindex(range(len(is_quiet)), fill_value=0).iterrows():
        scores = {}
        for host, count in row.items():
            scorer = scorers[host].gaussian  # its score saturates, so take its z
            scores[host] = (count - scorer.mu) / (scorer.sigma + 1) if hour > 1 else 0
            scorers[host].learn_one(None, count)
        if hour >= WEEK:
            best[hour] = max((score, host) for host, score in scores.items())
    bar = sorted(score for hour, (score, _) in best.items() if is_quiet[hour])[
        -allowed - 1
    ]
    return {hour: host for hour, (score, host) in best.items() if score > bar}


def darpa() -> None:
    path = Path(
        os.environ.get("SKFRECHET_DATA", "~/skfrechet_data"), "darpa_hours.csv.gz"
    )
    notices, times = ours(path.expanduser())
    log = pd.read_csv(path, dtype={"source": str, "target": str}, parse_dates=["time"])
    log["hour"] = times.searchsorted(log["time"], "right") - 1
    labelled = np.bincount(log["hour"], log["labelled"], len(times))
    firsts = np.flatnonzero(np.diff((labelled >= 1000) * 1, prepend=0) == 1)
    is_quiet = labelled < 50
    involved = {
        hour: {*rows["source"], *rows["target"]}
        for hour, rows in log[log["labelled"] > 0].groupby("hour")
    }
    print_header("DARPA", f"of {len(firsts)} episodes", "notices in quiet hours")
    rival = peer(log, is_quiet, int(is_quiet[list(notices)].sum()))
    for name, found in ("skfrechet", notices), ("river", rival):
        named = sum(found.get(hour) in involved[hour] for hour in firsts)
        print_row([name, named, is_quiet[list(found)].sum()])


def flood(files: list[Path], run: int) -> list[bool]:
    """One node adds three times a busy snapshot's traffic, spread over all others."""
    graphs = np.load(files[run % len(files)])["snapshots"].astype(float)
    rng, size = np.random.default_rng(run), graphs.shape[1]
    at, node = rng.integers([50, 0], [min(len(graphs), 100), size])
    extra = np.ceil(1.5 * np.quantile(graphs[:at].sum(axis=(1, 2)), 0.9) / size)
    graphs[at, node] += extra
    graphs[at, :, node] += extra
    transformer = SPDLogEuclideanTransformer(input_kind="adjacency")
    monitor = (
        FrechetMonitor(transformer).fit(graphs[:50]).partial_fit(graphs[50 : at + 1])
    )
    return [(at, node) in [(b.index, b.nodes[0]) for b in monitor.bursts_]]


def false_bursts(kind: str, run_length: int, seed: int) -> float:
    if kind in KINDS:
        graphs = network(kind, seed, length=600).snapshots
    else:
        rate = SPARSE[kind] / 190  # pairs
        upper = np.triu(np.random.default_rng(seed).poisson(rate, (600, 20, 20)), 1)
        graphs = upper + upper.swapaxes(1, 2)
    transformer = SPDLogEuclideanTransformer(input_kind="adjacency")
    monitor = FrechetMonitor(transformer, run_length=run_length).fit(graphs[:100])
    return len(monitor.partial_fit(graphs[100:]).bursts_) * run_length / 500


def with_memory(rng: np.random.Generator, shape: tuple, memory: float) -> np.ndarray:
    """Return AR(1) noise with a variance of 1."""
    noise = rng.normal(size=(200 + shape[0], shape[1]))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)[200:]


SIGNALS = {
    "independent": partial(with_memory, memory=0),
    "AR(1), 0.8": partial(with_memory, memory=0.8),
    "AR(1), 0.98": partial(with_memory, memory=0.98),
    "wandering": lambda rng, shape: rng.normal(size=shape).cumsum(axis=0),
    "smooth": lambda rng, shape: lfilter(
        [1], [1, -0.9], with_memory(rng, shape, 0.9), 0
    ),
    "Student's t, 3 degrees": lambda rng, shape: rng.standard_t(3, shape),
    "log-normal, AR(1)": lambda rng, shape: np.exp(with_memory(rng, shape, 0.7)),
    "counts, 0.003 a sample": lambda rng, shape: rng.poisson(0.003, shape),
    "counts, 0.02": lambda rng, shape: rng.poisson(0.02, shape),
    "counts, 0.2": lambda rng, shape: rng.poisson(0.2, shape),
    "counts in spells": lambda rng, shape: rng.poisson(
        np.exp(2 * with_memory(rng, shape, 0.9) - 3)
    ),
}


def in_signal(kind: str, run: int) -> list[float]:
    """Return alarms and bursts over those due, with 1, 3 or 6 channels."""
    values = SIGNALS[kind](np.random.default_rng(run), (1200, (1, 3, 6)[run % 3]))
    with warnings.catch_warnings(action="ignore"):  # of a count far from the others
        old, new = (
            snapshots_from_signal(v, 1).snapshots for v in np.split(values, [200])
        )
    monitor = FrechetMonitor(SPDLogEuclideanTransformer(input_kind="spd")).fit(old)
    monitor.update(new)
    return [len(found) * 365 / 1000 for found in (monitor.alarms_, monitor.bursts_)]


if __name__ == "__main__":
    args = options(__doc__, runs=2)
    if args.only in "darpa":
        darpa()
    if args.only in "floods":
        files = data_files("backgrounds")
        named = repeat(partial(flood, files), 3 * args.runs * len(files), args.n_jobs)
        print(f"\nFloods named with the right node: {named.mean():.2f} of {len(named)}")
    if args.only in "false":
        print_header("false bursts, over those asked for", "mean", "worst")
        for asked in 100, 365:
            rates = {
                kind: repeat(
                    partial(false_bursts, kind, asked), 4 * args.runs, args.n_jobs
                ).mean()
                for kind in [*KINDS, *SPARSE]
                if kind != "bursts"
            }
            worst = max(rates, key=rates.__getitem__)
            mean = np.mean(list(rates.values()))
            print_row(
                [f"`run_length={asked}`", f"{mean:.2f}", f"{rates[worst]:.1f}, {worst}"]
            )
    if args.only in "signals":
        print_header("steady signals, over those asked for", "alarms", "bursts")
        for kind in SIGNALS:
            rates = repeat(partial(in_signal, kind), 6 * args.runs, args.n_jobs)
            print_row([kind, *(f"{rate:.1f}" for rate in rates.mean(axis=0))])
