"""Which columns hold the time, the sensor and the channels, and which are idle."""

import re
import warnings
from typing import Any

import numpy as np

from skfrechet._utils.checks import require
from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet._utils.times import is_time_name, word_of
from skfrechet._utils.typing import Floats
from skfrechet.io._tables.cells import MISSING, is_blank, shape_of, usual_shape
from skfrechet.io._tables.columns import (
    SAMPLE,
    clock_beside,
    date_parts,
    is_unix,
    position_of,
    role_of,
)
from skfrechet.io._tables.table import Table

_SENSOR = re.compile(
    r"(sensor|channel|tag|device|station|site|node|probe|signal|series|metric|item|"
    r"variable|parameter|measure(ment)?|field|symbol|ticker|machine)?(id|name|no|code)?"
)


def find_columns(
    table: Table, given: dict[str, Any]
) -> tuple[dict[str, int], list[int], dict[Any, str]]:
    """Return the position of each part, those of the channels, and what is left out."""
    chosen = given["channels"]
    chosen = [chosen] if isinstance(chosen, str) else chosen
    table.add_fields(
        [given["time"], given["sensor"], *(() if chosen is None else chosen)]
    )
    frame, names = table.sample, table.sample.columns.tolist()
    used = (
        None if chosen is None else [position_of(frame, "channels", c) for c in chosen]
    )
    shapes = [
        "date" if column.dtype.kind == "m" else usual_shape(column.iloc[:SAMPLE])
        for _, column in frame.items()
    ]
    parts = {
        r: position_of(frame, r, given[r])
        for r in ("time", "sensor")
        if given[r] is not None
    }

    def free(*wanted: str) -> list[int]:
        taken = [*parts.values(), *(used or ())]
        return [
            i for i, shape in enumerate(shapes) if shape in wanted and i not in taken
        ]

    own_time = None if "time" in parts else table.own_time()
    if own_time is not None:
        parts["time"] = own_time
    if "time" not in parts:
        parts |= _find_time(frame, free("date"), free("clock"), free("number"))
    if "time" in parts:
        parts |= clock_beside(frame, parts["time"], free("clock"))
    others = free("text", "number")
    if "sensor" not in parts and (used or len(others) > 1):  # a value must be left
        parts |= _find_sensor(table, parts, others)

    left_out = {names[i]: "not chosen" for i in free(*shapes)}
    if used is None:
        left_out = {names[i]: "a date or a clock" for i in free("date", "clock")}
        used = [i for i in free("number", "text") if names[i] != ""]
        for i in set(free("number", "text")) - set(used):
            left_out[i] = "unnamed"
            if i and not is_blank(frame.iloc[:, i]).all():
                warnings.warn(
                    f"The rows have more fields than the header names, so column {i} "
                    "is left out. Choose the columns by position with "
                    f"{argument('channels')}.",
                    stacklevel=4,
                )
        for i in [i for i in used if shapes[i] == "text" and "number" in shapes]:
            if _holds_only_words(frame.iloc[:, i]):
                used.remove(i)
                left_out[names[i]] = "text"
                warn_left_out(names[i], "text")
    require(bool(used), "channels", [], "at least one column besides the time")
    return parts, used, left_out


def warn_left_out(name: Any, reason: str) -> None:
    warnings.warn(
        f"The column {name!r} is {reason}, and is left out. Choose the columns with "
        f"{argument('channels')}.",
        stacklevel=5,
    )


def _holds_only_words(column: Any) -> bool:
    """Tell remarks from a channel with some bad cells, or with none so far."""
    words = (
        set(column.iloc[:2000].dropna().astype(str).str.strip().str.lower()) - MISSING
    )
    has_value = any(w in ("true", "false") or shape_of(w) == "number" for w in words)
    return bool(words) and not has_value


def _find_time(
    frame: Any, dates: list[int], clocks: list[int], numbers: list[int]
) -> dict[str, int]:
    """Prefer dates to numbers, and columns that are named like times to others."""
    names = frame.columns.tolist()
    if not dates and (parts := date_parts(frame, numbers)):
        return parts
    ordered = [i for i in numbers if _is_ordered(frame.iloc[:, i])]
    options = sorted(
        dates + clocks, key=lambda i: (i in clocks, not is_time_name(names[i]))
    )
    options += [i for i in ordered if role_of(names[i]) == "time"]
    if frame.index.dtype.kind not in "mM":
        options += [i for i in ordered if is_time_name(names[i])]
        options += [i for i in ordered if is_unix(frame.iloc[:, i]) and len(names) > 1]
        options += [i for i in ordered if names[i] == ""]  # an index that was saved
    return {"time": options[0]} if options else {}


def _is_ordered(column: Any) -> bool:
    """Tell whether numbers move one way, but for a few new starts."""
    column = column.iloc[:2000]
    if column.dtype.kind not in "iuf":
        column = pandas.to_numeric(column.astype(str).str.replace(",", "."), "coerce")
    steps = np.diff(column.to_numpy(float, na_value=np.nan))
    ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(ups + downs > 20 * min(ups, downs))


def _find_sensor(
    table: Table, parts: dict[str, int], others: list[int]
) -> dict[str, int]:
    """Find a column of names, or of ids that tell the rows of one time apart."""
    frame = table.sample.iloc[:2000]
    stamps = frame.iloc[:, [*parts.values()]] if parts else frame.index.to_frame()
    stamps = stamps.astype(str).set_axis(range(stamps.shape[1]), axis=1)
    repeats = stamps.duplicated().mean() > 0.4
    for i in others:
        count = frame.iloc[:, i].nunique()
        if 10 * count > len(frame):
            continue
        column, word = frame.iloc[:, i].astype(str), word_of(frame.columns[i])
        is_text = usual_shape(column.iloc[:SAMPLE]) == "text"
        is_named = bool(word and _SENSOR.fullmatch(word))
        is_key = repeats and not stamps.assign(key=column).duplicated().any()
        if is_blank(column).all():
            continue
        if (is_text and is_named) or (is_key and (is_text or is_named)):
            return {"sensor": i}
        if count > 1 and (is_key or _takes_turns(column, count)):
            if is_named:
                return {"sensor": i}
            warnings.warn(
                f"The column {frame.columns[i]!r} seems to tell sensors apart, whose "
                "values are now pooled. If it does, use "
                f"{argument('sensor', frame.columns[i])}.",
                stacklevel=5,
            )
    return {}


def _takes_turns(column: Any, count: int) -> bool:
    """Tell whether each of its values comes back after about one round of all."""
    rows = type(column)(np.arange(len(column)))
    waits = rows.groupby(column.to_numpy()).diff().dropna()
    return bool(((waits > count / 2) & (waits < 2 * count)).mean() > 0.8)


def is_counter(name: Any, values: Floats) -> bool:
    """Tell whether a column moves on at a steady pace, or one way if named a time."""
    steps = np.diff(values[:100_000].astype(float))
    steps = steps[np.isfinite(steps)]
    if len(steps) < 10:
        return False
    if is_time_name(name) and steps.any() and np.mean(steps >= 0) > 0.99:
        return True
    usual = np.median(steps)
    return bool(usual and np.mean(np.abs(steps - usual) < abs(usual) / 2) > 0.9)
