"""What a cell of text looks like, and how a bad one is reported."""

import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Indices

LONGEST_VALUE = 100  # characters in a date or a number
MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"}
MISSING |= {"\\n", "-", "?"}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?", re.IGNORECASE)
DATE = re.compile(
    rf"""(?:
        \d{{4}}[-/.]\d\d?[-/.]\d\d? | \d{{4}}-\d\d$ | \d{{8}}T\d+
      | \[?\d\d?/{_MONTH}/\d{{4}}:[\d:]+
      | \d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)
      | (?:[a-z]+,?\ )? (?:
            (?:\d\d?\w*\.?[-\ ])? {_MONTH} [-\ ]+
            (?:\d\d?\w*,?\ )? (?:[\d:]+\ (?:[-+]\d{{4}}\ |[a-z]{{2,4}}\ )?)? \d{{4}}
          | \d\d?[-\ ] {_MONTH} [-\ ] \d\d )
    )(?:[T\ ,Z+].*)?""",
    re.IGNORECASE | re.VERBOSE,
)


def skip_hint() -> str:
    return f" To pass over incomplete rows, use {argument('on_missing', 'skip')}."


class NoRowsError(ValueError):
    """Among several files, one without rows is passed over."""


class AmbiguousError(ValueError):
    """These cells can be read in two ways; other rows may tell which is meant."""


@contextmanager
def naming_damage(kind: str) -> Iterator[None]:
    """Other libraries let through whatever their parsers raise."""
    try:
        yield
    except (MemoryError, ImportError):
        raise
    except Exception as error:
        cause = str(error)[:200] or type(error).__name__
        raise ValueError(f"The {kind} is damaged or cut short: {cause}") from error


def shape_of(cell: str) -> str:
    """Return "date", "clock", "number" or "text"."""
    for shape, pattern in ("date", DATE), ("clock", CLOCK), ("number", NUMBER):
        if len(cell) <= LONGEST_VALUE and pattern.fullmatch(cell):
            return shape
    return "text"


def usual_shape(cells: Any) -> str:
    if str(getattr(cells, "dtype", "")).startswith("period"):
        return "date"
    if (
        getattr(cells, "dtype", None) in ("float32", "float64")
        and np.isfinite(cells).any()
    ):
        return "number"
    texts = (str(cell).strip() for cell in cells)
    shapes = [shape_of(text) for text in texts if text.lower() not in MISSING]
    return (
        max(("date", "clock", "number", "text"), key=shapes.count) if shapes else "text"
    )


def place(column: Any, position: int) -> str:
    """Name a row: by its line, if the table came from a file."""
    word = "Line" if "line" in column.index.names else "Row"
    if column.index.names[0] == "file":
        file, row = column.index[position]
        return f"{word} {row} of {file!r}"
    return f"{word} {column.index[position]}"


def refuse_rows(
    column: Any, is_bad: Any, problem: str, kind: type[ValueError] = ValueError
) -> None:
    """Raise for the first bad row; ``{}`` in ``problem`` stands for its value."""
    bad = np.flatnonzero(is_bad)
    if len(bad):
        problem = problem.replace("{}", repr(str(column.iloc[bad[0]])[:60]))
        others = f" (There are {len(bad):,} like this.)" if len(bad) > 1 else ""
        raise kind(f"{place(column, bad[0])}: {problem}{others}")


def ranks(numbers: Indices) -> tuple[Indices, Indices]:
    """Return each whole number's place among the distinct ones, and those, sorted."""
    low, high = int(numbers.min()), int(numbers.max())
    if high - low > 16 * len(numbers):  # too wide for a table with a place for each
        factorize = pandas.factorize
        codes, values = factorize(numbers, sort=True, size_hint=2**17)
        return codes, values
    offsets = np.subtract(numbers, low, dtype=np.intp)
    is_there = np.zeros(high - low + 1, bool)
    is_there[offsets] = True
    places = offsets
    if not is_there.all():
        places = (np.cumsum(is_there, dtype=np.int32) - 1)[offsets]
    return places, np.flatnonzero(is_there) + low


def first_rows(codes: Indices, count: int) -> Indices:
    firsts = np.empty(count, dtype=np.intp)
    firsts[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return firsts


def distinct(column: Any) -> tuple[Indices, Any]:
    """Return each row's code, and the distinct values, indexed by their first rows."""
    is_coded = isinstance(column.dtype, pandas.CategoricalDtype)
    keys = column.cat.codes if is_coded else column
    codes, values = keys.factorize(use_na_sentinel=False)
    firsts, codes = first_rows(codes, len(values)), codes.astype(np.int32)
    values = column.iloc[firsts]
    if is_coded:
        values = pandas.Series(np.asarray(values.array), index=values.index)
    return codes, values


def once_each(column: Any, function: Callable[[Any], Any]) -> Any:
    """Apply a function of a column to the distinct values only, if they are text."""
    if column.dtype.kind in "biufmM":
        return function(column)
    try:
        codes, values = distinct(column)
    except TypeError:
        is_nested = column.map(lambda cell: not isinstance(cell, Hashable))
        problem = (
            "{} is nested, where a time or a number belongs. Name its field, as in "
            f"{argument('time', 'sent.date')}."
        )
        refuse_rows(column, is_nested.to_numpy(bool), problem)
        raise
    return function(values).iloc[codes].set_axis(column.index)


def one_of_each(kinds: Any) -> Indices:
    """Return the position of the first row of each kind."""
    return np.flatnonzero(~kinds.duplicated().to_numpy())


def is_blank(column: Any, *, are_names: bool = False) -> np.ndarray:
    """Find the missing values, however that is spelled. Beside EU, NA is a name."""

    def find(values: Any) -> Any:
        if values.dtype.kind in "biufmM":
            return values.isna()
        texts = values.astype(str).str.strip()
        is_missing = values.isna() | texts.str.lower().isin(MISSING)
        if are_names and (is_missing.all() or texts[~is_missing].str.isupper().any()):
            return is_missing & (texts != "NA")
        return is_missing

    return once_each(column, find).to_numpy(dtype=bool)
