"""Whatever happens to the files, the snapshots are those of one read of all rows."""

import gzip
import os
import shutil
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)
from numpy.testing import assert_allclose

NAMES = np.array(["zoë", "émile", "東", "ann", "bo", "çelik"])
HISTORY, TOTAL = 42, 1200  # snapshots


class Edges:
    """Rows with times of their own, in bins of a day."""

    flags, each, least, grain = ["--freq", "D", "--directed"], 3, 1, 1

    def table(self, rng):
        count = TOTAL * self.each
        ends = {end: rng.choice(NAMES, count) for end in ("source", "target")}
        times = pd.date_range("2020", periods=count, freq=f"{24 * 60 // self.each}min")
        return pd.DataFrame({"time": times, **ends})

    def expected(self, table):
        days = table["time"].dt.normalize()
        return [
            Counter(zip(rows["source"], rows["target"], strict=True))
            for _, rows in table.set_index(days).resample("D")
        ]

    def compare(self, runs, table):
        assert runs.links() == self.expected(table)[:-1]


class Days(Edges):
    """Whole days as times: rows repeat, and an export starts with a day."""

    each, least, grain = 48, 24, 48

    def table(self, rng):
        table = super().table(rng)
        return table.assign(time=table["time"].dt.date).astype({"time": "M8[s]"})


class Samples:
    flags, each, least, grain = ["--window", "4min"], 4, 1, 1

    def table(self, rng):
        count = TOTAL * self.each
        values = {name: rng.normal(size=count).round(6) for name in ("é", "flow")}
        return pd.DataFrame(
            {"time": pd.date_range("2020", periods=count, freq="min"), **values}
        )

    def compare(self, runs, table):
        values = table[["é", "flow"]].to_numpy()
        windows = values[: len(values) // 4 * 4].reshape(-1, 4, 2)
        assert_allclose(runs.means(), windows.mean(axis=1), atol=1e-9)


class Untimed(Samples):
    flags, least = ["--window", "4"], 8

    def table(self, rng):
        return super().table(rng).drop(columns="time")


class Log(RuleBasedStateMachine):
    """``held`` has the rows of each file as a range; the last file is written to."""

    def __init__(self, kind, runs):
        super().__init__()
        self.kind, self.runs, self.home = kind, runs, Path(tempfile.mkdtemp())
        runs.batches.clear()
        self.folder = self.home / "logs"
        self.folder.mkdir()
        self.live, self.clock, self.rest = self.folder / "log.csv", 0, b""
        self.held, self.seen, self.n_written = {self.live: range(0)}, set(), 0
        self.may_warn = self.has_warned = self.is_lossy = False

    def write(self, path, data, mode="ab"):
        with path.open(mode) as file:
            file.write(data)
        self.clock += 1
        os.utime(path, (self.clock, self.clock))

    def end_line(self):
        if self.rest:
            self.write(self.live, self.rest)
            self.rest = b""
            self.count(1)

    def count(self, n):
        self.n_written += n
        self.held[self.live] = range(self.held[self.live].start, self.n_written)

    def new_name(self):
        self.clock += 1
        return self.folder / f"log.{self.clock:04}.csv"

    def keep(self, path, rows):
        self.held = {**self.held, path: rows}
        self.held[self.live] = self.held.pop(self.live)

    @initialize(seed=st.integers(0, 99))
    def learn(self, seed):
        self.table = self.kind.table(np.random.default_rng(seed))
        self.header, *self.lines = (
            self.table.to_csv(index=False).encode().splitlines(True)
        )
        self.write(self.live, self.header)
        self.append(HISTORY * self.kind.each // self.kind.least)
        self.run()

    @rule(n=st.integers(1, 7))
    def append(self, n):
        self.end_line()
        n *= self.kind.least
        self.write(self.live, b"".join(self.lines[self.n_written :][:n]))
        self.count(n)

    @rule(data=st.data(), within_a_letter=st.booleans())
    def stop_within_a_line(self, data, within_a_letter):
        self.append(1)
        line = self.lines[self.n_written]
        cuts = [i for i, byte in enumerate(line) if within_a_letter and byte >> 6 == 2]
        cut = data.draw(st.sampled_from(cuts or range(len(line))))
        self.write(self.live, line[:cut])
        self.rest = line[cut:]
        self.run()

    @rule(by_copy=st.booleans(), is_met=st.booleans(), header=st.sampled_from("aA-"))
    def rotate(self, by_copy, is_met, header):
        self.end_line()
        older = self.new_name()
        self.keep(older, self.held[self.live])
        if by_copy:
            shutil.copy2(self.live, older)
            if is_met:
                self.run()
        else:
            self.live.rename(older)
        text = {"a": self.header, "A": self.header.upper(), "-": b""}[header]
        self.write(self.live, text, "wb")
        self.held[self.live] = range(self.n_written, self.n_written)

    @precondition(lambda self: len(self.held) > 1)
    @rule(data=st.data(), share=st.sampled_from([None, 0, 0.5, 1]))
    def compress(self, data, share):
        path = data.draw(st.sampled_from(list(self.held)[:-1]))
        if path.suffix == ".gz":
            return
        packed, content = Path(f"{path}.gz"), gzip.compress(path.read_bytes())
        if share is not None:
            self.write(packed, content[: int(share * len(content))], "wb")
            self.run()
        self.write(packed, content, "wb")
        shutil.copystat(path, packed)
        path.unlink()
        self.held = {packed if p == path else p: rows for p, rows in self.held.items()}

    @precondition(lambda self: len(self.held) > 1)
    @rule()
    def delete_the_oldest(self):
        path = next(iter(self.held))
        rows = self.held.pop(path)
        path.unlink()
        self.may_warn |= max(self.seen) in rows
        self.is_lossy |= any(i not in self.seen for i in rows)

    @rule(back=st.integers(1, 60), keeps_last=st.booleans())
    def export_again(self, back, keeps_last):
        """It starts earlier or later than the last, but within the rows seen."""
        self.append(1)
        if keeps_last:
            self.keep(older := self.new_name(), self.held[self.live])
            self.live.rename(older)
        start = max(max(self.seen) + 1 - back * self.kind.least, 0)
        start -= start % self.kind.grain
        text = b"".join([self.header, *self.lines[start : self.n_written]])
        self.write(self.live, text, "wb")
        self.held[self.live] = range(start, self.n_written)

    @rule()
    def run(self):
        flags = [*self.kind.flags, "--state", self.home / "state"]
        if self.is_lossy:
            flags += ["--on-missing", "skip"]
        told = self.runs(self.folder, *flags)
        self.seen.update(*self.held.values())
        is_told = "as by a rotation" in told
        self.has_warned |= is_told
        if len(self.seen) < self.n_written:
            assert self.has_warned
        else:
            assert len(told.splitlines()) == is_told <= self.may_warn, told
            self.kind.compare(self.runs, self.table[: self.n_written])
        if self.held[self.live] and len(self.seen) == self.n_written:
            self.has_warned = False
        self.may_warn = False

    def teardown(self):
        try:
            if self.seen:
                self.append(1)
                self.run()
        finally:
            shutil.rmtree(self.home)


@pytest.mark.parametrize("kind", [Edges, Days, Samples, Untimed])
def test_each_row_counts_once(kind, runs):
    run_state_machine_as_test(
        lambda: Log(kind(), runs),
        settings=settings(max_examples=6, stateful_step_count=20, phases=["generate"]),
    )
