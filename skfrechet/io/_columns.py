"""Which columns hold the time, the source, the target and the weight."""

import re
from typing import Any, NamedTuple, TypeAlias

from skfrechet._utils.checks import is_integer
from skfrechet.io._cells import usual_shape
from skfrechet.io._times import unix_unit

Column: TypeAlias = str | int | None

_NAMES = {
    "time": "time timestamp date datetime t ts when day week month year period "
    "snapshot seconds unixtime unixts epoch",
    "source": "source src from sender u i node1 origin fromnodeid sourceid",
    "target": "target dst dest to receiver recipient v j node2 destination tgt "
    "tonodeid targetid",
    "weight": "weight weights w",
}
_SAMPLE = 50


class Columns(NamedTuple):
    """Positions, from 0."""

    time: int
    source: int
    target: int
    weight: int | None
    clock: int | None  # the time of day, where it stands apart from the date


def role_of(name: object) -> str | None:
    word = re.sub(r"[\W_]", "", str(name).lower())
    return next((role for role in _NAMES if word in _NAMES[role].split()), None)


def find_columns(frame: Any, **given: Column) -> Columns:
    """Take what is given, then what the header says, then what the values show."""
    found = {
        role: _position(frame, role, column)
        for role, column in given.items()
        if column is not None and column is not False
    }
    if len(set(found.values())) < len(found):
        raise ValueError(f"One column cannot play two parts; got {found}.")
    shapes = [_shape(frame.iloc[:, i]) for i in range(frame.shape[1])]

    def free() -> list[int]:
        return [
            i
            for i, name in enumerate(frame.columns)
            if i not in found.values() and shapes[i] != "clock" and name != ""
        ]

    for role, column in given.items():
        named = [i for i in free() if role_of(frame.columns[i]) == role]
        if column is None and len(named) > 1:
            raise _ambiguous(frame, role, named)
        if column is None and named:
            found[role] = named[0]

    if "time" not in found:
        dated = [i for i in free() if shapes[i] == "date"] or [
            i for i in free() if shapes[i] == "number" and _is_unix(frame.iloc[:, i])
        ]
        # A lone number after two names could be a weight; before them it cannot.
        leads = shapes == ["number", "text", "text"] and 0 in free()
        is_last = len(free()) == 1 and "source" in found
        if not (len(dated) == 1 or leads or is_last):
            numbers = [i for i in free() if shapes[i] == "number"]
            raise _ambiguous(frame, "time", dated or numbers or free())
        found["time"] = (dated or free())[0]

    missing = [role for role in ("source", "target") if role not in found]
    rest = free()
    if len(rest) < len(missing) or (
        len(rest) > len(missing) > 0
        and not (len(missing) == 2 and _are_ends(frame, rest))
    ):
        raise _ambiguous(frame, missing[0], rest)
    found |= dict(zip(missing, rest, strict=False))

    time, clock = found["time"], None
    if shapes[time : time + 2] == ["date", "clock"]:
        clock = time + 1
    return Columns(time, found["source"], found["target"], found.get("weight"), clock)


def _position(frame: Any, role: str, column: Any) -> int:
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


def _shape(column: Any) -> str:
    if column.dtype.kind == "M" or str(column.dtype).startswith("period"):
        return "date"
    return usual_shape(column.iloc[:_SAMPLE])


def _is_unix(column: Any) -> bool:
    cells = column.iloc[:: max(1, len(column) // _SAMPLE)].astype(str)
    return unix_unit(cells.str.extract(r"^(\d+)")[0].astype(float).median()) is not None


def _are_ends(frame: Any, columns: list[int]) -> bool:
    """Tell whether the first two columns, unlike the third, share their values."""
    first, second, third = (set(frame.iloc[:, i]) for i in columns[:3])
    overlap = len(first & second) / len(first | second)
    return overlap > max(0.25, len(second & third) / len(second | third))


def _ambiguous(frame: Any, role: str, candidates: list[int]) -> ValueError:
    if not candidates:
        return ValueError(
            f"No column is left to be the {role}, among {list(frame.columns)}."
        )
    options = [
        f"{role}={frame.columns[i]!r} (values like {str(frame.iloc[0, i])[:30]!r})"
        for i in candidates[:6]
    ]
    return ValueError(
        f"Cannot tell which column is the {role}. Choose {' or '.join(options)}."
    )
