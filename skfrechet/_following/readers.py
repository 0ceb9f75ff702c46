"""From one file to a DataFrame of its rows, read as the first file was.

The columns are named after their part: "time", "source" and so on, or a channel's
number. Times and numbers are parsed here, so each file may write them in its own way.
"""

from abc import ABC, abstractmethod
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from skfrechet._compat import State
from skfrechet._following.columns import Columns
from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet.io._edges.columns import locate_columns
from skfrechet.io._edges.nodes import as_text
from skfrechet.io._edges.rows import cells_of_time, times_and_stops
from skfrechet.io._edges.snapshots import refuse_later_weights
from skfrechet.io._edges.sources import CHUNK_ROWS, chunks_by_role
from skfrechet.io._edges.width import are_dates
from skfrechet.io._signals.columns import find_columns
from skfrechet.io._signals.recording import read_samples
from skfrechet.io._signals.windows import needs_clock
from skfrechet.io._tables.bins import within
from skfrechet.io._tables.cells import (
    AmbiguousError,
    is_blank,
    once_each,
    one_of_each,
    refuse_rows,
    skip_hint,
)
from skfrechet.io._tables.header import Layout, SampleLayout
from skfrechet.io._tables.joining import side_by_side
from skfrechet.io._tables.numbers import decimal_mark, parse_numbers
from skfrechet.io._tables.table import Table
from skfrechet.io._tables.times import TimeFormat, day_is_first

_REMEMBERED = "dayfirst", "first_time", "decimal", "bipartite"
_NAMES = "source", "target", "layer"


@dataclass
class Reader(ABC):
    layout: ClassVar[type[Layout]]
    advice: ClassVar[str]  # for a table that is too large
    parts: ClassVar[tuple[str, ...]]  # the settings that name a column

    settings: dict[str, Any]  # those of the public reader
    # What the files have told.
    columns: Columns = field(default_factory=Columns)
    dayfirst: bool | None = None
    first_time: Any = None
    decimal: str | None = None  # of the weights
    bipartite: bool | None = None
    # What this run has passed over.
    skipped_lines: list[int] = field(default_factory=list)
    n_passed: Counter[str] = field(default_factory=Counter)
    left_out: dict[Any, str] = field(default_factory=dict)

    def restore(self, state: State) -> None:
        vars(self).update(state, columns=Columns(**state["columns"]))
        self.columns.check(self._given)

    def saved(self) -> State:
        state = {name: getattr(self, name) for name in _REMEMBERED}
        return state | {"columns": vars(self.columns)}

    @abstractmethod
    def rows(self, table: Table) -> Any: ...

    @property
    def zone(self) -> Any:
        return getattr(self.first_time, "tz", None)

    @property
    def _given(self) -> dict[str, Any]:
        return {p: self.settings[p] for p in self.parts if p in self.settings}

    def _learn(self, table: Table, found: dict[Any, int]) -> None:
        self.columns, self.skipped_lines = Columns.of(table, found), table.skipped_lines
        self.bipartite = table.defaults.get("bipartite")

    def _time_format(self, table: Table, width_name: str) -> TimeFormat:
        get = self.settings.get
        return TimeFormat(
            unit=get("unit"),
            tz=get("tz"),
            dayfirst=get("dayfirst", self.dayfirst),
            date_format=get("date_format"),
            decimal=get("decimal"),
            wary=get("decimal") is None and table.separator == ";",
            width_name=width_name,
        )

    def _like_the_first(self, times: Any) -> Any:
        """Put dates in the zone of the first ones, or in UTC once offsets differ."""
        if self.first_time is None:
            self.first_time = times.iloc[0]
        if (times.dtype.kind in "mM") == isinstance(self.first_time, Real):
            raise ValueError(
                f"The times are like {times.iloc[0]}, but earlier ones were like "
                f"{self.first_time}. Write them alike, or give their unit with "
                f"{argument('unit')}."
            )
        if times.dtype.kind != "M":
            return times
        if self.zone is None or times.dt.tz is None:
            earlier = np.ones(len(times), dtype=bool)
            return times.dt.tz_localize(self.zone, earlier, "shift_forward")
        if str(times.dt.tz) != str(self.zone) and "tz" not in self.settings:
            self.first_time = self.first_time.tz_convert("UTC")
        return times.dt.tz_convert(self.zone)


