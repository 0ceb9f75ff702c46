"""What the first lines of delimited text tell: separator, comments, titles, header."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from skfrechet._utils.spelling import argument
from skfrechet.io._tables.cells import NoRowsError, shape_of
from skfrechet.io._tables.header import Layout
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
    layout: Layout
    names: list[str] | None
    header_lines: frozenset[str]  # files that were joined repeat them
    defaults: dict[str, Any]

    def is_comment(self, number: int, line: str) -> bool:
        if not line.lstrip().startswith(self.marks):
            return line in self.header_lines
        if self.are_marks_guessed and self.layout.shapes[0] == "text":
            cells = _split(line, self.sep)
            is_name = cells[0].lstrip("#%/")[:1].strip()
            if (
                is_name
                and len(cells) == self.layout.width
                and self.layout.is_data(cells)
            ):
                raise _node_or_comment(number, cells[0])
        return True


def find_dialect(
    lines: Lines,
    sep: str | None,
    header: bool | None,
    comment: str | None,
    skip_lines: int,
    kind: type[Layout],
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
    if comment is None and kind.are_edges and len(content) <= 1:
        _refuse_commented_rows(
            {n: filled[n] for n in filled if n not in content and n > skip_lines}
        )
    if not content:
        raise NoRowsError(
            f"The file holds no rows, apart from comments (see {argument('comment')})."
        )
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

    sep = sep or _find_separator(sample, kind)
    rows = sample(sep)
    layout = kind(list(rows.values()))
    first, header_lines, names, units = layout.find_start(rows, sep, header)
    if (
        names is None
        and header is None
        and first - 1 > skip_lines
        and first - 1 not in rows
    ):
        # NumPy writes the names as a comment.
        commented = _split(head[first - 2].lstrip("#%/ "), sep)
        names = commented if layout.is_known_header(commented) else None
    repeats = frozenset(head[number - 1] for number in header_lines)
    defaults = _declared(head[0]) | {"units": units}
    dialect = Dialect(sep, marks, comment is None, layout, names, repeats, defaults)

    for number, line in filled.items():
        if skip_lines < number < first and kind.are_edges:
            dialect.is_comment(number, line)  # it may be a row, which is an error
    lines.skipped += [n for n in filled if n < first and n not in header_lines]
    lines.number = first - 1
    lines.blocks = chain(["\n".join([*head[first - 1 :], ""])], lines.blocks)
    rest = [line for number, line in content.items() if number >= first]
    if kind.are_edges and sep != " " and _quotes_its_text(rest, sep):
        # The second part matches only outside quotes, since the first takes those.
        bare = re.compile(
            rf'("[^"]*")|(?<![^\n{re.escape(sep)}])NA(?=[\n{re.escape(sep)}])'
        )
        lines.blocks = (bare.sub(r"\1", b) if "NA" in b else b for b in lines.blocks)
    return dialect


def _refuse_commented_rows(comments: dict[int, str]) -> None:
    """A file with nothing else would be passed over, though ids can start with #."""
    for number, line in comments.items():
        for sep in SEPARATORS.strip(" "):
            cells = _split(line, sep)
            is_name = len(cells) > 2 and cells[0].lstrip("#%/")[:1].strip()
            if is_name and any(shape_of(cell) != "text" for cell in cells):
                raise _node_or_comment(number, cells[0])


def _node_or_comment(number: int, cell: str) -> ValueError:
    return ValueError(
        f"Line {number}: {cell!r} could be a node or start a comment. Use "
        f"{argument('comment', '')} to read such lines, or "
        f"{argument('comment', cell[0])} to skip them."
    )


def _quotes_its_text(lines: list[str], sep: str) -> bool:
    """Tell whether all text is in quotes, as R writes it. A bare NA is then no name."""
    bare = {cell for line in lines for cell in re.sub('"[^"]*"', "", line).split(sep)}
    has_quotes = any('"' in line for line in lines)
    return has_quotes and all(
        shape_of(c) != "text" for c in bare - {"", "NA", "TRUE", "FALSE"}
    )


def _declared(first_line: str) -> dict[str, Any]:
    """Return what the first line of a KONECT file says."""
    kind = re.match(r"%\s*(bip|sym|asym)\b", first_line)
    return {"source": 0, "target": 1, "bipartite": kind[1] == "bip"} if kind else {}


def _find_separator(
    sample: Callable[[str], dict[int, list[str]]], kind: type[Layout]
) -> str:
    """Return the first separator that cuts most rows into as many fields.

    One that shows names in the first row comes before the others.
    """
    support, has_header, fewest = {}, {}, max(kind.fewest, 2)
    for sep in SEPARATORS:
        rows = list(sample(sep).values())
        has_header[sep] = kind.shows_names(rows)
        widths = Counter(map(len, rows))
        usual = max((n for width, n in widths.items() if width >= fewest), default=0)
        support[sep] = usual / widths.total()
    if kind.fewest == 1 and max(support.values()) < 0.5:
        return ";"  # a single column, whose commas are then no separators
    if not any(support.values()):
        raise ValueError(
            f"{kind.lack} If the separator is unusual, name it with {argument('sep')}."
        )
    fitting = [s for s in support if support[s] >= 0.6 * max(support.values())]
    return max(fitting, key=lambda sep: has_header[sep] and sep != " ")
