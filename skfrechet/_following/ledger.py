"""The entries of all files, in which each open row counts once."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import numpy as np

from skfrechet._compat import State
from skfrechet._following.entry import Entry, File, times_of
from skfrechet._following.keys import DISTINCT, chunks_of, row_keys, shift_between
from skfrechet._following.texts import Text
from skfrechet._following.times import Files
from skfrechet._utils.typing import Floats
from skfrechet.io._tables.joining import in_file
from skfrechet.io._tables.repeats import (
    are_separate,
    are_timed,
    probe_of,
    repeated_time,
)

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
    _changed: list[Entry] = field(default_factory=list)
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
            own = [names[each] for each in entry.signatures if each in names]
            if own and entry.name not in own:
                entry.name = own[0]

    def texts_for(self, name: str) -> dict[Text, Entry]:
        """Return the entries that a file continues if it starts with their text.

        A few rows of one day can be the same by chance, so then the old file must have
        gone, or one name must start with the other.
        """
        known = [entry for entry in self.entries if not entry.is_replaced]
        largest = max(known, key=attrgetter("n_rows"), default=None)
        is_timed = largest and not self.n_numbered and are_timed(largest.last_times())
        return {
            Text(*text): entry
            for entry in known
            for text in (*entry.copies.values(), entry.text)
            if text
            if is_timed
            or entry.n_rows >= DISTINCT
            or entry in self._vanished
            or name.startswith(entry.name)
            or entry.name.startswith(name)
        }

    def enter(self, file: File, entry: Entry | None) -> None:
        """Take the rows of a new file, or those by which an entry's file has grown."""
        if entry is None and len(file.rows) == 0:
            self.rowless += file.signatures
            return
        if len(file.rows) and "time" not in file.rows:
            first = self._first_number(file) if entry is None else int(entry.last) + 1
            numbers = first + np.arange(len(file.rows))
            self.n_numbered = max(self.n_numbered, first + len(numbers))
            file = file._replace(rows=file.rows.assign(number=numbers))
        if entry is None:
            entry = Entry(file.name)
            self.entries.append(entry)
        entry.add(file)
        self._met(entry)
        if len(file.rows) and entry not in self._changed:
            self._changed.append(entry)

    def _first_number(self, file: File) -> int:
        """Samples that are known keep their numbers, and others count on."""
        keys = row_keys(file.rows)
        for entry in reversed(self.entries):
            _, numbers, known = entry.keyed()
            shift = shift_between(known[np.argsort(numbers)], keys)
            if shift is not None:
                return int(numbers.min()) + shift
        return self.n_numbered

    def settle(self) -> None:
        """Once all files are entered, let each row count once; find the late ones."""
        pairs: set[tuple[Entry, Entry]] = set()  # of files that repeat each other
        for new in self._changed:
            for old in [old for old in self._vanished if old.name == new.name]:
                if old.is_continued_by(new):
                    self._replace(old, new)
                    pairs.add((old, new))
        done = set()
        for new in self._changed:
            done.add(new)
            for old in self.entries:
                if not (old in done or (old, new) in pairs) and self._compare(old, new):
                    pairs.add((old, new))
        repeating = set().union(*pairs)
        for new in self._changed:
            self._count_late(new, new in repeating)

    def _replace(self, old: Entry, new: Entry) -> None:
        """A new version may start later than the open rows, and then those stay."""
        is_whole = old.rows is None or new.first <= times_of(old.rows).min()
        old.give_way(new, (-np.inf if is_whole else new.first, np.inf))
        old.is_replaced = True
        self._met(old)

    def _compare(self, old: Entry, new: Entry) -> bool:
        """If two files repeat each other, the one that goes on further is right."""
        if new.last < old.first or old.last < new.first:
            return False
        earlier, later = sorted(
            [old, new], key=lambda e: (not e.is_replaced, e.last, self.entries.index(e))
        )
        if earlier.has_given_way and not earlier.counts.any():
            return False  # a third file stands for it
        since = max(old.since, new.since)
        own, theirs = earlier.extent_after(since), later.extent_after(since)
        probe = probe_of(own, theirs)
        if are_separate(earlier.keyed(*probe), later.keyed(*probe), probe):
            return False
        span = repeated_time(earlier.keyed(own.first), later.keyed(theirs.first))
        if span is None:
            return False
        earlier.give_way(later, span)
        self._met(earlier)
        return True

    def _count_late(self, new: Entry, repeats: bool) -> None:
        """Rows of a finished bin are late, unless files were known to have them."""
        oldest = self.starts[0]
        before = new.bins_from(oldest)
        new.finish(self.starts)
        grown = {t: own for t, own in new.bins.items() if own != before.get(t)}
        if not grown:
            return
        known = [e.bins_from(oldest) for e in self.entries if e is not new]
        for start, own in grown.items():
            others = [bins[start] for bins in known if start in bins]
            if own not in others:
                n_elsewhere = sum(count for count, _ in others) if repeats else 0
                n_before = before.get(start, (0, 0))[0]
                self.n_late += max(own[0] - max(n_before, n_elsewhere), 0)

    def spans(self) -> Files:
        return [(e.begun, e.last, e.name) for e in self.entries if not e.has_given_way]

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
        starts = starts - _ROUND_OFF * np.spacing(np.abs(starts))
        self.starts = np.union1d(self.starts, starts)[-_TRACKED:]
        for entry in self.entries:
            entry.finish(self.starts)
            entry.copies = {
                s: t for s, t in entry.copies.items() if s in entry.signatures
            }
            if not entry.signatures:
                entry.drop_the_future()
        spent = [e for e in self.entries if not (e.signatures or e.counts.any())]
        present = [entry for entry in self.entries if entry.signatures]
        forgotten = set(spent[:-_TRACKED])
        for old in spent:
            heirs = [e for e in present if e.first <= old.last <= e.last]
            if old.has_given_way and heirs:
                forgotten.add(old)
                for start, own in old.bins.items():
                    heirs[-1].bins[start] = max(own, heirs[-1].bins.get(start, own))
        self.entries = [entry for entry in self.entries if entry not in forgotten]

    def _met(self, entry: Entry) -> None:
        if entry in self._vanished:
            self._vanished.remove(entry)
