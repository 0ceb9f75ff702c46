"""Which columns hold the time, the source, the target and the weight."""

import re
import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

from skfrechet._utils.checks import is_integer
from skfrechet.io._tables.cells import usual_shape
from skfrechet.io._tables.times import unix_unit

Column: TypeAlias = str | int | None

_PARTS = ["year", "month", "day", "hour", "minute", "second"]
_ALSO_NOT_TIMES = {"day", "week", "month", "year", "period", "seconds"}
_NAMES = {
    "time": "time timestamp date datetime t ts when snapshot unixtime unixts epoch "
    + " ".join(_ALSO_NOT_TIMES),
    "source": "source src from sender u i node1 origin fromnodeid sourceid",
    "target": "target dst dest to receiver recipient v j node2 destination tgt "
    "tonodeid targetid",
    "weight": "weight weights w",
}
_DURATION = r"dur|length|elapsed|talk|wait|hold|delay|spent|dauer"
_AMOUNT = (
    rf"count|^cnt|^n$|^num|freq|amount|value|size|score|rating|total|sum|weight|qty|"
    rf"quantity|volume|strength|bytes|calls|messages|mails|price|cost|dist|{_DURATION}"
)
_SAMPLE = 50


class UnclearEndsError(ValueError):
    """The source or the target cannot be told; more rows may show them."""


