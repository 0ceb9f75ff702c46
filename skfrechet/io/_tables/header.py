"""Where the rows of delimited text start, and what their columns are called."""

import re
from collections import Counter
from itertools import accumulate
from typing import NamedTuple

from skfrechet._utils.spelling import argument
from skfrechet._utils.times import is_time_name
from skfrechet.io._tables.cells import MISSING, NoRowsError, shape_of, usual_shape
from skfrechet.io._tables.columns import is_counter_name, role_of

_UNIT = re.compile(
    r"[\[(].*[\])]|.*[/%°µΩ²³].*|deg.*|[kmMGhund]?(?:[sgmlVAWJN]|Hz|Pa|bar|Wh)|[CFK]|"
    r"-|rpm|ppm|psi|dB|lux|sec(?:onds)?|min|volts?|units?|TS|RN|Smp|Avg|yyyy.*|hh:.*"
)


class Start(NamedTuple):
    first: int  # the line of the first row
    header_lines: list[int]
    names: list[str] | None
    units: list[str] = []  # noqa: RUF012


class Layout:
    """The number of fields in a row of edges, and what each usually looks like."""

    fewest, are_edges = 3, True
    lack = "No line has the three fields of an edge: a time, a source and a target."

    def __init__(self, sample: list[list[str]]) -> None:
        timed = [row for row in sample if any(shape_of(c) != "text" for c in row)]
        widths = Counter(
            len(row) for row in (timed or sample) if len(row) >= self.fewest
        )
        if not widths:
            raise ValueError(f"{self.lack} Check {argument('sep')}.")
        self.width = widths.most_common(1)[0][0]
        self.rows = [row for row in (timed or sample) if len(row) == self.width]
        self.shapes = [usual_shape(column) for column in zip(*self.rows, strict=True)]
        self.values = {c for row in self.rows for c in row if shape_of(c) == "text"}

    @staticmethod
    def shows_names(rows: list[list[str]]) -> bool:
        """Tell whether the top of these rows speaks for the separator that cut them."""
        return len(set(map(role_of, rows[0])) - {None}) >= 2

    def is_data(self, cells: list[str]) -> bool:
        """Tell whether a line is a row, be it a damaged one, rather than prose."""
        typed = [
            shape_of(cell) == shape
            for cell, shape in zip(cells, self.shapes, strict=False)
            if shape != "text" and cell
        ]
        has_node = any(cell in self.values for cell in cells if cell)
        return has_node or self._has_date(cells) or 2 * sum(typed) >= max(len(typed), 1)

    def _has_date(self, cells: list[str]) -> bool:
        pairs = zip(cells, self.shapes, strict=False)
        return any(shape_of(cell) == shape == "date" for cell, shape in pairs)

    def is_known_header(self, names: list[str]) -> bool:
        return len(names) == self.width and self.shows_names([names])

    def find_start(
        self, content: dict[int, list[str]], sep: str, header: bool | None
    ) -> Start:
        numbers, start = list(content), 0
        if header is None and set(self.shapes) == {"text"}:  # only its words can tell
            is_named = self.are_edges and self.is_known_header(content[numbers[0]])
            header = True if is_named else None
        if header is not False:
            rows = (self.is_data(content[n]) for n in numbers)
            start = next((i for i, is_row in enumerate(rows) if is_row), 0)
            # After a line of known names, whatever follows must be a row.
            for i, number in enumerate(numbers[:start]):
                if self.are_edges and self.is_known_header(content[number]):
                    start = i + 1
        start = max(start, bool(header))
        if start == len(numbers) or (
            len(numbers) == 1 and set(self.shapes) == {"text"}
        ):
            raise NoRowsError("The file has a header, but no rows.")
        above = {number: content[number] for number in numbers[:start]}
        return self._header(numbers[start], above, sep, is_sure=bool(header))

    def _header(
        self, first: int, above: dict[int, list[str]], sep: str, *, is_sure: bool
    ) -> Start:
        line = max(above, default=0)
        count = sum(map(bool, above.get(line, [])))
        is_header = self.fewest <= count <= self.width
        if sep == " ":  # the words of a title are fields too
            is_header = count in (self.width, self.width - ("clock" in self.shapes))
        if not (is_header or is_sure):
            return Start(first, [], None)
        return Start(first, [line], self.fit_names(above[line], line))

    def fit_names(self, names: list[str], line: int | None) -> list[str]:
        names = list(names)
        if len(names) == self.width - 1 and "clock" in self.shapes[1:]:
            names.insert(self.shapes.index("clock", 1), "")  # an unquoted date and time
        if any(names[self.width :]) or not any(names):
            raise ValueError(
                f"Line {line}: the header has {len(names)} fields, but the rows have "
                f"{self.width}. Pass over it with {argument('skip_lines', line)}."
            )
        if len(names) < self.fewest:
            raise ValueError(f"Line {line}: a header needs at least three names.")
        return (names + [""] * self.width)[: self.width]


