"""The source or the target column, as numbers for the names in its cells."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from skfrechet._utils.memory import check_memory
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Indices
from skfrechet.io._tables.cells import distinct, ranks, refuse_rows
from skfrechet.io._tables.limits import BYTES_PER_EDGE

_LIST_TYPES = list, tuple, set, np.ndarray


class End:
    """``names`` has those of each distinct cell in turn, indexed by its first row."""

    def __init__(
        self, column: Any, role: str, split: str | None, blanks: Collection[str]
    ) -> None:
        self.role, listed = role, False
        try:
            self._codes, cells = _distinct(column)
        except TypeError:  # lists of recipients, as JSON and Parquet can hold
            listed = True
            column = column.map(lambda c: tuple(c) if isinstance(c, _LIST_TYPES) else c)
            problem = (
                f"the {role} {{}} is not a name. Use its field: "
                f"{argument(role, 'to.id')}."
            )
            refuse_rows(column, column.map(_is_nested).to_numpy(bool), problem)
            self._codes, cells = distinct(column)
        _refuse_rounded(cells, role)
        owners, names = np.arange(len(cells)), cells
        if split or listed:
            lists = [_names(cell, split, listed) for cell in cells.tolist()]
            owners = np.repeat(owners, list(map(len, lists)))
            flat = np.fromiter((name for names in lists for name in names), object)
            names = type(cells)(flat, cells.index[owners], dtype=object)
        is_name = names.notna().to_numpy()
        if names.dtype.kind not in "biufmM":
            is_name = is_name & ~names.isin(["", *blanks]).to_numpy()
            texts = [name if isinstance(name, str) else "" for name in names.tolist()]
            if "\n" in "".join(texts):
                problem = f"the {role} {{}} holds a line break. Is a quote left open?"
                refuse_rows(names, ["\n" in text for text in texts], problem)
        self.names = names if is_name.all() else names[is_name]
        self._counts = np.bincount(owners[is_name], minlength=len(cells))

    def is_missing(self) -> np.ndarray:
        if self._counts.all():
            return np.zeros(len(self._codes), dtype=bool)
        return self._counts[self._codes] == 0

    def spread(self, rows: Any) -> tuple[Any, Indices]:
        """For each name in these rows, return which row it is in, and its number."""
        codes = self._codes[rows]
        if (self._counts == 1).all():
            return slice(None), codes
        counts = self._counts[codes]
        total = int(counts.sum())
        advice = "Leave out the rows that list the most nodes."
        check_memory(BYTES_PER_EDGE * total, f"Making {total:,} edges", advice)
        return runs((np.cumsum(self._counts) - self._counts)[codes], counts)


def runs(firsts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Count up from each first; return whose each number is, and the numbers."""
    owners = np.repeat(np.arange(len(counts)), counts)
    shifts = firsts - np.cumsum(counts) + counts
    return owners, np.arange(len(owners)) + shifts[owners]


def _distinct(column: Any) -> tuple[Indices, Any]:
    """No message names the row of a whole number, so those take a faster way."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i":
        codes, values = ranks(column.to_numpy())
        return codes, type(column)(values)
    return distinct(column)


def _is_nested(cell: Any) -> bool:
    items = cell if isinstance(cell, tuple) else [cell]
    return any(isinstance(item, dict | list | np.ndarray) for item in items)


def _names(cell: Any, split: str | None, listed: bool) -> list[Any]:
    if isinstance(cell, str) and split:
        # A mark within quotes, as in "Doe, Jo" <jo@example.org>, parts nothing.
        outside = re.escape(split) + r'(?=(?:[^"]*+"[^"]*+")*+[^"]*+$)'
        is_quoted = '"' in cell and cell.count('"') % 2 == 0
        parts = re.split(outside, cell) if is_quoted else cell.split(split)
        return list(dict.fromkeys(part.strip() for part in parts))
    return list(dict.fromkeys(cell)) if listed and isinstance(cell, tuple) else [cell]


def _refuse_rounded(cells: Any, role: str) -> None:
    if cells.dtype.kind == "f":
        exact = 2.0 ** (24 if cells.dtype.itemsize == 4 else 53)
        problem = (
            f"the {role} {{}} is a float too large to keep every digit, so ids may "
            "have merged. Read the column as text or as integers."
        )
        refuse_rows(cells, cells.abs().fillna(0) > exact, problem)
