"""Telling what kind of file this is, and opening it as a table."""

import io
import re
from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np

from skfrechet._utils.checks import require
from skfrechet._utils.extras import pandas
from skfrechet.io._tables.cells import naming_damage
from skfrechet.io._tables.columnar import MARKS, columnar_table
from skfrechet.io._tables.delimited import delimited_table
from skfrechet.io._tables.dialect import Lines, find_dialect
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.records import json_table
from skfrechet.io._tables.table import Table, whole_table
from skfrechet.io._tables.text import text_blocks, unpacked
from skfrechet.io._tables.workbook import is_workbook, sheet_as_text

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
    rb"MATLAB \d": (
        "a MATLAB file",
        "Load it with scipy.io.loadmat, and save the matrices with numpy.save.",
    ),
    rb"From \S+ +\w{3} \w{3} [^\n]*\n[\w-]+: ": (
        "a mailbox (mbox)",
        "Write each mail's Date, From and To as CSV; Python's mailbox module reads it.",
    ),
    rb'(\S+ ){3,4}\[\d\d/\w{3}/\d{4}:[^]\n]*\] "': (
        "the raw log of a web server",
        "Write the time, the client and the page of each line as CSV.",
    ),
    rb"SQLite format 3": ("SQLite", "Load it with pandas.read_sql."),
    rb"\x89HDF": ("HDF5", "Load it with pandas.read_hdf."),
    rb"\x80[\x02-\x05]": ("a pickle", "Load it yourself, if you trust it."),
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": ("a zstd, 7z or RAR archive", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
}


def open_table(
    file: Any,
    advance: Callable[[int], object],
    budget: Budget,
    unended: list[str] | None,
    *,
    encoding: str | None,
    sheet: str | int | None,
    skips_short: bool,
    **layout: Any,
) -> Table:
    head = file.peek(8)
    if not file.seekable() and head.startswith((b"PK\x03\x04", b"\x93NUMPY", *MARKS)):
        file = io.BufferedReader(io.BytesIO(file.read()))  # these are read out of order
    is_book = head.startswith(b"PK\x03\x04") and is_workbook(file, budget)
    require(is_book or sheet is None, "sheet", sheet, "None unless the file is .xlsx")
    for mark, kind in MARKS.items():
        if head.startswith(mark):
            return columnar_table(file, kind, budget)
    if head.startswith(b"\x93NUMPY"):
        return _array(file, budget)
    if is_book:
        blocks, layout["sep"] = sheet_as_text(file, sheet, budget), ","
    else:
        pieces = unpacked(file, advance, budget)
        first = next(pieces, b"")
        for pattern, (name, advice) in _OTHER_FORMATS.items():
            if re.match(pattern, first[:2000].removeprefix(b"\xef\xbb\xbf"), re.DOTALL):
                raise ValueError(f"This file is {name}, which is not read. {advice}")
        if re.match(rb"\s*\[\s*\{", first):  # one JSON value, which has its own end
            unended = None
        blocks = text_blocks(chain([first], pieces), encoding, unended)
    start = next(blocks, "")
    blocks = chain([start], blocks)
    if re.match(r'\s*(\[\s*)?\{\s*"', start):
        return json_table(start, blocks, budget)
    lines = Lines(blocks)
    return delimited_table(lines, find_dialect(lines, **layout), budget, skips_short)


def _array(file: Any, budget: Budget) -> Table:
    budget.check(0, size := file.seek(0, io.SEEK_END), held=3 * size)
    file.seek(0)
    with naming_damage(".npy file"):
        array = np.load(file, allow_pickle=False)
    if array.ndim > 2:
        raise ValueError(
            f"This array of shape {array.shape} is no table. Give a stack of matrices "
            "to the transformer, or by itself to skfrechet detect."
        )
    frame = pandas.DataFrame(array)
    return whole_table(frame, budget, is_file=True)
