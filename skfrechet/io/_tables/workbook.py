"""A sheet of an .xlsx file, as CSV, so that titles and headers are found as in text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from skfrechet._utils.checks import is_integer, require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.spelling import argument
from skfrechet.io._tables.cells import naming_damage
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.text import text_blocks


def is_workbook(file: Any, budget: Budget) -> bool:
    with naming_damage("zip archive or workbook"):
        members = zipfile.ZipFile(file).infolist()
    file.seek(0)
    if not any(member.filename == "xl/workbook.xml" for member in members):
        return False
    size = sum(member.file_size for member in members)
    budget.check(0, size, held=2 * size)
    return True


def sheet_as_text(file: Any, sheet: str | int | None, budget: Budget) -> Iterator[str]:
    openpyxl = import_extra("openpyxl", "Reading an .xlsx file")
    with naming_damage("workbook"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for page in book.worksheets:
            page.reset_dimensions()  # some programs store wrong ones
        names = [page.title for page in book.worksheets]
        filled = [page.title for page in book.worksheets if any(map(any, page.values))]
    if sheet is None and names:
        sheet, *others = filled or names
        if others:
            warnings.warn(
                f"The workbook has the sheets {filled}, and the first is read. Choose "
                f"with {argument('sheet', others[0])}.",
                stacklevel=2,
            )
    elif str(sheet) in names:
        sheet = str(sheet)
    elif is_integer(sheet) and sheet in range(len(names)):
        sheet = names[int(sheet or 0)]
    require(sheet in names, "sheet", sheet, f"one of {names}, or a position from 0")

    with naming_damage("workbook"):
        rows = [_texts(row) for row in book[sheet].values]
        # A merged cell holds for all its rows. Read-only sheets do not list them.
        source = zipfile.ZipFile(file).read(book[sheet]._worksheet_path)
        for span in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
            column, top, _, bottom = openpyxl.utils.range_boundaries(span.decode())
            for row in rows[top:bottom] if len(rows[top - 1]) >= column else ():
                row += [""] * (column - len(row))
                row[column - 1] = rows[top - 1][column - 1]
    width, text = max(map(len, rows), default=0), io.StringIO()
    budget.check(len(rows), held=4 * width * sum(map(bool, rows)))
    padded = (row and row + [""] * (width - len(row)) for row in rows)
    csv.writer(text, lineterminator="\n").writerows(padded)
    return text_blocks(iter([text.getvalue().encode()]), "utf-8")


def _texts(row: tuple[Any, ...]) -> list[str]:
    """Return the cells up to the last value; one that is only formatted has none."""
    last = max((i for i, value in enumerate(row) if value is not None), default=-1)
    return [_text(value) for value in row[: last + 1]]


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else re.sub(r"[\r\n]+", " ", str(value))
