"""What is remembered of one file, and what a file read later takes over from it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtr

from skfrechet._following.fingerprints import (
    DISTINCT,
    Keys,
    chunks_of,
    fingerprint,
    has_repeats,
    is_beyond_chance,
    keys_of,
    overlap,
)
from skfrechet._following.times import as_numbers, is_future
from skfrechet._utils.typing import Floats

_CHANCE = 1e-3  # so unlikely an agreement of two files is none
_IDENTITY = "time", "source", "target", "layer", "sensor"


class File(NamedTuple):
    """One that has just been read."""

    name: str
    signatures: tuple[str, ...]  # none for a pipe
    rows: Any


@dataclass(eq=False)
class Entry:
    """Times are numbers here, as from `as_numbers`."""

    name: str
    signatures: list[str]  # of the files that hold this text; none if they have gone
    n_rows: int
    digest: int  # of all rows
    head: Keys  # the fingerprint of the first rows
    tail: Keys  # and of the last
    repeats: bool  # whether it has equal rows
    first: float  # the earliest time
    last: float
    rows: Any  # a DataFrame of the open ones; None if there are none
    counts: np.ndarray  # for each of those: False if another entry has taken it over
    # The number and the digest of the finished rows, by the start of their bin.
    bins: dict[float, tuple[int, int]] = field(default_factory=dict)

    @classmethod
    def of(cls, file: File, keys: Keys) -> "Entry":
        rows, times = file.rows, times_of(file.rows)
        whole = keys_of(rows, rows.columns) if "until" in rows else keys
        return cls(
            file.name,
            list(file.signatures),
            n_rows=len(rows),
            digest=int(whole.sum()),
            head=fingerprint(keys),
            tail=fingerprint(keys[::-1])[::-1].copy(),
            repeats=has_repeats(keys),
            first=float(times.min()),
            last=float(times.max()),
            rows=rows,
            counts=np.ones(len(rows), dtype=bool),
        )

    def finish(self, starts: Floats, earlier: float) -> None:
        """Keep only a digest of the rows from ``earlier`` up to the last of ``starts``.

        Rows before the first of ``starts`` count as one bin.
        """
        if self.rows is None:
            return
        counts, digests = np.zeros((2, len(starts)), np.uint64)
        is_open = np.zeros(len(self.rows), dtype=bool)
        for some in chunks_of(self.rows):
            rows = self.rows.iloc[some]
            times = times_of(rows)
            is_over = (times >= earlier) & (times < starts[-1])
            places = starts.searchsorted(times[is_over], "right")
            np.add.at(counts, places, np.uint64(1))
            np.add.at(digests, places, row_keys(rows[is_over]))
            if "until" in rows:  # an edge that lasts is open until it has ended
                times = np.nan_to_num(as_numbers(rows["until"]), nan=np.inf)
            is_open[some] = times >= starts[-1]

        self.bins, names = self.bins_from(starts[0]), np.r_[-np.inf, starts]
        for i in np.flatnonzero(counts):
            _add(self.bins, float(names[i]), int(counts[i]), int(digests[i]))
        self.rows = self.rows[is_open] if is_open.any() else None
        self.counts = self.counts[is_open]

    def drop_the_future(self) -> None:
        """Once a file has gone, nobody can correct such a time."""
        if self.rows is not None and "time" in self.rows:
            self.counts &= ~is_future(self.rows["time"])

    def bins_from(self, oldest: float) -> dict[float, tuple[int, int]]:
        """Return `bins` with all before the oldest as one."""
        bins: dict[float, tuple[int, int]] = {}
        for start, (count, digest) in self.bins.items():
            _add(bins, start if start >= oldest else -np.inf, count, digest)
        return bins

    def place_of(self, keys: Keys) -> int | None:
        """Return at which of its rows a file starts that holds its first or last ones.

        That is negative if the file starts earlier.
        """
        for mark, row in (self.head, 0), (self.tail, self.n_rows - len(self.tail)):
            found = overlap(mark, keys)
            if found is None:
                continue
            are_unique = not (self.repeats or has_repeats(keys))
            if row + found.shift == 0 or are_unique or is_beyond_chance(found.keys):
                return row + found.shift
        return None

    def first_number_of(self, keys: Keys) -> int | None:
        """Return its number for the first sample of a file that has no times."""
        place = self.place_of(keys)
        if place is not None:
            return int(self.first) + place
        if self.rows is not None and is_beyond_chance(keys):  # it may lie in between
            found = overlap(row_keys(self.rows), keys)
            if found is not None and len(found.keys) == len(keys):
                return int(self.rows["number"].iloc[found.shift])
        return None

    def give_way(self, new: "Entry", keys: Keys) -> bool:
        """Stop counting rows that a new entry holds; tell whether the two are related.

        ``keys`` are those of all the new file's rows.
        """
        place, shares_bins = self.place_of(keys), self._shares_bins(new)
        is_related = place is not None or shares_bins or self._is_rewritten_as(new)
        shared = self._shared_rows(new, place)
        has_moved = not self.signatures and new.last >= self.last
        if shared is not None:
            # A file that is written anew has the last word on all from its start on.
            stop = None if new.name == self.name else shared.stop
            self.counts[shared.start : stop] = False
        elif is_related and (new.name == self.name or has_moved):
            self._stop_counting_at(new.first)
        elif shares_bins:  # two exports, whose open rows differ; the later one is right
            older, newer = sorted([self, new], key=lambda e: (e.last, len(e.counts)))
            older._stop_counting_at(newer.first)
        return is_related or shared is not None

    def _shared_rows(self, new: "Entry", place: int | None) -> slice | None:
        """Return the open rows that the new entry has too, in the same order."""
        if self.rows is None or new.rows is None:
            return None
        found = overlap(row_keys(self.rows), row_keys(new.rows))
        if found is None:
            return None
        start = max(found.shift, 0)
        if place is not None:
            is_sure = start == max(place - (self.n_rows - len(self.rows)), 0)
        else:
            is_sure = not (self.repeats or new.repeats or new.bins or found.shift < 0)
        if is_sure or is_beyond_chance(found.keys):
            return slice(start, start + len(found.keys))
        return None

    def _shares_bins(self, new: "Entry") -> bool:
        """Tell whether the finished bins that both have are mostly the same rows."""
        pairs = [(self.bins[b], new.bins[b]) for b in self.bins.keys() & new.bins]
        n_common = sum(min(own[0], other[0]) for own, other in pairs)
        n_same = sum(own[0] for own, other in pairs if own == other)
        return n_same >= max(n_common / 2, DISTINCT)

    def _is_rewritten_as(self, new: "Entry") -> bool:
        """Tell whether its file still has its open rows, in any order or amount.

        A row is absent by chance as often as the new rows occur only once (Good and
        Turing), so this says nothing of a busy log whose times are whole days.
        """
        if new.name != self.name or self.rows is None or new.rows is None:
            return False
        if "time" not in self.rows:
            return False
        names = [name for name in _IDENTITY if name in self.rows]
        covered = self.rows[times_of(self.rows) >= new.first]
        own = np.unique(keys_of(covered, names))
        others, counts = np.unique(keys_of(new.rows, names), return_counts=True)
        n_absent = np.count_nonzero(~np.isin(own, others))
        if 2 * n_absent >= len(own):
            return False
        return bool(
            bdtr(n_absent, len(own), np.sum(counts == 1) / counts.sum()) < _CHANCE
        )

    def _stop_counting_at(self, time: float) -> None:
        if self.rows is not None:
            self.counts &= times_of(self.rows) < time


def times_of(rows: Any) -> Floats:
    """Samples without times have a number, which counts on from file to file."""
    return as_numbers(rows["time" if "time" in rows else "number"])


def row_keys(rows: Any) -> Keys:
    """The end of an edge may be filled in later, and a number is not in the file."""
    return keys_of(rows, (name for name in rows if name not in ("until", "number")))


def _add(bins: dict[float, tuple[int, int]], start: float, n: int, digest: int) -> None:
    count, total = bins.get(start, (0, 0))
    bins[start] = count + n, (total + digest) % 2**64
