"""From a table to a signal's samples, times and channels."""

import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import gen_batches

from skfrechet._utils.checks import check_positive, has_masked, require
from skfrechet._utils.extras import offers, pandas
from skfrechet._utils.memory import check_memory
from skfrechet._utils.spelling import argument
from skfrechet._utils.tags import time_axis
from skfrechet._utils.typing import Floats
from skfrechet.io._signals.columns import find_columns, is_counter, warn_left_out
from skfrechet.io._signals.values import ChannelFormat
from skfrechet.io._tables.cells import (
    is_blank,
    one_of_each,
    place,
    refuse_rows,
    usual_shape,
)
from skfrechet.io._tables.columns import joined_time
from skfrechet.io._tables.delimited import UNMISTAKABLE
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.numbers import parse_numbers
from skfrechet.io._tables.repeats import are_new, extents_of, find_repeats
from skfrechet.io._tables.table import Table, frame_table, plain_column, whole_table
from skfrechet.io._tables.times import UNITS, TimeFormat, day_is_first, unix_unit

_UNIT_NAMES = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msec|millis(?:econds?)?",
    "us": "[uµμ]s|micros(?:econds?)?",
    "ns": "ns|nanos(?:econds?)?",
    "m": "mins?|minutes?",
    "h": "h|hrs?|hours?",
}


def advice() -> str:
    return f"Name fewer columns with {argument('channels')}, or keep a shorter period."


class Samples(NamedTuple):
    channels: dict[int, Any]  # a pandas Series for each position
    times: Any
    sensors: Any  # None unless there is a row for each time and sensor
    dayfirst: bool | None


class Recording(NamedTuple):
    values: Floats  # NaN where one is missing
    times: Any  # a pandas Index
    channels: np.ndarray
    n_rows: int
    n_missing: int
    first_missing: str  # where, for an error
    columns: dict[str, Any]
    left_out: dict[Any, str]
    dayfirst: bool | None


def signal_table(signal: Any) -> Table:
    budget = Budget(advice())
    if isinstance(signal, Table):
        return signal
    if offers(signal, "data_vars"):  # a Dataset; further dimensions become sensors
        signal = signal.reset_coords(drop=True).to_dataframe()
    elif offers(signal, "dims") and signal.ndim <= 2:
        signal = signal.transpose(signal.dims[time_axis(signal) or 0], ...).to_pandas()
    if not isinstance(signal, pandas.DataFrame | pandas.Series):
        if hasattr(signal, "schema"):  # polars, Arrow and the like
            return frame_table(signal, budget)
        signal = np.ma.array(signal) if has_masked(signal) else np.asarray(signal)
        require(signal.ndim in (1, 2), "signal", signal.shape, "samples by channels")
    frame = pandas.DataFrame(signal, copy=False)
    if isinstance(frame.index, pandas.MultiIndex):
        frame = frame.reset_index()
    return whole_table(frame, budget)


def read_samples(
    table: Table,
    parts: dict[str, int],
    used: list[int],
    form: TimeFormat,
    missing_values: Any,
    needs_clock: bool,
) -> Samples:
    """Parse the columns at these positions, and leave the rows as they come."""
    names = table.sample.columns.tolist()
    numbers = ChannelFormat.of(table, used, form.decimal, missing_values)
    parsers = {i: numbers.parser(names[i]) for i in used}
    if {*parts} - {"sensor"} == {"time"} and not form.date_format:
        parsers[parts["time"]] = UNMISTAKABLE
    table.budget.bytes_per_row = 60 + 20 * len(used)
    positions = list(dict.fromkeys([*parts.values(), *used]))
    loaded = dict(zip(positions, table.load(positions, parsers), strict=True))
    columns = {role: loaded[i] for role, i in parts.items()}
    samples = {i: numbers.parse(names[i], loaded.pop(i)) for i in used}
    rows = next(iter(samples.values()))

    if "time" in columns:
        units = table.defaults.get("units") or [""] * len(names)
        label = f"{names[parts['time']]} {units[parts['time']]}"
    else:
        index = pandas.RangeIndex(len(rows)) if table.is_file else rows.index
        columns["time"] = plain_column(pandas.Series(index, rows.index))
        label = str(index.name)
    has_clock = "time" in parts or not isinstance(index, pandas.RangeIndex)
    times = _parse_times(columns, label, form, needs_clock and has_clock)
    dayfirst = form.dayfirst
    if dayfirst is None and times.dtype.kind == "M":  # each day's first row can tell
        dayfirst = day_is_first(
            columns["time"].iloc[one_of_each(pandas.Series(times.day))]
        )
    return Samples(samples, times, columns.get("sensor"), dayfirst)


