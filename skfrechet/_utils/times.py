"""The labels of a sequence: whether they are times, and whether those are in order."""

import datetime
import os
import re
import warnings
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from skfrechet._utils.checks import is_real
from skfrechet._utils.extras import is_instance, offers, pandas

ALSO_NOT_TIMES = {"day", "week", "month", "year", "period", "seconds"}
TIME_WORDS = {"time", "timestamp", "date", "datetime", "t", "ts", "when", "snapshot"}
TIME_WORDS |= {"unixtime", "unixts", "epoch", *ALSO_NOT_TIMES}
_DATES = datetime.date, datetime.timedelta, np.datetime64, np.timedelta64
_LIKE_A_DATE = r"(?<!\d)(19|20)\d\d(\d\d){0,2}(?!\d)|\d\d?([-/.])\d\d?\3\d\d"
YEAR_LAST = re.compile(r"(?<![-/.\d])(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?!\d),?")
NO_MONTH = r"^\d{4}\D(?:1[3-9]|[2-9]\d)"  # pandas would read 2024-13-01 as January


class UnclearDateError(ValueError):
    """It holds a date, as text, whose day and month can be swapped."""

    def __str__(self) -> str:
        return (
            f"The time {self.args[0]!r} could have the day or the month first. Turn "
            "the times into dates, as with pandas.to_datetime(times, dayfirst=True)."
        )


