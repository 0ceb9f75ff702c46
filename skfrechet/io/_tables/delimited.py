"""Reading the rows of delimited text, a block at a time.

pyarrow, if it is there, reads each block whose lines are all regular. It cannot tell a
comment from a line within quotes, or name the line of a short row, so other blocks go
through the standard library's reader.
"""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from skfrechet._utils.extras import pandas
from skfrechet._utils.typing import Indices
from skfrechet.io._tables.cells import NoRowsError, skip_hint
from skfrechet.io._tables.dialect import SEPARATORS, Dialect, Lines, read_records
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.table import Chunks, Parser, Parsers, Table

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ][\d:.]+(?P<zone>Z|[-+][\d:]+)?)?")


def delimited_table(
    lines: Lines, dialect: Dialect, budget: Budget, skips_short: bool
) -> Table:
    """Read on from the dialect's first row."""
    wanted = dict.fromkeys(range(dialect.layout.width), "")
    blocks = _blocks(lines, dialect, wanted, skips_short)
    numbers, cells = next(blocks, (None, {}))
    if numbers is None:
        raise NoRowsError("The file holds no rows.")
    sample = (
        pandas.DataFrame(cells)
        .astype(object)
        .set_axis(pandas.Index(numbers, name="line"))
    )
    if dialect.names is not None:
        sample.columns = dialect.names

    def chunks(positions: list[int], parsers: Parsers, size: float) -> Chunks:
        wanted.clear()
        wanted.update(
            {i: parsers[i].decimal if i in parsers else "" for i in positions}
        )
        rest = chain([(numbers, cells)], blocks)
        for first in rest:
            columns, index = {i: _Column(parsers.get(i)) for i in positions}, []
            for some_numbers, some_cells in chain([first], rest):
                index.append(some_numbers)
                place = pandas.Index(some_numbers, name="line", copy=False)
                for i, column in columns.items():
                    column.add(some_cells[i].set_axis(place))
                if sum(map(len, index)) >= size:
                    break
            lines = pandas.Index(np.concatenate(index), name="line", copy=False)
            yield [columns.pop(i).join().set_axis(lines) for i in positions]

    return Table(
        sample, chunks, budget, True, dialect.sep, lines.skipped, dialect.defaults
    )


def _blocks(
    lines: Lines, dialect: Dialect, wanted: dict[int, str], skips_short: bool
) -> Iterator[tuple[Indices, dict[int, Any]]]:
    """Yield the line of each row, and the cells of the columns now ``wanted``.

    Each of those comes with its decimal mark, if it may be read as numbers.
    """
    while block := lines.take_block():
        data = (block.replace("\t", " ") if dialect.sep == " " else block).encode()
        has_header = any(line + "\n" in block for line in dialect.header_lines)
        count = 0 if has_header else _plain_lines(data, dialect)
        cells = _regular_cells(data, dialect, wanted) if count else {}
        if cells and len(cells[min(wanted)]) == count:
            numbers = lines.number + np.arange(1, count + 1, dtype=np.int64)
            lines.number += count
            yield numbers, cells
        elif rows := dict(_careful_rows(lines, block, dialect, wanted, skips_short)):
            frame = pandas.DataFrame(
                list(rows.values()), columns=list(wanted), dtype=object
            )
            yield np.fromiter(rows, np.int64), dict(frame.items())


def _regular_cells(
    data: bytes, dialect: Dialect, wanted: dict[int, str]
) -> dict[int, Any]:
    """Return none if pyarrow is missing or fails. It makes no Python strings."""
    names = [f"f{i}" for i in range(dialect.layout.width)]
    for decimal in dict.fromkeys([max(wanted.values()), ""]):
        # It fails for a row of another width, or a cell that is no plain number.
        with suppress(ImportError, ValueError):
            from pyarrow import csv

            types = {
                f"f{i}": "double" if decimal and wanted[i] else "string" for i in wanted
            }
            table = csv.read_csv(
                io.BytesIO(data),
                csv.ReadOptions(column_names=names),
                csv.ParseOptions(delimiter=dialect.sep),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    decimal_point=decimal or ".",
                ),
            )
            wrap = pandas.arrays.ArrowExtensionArray
            cells = (
                wrap(c) if c.type == "string" else c.to_numpy() for c in table.columns
            )
            return {
                i: pandas.Series(c, copy=False)
                for i, c in zip(wanted, cells, strict=True)
            }
    return {}


