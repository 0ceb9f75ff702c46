"""Numbers written with a decimal point or a decimal comma."""

from typing import Any

import numpy as np

from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Indices
from skfrechet.io._tables.cells import (
    LONGEST_VALUE,
    AmbiguousError,
    one_of_each,
    refuse_rows,
)

_PATTERN = (
    r"[-+]?(?=[^eE]*\d)(?:\d*|[1-9]\d{0,2}(?:[G]\d{3})+)(?:[D]\d*)?(?:[eE][-+]?\d+)?"
)
_GROUPING = {".": ",", ",": "."}


def parse_numbers(
    column: Any, role: str, decimal: str | None, *, wary: bool, problem: str = ""
) -> Any:
    """Return finite numbers. ``wary`` says that a point may be grouping thousands."""
    problem = problem or f"the {role} {{}} is not a finite number."
    if column.dtype.kind in "biuf":
        numbers = column
    else:
        text = column.astype(str).str.strip()
        refuse_rows(column, text.str.len() > LONGEST_VALUE, problem)
        text = text.str.replace(r"(\d) (\d{3})\b", r"\1\2", regex=True)  # as in 1 200
        if decimal == "," or text.str.contains("[.,]" if wary else ",").any():
            text = _with_points(text, decimal or decimal_mark(text, role))
        numbers = pandas.to_numeric(text, errors="coerce")
    refuse_rows(column, ~np.isfinite(numbers.astype(float)), problem)
    is_whole = numbers.dtype.kind in "iu" and numbers.max() < 2**63
    return numbers.astype(np.int64 if is_whole else float)


def decimal_mark(text: Any, role: str) -> str:
    """Return the mark with which more of these are numbers."""
    fits = {mark: _fits(text, mark) for mark in _GROUPING}
    if fits["."].equals(fits[","]):
        refuse_rows(
            text,
            fits["."] & text.str.contains("[.,]"),
            f"the {role} {{}} could have decimals or thousands. Name the decimal "
            f"mark: {argument('decimal', ',')} or {argument('decimal', '.')}.",
            AmbiguousError,
        )
    return max(fits, key=lambda mark: fits[mark].sum())


def telling_numbers(text: Any) -> Indices:
    """Return the positions of a few cells that tell the decimal mark as all do."""
    has_comma = text.str.contains(",", regex=False)
    return one_of_each(4 * has_comma + 2 * _fits(text, ".") + _fits(text, ","))


def _fits(text: Any, decimal: str) -> Any:
    pattern = _PATTERN.replace("G", _GROUPING[decimal]).replace("D", decimal)
    return text.str.fullmatch(pattern, na=False)


def _with_points(text: Any, decimal: str) -> Any:
    plain = text.str.replace(_GROUPING[decimal], "").str.replace(decimal, ".")
    return plain.where(_fits(text, decimal), "")