def read_recording(
    table: Table,
    given: dict[str, Any],
    form: TimeFormat,
    rate: float | None,
    missing_values: Any,
    needs_clock: bool,
) -> Recording:
    require(not table.sample.empty, "signal", table.sample.shape, "samples by channels")
    parts, used, left_out = find_columns(table, given)
    names = table.sample.columns.tolist()
    samples, times, sensors, dayfirst = read_samples(
        table, parts, used, form, missing_values, needs_clock and rate is None
    )
    if table.are_many and "time" in parts:
        samples, times, sensors = _each_once(samples, times, sensors)
    rows = next(iter(samples.values()))
    if given["channels"] is None:
        _leave_out_counters(samples, names, left_out)

    channels = np.asarray(table.sample.columns[list(samples)])
    values = _side_by_side([samples.pop(i).to_numpy() for i in list(samples)])
    is_missing, first_missing = np.isnan(values), ""
    if is_missing.any():
        row, channel = np.unravel_index(is_missing.argmax(), values.shape)
        where = place(rows, int(row)) if table.is_file else f"Sample {row}"
        first_missing = f"{where}: the channel {channels.tolist()[channel]!r}"
    if sensors is not None:
        values, times, channels = _widen(values, times, channels, sensors)
    if rate is not None:
        times = at_rate(times, rate, 0)
    order = _time_order(times, rows, table.is_file)
    roles = {"channels": channels.tolist()} | {r: names[i] for r, i in parts.items()}
    counts = len(rows), int(is_missing.sum())
    return Recording(
        values[order],
        times[order],
        channels,
        *counts,
        first_missing,
        roles,
        left_out,
        dayfirst,
    )


def _each_once(samples: dict[int, Any], times: Any, sensors: Any) -> tuple[Any, ...]:
    """Leave out the samples that an earlier file holds already."""
    columns = [*samples.values()] if sensors is None else [*samples.values(), sensors]
    timed = pandas.Series(times, columns[0].index)
    repeats = find_repeats(lambda: [(timed, columns)], extents_of(timed))
    if not repeats:
        return samples, times, sensors
    is_new = are_new(timed.index, repeats)
    samples = {i: column[is_new] for i, column in samples.items()}
    return samples, times[is_new], None if sensors is None else sensors[is_new]


def _side_by_side(columns: list[Floats]) -> Floats:
    """Empty the list into an array, so that each column is freed once it is copied.

    Those of one array lie interleaved, and are read much faster a few at a time.
    """
    n, width = len(columns[0]), len(columns)
    values = np.empty((n, width), np.result_type(*columns), order="F")
    for group in gen_batches(width, 8):
        some = [columns.pop(0) for _ in range(group.start, group.stop)]
        for span in gen_batches(n, 2048):
            values.T[group, span] = [column[span] for column in some]
    return values


def at_rate(times: Any, rate: float, first: int) -> Any:
    """Return durations in place of numbers. ``first`` samples came before these."""
    check_positive("rate", rate)
    require(times.dtype.kind not in "mM", "rate", rate, "None where there are times")
    numbers = first + np.arange(len(times))
    return pandas.to_timedelta(np.rint(numbers * (1e9 / rate)), "ns")


def _leave_out_counters(
    samples: dict[int, Any], names: list[Any], left_out: dict[Any, str]
) -> None:
    for i, column in list(samples.items()):
        if len(samples) > 1 and np.isnan(column.iloc[0]) and column.isna().all():
            left_out[names[i]] = "empty"
        elif len(samples) > 1 and is_counter(names[i], column.to_numpy()):
            left_out[names[i]] = "a counter or a clock"
        else:
            continue
        del samples[i]
        warn_left_out(names[i], left_out[names[i]])