def _word(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def role_of(name: object) -> str | None:
    return next((role for role in _NAMES if _word(name) in _NAMES[role].split()), None)


def find_columns(frame: Any, given: dict[str, Any]) -> dict[str, int]:
    """Return the position of each part: as given, or where names and values agree.

    Besides the parts asked for there may be a ``clock``, or a ``month``, a ``day`` and
    so on, which complete the time.
    """
    search = _Search(frame, given)
    for role in "weight", "source", "target":
        if given[role] is None:
            search.by_name(role)
    if "time" not in search.found:
        search.time()
    search.clock()
    search.ends()
    for message in search.doubts:
        warnings.warn(message, stacklevel=4)
    order = "time", "source", "target", "weight"
    return {
        role: search.found[role] for role in order if role in search.found
    } | search.found


class _Search:
    def __init__(self, frame: Any, given: dict[str, Any]) -> None:
        self.frame, self.given, self.doubts = frame, given, list[str]()
        self.names, self.words = list(frame.columns), list(map(_word, frame.columns))
        self.found = {
            role: position_of(frame, role, column)
            for role, column in given.items()
            if column is not None and column is not False
        }
        if len(set(self.found.values())) < len(self.found):
            raise ValueError(f"One column cannot play two parts; got {self.found}.")
        self.shapes = [
            usual_shape(frame.iloc[:_SAMPLE, i]) for i in range(frame.shape[1])
        ]

    def free(self, *shapes: str) -> list[int]:
        return [
            i
            for i, name in enumerate(self.names)
            if i not in self.found.values()
            and name != ""
            and self.shapes[i] in (shapes or ("date", "number", "text"))
        ]

    def named(self, role: str) -> list[int]:
        return [i for i in self.free() if role_of(self.names[i]) == role]

    def by_name(self, role: str) -> None:
        named = self.named(role)
        is_user_item = sorted(self.words[i] for i in named) == ["i", "u"]
        if is_user_item and "target" not in self.found and not self.named("target"):
            self.found["target"], *named = sorted(named, key=self.words.__getitem__)
        if len(named) > 1:
            raise ValueError(self._choice(role, named))
        if named:
            self.found[role] = named[0]

    def time(self) -> None:
        named, numbers = self.named("time"), self.free("number")
        dated = self.free("date") or [
            i for i in numbers if _is_unix(self.frame.iloc[:, i])
        ]
        agreed = [i for i in named if i in dated]
        parts = {self.words[i]: i for i in self.free("number", "text")}
        if len(agreed) == 1:
            self.found["time"] = agreed[0]
        elif not self.free("date") and not agreed and {"year", "month"} <= parts.keys():
            for part in _PARTS:
                if part not in parts:
                    break
                self.found["time" if part == "year" else part] = parts[part]
        elif named and not agreed and len(self.free("date")) == 1:
            is_weak = all(self.words[i] in _ALSO_NOT_TIMES for i in named)
            self._take("time", dated + named if is_weak else named + dated)
        elif len(named) == 1:
            self._take(
                "time",
                named + [i for i in dated if self.words[named[0]] in _ALSO_NOT_TIMES],
            )
        elif len(dated) == 1 and not agreed:
            self._take("time", dated + named)
        elif not named and (left := self._lone_number()) is not None:
            self.found["time"] = left
        else:
            raise ValueError(
                self._choice("time", agreed or named or dated or numbers or self.free())
            )

    def _lone_number(self) -> int | None:
        """A lone number after two names could be a weight; before them it cannot."""
        free = self.free()
        leads = self.shapes == ["number", "text", "text"] and 0 in free
        if not (leads or (len(free) == 1 and "source" in self.found)):
            return None
        if re.search(_AMOUNT, self.words[free[0]]):
            return None
        if not leads and isinstance(self.names[free[0]], str):
            self.doubts.append(
                f"The column {self.names[free[0]]!r} is taken as the time, since no "
                f"other is left. If it is, say so with time={self.names[free[0]]!r}."
            )
        return free[0]

    def clock(self) -> None:
        """Add the time of day, where it stands apart from a date that has none."""
        time = self.found["time"]
        clocks = [
            i for i in self.free("clock") if not re.search(_DURATION, self.words[i])
        ]
        clocks = [
            i for i in clocks if i == time + 1 or role_of(self.names[i]) == "time"
        ]
        dates = self.frame.iloc[:_SAMPLE, time].astype(str)
        if clocks and self.shapes[time] == "date" and not dates.str.contains(":").any():
            self.found["clock"] = clocks[0]

    def ends(self) -> None:
        missing = [role for role in ("source", "target") if role not in self.found]
        rest = self.free()
        if len(rest) < len(missing) or (
            len(rest) > len(missing) > 0
            and not (len(missing) == 2 and self._lead(rest))
        ):
            raise UnclearEndsError(self._choice(missing[0], rest))
        self.found |= dict(zip(missing, rest, strict=False))
        # "Source" may name an app. The two ends of real edges share their values.
        for role, other in ("source", "target"), ("target", "source"):
            own, facing = self.found[role], self.found[other]
            if (
                self.given[role] is None
                and self.free("text")
                and not self._overlap(own, facing)
            ):
                rivals = self.free("text")
                self._take(
                    role, [own, *(i for i in rivals if self._overlap(i, facing) > 0.5)]
                )

    def _overlap(self, first: int, second: int) -> float:
        one, other = (
            set(map(str, self.frame.iloc[:, i].tolist())) for i in (first, second)
        )
        return len(one & other) / len(one | other)

    def _lead(self, columns: list[int]) -> bool:
        """Tell whether the first two columns, unlike the third, share their values."""
        return self._overlap(*columns[:2]) > max(0.25, self._overlap(*columns[1:3]))

    def _take(self, role: str, candidates: list[int]) -> None:
        """Take the first, and warn if there are others."""
        self.found[role] = candidates[0]
        if len(candidates) > 1:
            taken = self.names[candidates[0]]
            self.doubts.append(
                f"{self._choice(role, candidates)} For now it is {taken!r}."
            )

    def _choice(self, role: str, candidates: Sequence[int]) -> str:
        if not candidates:
            return f"No column is left to be the {role}, among {self.names}."
        examples = [str(value)[:30] for value in self.frame.iloc[0]]
        options = [
            f"{role}={self.names[i]!r} (values like {examples[i]!r})"
            for i in candidates[:6]
        ]
        return f"Cannot tell which column is the {role}. Choose {' or '.join(options)}."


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
        f"{role}={column!r} does not name one column. The columns are {names}, or "
        f"0 to {len(names) - 1} by position."
    )


def _is_unix(column: Any) -> bool:
    cells = column.iloc[:: max(1, len(column) // _SAMPLE)].astype(str)
    return (
        unix_unit(cells.str.extract(r"^\s*(\d{1,30})")[0].astype(float).median())
        is not None
    )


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
    return (
        dates
        + " "
        + text("hour")
        + ":"
        + text("minute", "00")
        + ":"
        + text("second", "00")
    )
