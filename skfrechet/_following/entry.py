"""What is remembered of one file."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from skfrechet._following.keys import DISTINCT, Keys, chunks_of, keys_of, row_keys
from skfrechet._following.texts import Text
from skfrechet._following.times import as_numbers, is_future
from skfrechet._utils.extras import pandas
from skfrechet._utils.typing import Floats
from skfrechet.io._tables.joining import side_by_side
from skfrechet.io._tables.repeats import Extent, Keyed, Span, are_held

_IDENTITY = "time", "number", "source", "target", "layer", "sensor"
_PAST_ROWS, _PAST_BINS = 512, 4  # finished ones by which a file can be known again
_NEARLY_ALL = 0.9


class File(NamedTuple):
    """The rows of one that have just been read."""

    name: str
    signatures: tuple[str, ...]  # none for a pipe
    rows: Any
    text: Text | None = None  # all that has been read of it


@dataclass(eq=False)
class Entry:
    """Times are numbers here, as from `as_numbers`."""

    name: str
    signatures: list[str] = field(default_factory=list)  # none if its files have gone
    text: Text | None = None
    copies: dict[str, Text] = field(default_factory=dict)  # of a part, by signature
    n_rows: int = 0
    n_lines: int = 0  # up to its last row
    first: float = np.inf  # the earliest time
    begun: float = np.inf  # a little later, so that no straggler sets it
    last: float = -np.inf
    has_given_way: bool = False  # to a file that repeats it and goes on
    is_replaced: bool = False  # by a file of its name
    rows: Any = None  # a DataFrame of the open ones; None if there are none
    # For each of those: False if another entry has taken it over.
    counts: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))
    # The times and the keys of all the finished rows after ``since``.
    since: float = -np.inf
    past: tuple[Floats, Keys] = (np.zeros(0), np.zeros(0, np.uint64))
    # The number and the digest of the finished rows, by the start of their bin.
    bins: dict[float, tuple[int, int]] = field(default_factory=dict)

    def add(self, file: File) -> None:
        """Take in the rows by which its file has grown."""
        self.signatures += file.signatures
        if file.text:
            self.copies |= dict.fromkeys(file.signatures, file.text)
        if not (self.text and file.text and file.text < self.text):
            self.name, self.text = file.name, file.text
        if len(file.rows):
            times = times_of(file.rows)
            self.first = min(self.first, float(times.min()))
            self.last = max(self.last, float(times.max()))
            if self.n_rows < DISTINCT:
                self.begun = float(np.quantile(times, 0.25, method="higher"))
            self.n_rows += len(times)
            self.n_lines = int(file.rows.index[-1])
            self.rows = _below(self.rows, file.rows)
            # Who stands for whom is settled anew.
            self.counts, self.has_given_way = np.ones(len(self.rows), dtype=bool), False

    def extent_after(self, since: float) -> Extent:
        first = max(self.first, np.nextafter(since, np.inf))
        return Extent(first, self.last, max(len(self.counts) + len(self.past[0]), 1))

    def last_times(self) -> Floats:
        """Return those of its last few rows."""
        if self.rows is None:
            return self.past[0]
        return np.r_[self.past[0], times_of(self.rows[-_PAST_ROWS:])]

    def keyed(self, first: float = -np.inf, last: float = np.inf) -> Keyed:
        """Return its rows of that time: the open ones, and finished ones if known."""
        times, keys = self.past
        if self.rows is not None:
            own = times_of(self.rows)
            is_inside = (first <= own) & (own <= last)
            times = np.r_[own[is_inside], times]
            keys = np.r_[row_keys(self.rows[is_inside]), keys]
        is_inside = (first <= times) & (times <= last)
        return Keyed(self.name, times[is_inside], keys[is_inside])

    def is_continued_by(self, new: "Entry") -> bool:
        """Tell whether a file in its place is a new version, or has begun anew."""
        if new.first == self.first < self.last:
            return True
        if self.rows is None:
            return new.first <= self.last
        times = times_of(self.rows)
        is_held = self._are_held_by(new)[times >= new.first]
        # Among rows of one time, such as a day, many may be the same by chance.
        is_one_time = len(np.unique(times[times >= new.first])) == 1
        least = _NEARLY_ALL if is_one_time else 0.5
        return len(is_held) > 0 and bool(is_held.mean() >= least)

    def give_way(self, later: "Entry", span: Span) -> None:
        """Let a later file stand for that time, and for all other rows that it has."""
        self.has_given_way, later.begun = True, min(self.begun, later.begun)
        if self.rows is not None:
            times = times_of(self.rows)
            self.counts &= (times <= span[0]) | (span[1] <= times)
            self.counts &= ~self._are_held_by(later)

    def _are_held_by(self, other: "Entry") -> np.ndarray:
        """A row may have another weight or other values there."""
        if other.rows is None:
            return np.zeros(len(self.rows), dtype=bool)
        own, others = row_keys(self.rows), row_keys(other.rows)
        is_held, is_spare = are_held(own, others), ~are_held(others, own)
        names = [name for name in _IDENTITY if name in self.rows]
        is_held[~is_held] = are_held(
            keys_of(self.rows[~is_held], names), keys_of(other.rows[is_spare], names)
        )
        return is_held

    def finish(self, starts: Floats) -> int:
        """Keep little of the rows before the last of ``starts``, and count those.

        Rows before the first of ``starts`` count as one bin.
        """
        if len(starts) > _PAST_BINS:
            self.since = max(self.since, float(starts[-_PAST_BINS - 1]))
        parts, names = [self.past], np.r_[-np.inf, starts]
        is_open = np.ones(len(self.counts), dtype=bool)
        self.bins = self.bins_from(starts[0])
        for some in chunks_of(self.counts):
            rows = self.rows.iloc[some]
            ends = times = times_of(rows)
            if "until" in rows:  # an edge that lasts is open until it has ended
                ends = np.nan_to_num(as_numbers(rows["until"]), nan=np.inf)
            is_open[some] = ends >= starts[-1]
            times, keys = times[~is_open[some]], row_keys(rows[~is_open[some]])
            counts, digests = np.zeros((2, len(names)), np.uint64)
            np.add.at(counts, starts.searchsorted(times, "right"), np.uint64(1))
            np.add.at(digests, starts.searchsorted(times, "right"), keys)
            for i in np.flatnonzero(counts):
                _add(self.bins, float(names[i]), int(counts[i]), int(digests[i]))
            parts.append((times[times > self.since], keys[times > self.since]))

        times, keys = map(np.concatenate, zip(*parts, strict=True))
        if len(times) > _PAST_ROWS:
            self.since = max(self.since, float(np.sort(times)[-_PAST_ROWS - 1]))
        self.past = times[times > self.since], keys[times > self.since]
        self.rows = self.rows[is_open] if is_open.any() else None
        n_finished, self.counts = self.counts[~is_open].sum(), self.counts[is_open]
        return int(n_finished)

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


def times_of(rows: Any) -> Floats:
    """Samples without times have a number, which counts on from file to file."""
    return as_numbers(rows["time" if "time" in rows else "number"])


def _below(rows: Any, more: Any) -> Any:
    if rows is None:
        return more
    columns = side_by_side([[frame[name] for name in rows] for frame in (rows, more)])
    return pandas.concat(columns, axis=1, keys=rows.columns)


def _add(bins: dict[float, tuple[int, int]], start: float, n: int, digest: int) -> None:
    count, total = bins.get(start, (0, 0))
    bins[start] = count + n, (total + digest) % 2**64
