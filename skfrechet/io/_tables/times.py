"""From a column of numbers or text to times."""

import datetime
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from email.utils import parsedate_to_datetime
from typing import Any

import numpy as np

from skfrechet._utils.checks import check_option
from skfrechet._utils.extras import pandas
from skfrechet._utils.options import UNITS
from skfrechet._utils.spelling import argument
from skfrechet._utils.times import NO_MONTH, YEAR_LAST, with_year_first
from skfrechet._utils.typing import Indices
from skfrechet.io._tables.cells import (
    DATE,
    LONGEST_VALUE,
    AmbiguousError,
    once_each,
    one_of_each,
    refuse_rows,
    usual_shape,
)
from skfrechet.io._tables.numbers import parse_numbers

_RECENT = 6.3e8, 2.0e9  # Unix seconds from 1990 to 2033; then YYYYMMDDHH begins
_EXCEL_1970 = 25569
_OFFSET = r"([-+])(\d\d?)(?::?(\d\d))?"
_MAIL = re.compile(
    r"(?:[A-Za-z]{3},? +)?(?:\d\d? [A-Za-z]{3}|[A-Za-z]{3} +\d\d?)(?: \d{4})? "
    r"\d\d?:\d\d(?::\d\d)? (?:\d{4} )?(?:[-+]\d{4}|UTC?|GMT|[ECMP][SD]T)(?: \d{4})?"
)
_ZONE = r"\d:\d\d(?:[:.,\d]*) ?(?:[AaPp][Mm] ?)?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$"


def unix_unit(typical: float) -> str | None:
    """Return the unit in which a number is a recent Unix time, if there is one."""
    for unit in "s", "ms", "us", "ns":
        if _RECENT[0] <= typical / UNITS[unit] < _RECENT[1]:
            return unit
    return None