class EdgeReader(Reader):
    layout, advice = Layout, "Give the files a few at a time, the oldest first."
    parts = "time", "source", "target", "weight", "until", "layer"

    def rows(self, table: Table) -> Any:
        if self.columns.names:
            found = self.columns.find_in(table, self._given)
            self.columns.require(self.columns.names, found, table)
            if "weight" not in found | self._given:
                refuse_later_weights(table.sample, self.columns.names, "It")
        else:
            given = dict.fromkeys(self.parts) | self._given
            found = locate_columns(table, given, CHUNK_ROWS)
            self._learn(table, found)
        names = [part for part in self.parts if part in found]
        pieces, doubt = [], None
        for chunk in chunks_by_role(table, found, self.settings.get("date_format")):
            try:
                rows = self._parsed(self._complete(chunk), table)
            except AmbiguousError as error:  # a later chunk may tell, for a second try
                doubt = doubt or error
            else:
                if rows:
                    pieces.append([rows[name] for name in names])
        if doubt:
            raise doubt
        if not pieces:
            return pandas.DataFrame()
        return pandas.concat(side_by_side(pieces), axis=1, keys=names)

    def _complete(self, columns: dict[str, Any]) -> dict[str, Any]:
        """Return the rows that have all that is parsed here."""
        for role in [role for role in columns if role not in (*_NAMES, "until")]:
            is_missing = is_blank(columns[role])
            if self.settings.get("on_missing") != "skip":
                problem = f"the {role} is missing.{skip_hint()}"
                refuse_rows(columns[role], is_missing, problem)
            elif is_missing.any():
                self.n_passed["n_incomplete"] += int(is_missing.sum())
                columns = {name: cells[~is_missing] for name, cells in columns.items()}
        return columns

    def _parsed(self, columns: dict[str, Any], table: Table) -> dict[str, Any]:
        """Return the rows within the limits; {} if there are none."""
        if columns["time"].empty:
            return {}
        cells, ends = cells_of_time(columns)
        times, stops = times_and_stops(self._times(cells, table), ends)
        limits = self.settings.get("start"), self.settings.get("end")
        *_, inside = within(times, stops, *limits, None)
        self.n_passed["n_outside"] += int(np.count_nonzero(~inside))
        if not inside.any():
            return {}
        rows = {"time": times} | ({} if stops is None else {"until": stops})
        rows |= {role: _narrowed(columns[role]) for role in _NAMES if role in columns}
        if "weight" in columns:
            weights = once_each(columns["weight"], partial(self._weights, table))
            rows["weight"] = _narrowed(weights)
        return {name: _compact(cells[inside]) for name, cells in rows.items()}

    def _weights(self, table: Table, cells: Any) -> Any:
        """A decimal mark that these cells leave open is that of the earlier ones."""
        decimal = self.settings.get("decimal")
        wary = decimal is None and table.separator == ";"
        try:
            weights = parse_numbers(cells, "weight", decimal, wary=wary)
        except AmbiguousError:
            if self.decimal is None:
                raise
            return parse_numbers(cells, "weight", self.decimal, wary=False)
        if cells.dtype.kind not in "biuf":
            text = cells.astype(str).str.strip()
            with suppress(AmbiguousError):
                if text.str.contains("[.,]").any():
                    self.decimal = decimal_mark(text, "weight")
        return weights

    def _times(self, cells: Any, table: Table) -> Any:
        freq, name = self.settings["freq"], self.columns.names["time"]
        form = replace(self._time_format(table, "freq"), name=name, width=freq)
        if self.first_time is not None:
            needs_dates = not isinstance(self.first_time, Real)
        elif freq == "auto":
            needs_dates = are_dates(cells, form)
        else:
            needs_dates = not isinstance(freq, Real)
        times = form.parse(cells, needs_dates=needs_dates)
        self.dayfirst = form.dayfirst
        if self.dayfirst is None and times.dtype.kind == "M":
            self.dayfirst = day_is_first(cells.iloc[one_of_each(times.dt.day)])
        return self._like_the_first(times)


class SampleReader(Reader):
    layout, parts = SampleLayout, ("time", "sensor")
    advice = "Name fewer columns with --channels, or keep a shorter period."

    def rows(self, table: Table) -> Any:
        get = self.settings.get
        found = self._find(table)
        parts = {part: i for part, i in found.items() if isinstance(part, str)}
        used = {part: i for part, i in found.items() if part not in parts}
        were_dates = hasattr(self.first_time, "date")
        is_by_time = needs_clock(get("window"), get("step")) and get("rate") is None
        values, times, sensors, self.dayfirst = read_samples(
            table,
            parts,
            list(used.values()),
            self._time_format(table, "window"),
            get("missing_values", ()),
            were_dates or is_by_time,
        )
        rows = pandas.concat([values[i] for i in used.values()], axis=1, keys=[*used])
        if "time" in parts:
            times = self._like_the_first(pandas.Series(times, rows.index))
            rows["time"] = _compact(times)
        if sensors is not None:
            rows["sensor"] = _compact(sensors)
        return rows

    def _find(self, table: Table) -> dict[Any, int]:
        """A later file may lack some channels, whose values are then missing."""
        if self.columns.channels:
            found = self.columns.find_in(table, self._given)
            has_channel = any(part in found for part in self.columns.channels)
            needed = [
                p for p in self.columns.names if isinstance(p, str) or not has_channel
            ]
            self.columns.require(needed, found, table)
            return found
        given = dict.fromkeys(self.parts) | self._given
        given["channels"] = self.settings.get("channels")
        parts, used, self.left_out = find_columns(table, given)
        found = {**dict(enumerate(used)), **parts}
        self._learn(table, found)
        return found


def _compact(column: Any) -> Any:
    """Return a type that all files share: times, NumPy's numbers, or categories.

    Those are of text, or of tuples of it for cells that list several nodes.
    """
    if column.dtype.kind == "m":
        return column.dt.as_unit("ns")
    if column.dtype.kind == "M":
        column = column.dt.as_unit("us")
        return column if column.dt.tz is None else column.dt.tz_convert("UTC")
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return column
    try:
        codes, cells = pandas.factorize(column)
    except TypeError:  # lists of recipients
        codes, cells = pandas.factorize(column.map(_text, na_action="ignore"))
    merged, texts = pandas.factorize(np.fromiter(map(_text, cells.tolist()), object))
    texts = pandas.Index(texts, dtype=object, tupleize_cols=False)
    values = pandas.Categorical.from_codes(np.r_[merged, -1][codes], texts)
    return pandas.Series(values, column.index)


def _narrowed(column: Any) -> Any:
    """Let small whole numbers take less room."""
    is_whole = isinstance(column.dtype, np.dtype) and column.dtype.kind == "i"
    return pandas.to_numeric(column, downcast="integer") if is_whole else column


def _text(cell: Any) -> Any:
    if isinstance(cell, list | tuple | np.ndarray):
        return tuple(_text(item) for item in cell if item is not None)
    if isinstance(cell, dict):
        raise ValueError(
            f"{str(cell)[:60]} is not a name. Use its field, like 'to.id'."
        )
    return as_text(cell)
