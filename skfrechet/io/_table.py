"""From lines to a table of text: separator, comments, titles and header.

The standard library's reader is used because, unlike that of pandas, it tells the
line of each row and how many fields the row had.
"""

import csv
import re
from collections import Counter
from typing import Any, NamedTuple

from skfrechet._utils.extras import import_extra
from skfrechet.io._cells import shape_of, usual_shape
from skfrechet.io._columns import role_of

_SEPARATORS = "\t;,| "
_COMMENT_MARKS = ("#", "%", "//")
_SAMPLE = 300


class Table(NamedTuple):
    frame: Any  # of text, indexed by line
    separator: str
    skipped: list[int]  # the lines of comments and titles


def parse_table(
    lines: list[str],
    sep: str | None,
    header: bool | None,
    comment: str | None,
    skip_lines: int,
) -> Table:
    numbered = {
        n: line for n, line in enumerate(lines, 1) if line.strip(_SEPARATORS + '"')
    }
    marks = _COMMENT_MARKS if comment is None else (comment,) if comment else ()
    content = {n: line for n, line in numbered.items() if n > skip_lines}
    comments = {
        n: line for n, line in content.items() if line.lstrip().startswith(marks)
    }
    content = {n: line for n, line in content.items() if n not in comments}
    if not content:
        raise ValueError("The file holds no rows, apart from comments (see comment=).")

    sep = sep or _find_separator(list(content.values())[:_SAMPLE])
    layout = _Layout([_split(line, sep) for line in list(content.values())[:_SAMPLE]])
    if comment is None:
        _refuse_hashtags(comments, layout, sep)
    first, names_line = _find_start(content, layout, sep, header)
    if names_line is None and header is None and first - 1 in comments:
        names = _commented_header(comments[first - 1], layout, sep)
    else:
        names = None if names_line is None else _split(content[names_line], sep)

    body = {n: line for n, line in content.items() if n >= first}
    rows = _read_rows(body, sep, layout.width)
    pandas = import_extra("pandas", "Reading an edge list")
    frame = pandas.DataFrame(
        list(rows.values()),
        index=pandas.Index(list(rows), name="line"),
        columns=None if names is None else layout.fit_names(names, names_line),
        dtype=object,
    )
    return Table(frame, sep, [n for n in numbered if n not in body and n != names_line])


def _reader(lines: Any, sep: str, *, strict: bool) -> Any:
    if sep == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    else:  # the reader skips blanks before a quote, but not after one
        padding = re.compile(rf'" +(?={re.escape(sep)}|$)')
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    return csv.reader(
        (line + "\n" for line in lines),
        delimiter=sep,
        skipinitialspace=True,
        strict=strict,
    )


def _split(line: str, sep: str) -> list[str]:
    return [
        cell.strip() for cell in next(_reader([line[:100_000]], sep, strict=False), [])
    ]


def _find_separator(lines: list[str]) -> str:
    """Return the first separator that cuts most lines into as many fields."""
    support = {}
    for sep in _SEPARATORS:
        widths = Counter(len(_split(line, sep)) for line in lines)
        support[sep] = max((n for width, n in widths.items() if width >= 3), default=0)
    if not any(support.values()):
        raise ValueError(
            "No line has the three fields that an edge needs: a time, a source and a "
            "target. If the separator is unusual, name it with sep=."
        )
    return next(s for s in support if support[s] >= 0.6 * max(support.values()))


