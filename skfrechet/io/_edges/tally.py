"""What all the chunks come to: whether they agree, the nodes and the times."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from skfrechet._core.timeline import time_label
from skfrechet._utils.extras import pandas
from skfrechet._utils.memory import check_memory
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Indices
from skfrechet.io._edges import nodes
from skfrechet.io._edges.ends import runs
from skfrechet.io._edges.links import Links
from skfrechet.io._edges.rows import OPEN, Rules, Summary, check_layers
from skfrechet.io._tables.bins import assign_bins, parse_limit
from skfrechet.io._tables.cells import NoRowsError
from skfrechet.io._tables.joining import joined
from skfrechet.io._tables.limits import BYTES_PER_EDGE
from skfrechet.io._tables.times import day_is_first

_WHOLE, _CHANCE = 0.88, 0.01  # the share of a bin that February has; and a p-value
_LONG_TAIL = 10  # times the bins in which edges start


def _numbers(known: dict[Any, int], keys: Sequence[Any]) -> Indices:
    numbers = np.fromiter(map(known.get, keys, repeat(-1)), np.int32, len(keys))
    new = np.flatnonzero(numbers < 0)
    numbers[new] = [known.setdefault(keys[i], len(known)) for i in new.tolist()]
    return numbers


@dataclass
class Register:
    """One number for each name, bin, layer and span, in the order of arrival."""

    ends: tuple[dict[Any, int], ...] = field(default_factory=lambda: ({}, {}))
    bins: dict[Any, int] = field(default_factory=dict)
    layers: dict[Any, int] = field(default_factory=dict)
    spans: dict[tuple[int, int, int], int] = field(default_factory=dict)

    def enter(self, summary: Summary) -> tuple[Indices, ...]:
        """Return the numbers of its spans, sources, targets and bins."""
        bins = _numbers(self.bins, list(summary.starts))
        own = np.reshape(summary.spans, (-1, 3)).astype(int)
        layers = _numbers(self.layers, summary.layers if len(own) else [])
        check_layers(self.layers)
        spans = np.c_[np.r_[bins, OPEN][own[:, :2]], layers[own[:, 2]]]
        names = zip(self.ends, summary.names, strict=True)
        return (
            _numbers(self.spans, list(map(tuple, spans.tolist()))),
            *(_numbers(known, column.tolist()) for known, column in names),
            bins,
        )


def renumbered(links: Links, numbers: tuple[Indices, ...]) -> Links:
    when, sources, targets = (
        new[old] for new, old in zip(numbers, links[:3], strict=False)
    )
    return Links(when, sources, targets, links.weights)


class Places(NamedTuple):
    """Where the numbers of a `Register` lie among the snapshots and the nodes."""

    firsts: Indices  # of each span
    lengths: Indices
    ends: list[Indices]
    offsets: Indices  # of each span: the first node of its layer

    def __call__(self, links: Links) -> Links:
        """Count each link in every snapshot of its span."""
        firsts, lengths = self.firsts[links.when], self.lengths[links.when]
        if self.lengths.max() > 1:
            total = int(lengths.sum())
            work = f"Counting lasting edges {total:,} times in all"
            check_memory(
                BYTES_PER_EDGE * total, work, f"Choose a wider {argument('freq')}."
            )
            owners, firsts = runs(firsts, lengths)
            links = links.take(owners)
        sources, targets = self.ends[0][links.sources], self.ends[1][links.targets]
        if self.offsets.any():
            offsets = self.offsets[links.when]
            sources, targets = sources + offsets, targets + offsets
        return Links(firsts, sources, targets, links.weights)


class Tally:
    def __init__(self, rules: Rules, is_file: bool) -> None:
        self.rules, self._is_file, self.register = rules, is_file, Register()
        self.summaries: list[Summary] = []  # each with only what was new in it
        self._are_used = [np.zeros(0, dtype=bool), np.zeros(0, dtype=bool)]
        self._counts = np.zeros(0, dtype=np.int64)

    def add(self, summary: Summary) -> tuple[Indices, ...]:
        """Return what `Register.enter` does."""
        n_names, n_bins = list(map(len, self.register.ends)), len(self.register.bins)
        _, *ends, bins = numbers = self.register.enter(summary)
        kept = replace(summary, names=[], counts=None, spans=(), are_used=())
        for i, known in enumerate(self.register.ends):
            kept.names.append(summary.names[i][ends[i] >= n_names[i]])
            self._are_used[i] = np.pad(self._are_used[i], (0, len(known) - n_names[i]))
            if len(bins):
                self._are_used[i][ends[i][summary.are_used[i]]] = True
        if len(bins):
            self._counts = np.pad(self._counts, (0, len(self.register.bins) - n_bins))
            self._counts[bins] += summary.counts
            is_new = bins >= n_bins
            kept.times, kept.starts = summary.times[is_new], summary.starts[is_new]
        self.summaries.append(kept)
        return numbers

    def total(self, name: str) -> int:
        return sum(getattr(summary, name) for summary in self.summaries)

    def file_counts(self) -> dict[str, dict[Any, int]]:
        counts: dict[str, dict[Any, int]] = {}
        for summary in self.summaries:
            for file, start, count in summary.file_counts:
                own = counts.setdefault(file, {})
                own[start] = own.get(start, 0) + count
        return counts

    def day_is_first(self) -> bool | None:
        """Return the order of day and month, if it was given or some row told it."""
        if self.rules.form.dayfirst is not None:
            return self.rules.form.dayfirst
        clues = [self.rules.clues, *(summary.clues for summary in self.summaries)]
        answers = (day_is_first(each["time"]) for each in clues if "time" in each)
        return next((answer for answer in answers if answer is not None), None)

    def better_rules(self) -> Rules | None:
        """Return those by which to read again, if a chunk was misread by itself."""
        rules, doubts = self.rules, [s.doubt for s in self.summaries if s.doubt]
        blanks = nodes.blank_names({*self._names(0), *self._names(1)})
        if blanks and not rules.blanks:
            return replace(rules, blanks=blanks)
        if len(self.summaries) == 1 and doubts:
            raise doubts[0]
        if len(self.summaries) > 1 and (clues := self._contradictions()):
            return replace(rules, clues=clues)
        self._refuse_nothing()
        times, own = self._bins()
        if rules.origin is None and rules.start is None and times.dtype.kind == "M":
            bins, starts = assign_bins(times, rules.freq, own.min(), "drop")
            if (starts[bins] != own).any():  # as with bins of two weeks
                return replace(rules, origin=own.min())
        return None

    def times(self, empty: str) -> tuple[Any, Indices, Indices, Indices]:
        """Return each snapshot's start and rows, and each span's first and length."""
        times, own = self._bins()
        origin = parse_limit("start", self.rules.start, times)
        origin = own.min() if origin is None and times.dtype.kind == "M" else origin
        spans = np.array(list(self.register.spans))[:, :2]
        # An edge that lasts fills the bins between its ends.
        if lasts := (spans[:, 0] != spans[:, 1]).any():
            bins, starts = assign_bins(times, self.rules.freq, origin, "keep")
        else:
            bins, starts = assign_bins(
                times, self.rules.freq, origin, empty, self._counts
            )
        firsts, stops = np.r_[bins, len(starts) - 1][spans].T + np.array([[0], [1]])
        counts = np.bincount(bins, self._counts, len(starts)).astype(np.int64)
        lengths = stops - firsts
        if lasts and len(starts) > _LONG_TAIL * max(firsts.max() + 1, 3):
            warnings.warn(
                f"The last edge starts by {time_label(starts[firsts.max()])}, but "
                f"some last until {time_label(starts[-1])}. If that stands for never, "
                f"empty those cells or give {argument('end')}.",
                stacklevel=3,
            )
        if lasts and empty == "drop":
            begun, ended = (
                np.bincount(e, minlength=len(starts) + 1) for e in (firsts, stops)
            )
            is_filled = np.cumsum(begun - ended)[:-1] > 0
            starts, counts = starts[is_filled], counts[is_filled]
            firsts = (np.cumsum(is_filled) - 1)[firsts]
        return starts, counts, firsts.astype(np.int32), lengths.astype(np.int32)

    def partial_bins(self, starts: Any, counts: Indices) -> list[int]:
        """Find an end bin that stops short of where the others have their rows."""
        used = [summary for summary in self.summaries if len(summary.starts)]
        offsets = np.concatenate([summary.offsets for summary in used])
        times = pandas.Index([time for summary in used for time in summary.extremes])
        shares = {
            0: np.mean(pandas.Index(offsets) >= times.min() - starts[0]),
            len(starts) - 1: np.mean(pandas.Index(offsets) <= times.max() - starts[-1]),
        }
        # A few rows can all fall into a part of their bin by chance.
        return [t for t, s in shares.items() if s < _WHOLE and s ** counts[t] < _CHANCE]

    def layers(self) -> tuple[list[Any], Indices]:
        """Return them in order, and the position of each span's."""
        names = list(self.register.layers)
        if self._is_file:
            names = list(map(nodes.as_text, names))
        ordered = sorted(set(names), key=str)
        positions = np.array([ordered.index(name) for name in names], np.int32)
        return ordered, positions[[layer for _, _, layer in self.register.spans]]

    def nodes(
        self, headers: list[Any], bipartite: bool | None
    ) -> tuple[np.ndarray, list[Indices]]:
        """Return the nodes, and the position of each source and of each target."""
        ends = [self._names(0), self._names(1)]
        known = {*ends[0], *ends[1]}
        if spelling := nodes.spellings(known):
            ends = [[spelling.get(name, name) for name in end] for end in ends]
        kinds = nodes.kinds_of_node(ends, headers, bipartite)
        if self.rules.split is None:
            cells = [[summary.names[i] for summary in self.summaries] for i in (0, 1)]
            nodes.warn_of_lists(cells, known)
        return nodes.number_nodes(ends, self._are_used, kinds)

    def _contradictions(self) -> dict[str, Any]:
        """Return all the clues, if they read otherwise together than each by itself."""
        told = [summary for summary in self.summaries if summary.clues]
        roles = told[0].clues if told else {}
        clues = {role: joined([s.clues[role] for s in told]) for role in roles}
        is_same = not any(summary.doubt for summary in told) and all(
            _agree(self.rules.parse(role, cells), [s.readings[role] for s in told])
            for role, cells in clues.items()
        )
        return {} if is_same else clues

    def _names(self, end: int) -> list[Any]:
        names = self.register.ends[end]
        return list(map(nodes.as_text, names) if self._is_file else names)

    def _bins(self) -> tuple[Any, Any]:
        """Return a time in each bin of the register, and its start."""
        new = [summary for summary in self.summaries if len(summary.starts)]
        times = pandas.concat([summary.times for summary in new])
        return times, new[0].starts.append([summary.starts for summary in new[1:]])

    def _refuse_nothing(self) -> None:
        extremes = [time for summary in self.summaries for time in summary.extremes]
        if not extremes:
            raise NoRowsError(f"All {self.total('n_rows'):,} rows are incomplete.")
        if not self.register.bins:
            raise NoRowsError(
                f"No row lies between {argument('start')} and {argument('end')}; the "
                f"times run from {min(extremes)} to {max(extremes)}."
            )


def _agree(whole: Any, parts: list[Any]) -> bool:
    zones = {str(getattr(column.dtype, "tz", None)) for column in (whole, *parts)}
    return len(zones) == 1 and whole.tolist() == [v for p in parts for v in p.tolist()]