@dataclass(frozen=True)
class TimeFormat:
    unit: str | None
    tz: Any
    dayfirst: bool | None
    date_format: str | None
    decimal: str | None
    wary: bool
    width_name: str = "freq"
    name: Any = ""  # of the column; with the width, it can tell what numbers mean
    width: Any = None

    def __post_init__(self) -> None:
        check_option("unit", self.unit, (None, *UNITS))
        check_option("dayfirst", self.dayfirst, (None, True, False))
        check_option("decimal", self.decimal, (None, ".", ","))

    def parse(self, column: Any, *, needs_dates: bool) -> Any:
        """Return dates, or plain numbers where nothing says that they are dates."""
        return once_each(column, lambda values: self._parse(values, needs_dates))

    def calendar_form(self, numbers: Any) -> str | None:
        """Return the format or the unit in which numbers are plainly dates, if any."""
        name = str(self.name).lower()
        may_be_years = "year" in name or "Y" in str(self.width).upper()[-2:]
        if may_be_years and numbers.isin(range(1678, 2262)).all():
            return "%Y"
        for form, months in ("%Y%m", numbers), ("%Y%m%d", numbers // 100):
            is_month = (months % 100).isin(range(1, 13))
            if (is_month & months.between(190001, 210012)).all():
                return form
        seconds = (numbers.median() - _EXCEL_1970) * 86400
        if "date" in name and unix_unit(seconds) == "s":
            return "excel"
        return unix_unit(numbers.median())

    def _parse(self, column: Any, needs_dates: bool) -> Any:
        if isinstance(column.dtype, pandas.PeriodDtype):
            column = column.dt.start_time
        elif column.dtype.kind == "m":  # durations count from the start of 1970
            column = pandas.Timestamp(0) + column
        if column.dtype.kind == "M":
            return self._in_zone(column)
        if self.date_format or usual_shape(column.iloc[:50]) != "number":
            return self._in_zone(self._from_text(column.astype(str).str.strip()))

        numbers = parse_numbers(column, "time", self.decimal, wary=self.wary)
        unit = self.unit
        if unit is None and (needs_dates or self.tz is not None):
            unit = self.calendar_form(numbers)
            if unit and unit.startswith("%"):
                text = numbers.astype(int).astype(str)
                return replace(self, date_format=unit)._parse(text, needs_dates)
            if unit is None:
                raise ValueError(
                    f"The times are plain numbers, like {numbers.iloc[0]}. Give their "
                    f"unit, as in {argument('unit', 's')}, or "
                    f"{argument('unit', 'excel')} for a spreadsheet's days; or their "
                    f"form, as in {argument('date_format', '%Y%m%d')}. Or give the "
                    f"width as a number, as in {argument(self.width_name, 300)}."
                )
        if unit is None:
            return numbers
        if unit == "excel":
            numbers = numbers - _EXCEL_1970
        seconds = numbers / UNITS[unit]
        refuse_rows(
            column,
            seconds.abs() > 9e9,
            f"the time {{}} is not a date in {argument('unit', unit)}.",
        )
        is_utc = self.tz is not None and unit != "excel"
        if unit == "excel" or (numbers.dtype.kind == "f" and unit != "ns"):
            # The digits beyond these are round-off, and would fall just short of a bin.
            unit = "ms" if UNITS[unit] < 1 else "us"
            numbers = (seconds * UNITS[unit]).round().astype("int64")
        return self._in_zone(pandas.to_datetime(numbers, unit=unit, utc=is_utc))

    def _in_zone(self, times: Any) -> Any:
        if self.tz is None:
            return times
        try:
            zone = _zone(self.tz)
            if times.dt.tz is not None:
                converted = times.dt.tz_convert(zone)
                converted.iloc[:1].dt.tz_localize(None)  # a test of the zone
                return converted
            local = times.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise ValueError(
                f"{argument('tz', self.tz)} is not a known time zone, like "
                "'Europe/Paris'."
            ) from error
        if self.width_name == "freq" and local.isna().any():
            # An edge is only counted, and an hour more or less seldom moves its bin.
            warnings.warn(
                f"The clocks of {self.tz} skip or repeat times like "
                f"{times[local.isna()].iloc[0]}, which are taken at their earliest.",
                stacklevel=2,
            )
            return times.dt.tz_localize(
                zone, np.ones(len(times), bool), "shift_forward"
            )
        problem = (
            f"the time {{}} is skipped or repeated by the clocks of {self.tz}. Leave "
            f"out {argument('tz')} to bin the times as they are written."
        )
        refuse_rows(times, local.isna(), problem)
        return local

    def _from_text(self, column: Any) -> Any:
        problem = (
            "the time {} is not a date. If it is, give its form with "
            f"{argument('date_format')}."
        )
        refuse_rows(column, column.str.len() > LONGEST_VALUE, problem)
        if not self.date_format and column.str.contains("[A-Za-z]{2}").any():
            column = column.map(_with_plain_offset)
        zones = column.str.extract(_ZONE)[0]
        if zones.notna().any():
            refuse_rows(column, zones.isna(), "the time {} has no zone, unlike others.")
        mixed_zones = zones.nunique() > 1
        if self.date_format:
            times = _to_datetime(column, self.date_format, mixed_zones)
            problem = (
                "the time {} does not fit "
                f"{argument('date_format', self.date_format)}."
            )
        else:
            refuse_rows(column, ~column.str.fullmatch(DATE), problem)
            text = self._year_first(column)
            times = _to_datetime(text, "ISO8601", mixed_zones)
            if times.isna().any():
                refuse_rows(column, text.str.match(NO_MONTH), problem)
                times = _to_datetime(text, "mixed", mixed_zones)
        refuse_rows(column, times.isna(), problem)
        return times

    def _year_first(self, column: Any) -> Any:
        """Rewrite dates like 31/01/2024, with one order of day and month for all."""
        codes, heads = column.str.extract(r"^(\S*)")[0].factorize()
        parts = pandas.Series(heads).str.extract(YEAR_LAST.pattern)
        if parts[0].isna().all():
            return column
        first, second = (parts[i].astype(float).to_numpy()[codes] for i in (0, 2))
        dayfirst = self.dayfirst
        if dayfirst is None:
            problem = (
                "the date {} could start or end with its year. Set "
                f"{argument('date_format')}."
            )
            is_short = (parts[3].str.len() == 2) & (parts[1] == "-")
            refuse_rows(column, is_short.to_numpy(bool)[codes], problem)
            dayfirst = (first > 12).any()
            if dayfirst == (second > 12).any():
                unclear = (second > 12) if dayfirst else abs(first - second) > 0
                refuse_rows(
                    column,
                    unclear,
                    "the date {} could have the day or the month first. Choose "
                    f"{argument('dayfirst', True)} or {argument('dayfirst', False)}.",
                    AmbiguousError,
                )
        days = np.array([with_year_first(head, dayfirst) for head in heads], object)
        return days[codes] + column.str.replace(r"^\S*", "", regex=True)


def day_is_first(cells: Any) -> bool | None:
    """Return what dates like 31/01/2024 among these tell; None if nothing."""
    if cells.dtype.kind in "biufmM":
        return None
    parts = (
        cells.astype(str).str.strip().str.extract(YEAR_LAST.pattern).dropna(subset=[0])
    )
    for position, answer in (0, True), (2, False):
        if (parts[position].astype(int) > 12).any():
            return answer
    return None


def telling_dates(text: Any) -> Indices:
    """Return the positions of a few cells that tell the day's place and the zone."""
    first = text.iloc[0]
    telling: list[Indices] = [np.zeros(0, dtype=np.intp)]
    if YEAR_LAST.match(first):
        telling.append(one_of_each(text.str[:5]))
    if re.search(_ZONE, _with_plain_offset(first)):
        zones = text.str.replace(r"^.*?\d:\d\d[:.,\d]*", "", regex=True)
        telling.append(one_of_each(zones))
    return np.concatenate(telling)


def _zone(tz: Any) -> Any:
    offset = isinstance(tz, str) and re.fullmatch(f"(?:UTC|GMT)?{_OFFSET}", tz)
    if not offset:
        return tz
    minutes = int(offset[1] + "1") * (60 * int(offset[2]) + int(offset[3] or 0))
    return datetime.timezone(datetime.timedelta(minutes=minutes))


def _with_plain_offset(text: str) -> str:
    """Rewrite the dates of browsers, servers, mail and git; pandas flips GMT+2."""
    text = re.sub(r"([-+]\d+) (?:\([^()]*\)|[A-Z]{2,5})$", r"\1", text)
    text = re.sub(r"^\[?(\d\d?)/(\w{3})/(\d{4}):([^\]]*)\]?$", r"\1 \2 \3 \4", text)
    text = re.sub(
        f" ?(?:UTC|GMT) ?{_OFFSET}", lambda m: f" {m[1]}{m[2]:0>2}{m[3] or '00'}", text
    )
    if _MAIL.fullmatch(text):
        with suppress(ValueError):
            return parsedate_to_datetime(text.replace("-0000", "+0000")).isoformat()
    return text


def _to_datetime(text: Any, form: str, utc: bool) -> Any:
    with warnings.catch_warnings():
        # Older pandas drops a zone that it does not know, with only a warning.
        warnings.simplefilter("error", FutureWarning)
        try:
            return pandas.to_datetime(text, format=form, utc=utc, errors="coerce")
        except FutureWarning as error:
            raise ValueError(f"The times cannot be read: {error}") from error