class PairLayout(Layout):
    """The same where a folder's name gives one of the three."""

    fewest = 2
    lack = "No line has the two fields that an edge needs beside its folder's name."


class SampleLayout(Layout):
    """The same for recordings, whose header may take several lines."""

    fewest, are_edges, lack = 1, False, ""

    @staticmethod
    def shows_names(rows: list[list[str]]) -> bool:
        width = Counter(map(len, rows)).most_common(1)[0][0]
        return (
            all(shape_of(cell) == "text" for cell in rows[0])
            and len(rows[0]) == width > 1
        )

    def is_known_header(self, names: list[str]) -> bool:
        has_prose = any(name.count(" ") > 2 for name in names)
        return len(names) == self.width and self.shows_names([names]) and not has_prose

    def is_data(self, cells: list[str]) -> bool:
        typed = [
            shape_of(cell.replace(" ", "") if shape == "number" else cell) == shape
            for cell, shape in zip(cells, self.shapes, strict=False)
            if shape != "text" and cell.lower() not in MISSING
        ]
        if len(cells) != self.width or "date" in self.shapes:
            return self._has_date(cells) and len(cells) > self.width // 2
        # pandas numbers the columns that have no names.
        filled = cells[not cells[0] :]
        is_count = filled == list(map(str, range(len(filled))))
        is_count = is_count and not all(map(str.isdecimal, self.rows[-1]))
        return all(typed) and bool(typed) and not is_count

    def _header(
        self, first: int, above: dict[int, list[str]], sep: str, *, is_sure: bool
    ) -> Start:
        """Take the names from the lines above the rows that are as wide as they."""
        block: dict[int, list[str]] = {}
        for line, cells in reversed(above.items()):
            is_whole = len(cells) >= self.width - 1 and not any(cells[self.width :])
            if not is_whole and (block or not (is_sure or (sep != " " and cells[1:]))):
                break
            block = {line: self.fit_names(cells, line)} | block
        units = (
            [row for row in block.values() if _is_units(row)] if len(block) > 1 else []
        )
        rows = [row for row in block.values() if row not in units[-2:]] or units[:1]
        rows = [
            row for row in rows if 2 * sum(map(bool, row)) >= self.width - 1
        ] or rows
        if not rows:
            return Start(first, [], None)
        distinct = [r for r in rows if len({*r[1:], ""}) >= sum(map(bool, r[1:])) + 1]
        timed = [row for row in distinct if any(map(is_time_name, row))]
        if distinct:
            names = max(timed or distinct[::-1], key=lambda row: sum(map(bool, row)))
        else:  # levels, like a measure above its sensors; a blank repeats its neighbour
            levels = [accumulate(row, _or_last) for row in rows]
            names = [
                " ".join(filter(None, parts)) for parts in zip(*levels, strict=True)
            ]
        units = [row for row in units if row != names]
        return Start(first, list(block), names, units[0] if units else [])

    def fit_names(self, names: list[str], line: int | None) -> list[str]:
        # R leaves out the name of its first column, which holds dates or counts rows.
        firsts = [row[0] for row in self.rows[-3:]]
        is_label = self.shapes[0] != "number" or (
            all(map(str.isdecimal, firsts))
            and int(firsts[-1]) - int(firsts[0]) == len(firsts) - 1
        )
        is_named = is_time_name(names[0]) or is_counter_name(names[0]) or not names[0]
        is_short = len(names) == self.width - 1 and "clock" not in self.shapes
        if is_short and is_label and not is_named and self.rows[-1][-1]:
            names = ["", *names]
        return super().fit_names(names, line)


class LabelLayout(SampleLayout):
    """The same for tables of names, whose header only their use can tell from a row."""

    def find_start(
        self, content: dict[int, list[str]], sep: str, header: bool | None
    ) -> Start:
        """Pass over titles, which fill one field or do not have the rows' width."""
        rows = (
            number
            for number, cells in content.items()
            if len(cells) == self.width and sum(map(bool, cells)) >= min(self.width, 2)
        )
        return Start(next(rows, min(content)), [], None)


def _or_last(last: str, name: str) -> str:
    return name or last


def _is_units(row: list[str]) -> bool:
    filled = list(filter(None, row))
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)
