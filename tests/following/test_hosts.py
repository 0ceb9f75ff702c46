"""Several hosts write, rotate, export and correct their files, at random.

Each run takes the snapshots of the true rows that have been written, or stops and says
why. It never stops where files are only rotated.
"""

import gzip
import itertools
import os
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

START, DAY = pd.Timestamp("2020"), pd.Timedelta(days=1)
HISTORY, DAYS, A_DAY = 44, 54, 60
ROTATIONS = "none", "none", "rename", "copy", "nuls", "pack", "delete"
EXPORTS = "export", "export beside", "backup", "correct", "shuffle"
CLOCK = itertools.count(1)


def true_rows(rng, kind, n_nodes, has_weights):
    """The index has the day on which a row is written, with its fraction."""
    days = np.sort(rng.uniform(0, DAYS, DAYS * A_DAY))
    rows = pd.DataFrame({"time": (START + pd.to_timedelta(days, "D")).floor("s")}, days)
    if kind == "samples":
        rows = rows.drop_duplicates("time")
        return rows.assign(**{c: rng.normal(size=len(rows)).round(5) for c in "ab"})
    if kind == "days":
        rows["time"] = rows["time"].dt.normalize()
    rows["source"], rows["target"] = rng.integers(n_nodes, size=(2, len(rows)))
    if has_weights:
        rows["weight"] = rng.integers(1, 9, len(rows))
    is_late = (rng.random(len(rows)) < 0.03) * rng.uniform(0, 0.3, len(rows))
    return rows.set_axis(days + is_late).sort_index()


def save(path, data, mode="wb"):
    with path.open(mode) as file:
        file.write(data)
    os.utime(path, (moment := next(CLOCK), moment))


@dataclass
class Host:
    name: str
    rows: pd.DataFrame
    lag: float  # days by which its files come later
    rng: np.random.Generator
    n_written: int = 0
    held: list = field(default_factory=list)  # the rows of the live file
    older: list = field(default_factory=list)

    @property
    def live(self):
        return Path("logs", self.name)

    @property
    def written(self):
        return self.rows.iloc[: self.n_written]

    def text(self, rows, header=True):
        return self.rows.iloc[rows].to_csv(index=False, header=header).encode()

    def write_until(self, day):
        new = list(range(self.n_written, self.rows.index.searchsorted(day - self.lag)))
        save(self.live, self.text(new, header=not self.live.exists()), "ab")
        self.held, self.n_written = self.held + new, self.n_written + len(new)

    def older_name(self):
        self.older.append(Path(f"{self.live}.{next(CLOCK)}"))
        return self.older[-1]

    def do(self, event):
        content = self.live.read_bytes()
        if event in ("rename", "export beside"):
            self.live.rename(self.older_name())
        if event in ("copy", "nuls", "backup"):
            save(self.older_name(), content)
        if event in ("rename", "copy", "nuls"):
            save(self.live, bytes(len(content)) if event == "nuls" else self.text([]))
            self.held = []
        if event == "pack" and self.older and self.older[-1].suffix != ".gz":
            plain = self.older.pop()
            self.older.append(Path(f"{plain}.gz"))
            save(self.older[-1], gzip.compress(plain.read_bytes()))
            plain.unlink()
        if event == "delete" and len(self.older) > 2:
            self.older.pop(0).unlink()
        if event.startswith("export"):  # all since the start of a day
            times = self.written["time"]
            since = times.max().normalize() - self.rng.integers(1, 3) * DAY
            since = min([since, *times.iloc[self.held[-A_DAY:]].dt.normalize()])
            self.held = np.flatnonzero(times >= since).tolist()
        if event == "shuffle":
            self.held = self.rng.permutation(self.held).tolist()
        if event == "correct" and self.held and self.rows.shape[1] != 3:
            self.rows.iloc[max(self.held), -1] += 1
        if event.startswith(("export", "shuffle", "correct")):
            save(self.live, self.text(self.held))


def check_new(runs, hosts, is_signal):
    """Compare what the last run took with the rows that were written by then."""
    batch, rows = runs.batches[-1], pd.concat([host.written for host in hosts])
    by_day = rows.groupby(rows["time"].dt.normalize())
    if is_signal and len(batch.times):
        means = by_day[["a", "b"]].mean().loc[batch.times]
        assert_allclose(runs.means_of(batch.snapshots), means, atol=1e-9)
        return
    for time, snapshot in zip(batch.times, batch.snapshots, strict=True):
        right = Counter()
        for row in by_day.get_group(time).itertuples():
            right[row.source, row.target] += getattr(row, "weight", 1)
        assert runs.links_of(snapshot, list(map(int, batch.nodes))) == right, time


def follow(runs, rng, kind, n_hosts, events):
    """Return the number of runs, and the message of the one that stopped, if any."""
    Path("logs").mkdir()
    is_signal, n_nodes, has_weights = kind == "samples", rng.choice([4, 40]), False
    # Nothing tells whether an export repeats a part of a day, if only 16 rows differ.
    if rng.random() < 0.5 or (kind == "days" and n_nodes == 4 and "export" in events):
        has_weights = True
    lags = [0, *rng.choice([0, 0.9], n_hosts - 1)]
    hosts = [
        Host(f"host{i}", true_rows(rng, kind, n_nodes, has_weights), lag, rng)
        for i, lag in enumerate(lags)
    ]
    flags = ["--window", "D"] if is_signal else ["--freq", "D", "--directed"]
    days = HISTORY + np.cumsum(rng.uniform(0.1, 1, 14))
    for count, day in enumerate(days[days < DAYS], 1):
        for host in hosts:
            host.write_until(day - 0.05)
            if count > 1:
                host.do(rng.choice(events))
            host.write_until(day)
        told = runs("logs", *flags, status=None)
        if runs.status:
            return count, told
        check_new(runs, hosts, is_signal)
        # A bin waits for the slowest host, but not for long.
        n_due = (min(host.written["time"].max() for host in hosts) - START) // DAY
        assert n_due - 3 <= len(runs.times()) <= n_due, told
    return count, None


@pytest.mark.parametrize("n_hosts", [1, 3])
@pytest.mark.parametrize("kind", ["seconds", "days", "samples"])
def test_rotation_never_stops_it(runs, rng, kind, n_hosts):
    assert follow(runs, rng, kind, n_hosts, ROTATIONS)[1] is None


@pytest.mark.parametrize("n_hosts", [1, 3])
@pytest.mark.parametrize("kind", ["seconds", "days", "samples"])
def test_a_run_is_right_or_names_the_files_in_doubt(runs, rng, kind, n_hosts):
    _, told = follow(runs, rng, kind, n_hosts, ROTATIONS + EXPORTS * 2)
    assert told is None or told.count("'logs/host") == 2
