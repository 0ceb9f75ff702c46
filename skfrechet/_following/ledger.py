"""The entries of all files, in which each open row counts once."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import numpy as np

from skfrechet._compat import State
from skfrechet._following.entry import Entry, File, row_keys
from skfrechet._following.fingerprints import Keys, chunks_of, is_beyond_chance
from skfrechet._utils.typing import Floats
from skfrechet.io._tables.joining import in_file

_TRACKED = 1000  # finished bins that are told apart, and finished files that have gone
_ROUND_OFF = 8  # steps of a float, by which a time may fall short of its bin


@dataclass
class Ledger:
    entries: list[Entry] = field(default_factory=list)
    # When the latest finished bins start, and after them the first open one.
    starts: Floats = field(default_factory=lambda: np.array([-np.inf]))
    rowless: list[str] = field(default_factory=list)  # signatures of files without rows
    n_numbered: int = 0  # samples without a time
    # What this run has found.
    n_late: int = 0
    _vanished: list[Entry] = field(default_factory=list)  # and were not met again
    _newest: Entry | None = None  # of the entries before it

    @classmethod
    def restored(cls, state: State) -> "Ledger":
        parts: State = {"entries": [Entry(**entry) for entry in state["entries"]]}
        return cls(**state | parts)

    def saved(self) -> State:
        entries = [vars(entry) for entry in self.entries]
        return {
            "entries": entries,
            "starts": self.starts,
            "rowless": self.rowless,
            "n_numbered": self.n_numbered,
        }

    @property
    def boundary(self) -> float:
        """Rows before this time are finished."""
        return float(self.starts[-1])

    @property
    def signatures(self) -> set[str]:
        return set(self.rowless).union(*(entry.signatures for entry in self.entries))

    def keep_present(self, signatures: Collection[str]) -> None:
        """Note which files are still as they were."""
        self._newest = max(reversed(self.entries), key=attrgetter("last"), default=None)
        self.rowless = [each for each in self.rowless if each in signatures]
        for entry in self.entries:
            present = [each for each in entry.signatures if each in signatures]
            if entry.signatures and not present:
                self._vanished.append(entry)
            entry.signatures = present

    def rename(self, names: Mapping[str, str]) -> None:
        """Let each entry have the name of the file with its signature."""
        for entry in self.entries:
            entry.name = next(
                (names[s] for s in entry.signatures if s in names), entry.name
            )

    def enter(self, files: Iterable[File]) -> None:
        """Take all the rows of the files that are new or have changed."""
        untimed = []
        for file in files:
            if len(file.rows) == 0:
                self.rowless += file.signatures
            elif "time" in file.rows:
                self._enter(file, row_keys(file.rows))
            else:
                untimed.append(file)
        self._enter_untimed(untimed)

    def _enter_untimed(self, files: list[File]) -> None:
        """Samples that are known keep their numbers, and then other files count on."""
        waiting = {i: row_keys(file.rows) for i, file in enumerate(files)}
        firsts: dict[int, int] = {}  # the number of each one's first sample
        latest = self.entries
        while waiting:
            for old in filter(_may_have_copies, latest):
                for i in waiting.keys() - firsts.keys():
                    first = old.first_number_of(waiting[i])
                    if first is not None:
                        firsts[i] = first
            i = min(firsts or waiting)
            keys, first = waiting.pop(i), firsts.pop(i, self.n_numbered)
            self.n_numbered = max(self.n_numbered, first + len(keys))
            rows = files[i].rows.assign(number=first + np.arange(len(keys)))
            self._enter(files[i]._replace(rows=rows), keys)
            latest = self.entries[-1:]

    def _enter(self, file: File, keys: Keys) -> None:
        new = Entry.of(file, keys)
        others = [
            e for e in self.entries if e.first <= new.last and new.first <= e.last
        ]
        for old in others:
            if (old.n_rows, old.digest) == (new.n_rows, new.digest):
                old.signatures += new.signatures  # it was renamed, packed or copied
                self._met([old])
                return
        new.finish(self.starts, -np.inf)
        related = [old for old in others if old.give_way(new, keys)]
        self._count_late(new, related)
        self._met(related)
        spent = [old for old in related if not (old.signatures or old.counts.any())]
        for old in spent:  # a file that is being written anew lacks some bins for now
            for start, own in old.bins_from(self.starts[0]).items():
                new.bins[start] = max(new.bins.get(start, own), own)
        self.entries = [*(e for e in self.entries if e not in spent), new]

    def open_rows(self) -> Iterator[Any]:
        """Yield them as DataFrames, whose index has the line, and maybe the file."""
        are_many = len(self.entries) > 1
        for entry in self.entries:
            for some in chunks_of(entry.counts):
                if entry.counts[some].any():
                    rows = entry.rows.iloc[some][entry.counts[some]]
                    yield in_file([rows], entry.name)[0] if are_many else rows

    def filled_bins(self) -> Floats:
        """Return when the finished bins start that had rows."""
        starts = {start for entry in self.entries for start in entry.bins}
        return np.array(sorted(starts - {-np.inf}))

    def cut_off(self, names: Collection[str]) -> list[Entry]:
        """Return the files that may have gained rows before they went.

        Such a file was the newest, or another now has its name.
        """
        return [
            entry
            for entry in self._vanished
            if entry.counts.any() and (entry.name in names or entry is self._newest)
        ]

    def finish(self, starts: Floats) -> None:
        """Finish the bins that start at these times, but for the last."""
        earlier = self.boundary
        starts = starts - _ROUND_OFF * np.spacing(np.abs(starts))
        self.starts = np.union1d(self.starts, starts)[-_TRACKED:]
        for entry in self.entries:
            entry.finish(self.starts, earlier)
            if not entry.signatures:
                entry.drop_the_future()
        spent = [e for e in self.entries if not e.signatures and e.rows is None]
        forgotten = spent[:-_TRACKED]
        self.entries = [entry for entry in self.entries if entry not in forgotten]

    def _count_late(self, new: Entry, related: list[Entry]) -> None:
        known = [old.bins_from(self.starts[0]) for old in related]
        for start, (count, _) in new.bins.items():
            n_known = sum(bins[start][0] for bins in known if start in bins)
            self.n_late += max(count - n_known, 0)

    def _met(self, entries: list[Entry]) -> None:
        self._vanished = [entry for entry in self._vanished if entry not in entries]


def _may_have_copies(entry: Entry) -> bool:
    """Two files with the same few samples, and no times, may well both be right."""
    return not entry.signatures or is_beyond_chance(entry.head)
