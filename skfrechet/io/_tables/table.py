"""A table from any container: a sample to judge it by, and its columns on demand."""

import uuid
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skfrechet._utils.checks import require
from skfrechet._utils.extras import import_extra, is_instance
from skfrechet.io._tables.cells import usual_shape
from skfrechet.io._tables.columns import role_of
from skfrechet.io._tables.limits import Budget

SAMPLE_ROWS = 20_000


class Parser(NamedTuple):
    """How a column may be parsed as it is read."""

    parse: Callable[[Any], Any]  # from some cells to values, or to None for text
    decimal: str = ""  # if given, plain numbers with this mark may come as floats


Parsers: TypeAlias = Mapping[int, Parser]


@dataclass
class Table:
    sample: Any  # a DataFrame of the first rows, or of all
    load: Callable[[list[int], Parsers], list[Any]]  # from positions to pandas columns
    budget: Budget
    is_file: bool = False
    separator: str | None = None
    skipped_lines: list[int] = field(default_factory=list)
    defaults: dict[str, Any] = field(default_factory=dict)  # what the file declares

    def derive(self, name: str, position: int, function: Callable[[Any], Any]) -> None:
        """Add a column that is a function of each cell of another."""
        load, added, self.sample = self.load, self.sample.shape[1], self.sample.copy()
        self.sample.insert(added, name, _map(self.sample.iloc[:, position], function))

        def load_all(positions: list[int], parsers: Parsers) -> list[Any]:
            stored = list(
                dict.fromkeys(position if i == added else i for i in positions)
            )
            found = dict(zip(stored, load(stored, parsers), strict=True))
            return [
                _map(found[position], function) if i == added else found[i]
                for i in positions
            ]

        self.load = load_all

    def add_fields(self, names: Collection[Any]) -> None:
        """Add the nested fields that are named with dots, like ``user.id``."""
        for name in names:
            if isinstance(name, str) and name not in self.sample:
                outer, *path = name.split(".")
                if path and outer in self.sample:
                    position = list(self.sample).index(outer)
                    self.derive(name, position, partial(_field, path))


def _map(column: Any, function: Callable[[Any], Any]) -> Any:
    return type(column)(list(map(function, column)), column.index, dtype=object)


def _field(path: list[str], cell: Any) -> Any:
    if isinstance(cell, list | np.ndarray):
        return [_field(path, item) for item in cell]
    if not path:
        return cell
    return _field(path[1:], cell.get(path[0])) if isinstance(cell, dict) else None


def frame_table(frame: Any, budget: Budget, named: Collection[Any] = ()) -> Table:
    """Wrap a data frame. Levels of its index count if they are needed or ``named``."""
    if not is_instance(frame, "pandas", "DataFrame"):
        is_frame = hasattr(frame, "__arrow_c_stream__") or hasattr(frame, "collect")
        require(is_frame, "edges", type(frame), "a DataFrame or an Arrow table")
        narwhals = import_extra("narwhals", "Reading this kind of data frame")
        other = narwhals.from_native(frame).lazy().collect()
        head = other.head(SAMPLE_ROWS).to_arrow()
        return arrow_table(
            head, lambda n: other.select(n).to_arrow(), len(other), budget
        )

    roles = set(map(role_of, frame.columns))
    for number, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        is_dated = usual_shape(level[:50]) == "date"
        if name is None and is_dated:
            name = "time"
        role = "time" if is_dated else role_of(name)
        is_needed = role not in roles | {None} or level.dtype.kind == "M"
        if name is not None and name not in frame and (is_needed or name in named):
            frame = frame.copy(deep=False)
            frame.insert(frame.shape[1], name, level)
    return whole_table(frame, budget)


def whole_table(frame: Any, budget: Budget, *, is_file: bool = False) -> Table:
    """Wrap the columns of a pandas DataFrame as they are."""

    def load(positions: list[int], _: Parsers) -> list[Any]:
        return [plain_column(frame.iloc[:, i]) for i in positions]

    return Table(frame, load, budget, is_file)


def arrow_table(
    head: Any, select: Callable[[list[str]], Any], n_rows: int, budget: Budget
) -> Table:
    def load(positions: list[int], _: Parsers) -> list[Any]:
        budget.check(n_rows)
        columns = select([head.column_names[i] for i in positions]).columns
        return [_from_arrow(column) for column in columns]

    pandas = import_extra("pandas", "Reading a table")
    sample = pandas.DataFrame(dict(enumerate(map(_from_arrow, head.columns))))
    sample.columns = [
        "" if name.startswith("__index_level") and kind.kind == "i" else name
        for name, kind in zip(head.column_names, sample.dtypes, strict=True)
    ]
    return Table(sample, load, budget)


def _from_arrow(column: Any) -> Any:
    pandas, arrow = (import_extra(m, "Reading a table") for m in ("pandas", "pyarrow"))
    if "binary" in str(column.type).partition("<")[0]:
        return pandas.Series(list(map(_decoded, column.to_pylist())), dtype=object)
    with suppress(arrow.ArrowException):
        return column.to_pandas(
            date_as_object=False, integer_object_nulls=True, strings_to_categorical=True
        )
    # pandas lacks this type, such as a list of string views or a time in nanoseconds.
    column = column.cast("string") if arrow.types.is_temporal(column.type) else column
    return pandas.Series(column.to_pylist(), dtype=object)


def _decoded(cell: Any) -> str | None:
    """Return bytes as the text that they hold, and else as hexadecimal digits."""
    if cell is None or isinstance(cell, uuid.UUID):
        return None if cell is None else str(cell)
    try:
        return str(cell.decode())
    except UnicodeDecodeError:
        return str(cell.hex())


def plain_column(column: Any) -> Any:
    if is_instance(column.dtype, "pandas", "ArrowDtype"):
        return _from_arrow(column.array.__arrow_array__()).set_axis(column.index)
    return column