def _parse_times(
    columns: dict[str, Any], label: str, form: TimeFormat, needs_clock: bool
) -> Any:
    """Return dates, durations, or numbers where nothing asks for more."""
    refuse_rows(columns["time"], is_blank(columns["time"]), "the time is missing.")
    column = joined_time(columns)
    if column.dtype.kind == "m":
        return pandas.Index(column)
    shape = "date" if form.date_format else usual_shape(column.iloc[:50])
    if shape == "clock":  # a time of day alone, which starts again at midnight
        times = replace(form, tz=None).parse(
            "2000-01-01 " + column.astype(str).str.replace(",", "."), needs_dates=True
        )
        elapsed = pandas.Index(times - pandas.Timestamp("2000-01-01"))
        days = np.rint(-elapsed.to_series().diff() / pandas.Timedelta(days=1)).fillna(0)
        return elapsed + pandas.to_timedelta(
            days.clip(lower=0).cumsum().to_numpy(), "D"
        )
    if shape == "number" and (needs_clock or form.unit):
        numbers = parse_numbers(column, "time", form.decimal, wary=form.wary)
        words = re.split(r"[\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", label).lower())
        named = (u for u, p in _UNIT_NAMES.items() for w in words if re.fullmatch(p, w))
        unit = form.unit or next(named, None)
        if unit not in (None, "excel") and not form.tz:
            seconds = numbers / UNITS[str(unit)]
            if unix_unit(seconds.median()) != "s" and seconds.abs().max() < 6e8:
                return pandas.Index(pandas.to_timedelta((seconds * 1e9).round(), "ns"))
        form = replace(form, unit=unit)
    form = replace(form, name=label)
    return pandas.Index(form.parse(column, needs_dates=needs_clock))


def _widen(
    values: Floats, times: Any, channels: np.ndarray, sensors: Any
) -> tuple[Floats, Any, np.ndarray]:
    """Turn a row for each time and sensor into a row for each time."""
    is_unnamed = sensors.isna() | (sensors.astype(str) == "")
    refuse_rows(sensors, is_unnamed, "the sensor is missing.")
    which, names = pandas.factorize(sensors.astype(object))
    when, moments = pandas.factorize(times, sort=True)
    # Rounded stamps repeat, so a sensor's second reading at a time gets its own row.
    turn = pandas.Series(when).groupby([when, which]).cumcount().to_numpy()
    rows, slots = pandas.factorize(when * (turn.max() + 1) + turn, sort=True)
    shape = len(slots), len(names), len(channels)
    check_memory(16 * math.prod(shape), f"Aligning {len(names):,} sensors", advice())
    wide = np.full(shape, np.nan)
    wide[rows, which] = values
    labels = [f"{n} {c}" if len(channels) > 1 else n for n in names for c in channels]
    times = moments[slots // (turn.max() + 1)]
    return wide.reshape(len(slots), -1), times, np.array(labels, dtype=object)


def _time_order(times: Any, rows: Any, is_file: bool) -> Any:
    if times.is_monotonic_increasing:
        return slice(None)
    if times.is_monotonic_decreasing:
        return slice(None, None, -1)
    is_late = np.r_[False, times[1:] < times[:-1]]
    if times[-1] < times[0] and is_late.mean() > 0.5:
        is_late = np.r_[False, times[1:] > times[:-1]]
    if rows.index.names[0] == "file":  # the files may come in any order
        is_late &= np.diff(rows.index.codes[0], prepend=0) == 0
        if not is_late.any() and times.dtype.kind in "mM":
            return np.argsort(times, kind="stable")
    row = int(is_late.argmax())
    raise ValueError(
        f"{place(rows, row) if is_file else f'Sample {row}'}: the time {times[row]} "
        "is out of order. Sort the signal by time; if there is a row for each time "
        f"and sensor, name the column with {argument('sensor')}."
    )