def _plain_lines(data: bytes, dialect: Dialect) -> int:
    """Count the lines, unless one is padded, a comment, or has disorderly quotes."""
    is_padded = dialect.sep == " " and (b"  " in data or b" \n" in data)
    if is_padded or not dialect.sep.isascii():
        return 0
    codes, (sep, quote, feed) = (
        np.frombuffer(data, np.uint8),
        f'{dialect.sep}"\n'.encode(),
    )
    ends = np.flatnonzero(codes == feed)
    if b'"' in data:
        quotes = np.flatnonzero(codes == quote)
        spans_lines = (np.searchsorted(quotes, ends) % 2).any()
        outside = codes[np.r_[quotes[::2] - 1, quotes[1::2] + 1]]
        if spans_lines or not np.isin(outside, [sep, quote, feed]).all():
            return 0
    starts = np.r_[0, ends[:-1] + 1]
    firsts = codes[starts + (codes[starts] == quote)]
    odd = [mark.encode()[0] for mark in (*SEPARATORS, dialect.sep, '"', *dialect.marks)]
    return 0 if np.isin(firsts, odd).any() else len(ends)


def _careful_rows(
    lines: Lines,
    block: str,
    dialect: Dialect,
    wanted: dict[int, str],
    skips_short: bool,
) -> Iterator[tuple[int, list[str]]]:
    width = dialect.layout.width
    for number, cells in read_records(lines, block, dialect.sep, dialect.is_comment):
        is_short = len(cells) < width
        if is_short and skips_short:
            cells = [""] * width
        elif is_short or any(cell.strip() for cell in cells[width:]):
            raise ValueError(
                f"Line {number}: expected {width} fields, but found {len(cells)} in "
                f"{dialect.sep.join(cells)[:80]!r}.{skip_hint() * is_short}"
            )
        yield number, [cells[i] for i in wanted]


class _Column:
    """Cells, held as codes of distinct texts, or as values if all can be parsed."""

    def __init__(self, parser: Parser | None) -> None:
        self._parse, self._parts = parser, list[Any]()
        self._texts: list[Any] = []  # those of each part follow on from the last

    def add(self, cells: Any) -> None:
        values = self._parse.parse(cells) if self._parse else None
        if values is not None and all(p.dtype == values.dtype for p in self._parts[:1]):
            self._parts.append(values)
            return
        if self._parse:
            earlier, self._parts, self._parse = self._parts, [], None
            for part in earlier:
                self.add(part.astype(str))
        (codes, texts), before = cells.factorize(), sum(map(len, self._texts))
        self._parts.append((codes + before).astype(np.int32))
        self._texts.append(pandas.Series(texts))

    def join(self) -> Any:
        if self._parse:
            return pandas.concat(self._parts, ignore_index=True)
        codes, texts = pandas.concat(self._texts).factorize()
        stripped = pandas.Index(list(map(str.strip, texts.to_numpy(object))), object)
        merged, texts = stripped.factorize()
        codes = merged.astype(np.int32)[codes][np.concatenate(self._parts)]
        return pandas.Series(pandas.Categorical.from_codes(codes, texts))


def _unmistakable(cells: Any) -> Any:
    """Return the cells' values where they can have only one reading, else None."""
    first = cells.iloc[0]
    with suppress(ValueError, OverflowError):
        if first.isdecimal() and cells.str.isdecimal().all():
            return cells.astype(np.int64)
        if not (iso := _ISO.fullmatch(first)):
            return None
        if not iso["zone"] and isinstance(cells.dtype, pandas.ArrowDtype):
            return cells.array.__arrow_array__().cast("timestamp[us]").to_pandas()
        form = pandas.tseries.api.guess_datetime_format(first) or ""
        is_alike = (cells.str.len() >= 10) & cells.str.endswith(iso["zone"] or "")
        if form.startswith("%Y-%m-%d") and is_alike.all():
            times = pandas.to_datetime(cells.astype(object), format=form, cache=False)
            return times.dt.as_unit("us") if not times.dt.nanosecond.any() else times
    return None


UNMISTAKABLE = Parser(_unmistakable)
