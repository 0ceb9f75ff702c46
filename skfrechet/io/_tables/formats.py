"""Telling what kind of file this is, and opening it as a table."""

import csv
import datetime
import io
import json
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from skfrechet._utils.checks import is_integer, require
from skfrechet._utils.extras import import_extra
from skfrechet.io._tables.delimited import delimited_table
from skfrechet.io._tables.dialect import Lines, find_dialect
from skfrechet.io._tables.limits import check_size
from skfrechet.io._tables.table import SAMPLE_ROWS, Table, arrow_table, frame_table
from skfrechet.io._tables.text import text_blocks, unpacked

_TO_EDGES = (
    "Convert it with networkx.to_pandas_edgelist(networkx.{}), and pass that to "
    "snapshots_from_edges or save it as CSV."
)
_UNPACK = "Unpack it, or pack it with gzip, zip, bzip2 or xz."
_OTHER_FORMATS = {
    rb"\s*<.*?<gexf|\s*<gexf": ("GEXF", _TO_EDGES.format("read_gexf(path)")),
    rb"\s*<.*?<graphml|\s*<graphml": (
        "GraphML",
        _TO_EDGES.format("read_graphml(path)"),
    ),
    rb"\s*<(\?xml|!(?i:doctype)|html)": ("XML or HTML", "Save its table as CSV."),
    rb'(Creator "[^"]*"\s*)?graph\s*\[': ("GML", _TO_EDGES.format("read_gml(path)")),
    rb"(?i:\*(vertices|network))": ("Pajek", _TO_EDGES.format("read_pajek(path)")),
    rb"(strict )?(di)?graph[^\n,]*\{": (
        "DOT",
        _TO_EDGES.format("nx_pydot.read_dot(path)"),
    ),
    rb"\xd0\xcf\x11\xe0": ("an old Excel workbook", "Save it as .xlsx or CSV."),
    rb"SQLite format 3": ("SQLite", "Load it with pandas.read_sql."),
    rb"\x89HDF": ("HDF5", "Load it with pandas.read_hdf."),
    rb"\x80[\x02-\x05]": ("a pickle", "Load it yourself, if you trust it."),
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": ("a zstd, 7z or RAR archive", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
}
_BYTES_PER_JSON = 12  # of memory for each character, once it is Python objects


def open_table(
    file: Any,
    advance: Callable[[int], object],
    *,
    encoding: str | None,
    sheet: str | int | None,
    skips_short: bool,
    **layout: Any,
) -> Table:
    head = file.peek(8)
    is_workbook = head.startswith(b"PK") and _is_workbook(file)
    require(
        is_workbook or sheet is None, "sheet", sheet, "None unless the file is .xlsx"
    )
    if head.startswith((b"PAR1\x15", b"ARROW1\0")):
        return _columnar(Path(file.name), "parquet" if head[:1] == b"P" else "feather")
    if is_workbook:
        blocks, layout["sep"] = _sheet_as_text(file, sheet), ","
    else:
        pieces = unpacked(file, advance)
        first = next(pieces, b"")
        for pattern, (name, advice) in _OTHER_FORMATS.items():
            if re.match(pattern, first[:2000].removeprefix(b"\xef\xbb\xbf"), re.DOTALL):
                raise ValueError(f"This file is {name}, which is not read. {advice}")
        blocks = text_blocks(chain([first], pieces), encoding)
    start = next(blocks, "")
    blocks = chain([start], blocks)
    if re.match(r'\s*(\[\s*)?\{\s*"', start):
        return _json(blocks)
    lines = Lines(blocks)
    return delimited_table(lines, find_dialect(lines, **layout), skips_short)


def _columnar(path: Path, kind: str) -> Table:
    arrow = import_extra("pyarrow.dataset", f"Reading a {kind.title()} file")
    data = arrow.dataset(path, format=kind)
    table = arrow_table(data.head(SAMPLE_ROWS), data.to_table, data.count_rows())
    table.is_file = True
    return table


def _json(blocks: Iterator[str]) -> Table:
    """Read one array of records, or a record on each line. Numbers stay text."""
    pandas = import_extra("pandas", "Reading an edge list")
    texts, size = [], 0
    for block in blocks:
        texts.append(block)
        size += len(block)
        check_size(0, size, held=_BYTES_PER_JSON * size)
    text, index = "".join(texts), None
    decode = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str).decode
    number = 1
    try:
        if re.match(r"\s*(\[|\{\s*\n)", text):
            records = decode(text)
        else:
            rows = {}
            for number, line in enumerate(text.split("\n"), 1):
                if line.strip():
                    rows[number] = decode(line)
            records, index = list(rows.values()), pandas.Index(list(rows), name="line")
    except (json.JSONDecodeError, RecursionError) as error:
        number += getattr(error, "lineno", 1) - 1
        cause = getattr(error, "msg", "nested too deeply")
        raise ValueError(f"Line {number}: this is not valid JSON ({cause}).") from None
    is_list = isinstance(records, list) and all(isinstance(r, dict) for r in records)
    if not (is_list and any(isinstance(v, str) for v in records[0].values())):
        raise ValueError(
            "This JSON is not one record for each edge. Save the edges with pandas' "
            "to_json(orient='records'); those of a node-link graph are its 'edges' or "
            "'links'."
        )
    table = frame_table(pandas.DataFrame(records, index=index, dtype=object))
    table.is_file = True
    return table


def _is_workbook(file: Any) -> bool:
    if not file.seekable():
        return False
    try:
        members = zipfile.ZipFile(file).infolist()
    except zipfile.BadZipFile:
        members = []
    file.seek(0)
    if not any(member.filename == "xl/workbook.xml" for member in members):
        return False
    size = sum(member.file_size for member in members)
    check_size(0, size, held=2 * size)
    return True


def _sheet_as_text(file: Any, sheet: str | int | None) -> Iterator[str]:
    """Write a sheet as CSV, a row on each line, so that titles are found as in text."""
    openpyxl = import_extra("openpyxl", "Reading an .xlsx file")
    try:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    except Exception as error:  # it lets through whatever its parsers raise
        raise ValueError(f"The workbook cannot be opened: {error}") from error
    names = [page.title for page in book.worksheets]
    if sheet is None:
        filled = [page.title for page in book.worksheets if any(map(any, page.values))]
        sheet, *others = filled or names
        if others:
            warnings.warn(
                f"The workbook has the sheets {filled}, and the first is read. Choose "
                f"with sheet={others[0]!r}.",
                stacklevel=2,
            )
    elif str(sheet) in names:
        sheet = str(sheet)
    elif is_integer(sheet) and sheet in range(len(names)):
        sheet = names[int(sheet)]
    require(sheet in names, "sheet", sheet, f"one of {names}, or a position from 0")
    book[sheet].reset_dimensions()  # some programs store wrong ones
    rows = [list(map(_cell_text, row)) for row in book[sheet].values]
    width, text = max(map(len, rows), default=0), io.StringIO()
    padded = (row + [""] * (width - len(row)) for row in rows)
    csv.writer(text, lineterminator="\n").writerows(padded)
    return text_blocks(iter([text.getvalue().encode()]), "utf-8")


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else re.sub(r"[\r\n]+", " ", str(value))
