"""A table from any container: a sample to judge it by, and its columns on demand."""

import math
import uuid
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skfrechet._utils.checks import require
from skfrechet._utils.extras import import_extra, is_instance, pandas
from skfrechet._utils.spelling import argument
from skfrechet._utils.times import is_time_name
from skfrechet.io._tables.cells import usual_shape
from skfrechet.io._tables.columns import is_unix, role_of
from skfrechet.io._tables.limits import Budget

SAMPLE_ROWS = 20_000


class Parser(NamedTuple):
    """How a column may be parsed as it is read."""

    parse: Callable[[Any], Any]  # from some cells to values, or to None for text
    decimal: str = ""  # if given, plain numbers with this mark may come as floats


Parsers: TypeAlias = Mapping[int, Parser]
Chunks: TypeAlias = Iterator[list[Any]]  # each has the same pandas columns


@dataclass
class Table:
    sample: Any  # a DataFrame of the first rows, or of all
    # The columns at some positions, in chunks of about so many rows, where that can be.
    chunks: Callable[[list[int], Parsers, float], Chunks]
    budget: Budget
    is_file: bool = False
    separator: str | None = None
    skipped_lines: list[int] = field(default_factory=list)
    defaults: dict[str, Any] = field(default_factory=dict)  # what the file declares
    are_many: bool = False  # whether it joins several files, which may share rows
    from_folders: list[int] = field(default_factory=list)  # columns like day=3
    keys: list[Any] = field(default_factory=list)  # columns that were an index
    later_names: dict[Any, Any] = field(default_factory=dict)  # a file for each column

    def load(self, positions: list[int], parsers: Parsers) -> list[Any]:
        return next(self.chunks(positions, parsers, math.inf))

    def derive(self, name: str, position: int, function: Callable[[Any], Any]) -> None:
        """Add a column that is a function of each cell of another."""
        chunks, added = self.chunks, self.sample.shape[1]
        self.sample = self.sample.copy()
        self.sample.insert(added, name, _map(self.sample.iloc[:, position], function))

        def with_added(positions: list[int], parsers: Parsers, size: float) -> Chunks:
            stored = list(
                dict.fromkeys(position if i == added else i for i in positions)
            )
            for columns in chunks(stored, parsers, size):
                found = dict(zip(stored, columns, strict=True))
                yield [
                    _map(found[position], function) if i == added else found[i]
                    for i in positions
                ]

        self.chunks = with_added

    def own_time(self) -> int | None:
        """If the folders are named after dates, return the files' own time, if any."""
        names = self.sample.columns.tolist()

        def holds_dates(i: int) -> bool:
            cells = self.sample.iloc[:50, i]
            shape = usual_shape(cells)
            is_stamp = shape == "number" and is_time_name(names[i]) and is_unix(cells)
            return shape == "date" or is_stamp

        if not any(holds_dates(i) or is_time_name(names[i]) for i in self.from_folders):
            return None
        own = [i for i in range(min(self.from_folders)) if holds_dates(i)]
        named = [i for i in own if is_time_name(names[i])]
        if own and not named:
            warnings.warn(
                f"The column {names[own[0]]!r} is taken as the time, and not the "
                f"folders' names. Choose with {argument('time')}.",
                stacklevel=4,
            )
        return next(iter(named or own), None)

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
    if isinstance(frame, pandas.Series) and frame.index.nlevels > 1:
        frame = frame.to_frame("weight")  # counts or sums, as from a groupby
    if not isinstance(frame, pandas.DataFrame):
        is_frame = hasattr(frame, "__arrow_c_stream__") or hasattr(frame, "collect")
        require(is_frame, "edges", type(frame), "a DataFrame or an Arrow table")
        if is_instance(frame, "pyarrow", "RecordBatch"):
            frame = import_extra("pyarrow", "Reading a table").table(frame)
        narwhals = import_extra("narwhals", "Reading this kind of data frame")
        other = narwhals.from_native(frame).lazy().collect()
        head = other.head(SAMPLE_ROWS).to_arrow()
        return arrow_table(
            head, lambda names, _: [other.select(names).to_arrow()], len(other), budget
        )

    roles, keys = set(map(role_of, frame.columns)), []
    for number, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(number)
        is_dated = usual_shape(level[:50]) == "date"
        if name is None and (is_dated or frame.index.nlevels > 2):
            name = "time" if is_dated else f"level_{number}"
        role = "time" if is_dated else role_of(name)
        is_needed = role not in roles if role else not {"source", "target"} <= roles
        is_needed = is_needed or level.dtype.kind == "M" or name in named
        if name is not None and name not in frame and is_needed:
            frame = frame.copy(deep=False)
            frame.insert(frame.shape[1], name, level)
            keys.append(name)
    return replace(whole_table(frame, budget), keys=keys)


def whole_table(frame: Any, budget: Budget, *, is_file: bool = False) -> Table:
    """Wrap the columns of a pandas DataFrame as they are."""

    def chunks(positions: list[int], parsers: Parsers, size: float) -> Chunks:
        yield [plain_column(frame.iloc[:, i]) for i in positions]

    return Table(frame, chunks, budget, is_file)


def arrow_table(
    head: Any,
    select: Callable[[list[str], float], Iterable[Any]],
    n_rows: int,
    budget: Budget,
) -> Table:
    """``select`` gives some columns, in Arrow tables of about so many rows."""

    def chunks(positions: list[int], parsers: Parsers, size: float) -> Chunks:
        budget.check(n_rows)
        done = 0
        for part in select([head.column_names[i] for i in positions], size):
            rows = pandas.RangeIndex(done, done := done + part.num_rows)
            yield [_from_arrow(column).set_axis(rows) for column in part.columns]

    sample = pandas.DataFrame(dict(enumerate(map(_from_arrow, head.columns))))
    sample.columns = [
        "" if name.startswith("__index_level") and kind.kind == "i" else name
        for name, kind in zip(head.column_names, sample.dtypes, strict=True)
    ]
    return Table(sample, chunks, budget)


def _from_arrow(column: Any) -> Any:
    arrow = import_extra("pyarrow", "Reading a table")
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