def word_of(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def is_time_name(name: object) -> bool:
    """Tell names like "Time (s)", "elapsed_ms" and "t"."""
    first = re.split(r"[\W_]+", str(name).lower().strip())[0]
    is_long = re.match("(date|unix|epoch|utc|rel)?time(stamp)?|elapsed", first)
    is_usual = word_of(name) in TIME_WORDS
    return bool(is_long) or is_usual or first in ("t", "date", "zeit")


def plain_labels(labels: Any) -> Any:
    """Take labels out of xarray, polars and Arrow, whose items are wrapped."""
    if is_instance(labels, "xarray", "DataArray"):
        return (labels if labels.ndim else labels.expand_dims("one")).to_index()
    if offers(labels, "to_pylist"):
        return labels.to_pylist()
    return labels.to_list() if is_instance(labels, "polars", "Series") else labels


def dated_level(times: Any) -> Any:
    """Return the level of a MultiIndex that tells the time, if there is one."""
    if not is_instance(times, "pandas", "MultiIndex"):
        return times
    levels = (times.get_level_values(i) for i in range(times.nlevels))
    dated = (level for level in levels if is_date(level[0]) and level.is_unique)
    return next(dated, [", ".join(map(str, labels)) for labels in times])


def is_date(label: Any) -> bool:
    """Tell dates of any library, periods and durations."""
    return isinstance(label, _DATES) or hasattr(label, "year")


def moments(labels: Any) -> list[Any] | None:
    """Return what the labels are to be ordered by; None if they are plain words.

    That is dates, durations, numbers, or the numbers in texts like "week 7".
    """
    values = [getattr(label, "left", label) for label in dated_level(labels)]
    values = [os.fspath(v) if isinstance(v, os.PathLike) else v for v in values]
    if all(isinstance(value, str) for value in values):
        readings = date_readings(values)
        if readings and not _steps_back(readings[0]):  # either tells the order
            return readings[0]
        return dates_in(values) or _numbers_in(values)
    known = [value for value in values if not _is_missing(value)]
    are_ordered = all(map(is_date, known)) or all(map(is_real, known))
    return values if are_ordered else None


def date_readings(texts: list[str], dayfirst: bool | None = None) -> list[list[Any]]:
    """Return the ways to read texts as dates.

    There are two if day and month can be swapped, unless one alone is in order.
    """
    if not all(re.search(_LIKE_A_DATE, text) for text in texts):
        return []
    if re.match(r"\d\d?-\d\d?-\d\d(?!\d)", texts[0]):  # either end may be the year
        return []
    with suppress(ValueError):
        return [list(map(datetime.datetime.fromisoformat, texts))]
    readings = []
    for order in (False, True) if dayfirst is None else (dayfirst,):
        with (
            warnings.catch_warnings(action="ignore"),
            suppress(ImportError, ValueError),
        ):
            rewritten = [with_year_first(str(text), order) for text in texts]
            if any(re.search(NO_MONTH, text) for text in rewritten):
                continue
            dates = list(pandas.to_datetime(rewritten, format="mixed"))
            if dates not in readings:
                readings.append(dates)
    return [dates for dates in readings if not _steps_back(dates)] or readings


def with_year_first(text: str, dayfirst: bool) -> str:
    """Rewrite a date like 31/01/2024; pandas would swap day and month text by text."""
    parts = YEAR_LAST.search(text)
    if parts is None:
        return text
    first, _, second, year = parts.groups()
    day, month = (first, second) if dayfirst else (second, first)
    if len(year) == 2:
        year = str((int(year) + 31) % 100 + 1969)  # as POSIX does
    return text.replace(parts[0], f"{year}-{month:0>2}-{day:0>2}")


def dates_in(texts: list[str], dayfirst: bool | None = None) -> list[Any] | None:
    """Return the one way to read texts as dates; None if they are no dates."""
    readings = date_readings(texts, dayfirst)
    if len(readings) > 1:
        unclear = (t for t, a, b in zip(texts, *readings, strict=True) if a != b)
        raise UnclearDateError(str(next(unclear)))
    return readings[0] if readings else None


def _numbers_in(texts: list[str]) -> list[Any] | None:
    if len({re.sub(r"\d+", "0", text) for text in texts}) > 1:
        return None
    numbers = (re.findall(r"\d+", text) for text in texts)
    years_first = (sorted(each, key=lambda n: len(n) != 4) for each in numbers)
    return [tuple(map(int, each)) for each in years_first]


def _steps_back(values: list[Any]) -> list[tuple[int, int]]:
    """Return the positions of the neighbours that are the wrong way round."""
    known = [i for i, value in enumerate(values) if not _is_missing(value)]
    return [(i, j) for i, j in pairwise(known) if values[j] < values[i]]


def _is_missing(value: Any) -> bool:
    return value is None or str(value) in ("nan", "NaT", "<NA>")


def time_order(labels: Any) -> list[int]:
    """Return the positions by time; as they come, unless each label is one time."""
    values, positions = moments(labels), list(range(len(labels)))
    if not values or any(map(_is_missing, values)):
        return positions
    # Of several numbers in a text, only a year is sure to be followed by finer ones.
    starts_with_year = re.match(r"\D*(19|20)\d\d\D", str(dated_level(labels)[0]))
    if np.size(values[0]) > 1 and not starts_with_year:
        return positions
    with suppress(TypeError):  # dates with and without a zone
        return sorted(positions, key=values.__getitem__)
    return positions


def check_order(labels: Any) -> None:
    """Refuse times that go back. Other numbers may be ids, and only draw a warning."""
    if labels is None or len(labels) < 2:
        return
    is_typed = getattr(getattr(labels, "dtype", None), "kind", "O") in "iufmM"
    if is_typed and getattr(labels, "is_monotonic_increasing", False):
        return
    values = moments(labels)
    try:
        back = _steps_back(values or [])
    except TypeError:  # dates with and without a zone
        return
    if not (values and back):
        return
    (first, second), texts = back[0], list(labels)
    problem = (
        f"not in increasing order: snapshot {second}, {texts[second]}, follows "
        f"{texts[first]}. A rise could be told as a fall. Sort the snapshots by time"
    )
    how = "as with sort_index(), or sortby() in xarray"
    if isinstance(texts[first], str):
        how = "as with sort_index(), once the labels are dates or numbers and not text"
    name = getattr(labels, "name", None)
    comes_round = word_of(name) in ALSO_NOT_TIMES - {"year"}  # as week 1 follows 52
    is_named = is_time_name(name) and not comes_round
    are_years = all(is_real(value) and 1800 <= value <= 2200 for value in values)
    if is_date(values[first]) or are_years or is_named:
        raise ValueError(f"The times are {problem}, {how}.")
    warnings.warn(
        f"The labels are {problem}, {how}. If they are no times, drop them with "
        "reset_index(drop=True).",
        stacklevel=4,
    )