class _Layout:
    """The number of fields in a row of data, and what each usually looks like."""

    def __init__(self, sample: list[list[str]]) -> None:
        timed = [row for row in sample if any(shape_of(c) != "text" for c in row)]
        widths = Counter(len(row) for row in (timed or sample) if len(row) >= 3)
        if not widths:
            raise ValueError("No line has a time, a source and a target; check sep=.")
        self.width = widths.most_common(1)[0][0]
        rows = [row for row in (timed or sample) if len(row) == self.width]
        self.shapes = [usual_shape(column) for column in zip(*rows, strict=True)]
        self.values = {cell for row in rows for cell in row if shape_of(cell) == "text"}

    def is_data(self, cells: list[str]) -> bool:
        """Tell whether a line is a row, be it a damaged one, rather than prose."""
        typed = [
            shape_of(cell) == shape
            for cell, shape in zip(cells, self.shapes, strict=False)
            if shape != "text" and cell
        ]
        has_node = any(cell in self.values for cell in cells if cell)
        has_date = any(
            shape_of(c) == s == "date" for c, s in zip(cells, self.shapes, strict=False)
        )
        return has_node or has_date or 2 * sum(typed) >= max(len(typed), 1)

    def fit_names(self, names: list[str], line: int | None) -> list[str]:
        if len(names) == self.width - 1 and "clock" in self.shapes:
            names.insert(self.shapes.index("clock"), "")  # an unquoted date and time
        if any(names[self.width :]) or not any(names):
            raise ValueError(
                f"Line {line}: the header has {len(names)} fields, but the rows have "
                f"{self.width}. Pass over it with skip_lines={line}."
            )
        if len(names) < 3:
            raise ValueError(f"Line {line}: a header needs at least three names.")
        return (names + [""] * self.width)[: self.width]


def _find_start(
    content: dict[int, str], layout: _Layout, sep: str, header: bool | None
) -> tuple[int, int | None]:
    """Return the line of the first row, and that of the header if there is one."""
    numbers = list(content)
    start = 0
    if header is not False:
        rows = (layout.is_data(_split(content[n], sep)) for n in numbers)
        start = next((i for i, is_row in enumerate(rows) if is_row), 0)
        # After a line of known names, whatever follows must be a row.
        for i, number in enumerate(numbers[:start]):
            if _is_known_header(_split(content[number], sep), layout):
                start = i + 1
    if header and start == 0:
        start = 1
    if start == len(numbers) or (len(numbers) == 1 and set(layout.shapes) == {"text"}):
        raise ValueError("The file has a header, but no rows.")
    if start == 0:
        return numbers[0], None
    names = [cell for cell in _split(content[numbers[start - 1]], sep) if cell]
    is_header = header or 3 <= len(names) <= layout.width
    if sep == " " and not header:  # the words of a title are fields too
        is_header = len(names) in (
            layout.width,
            layout.width - ("clock" in layout.shapes),
        )
    return numbers[start], numbers[start - 1] if is_header else None


def _commented_header(line: str, layout: _Layout, sep: str) -> list[str] | None:
    """Return the names in a line like ``# source target time``, as NumPy writes."""
    names = _split(line.lstrip("#%/ "), sep)
    return names if _is_known_header(names, layout) else None


def _is_known_header(names: list[str], layout: _Layout) -> bool:
    return len(names) == layout.width and len(set(map(role_of, names)) - {None}) >= 2


def _refuse_hashtags(comments: dict[int, str], layout: _Layout, sep: str) -> None:
    if layout.shapes[0] != "text":
        return
    for number, line in comments.items():
        cells = _split(line, sep)
        is_name = cells[0].lstrip("#%/")[:1].strip()
        if is_name and len(cells) == layout.width and layout.is_data(cells):
            raise ValueError(
                f"Line {number}: {cells[0]!r} could be a node or start a comment. Use "
                f"comment='' to read such lines, or comment={line.lstrip()[0]!r} "
                "to skip them."
            )


def _read_rows(body: dict[int, str], sep: str, width: int) -> dict[int, list[str]]:
    numbers, rows, consumed = list(body), {}, 0
    reader = _reader(body.values(), sep, strict=True)
    try:
        for cells in reader:
            number = numbers[consumed]
            if len(cells) < width or any(cell.strip() for cell in cells[width:]):
                raise ValueError(
                    f"Line {number}: expected {width} fields, but found {len(cells)} "
                    f"in {body[number][:80]!r}."
                )
            rows[number] = [cell.strip() for cell in cells[:width]]
            consumed = reader.line_num
    except csv.Error as error:
        raise ValueError(
            f"Line {numbers[consumed]}: a quote is not closed properly ({error})."
        ) from error
    return rows
