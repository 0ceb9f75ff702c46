"""One chunk of rows, as links and what is needed to place them.

A chunk is read by itself, so this can run anywhere. It also gives *clues*: the few
cells that decided how its times and weights were read. If those of all chunks together
read differently, the chunks are read again, each beside all the clues.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Indices
from skfrechet.io._edges.ends import End
from skfrechet.io._edges.links import Links, in_halves
from skfrechet.io._edges.nodes import ROLES
from skfrechet.io._tables.bins import assign_bins, within
from skfrechet.io._tables.cells import (
    AmbiguousError,
    distinct,
    first_rows,
    is_blank,
    once_each,
    ranks,
    refuse_rows,
    skip_hint,
    usual_shape,
)
from skfrechet.io._tables.columns import joined_time
from skfrechet.io._tables.joining import joined
from skfrechet.io._tables.numbers import parse_numbers, telling_numbers
from skfrechet.io._tables.repeats import extents_of
from skfrechet.io._tables.times import TimeFormat, telling_dates

OPEN = -1  # the last bin of an edge that has no end
_NEVER = r"^\s*(?:9999-|\d\d?[-/.]\d\d?[-/.]9999|99991231$|\+?inf(?:inity)?\s*$)"
_ORDINARY_CLUES = 5
_MOST_LAYERS = 20
_OFFSETS = 2000


@dataclass(frozen=True)
class Rules:
    """How rows are read. The last three are learnt from all the chunks."""

    form: TimeFormat
    freq: Any
    start: Any
    end: Any
    split: str | None
    on_missing: str
    clues: dict[str, Any] = field(default_factory=dict)
    origin: Any = None  # where bins count from
    blanks: frozenset[str] = frozenset()  # names that stand for none

    def parse(self, role: str, cells: Any) -> Any:
        """Return the times or the weights in these cells."""
        form = self.form
        if role == "weight":
            return parse_numbers(cells, role, form.decimal, wary=form.wary)
        needs_dates = not (self.freq is None or isinstance(self.freq, Real))
        return form.parse(cells, needs_dates=needs_dates)


@dataclass
class Summary:
    """All that the other chunks need to know of one. It does not grow with the rows."""

    n_rows: int
    n_incomplete: int
    names: list[Any]  # of the sources and of the targets, as `End` has them
    clues: dict[str, Any] = field(default_factory=dict)
    readings: dict[str, Any] = field(default_factory=dict)  # what those meant here
    doubt: AmbiguousError | None = None
    extremes: tuple[Any, ...] = ()  # of the times that are used; if none is, of all
    n_outside: int = 0
    n_self_loops: int = 0
    starts: Any = ()  # of the bins that hold a time
    times: Any = None  # the first of each, indexed by its row
    counts: Any = None  # of the rows that begin in each
    offsets: Any = None  # of some rows, from the start of their bins
    file_counts: Any = ()  # each file, bin and number of rows, if there are several
    extents: Any = ()  # of those files
    spans: Any = ()  # first bin, last bin and layer of each ``when`` of the links
    layers: Any = (None,)
    are_used: Any = ()  # for each name


def read_rows(columns: dict[str, Any], rules: Rules) -> tuple[Summary, Links | None]:
    ends = [End(columns[role], role, rules.split, rules.blanks) for role in ROLES]
    is_used = _complete_rows(columns, ends, rules.on_missing)
    n_incomplete = int(np.count_nonzero(~is_used))
    summary = Summary(len(is_used), n_incomplete, [end.names for end in ends])
    if not is_used.any():
        return summary, None
    columns = {
        role: column[is_used] if n_incomplete else column
        for role, column in columns.items()
        if role not in ROLES
    }
    time_cells, until = cells_of_time(columns)
    cells = {"time": time_cells}
    cells |= {"weight": columns["weight"]} if "weight" in columns else {}
    values = {role: _read(cells[role], role, rules, summary) for role in cells}
    if summary.doubt:
        return summary, None

    times, stops = times_and_stops(values["time"], until)
    every = times
    times, stops, start, inside = within(
        times, stops, rules.start, rules.end, rules.freq
    )
    summary.n_outside = len(inside) - len(times)
    if not len(times):
        summary.extremes = every.min(), every.max()
        return summary, None
    summary.extremes = times.min(), times.max()
    when = _place(
        times, stops, rules.freq, rules.origin if start is None else start, summary
    )
    when = _with_layers(when, columns.get("layer"), inside, summary)
    weights = np.ones(len(times))
    if "weight" in values:
        weights = in_halves(values["weight"].to_numpy(float)[inside])

    is_used[is_used] = inside
    rows = slice(None) if is_used.all() else np.flatnonzero(is_used)
    some, sources = ends[0].spread(rows)
    if not isinstance(some, slice):
        rows = np.flatnonzero(is_used)[some]
    more, targets = ends[1].spread(rows)
    links = Links(when[some][more], sources[more], targets, weights[some][more])
    names = pandas.factorize(
        np.concatenate([end.names.to_numpy(object) for end in ends])
    )[0]
    is_loop = names[links.sources] == names[len(ends[0].names) + links.targets]
    summary.n_self_loops = int(np.count_nonzero(is_loop))
    summary.are_used = [
        np.ones(len(end.names), dtype=bool)
        if len(times) == summary.n_rows
        else np.bincount(codes, minlength=len(end.names)) > 0
        for codes, end in zip(links[1:3], ends, strict=True)
    ]
    return summary, links


def timed_rows(columns: dict[str, Any], rules: Rules) -> tuple[Any, list[Any]]:
    """Return the time of each row that has one, and the rest of what tells it apart."""
    names = [role for role in (*ROLES, "layer", "until") if role in columns]
    is_whole = ~np.any(
        [is_blank(columns[r]) for r in columns if r not in names], axis=0
    )
    columns = {role: column[is_whole] for role, column in columns.items()}
    if not is_whole.any():
        return pandas.Series(index=columns["time"].index, dtype=float), []
    rest = [columns[role] for role in names]
    if "weight" in columns:
        weights = once_each(columns["weight"], partial(rules.parse, "weight"))
        rest.append(weights.astype(float))
    return rules.parse("time", joined_time(columns)), rest


def _complete_rows(
    columns: dict[str, Any], ends: list[End], on_missing: str
) -> np.ndarray:
    """Tell which rows have everything that an edge needs."""
    gaps = {end.role: end.is_missing() for end in ends}
    for role in [role for role in columns if role not in (*gaps, "until")]:
        gaps[role] = is_blank(columns[role], are_names=role == "layer")
    if on_missing == "raise":
        for role, is_missing in gaps.items():
            value = columns[role].iloc[is_missing.argmax()] if is_missing.any() else ""
            problem = f"the {role} is missing."
            if role == "weight":
                problem = "the weight {} is not a finite number."
            elif isinstance(value, str) and value:
                problem = f"the {role} {{}} is missing."
            refuse_rows(columns[role], is_missing, problem + skip_hint())
    return ~np.logical_or.reduce(list(gaps.values()))


def _read(column: Any, role: str, rules: Rules, summary: Summary) -> Any:
    """Parse a column, and note its clues."""

    def parse(cells: Any) -> Any:
        if role in rules.clues:
            known = rules.clues[role]
            return rules.parse(role, joined([cells, known])).iloc[: len(cells)]
        telling = _telling(cells)
        summary.clues[role] = cells.iloc[telling]
        values = rules.parse(role, cells)
        summary.readings[role] = values.iloc[telling]
        return values

    try:
        return once_each(column, parse)
    except AmbiguousError as doubt:
        if role in rules.clues:
            raise
        summary.doubt = summary.doubt or doubt
        return None


def _telling(cells: Any) -> Indices:
    some = np.linspace(0, len(cells) - 1, _ORDINARY_CLUES).astype(np.intp)
    if cells.dtype.kind in "biufmM":
        return some
    text = cells.astype(str).str.strip()
    find = telling_numbers if usual_shape(text.iloc[:50]) == "number" else telling_dates
    return np.union1d(some, find(text))


def _means_never(ends: Any) -> np.ndarray:
    def find(cells: Any) -> Any:
        return cells.astype(str).str.contains(_NEVER, case=False, na=False)

    return once_each(ends, find).to_numpy(dtype=bool)


def cells_of_time(columns: dict[str, Any]) -> tuple[Any, Any]:
    """Return the starts and the known ends in one column, and all the ends, if any.

    In one column they share an order of day and month.
    """
    starts, ends = joined_time(columns), columns.get("until")
    if ends is None:
        return starts, None
    ends = ends.mask(_means_never(ends))
    is_open = is_blank(ends)
    return starts if is_open.all() else joined([starts, ends[~is_open]]), ends


def times_and_stops(both: Any, ends: Any) -> tuple[Any, Any]:
    """Take apart what `cells_of_time` gave, once it is parsed."""
    if ends is None:
        return both, None
    is_known, times = ~is_blank(ends), both.iloc[: len(ends)]
    places = np.where(is_known, len(ends) + np.cumsum(is_known) - 1, 0)
    until = both.iloc[places].set_axis(times.index)
    is_early = is_known & (until < times).to_numpy()
    refuse_rows(ends, is_early, "the edge ends at {}, before it starts.")
    return times, until.where(is_known)


def _place(times: Any, stops: Any, freq: Any, origin: Any, summary: Summary) -> Indices:
    """Note the bins and the spans, and return the span of each row."""
    count = len(times)
    if stops is not None:
        is_known = stops.notna().to_numpy()
        known = stops[is_known]
        if times.dtype.kind == "M" or not (known % 1).any():
            known = known.astype(times.dtype)
        times = joined([times, known])
    bins, summary.starts = assign_bins(times, freq, origin, "drop")
    size = len(summary.starts)
    summary.times = times.iloc[first_rows(bins, size)]
    summary.counts = np.bincount(bins[:count], minlength=size)
    some = np.random.default_rng(0).integers(count, size=_OFFSETS)
    summary.offsets = pandas.Index(times.iloc[some]) - summary.starts[bins[some]]
    if times.index.names[0] == "file":
        pairs, keys = ranks(
            times.index.codes[0][:count].astype(np.int64) * size + bins[:count]
        )
        files, starts = times.index.levels[0][keys // size], summary.starts[keys % size]
        summary.file_counts = list(
            zip(files, starts, np.bincount(pairs).tolist(), strict=True)
        )
        summary.extents = extents_of(times.iloc[:count])
    if stops is None:
        summary.spans = np.repeat(np.arange(size), 2).reshape(-1, 2)
        return bins
    lasts = np.full(count, OPEN)
    lasts[is_known] = bins[count:]
    keys = bins[:count].astype(np.int64) * (size + 1) + lasts - OPEN
    spans, when = np.unique(keys, return_inverse=True)
    summary.spans = np.column_stack(np.divmod(spans, size + 1)) + np.array([0, OPEN])
    return when


def _with_layers(when: Indices, cells: Any, inside: Any, summary: Summary) -> Indices:
    """Note the layers, split each span by them, and return the span of each row."""
    if cells is None:
        summary.spans = np.pad(summary.spans, [(0, 0), (0, 1)])
        return when
    try:
        codes, layers = distinct(cells[inside])
    except TypeError:
        raise ValueError(f"The layer {cells.name!r} holds nested values.") from None
    summary.layers = layers.tolist()
    check_layers(summary.layers)
    when, keys = ranks(when.astype(np.int64) * len(layers) + codes)
    spans, codes = np.divmod(keys, len(layers))
    summary.spans = np.c_[summary.spans[spans], codes]
    return when


def check_layers(layers: Collection[Any]) -> None:
    if len(layers) > _MOST_LAYERS:
        examples = ", ".join(repr(layer)[:30] for layer in list(layers)[:3])
        raise ValueError(
            f"The layer column has {len(layers):,} kinds or more, like {examples}, "
            f"and at most {_MOST_LAYERS} are taken, since each is a copy of all the "
            f"nodes. Merge the kinds into a few, or leave out {argument('layer')}."
        )
