"""What the first lines of delimited text tell: separator, comments, titles, header."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from skfrechet.io._tables.cells import shape_of, usual_shape
from skfrechet.io._tables.columns import role_of
from skfrechet.io._tables.limits import MAX_LINE

SEPARATORS = "\t;,| "
_COMMENT_MARKS = ("#", "%", "//")
_SAMPLE = 300
_SAMPLE_CELL = 100_000  # characters; the rest of a longer line tells nothing more


@dataclass
class Lines:
    """Blocks of lines, the number of the last line used, and those passed over."""

    blocks: Iterator[str]
    number: int = 0
    skipped: list[int] = field(default_factory=list)

    def take_block(self) -> str:
        return next(filter(None, self.blocks), "")


def read_records(
    lines: Lines, block: str, sep: str, is_comment: Callable[[int, str], bool]
) -> Iterator[tuple[int, list[str]]]:
    """Yield the first line and the cells of each row, reading on if a quote is open."""
    start = 0  # of the row being read; 0 between rows

    def more() -> str:
        return lines.take_block() if start else ""

    def feed() -> Iterator[str]:
        nonlocal start
        for text in chain([block], iter(more, "")):
            for line in text.split("\n")[:-1]:
                lines.number += 1
                if not start and not line.strip(SEPARATORS + '"'):
                    continue
                if not start and is_comment(lines.number, line):
                    lines.skipped.append(lines.number)
                    continue
                start = start or lines.number
                yield line

    limit = csv.field_size_limit(MAX_LINE)
    try:
        for cells in _reader(feed(), sep, strict=True):
            yield start, cells
            start = 0
    except csv.Error as error:
        raise ValueError(
            f"Line {start}: a quote is not closed properly ({error})."
        ) from error
    finally:
        csv.field_size_limit(limit)


def _reader(lines: Any, sep: str, *, strict: bool) -> Any:
    if sep == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    else:  # the reader skips blanks before a quote, but not after one
        padding = re.compile(rf'" ++(?={re.escape(sep)}|$)')
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    return csv.reader(
        (line + "\n" for line in lines),
        delimiter=sep,
        skipinitialspace=True,
        strict=strict,
    )


def _split(line: str, sep: str) -> list[str]:
    cells: list[str] = next(_reader([line[:_SAMPLE_CELL]], sep, strict=False), [])
    return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class Dialect:
    sep: str
    marks: tuple[str, ...]
    are_marks_guessed: bool
    layout: "Layout"
    names: list[str] | None
    defaults: dict[str, Any]

    def is_comment(self, number: int, line: str) -> bool:
        if not line.lstrip().startswith(self.marks):
            return False
        if self.are_marks_guessed and self.layout.shapes[0] == "text":
            cells = _split(line, self.sep)
            is_name = cells[0].lstrip("#%/")[:1].strip()
            if (
                is_name
                and len(cells) == self.layout.width
                and self.layout.is_data(cells)
            ):
                raise ValueError(
                    f"Line {number}: {cells[0]!r} could be a node or start a comment. "
                    "Use comment='' to read such lines, or "
                    f"comment={line.lstrip()[0]!r} to skip them."
                )
        return True


def find_dialect(
    lines: Lines,
    sep: str | None,
    header: bool | None,
    comment: str | None,
    skip_lines: int,
) -> Dialect:
    """Judge the text by its first rows, and move ``lines`` on to them."""
    marks = _COMMENT_MARKS if comment is None else (comment,) if comment else ()

    def is_passed(number: int, line: str) -> bool:
        return number <= skip_lines or line.lstrip().startswith(marks)

    head, filled, content = list[str](), dict[int, str](), dict[int, str]()
    while len(content) < _SAMPLE and (block := lines.take_block()):
        for number, line in enumerate(block.split("\n")[:-1], len(head) + 1):
            head.append(line)
            if len(content) < _SAMPLE and line.strip(SEPARATORS + '"'):
                filled[number] = line
                if not is_passed(number, line):
                    content[number] = line
    if not content:
        raise ValueError("The file holds no rows, apart from comments (see comment=).")
    text = "\n".join([*head, ""])

    def sample(sep: str) -> dict[int, list[str]]:
        rows = {}
        try:
            for number, cells in islice(
                read_records(Lines(iter([])), text, sep, is_passed), _SAMPLE
            ):
                rows[number] = [cell.strip() for cell in cells]
        except ValueError:  # a stray quote, or a row that the sample cuts through
            last = max(rows, default=0)
            rows |= {n: _split(line, sep) for n, line in content.items() if n > last}
        return rows

    sep = sep or _find_separator(sample)
    rows = sample(sep)
    layout = Layout(list(rows.values()))
    first, names_line = _find_start(rows, layout, sep, header)
    names = None if names_line is None else rows[names_line]
    if (
        names is None
        and header is None
        and first - 1 > skip_lines
        and first - 1 not in rows
    ):
        names = _commented_header(head[first - 2], layout, sep)
    names = names and layout.fit_names(names, names_line)
    dialect = Dialect(sep, marks, comment is None, layout, names, _declared(head[0]))

    for number, line in filled.items():
        if skip_lines < number < first:
            dialect.is_comment(number, line)  # it may be a row, which is an error
    lines.skipped += [n for n in filled if n < first and n != names_line]
    lines.number = first - 1
    lines.blocks = chain(["\n".join([*head[first - 1 :], ""])], lines.blocks)
    return dialect


def _declared(first_line: str) -> dict[str, Any]:
    """Return what the first line of a KONECT file says."""
    kind = re.match(r"%\s*(bip|sym|asym)\b", first_line)
    return {"source": 0, "target": 1, "bipartite": kind[1] == "bip"} if kind else {}


def _find_separator(sample: Callable[[str], dict[int, list[str]]]) -> str:
    """Return the first separator that cuts most rows into as many fields.

    One that shows known names in the first row comes before the others.
    """
    support, has_header = {}, {}
    for sep in SEPARATORS:
        rows = list(sample(sep).values())
        has_header[sep] = len(set(map(role_of, rows[0])) - {None}) >= 2
        widths = Counter(map(len, rows))
        usual = max((n for width, n in widths.items() if width >= 3), default=0)
        support[sep] = usual / widths.total()
    if not any(support.values()):
        raise ValueError(
            "No line has the three fields that an edge needs: a time, a source and a "
            "target. If the separator is unusual, name it with sep=."
        )
    fitting = [s for s in support if support[s] >= 0.6 * max(support.values())]
    return max(fitting, key=lambda sep: has_header[sep] and sep != " ")


class Layout:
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
    content: dict[int, list[str]], layout: Layout, sep: str, header: bool | None
) -> tuple[int, int | None]:
    """Return the line of the first row, and that of the header if there is one."""
    numbers = list(content)
    start = 0
    if header is not False:
        rows = (layout.is_data(content[n]) for n in numbers)
        start = next((i for i, is_row in enumerate(rows) if is_row), 0)
        # After a line of known names, whatever follows must be a row.
        for i, number in enumerate(numbers[:start]):
            if _is_known_header(content[number], layout):
                start = i + 1
    if header and start == 0:
        start = 1
    if start == len(numbers) or (len(numbers) == 1 and set(layout.shapes) == {"text"}):
        raise ValueError("The file has a header, but no rows.")
    if start == 0:
        return numbers[0], None
    names = [cell for cell in content[numbers[start - 1]] if cell]
    is_header = header or 3 <= len(names) <= layout.width
    if sep == " " and not header:  # the words of a title are fields too
        is_header = len(names) in (
            layout.width,
            layout.width - ("clock" in layout.shapes),
        )
    return numbers[start], numbers[start - 1] if is_header else None


def _commented_header(line: str, layout: Layout, sep: str) -> list[str] | None:
    """Return the names in a line like ``# source target time``, as NumPy writes."""
    names = _split(line.lstrip("#%/ "), sep)
    return names if _is_known_header(names, layout) else None


def _is_known_header(names: list[str], layout: Layout) -> bool:
    return len(names) == layout.width and len(set(map(role_of, names)) - {None}) >= 2
