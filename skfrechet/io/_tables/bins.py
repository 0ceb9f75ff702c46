"""From times to the bins that become snapshots."""

import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from skfrechet._utils.checks import is_real, require
from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Indices
from skfrechet.io._tables.cells import place, ranks
from skfrechet.io._tables.limits import MAX_SNAPSHOTS

# The number of each row's bin, and a function from such numbers to starting times.
Binning: TypeAlias = tuple[Indices, Callable[[Indices], Any]]

_CALENDAR = re.compile(r"(\d*)([DWMQY])[SE]?(-[A-Z]{3})?")
_FREQ = "a positive number, a width like '5min' or '2h', or 'D', 'W', 'M', 'Q' or 'Y'"


def parse_width(freq: Any) -> Any:
    """Return NumPy's and pandas' own kinds of width as text or as a Timedelta."""
    if isinstance(freq, np.timedelta64):
        unit, count = np.datetime_data(freq.dtype)
        if unit in ("M", "Y"):
            return f"{freq.astype(int) * count}{unit}"
        return pandas.Timedelta(freq)
    if isinstance(freq, str):
        return re.sub(r"^\s*(\d+) +(?=[MQY][SE]?$)", r"\1", freq)
    is_offset = isinstance(freq, pandas.offsets.BaseOffset)
    if is_offset and not isinstance(freq, pandas.offsets.Tick):
        return freq.freqstr.replace("S-JAN", "")
    return freq


def parse_limit(name: str, value: Any, times: Any) -> Any:
    """Return ``start`` or ``end`` in the type of the times."""
    if value is None:
        return None
    if times.dtype.kind != "M":
        number = pandas.to_numeric(str(value), errors="coerce")
        require(
            is_real(number),
            name,
            value,
            f"a number, as the times are (see {argument('unit')})",
        )
        return number
    is_iso = not isinstance(value, str) or re.match(r"\d{4}(-|$)", value)
    try:
        limit = pandas.Timestamp(value if is_iso and not is_real(value) else None)
    except (TypeError, ValueError):
        limit = pandas.NaT
    require(limit is not pandas.NaT, name, value, "a date like '2024-01-31 14:00'")
    if limit.tz is None:
        return limit.tz_localize(times.dt.tz, True, "shift_forward")
    return limit.tz_convert(times.dt.tz)


def within(
    times: Any, stops: Any, start: Any, end: Any, freq: Any
) -> tuple[Any, Any, Any, np.ndarray]:
    """Return the times and stops within the limits, ``start``, and which those are."""
    start, end = parse_limit("start", start, times), parse_limit("end", end, times)
    inside = np.ones(len(times), dtype=bool)
    if start is not None:
        inside &= ~((times if stops is None else stops) < start).to_numpy()
    if end is not None:
        inside &= (times < end).to_numpy()
    if stops is not None and start is not None:
        times = times.clip(lower=start)
    if stops is not None and end is not None:
        if times.dtype.kind == "M":
            last = end - np.timedelta64(1, "us")
            times, stops = times.dt.as_unit("us"), stops.dt.as_unit("us")
        else:
            last = end - 1e-6 * (freq or 0)
        stops = stops.mask(stops >= end, None if freq is None else last)
    if not inside.all():
        times, stops = times[inside], None if stops is None else stops[inside]
    return times, stops, start, inside


def assign_bins(
    times: Any, freq: Any, start: Any, empty: str, counts: Indices | None = None
) -> tuple[Indices, Any]:
    """Return the snapshot of each row, and the time at which each snapshot starts.

    ``counts`` tells how many rows each of these stands for.
    """
    if freq is None:
        positions, starts = pandas.factorize(times, sort=True)
        _check_count(len(starts), "One snapshot for each distinct time")
        return positions, starts.rename("time")

    if times.dtype.kind != "M":
        numbers, start_of = _numeric_bins(times.to_numpy(), freq, start)
    elif calendar := calendar_width(freq):
        numbers, start_of = calendar_bins(times, calendar, start)
    else:
        numbers, start_of = _clock_bins(times, freq, start)

    codes, filled = ranks(numbers)
    if empty == "auto":
        _refuse_strays(
            times, numbers, filled, np.bincount(codes, counts).astype(int), start_of
        )
    count = len(filled) if empty == "drop" else int(filled[-1] - filled[0]) + 1
    _check_count(count, argument("freq", freq))
    bins = filled if empty == "drop" else np.arange(filled[0], filled[-1] + 1)
    positions = np.searchsorted(bins, filled).astype(np.int32)[codes]
    return positions, pandas.Index(start_of(bins), name="time")


def _numeric_bins(times: np.ndarray, width: Any, start: Any) -> Binning:
    require(is_real(width) and width > 0, "freq", width, _FREQ)
    origin = start or 0
    if times.dtype.kind == "i" and width % 1 == 0 and origin % 1 == 0:
        origin, width = int(origin), int(width)
        numbers = (times - origin) // width
    else:
        ratios = (times - origin) / width
        require(np.abs(ratios).max() < 2**53, "freq", width, "wider, for these times")
        # The slack covers round-off, as in 0.3 / 0.1.
        numbers = np.floor(
            ratios + 4 * np.spacing(np.abs(times) / width + abs(origin) / width)
        )
    return numbers.astype(np.int64), lambda bins: origin + bins * width


