"""From the cells of a channel to numbers."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet.io._tables.cells import MISSING
from skfrechet.io._tables.numbers import decimal_mark, parse_numbers
from skfrechet.io._tables.table import Parser, Table


@dataclass(frozen=True)
class ChannelFormat:
    decimal: str | None
    blanks: list[str]
    fillers: list[float]

    @classmethod
    def of(
        cls, table: Table, used: list[int], decimal: str | None, markers: Any
    ) -> Self:
        """Take one decimal mark for all channels, from the first rows of any."""
        markers = [str(marker) for marker in np.atleast_1d(np.array(markers, object))]
        columns = [table.sample.iloc[:500, i] for i in used]
        texts = [
            c.astype(str).str.strip() for c in columns if c.dtype.kind not in "biufc"
        ]
        if decimal is None and texts:
            text = pandas.concat(texts)
            if text.str.contains(",").any():
                decimal = decimal_mark(text, "value")
        points = pandas.Series([m.replace(",", ".") for m in markers], dtype=object)
        fillers = pandas.to_numeric(points, errors="coerce").dropna().tolist()
        return cls(
            decimal, [*MISSING, *map(str.lower, markers), "inf", "-inf"], fillers
        )

    def parser(self, name: Any) -> Parser:
        return Parser(partial(self.parse, name), self.decimal or ".")

    def parse(self, name: Any, cells: Any) -> Any:
        """Return floats, with NaN for whatever is missing or not finite."""
        if cells.dtype.kind in "biuf":
            kind = cells.dtype if cells.dtype == np.float32 else float
            values = cells.to_numpy(kind, na_value=np.nan)
        else:
            values = self._from_text(name, cells)
        is_missing = np.isinf(values)
        for filler in self.fillers:
            is_missing |= values == values.dtype.type(filler)
        if is_missing.any():
            values = np.where(is_missing, np.nan, values)
        return pandas.Series(values, cells.index, copy=False)

    def _from_text(self, name: Any, cells: Any) -> np.ndarray:
        with suppress(ValueError, TypeError):  # most are plain numbers
            if self.decimal != "," and cells.dtype.kind != "c":
                return np.asarray(cells.to_numpy(object), dtype=float)
        text = cells.astype(object).astype(str).str.strip()
        words = text.str.lower()
        is_known = ~(words.isin(self.blanks) | cells.isna()).to_numpy()
        text = text.mask(words == "true", "1").mask(words == "false", "0")[is_known]
        problem = (
            f"the channel {name!r} holds {{}}, which is not a real number. Name the "
            f"others with {argument('channels')}, or what marks a gap with "
            f"{argument('missing_values')}."
        )
        values = np.full(len(cells), np.nan)
        if len(text):
            values[is_known] = parse_numbers(
                text, "value", self.decimal, wary=False, problem=problem
            )
        return values
