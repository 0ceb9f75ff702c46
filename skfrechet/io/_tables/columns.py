"""What the names of columns mean, and times that take several columns."""

import re
from itertools import takewhile
from typing import Any, TypeAlias

from skfrechet._utils.checks import is_integer
from skfrechet._utils.spelling import argument
from skfrechet._utils.times import TIME_WORDS, word_of
from skfrechet.io._tables.cells import usual_shape
from skfrechet.io._tables.times import unix_unit

Column: TypeAlias = str | int | None

_PARTS = ["year", "month", "day", "hour", "minute", "second"]
_NAMES = {
    "time": " ".join(TIME_WORDS),
    "source": "source src from sender u i node1 origin fromnodeid sourceid",
    "target": "target dst dest to receiver recipient v j node2 destination tgt "
    "tonodeid targetid",
    "weight": "weight weights w",
}
DURATION = r"dur|length|elapsed|talk|wait|hold|delay|spent|dauer"
_COUNTER = (
    r"(sample|record|row|scan|frame|seq|index|idx|n|no|nr|id)?(no|nr|num|number)?"
)
SAMPLE = 50


def role_of(name: object) -> str | None:
    return next(
        (role for role in _NAMES if word_of(name) in _NAMES[role].split()), None
    )


def is_counter_name(name: object) -> bool:
    return bool(re.fullmatch(_COUNTER, word_of(name)))


def clock_beside(frame: Any, time: int, clocks: list[int]) -> dict[str, int]:
    """Find the time of day, where it stands apart from a date that has none."""
    names, dates = frame.columns, frame.iloc[:SAMPLE, time]
    clocks = [i for i in clocks if not re.search(DURATION, word_of(names[i]))]
    clocks = [i for i in clocks if i == time + 1 or role_of(names[i]) == "time"]
    is_bare = (
        usual_shape(dates) == "date" and not dates.astype(str).str.contains(":").any()
    )
    return {"clock": clocks[0]} if clocks and is_bare else {}


def date_parts(frame: Any, among: list[int]) -> dict[str, int]:
    """Find a year, a month and whatever follows them. The year is called "time"."""
    named = {word_of(frame.columns[i]): i for i in among}
    parts = list(takewhile(named.__contains__, _PARTS))
    return {"time" if p == "year" else p: named[p] for p in parts} if parts[1:] else {}


def position_of(frame: Any, role: str, column: Any) -> int:
    names = list(frame.columns)
    matches = [i for i, name in enumerate(names) if name == column] or [
        i for i, name in enumerate(names) if str(name).lower() == str(column).lower()
    ]
    if len(matches) == 1:
        return matches[0]
    if is_integer(column) and -len(names) <= column < len(names):
        return int(column) % len(names)
    raise ValueError(
        f"{argument(role, column)} does not name one column. The columns are {names}, "
        f"or 0 to {len(names) - 1} by position."
    )


def is_unix(column: Any) -> bool:
    cells = column.iloc[:: max(1, len(column) // SAMPLE)].astype(str)
    numbers = cells.str.extract(r"^\s*(\d{1,30})")[0].dropna().astype(float)
    return len(numbers) > 0 and unix_unit(numbers.median()) is not None


def joined_time(columns: dict[str, Any]) -> Any:
    """Return the time column, completed by a clock or by a month, a day and so on."""

    def text(role: str, default: str = "") -> Any:
        if role not in columns:
            return default
        return columns[role].astype(str).str.strip().str.removesuffix(".0")

    if "clock" in columns:
        return text("time") + " " + text("clock")
    if "month" not in columns:
        return columns["time"]
    year, month, day = text("time"), text("month"), text("day", "1")
    dates = (year + "-" + month + "-" + day).where(
        month.str.isdecimal(), day + " " + month + " " + year
    )
    if "hour" not in columns:
        return dates
    clock = text("hour") + ":" + text("minute", "00") + ":" + text("second", "00")
    return dates + " " + clock
