"""Reading a table of samples for the command line."""

import csv
import io
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from skfrechet._utils.extras import import_extra
from skfrechet.io._tables.cells import shape_of
from skfrechet.io._tables.text import text_blocks, unpacked


def load_signal(
    path: Path,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Any:
    """Read a table of samples: delimited text, or by its suffix another format."""
    pandas, suffix = import_extra("pandas", "Reading a signal"), path.suffix.lower()
    if suffix == ".npy":
        return np.load(path)
    if suffix in (".parquet", ".feather", ".xlsx"):
        import_extra(
            "openpyxl" if suffix == ".xlsx" else "pyarrow", f"Reading {suffix}"
        )
        return getattr(pandas, "read_" + suffix[1:].replace("xlsx", "excel"))(path)
    with path.open("rb") as file:
        blocks = text_blocks(unpacked(file, int), encoding)
        head = next(blocks, "")
        lines = [line for line in head.split("\n") if line.strip()]
        n_comments = next((i for i, line in enumerate(lines) if line[0] != "#"), None)
        if n_comments is None:
            raise ValueError("The file holds no rows.")
        first = lines[n_comments]
        sep = sep or next((mark for mark in "\t;," if mark in first), " ")
        cells = next(csv.reader([first[:100_000]], delimiter=sep))
        has_header = any(
            shape_of(cell.strip()) == "text" for cell in cells if cell.strip()
        )
        if (
            decimal is None
            and sep != ","
            and "," in "".join(lines[n_comments + 1 :][:20])
        ):
            decimal = ","
        text = io.StringIO("".join(chain([head[head.index(first) :]], blocks)))
    frame = pandas.read_csv(
        text,
        sep=r"\s+" if sep == " " else sep,
        header=0 if has_header else None,
        decimal=decimal or ".",
        skipinitialspace=True,
        low_memory=False,
    )
    # A first column without a name is the index that pandas or R saved.
    return (
        frame.set_index(frame.columns[0]).rename_axis(None)
        if has_header and cells[0] == "" and sep != " "
        else frame
    )
