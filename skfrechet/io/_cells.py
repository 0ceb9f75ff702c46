"""What a cell of text looks like, and how a bad one is reported."""

import re
from typing import Any

import numpy as np

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?", re.IGNORECASE)
DATE = re.compile(
    rf"""(?:
        \d{{4}}[-/.]\d\d?[-/.]\d\d? | \d{{4}}-\d\d$ | \d{{8}}T\d+
      | \d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)
      | (?:[a-z]+,?\ )? (?:
            (?:\d\d?\w*\.?[-\ ])? {_MONTH} [-\ ]+
            (?:\d\d?\w*,?\ )? (?:[\d:]+\ )? \d{{4}}
          | \d\d?[-\ ] {_MONTH} [-\ ] \d\d )
    )(?:[T\ ,Z+].*)?""",
    re.IGNORECASE | re.VERBOSE,
)


def shape_of(cell: str) -> str:
    """Return "date", "clock", "number" or "text"."""
    for shape, pattern in ("date", DATE), ("clock", CLOCK), ("number", NUMBER):
        if pattern.fullmatch(cell):
            return shape
    return "text"


def usual_shape(cells: Any) -> str:
    shapes = [shape_of(str(cell).strip()) for cell in cells]
    return max(("date", "clock", "number", "text"), key=shapes.count)


def place(column: Any, position: int) -> str:
    """Name a row: by its line, if the table came from a file."""
    word = "Line" if column.index.name == "line" else "Row"
    return f"{word} {column.index[position]}"


def refuse_rows(column: Any, is_bad: Any, problem: str) -> None:
    """Raise for the first bad row; ``{}`` in ``problem`` stands for its value."""
    bad = np.flatnonzero(is_bad)
    if len(bad):
        problem = problem.replace("{}", repr(str(column.iloc[bad[0]])[:60]))
        others = f" ({len(bad):,} rows are like this.)" if len(bad) > 1 else ""
        raise ValueError(f"{place(column, bad[0])}: {problem}{others}")