def calendar_width(freq: Any) -> re.Match[str] | None:
    """Return the multiple, the unit and the anchor of a width like "2W-SAT"."""
    if not isinstance(freq, str):
        return None
    # In lower case, "m" and "ms" are minutes and milliseconds.
    is_lower = re.fullmatch(r"\d*[dwqy](-\w+)?", freq)
    return _CALENDAR.fullmatch(freq.upper() if is_lower else freq)


def calendar_bins(times: Any, freq: re.Match[str], start: Any) -> Binning:
    """Bin by the local calendar. Weeks run from Monday to Sunday."""
    multiple, period = int(freq[1] or 1), freq[2] + (freq[3] or "")
    # An anchor names the end of a period, which "QS-JAN" would contradict.
    require(multiple > 0 and "S-" not in freq[0], "freq", freq[0], _FREQ)
    local = times.dt.tz_localize(None).to_numpy()
    day = np.timedelta64(1, "D") // np.timedelta64(1, times.dt.unit)
    codes, days = ranks(local.view(np.int64) // day)  # each day is looked up once
    ordinals = pandas.DatetimeIndex(days.astype("M8[D]")).to_period(period).asi8
    first = times.min() if start is None else start
    origin = first.tz_localize(None).to_period(period).ordinal

    def start_of(bins: Indices) -> Any:
        periods = pandas.PeriodIndex.from_ordinals(
            origin + bins * multiple, freq=period
        )
        earlier = np.ones(len(bins), dtype=bool)
        return periods.start_time.tz_localize(times.dt.tz, earlier, "shift_forward")

    return ((ordinals - origin) // multiple)[codes], start_of


def _clock_bins(times: Any, freq: Any, start: Any) -> Binning:
    """Bin by elapsed time, from ``start`` or else from the first midnight."""
    expected = "a width with a unit, like '300s', '2h' or 'W', as the times are dates"
    require(not is_real(freq), "freq", freq, expected)
    width = clock_width("freq", freq, _FREQ)
    midnight = times.min().tz_localize(None).normalize()
    origin = parse_limit("start", midnight, times) if start is None else start
    numbers = ((times - origin) // width).to_numpy(dtype=np.int64)
    return numbers, lambda bins: origin + pandas.Index(bins) * width


def clock_width(name: str, freq: Any, expected: str) -> Any:
    """Return a positive Timedelta."""
    require(not is_real(freq) or isinstance(freq, np.timedelta64), name, freq, expected)
    if isinstance(freq, str):
        require(not re.fullmatch(r"[\d. ]*m", freq), name, freq, "in 'min' or in 'M'")
        # pandas would drop a comma or a blank within a number, and read M as minutes.
        is_misread = re.search(r"\d[, ]+\d|,\d|(?<![A-Za-z])M[SE]?(?![A-Za-z])", freq)
        require(not is_misread, name, freq, expected)
    try:
        text = (
            re.sub(r"^(?=[a-z])", "1", freq.lower()) if isinstance(freq, str) else freq
        )
        width = pandas.Timedelta(text)
    except (TypeError, ValueError):
        width = pandas.Timedelta(0)
    require(width > pandas.Timedelta(0), name, freq, expected)
    return width


def _refuse_strays(
    times: Any,
    numbers: Indices,
    filled: Indices,
    counts: Indices,
    start_of: Callable[[Indices], Any],
) -> None:
    """Refuse a long run of empty bins that has only a few rows on one side."""
    gaps, before = np.diff(filled) - 1, np.cumsum(counts)[:-1]
    few = np.minimum(before, counts.sum() - before)
    is_long = gaps >= min(max(12, (filled[-1] - filled[0]) / 4), 500)
    suspects = np.flatnonzero(is_long & (few <= max(2, 0.05 * counts.sum())))
    if not len(suspects):
        return
    gap = suspects[gaps[suspects].argmax()]
    if filled[-1] - filled[0] - gaps[suspects].sum() > MAX_SNAPSHOTS:
        return  # the width is at fault, not these rows
    if before[gap] == few[gap]:
        stray, option, limit = filled[gap], "start", filled[gap + 1]
    else:
        stray, option, limit = filled[gap + 1], "end", filled[gap] + 1
    row = int((numbers == stray).argmax())
    text = str(start_of(np.array([limit]))[0]).removesuffix(" 00:00:00")
    raise ValueError(
        f"{place(times, row)}: the time {times.iloc[row]} lies far from the rest. "
        f"{few[gap]:,} such rows would add {gaps[gap]:,} empty snapshots. Leave them "
        f"out with {argument(option, text)}, or choose a wider {argument('freq')}, "
        f"{argument('empty', 'drop')} or {argument('empty', 'keep')}."
    )


def _check_count(count: int, cause: str) -> None:
    if count > MAX_SNAPSHOTS:
        raise ValueError(
            f"{cause} would make {count:,} snapshots, and the limit is "
            f"{MAX_SNAPSHOTS:,}. Choose a wider {argument('freq')}, or narrow "
            f"{argument('start')} and {argument('end')}."
        )
