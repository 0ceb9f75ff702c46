"""A table from any container: a sample to judge it by, and its columns on demand."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from skfrechet._utils.checks import require
from skfrechet._utils.extras import import_extra, is_instance
from skfrechet.io._tables.cells import usual_shape
from skfrechet.io._tables.columns import role_of
from skfrechet.io._tables.limits import check_size

SAMPLE_ROWS = 20_000


@dataclass
class Table:
    sample: Any  # a DataFrame of the first rows, or of all
    # From positions to pandas columns. It is told which may be parsed on the way.
    load: Callable[[list[int], Collection[int]], list[Any]]
    is_file: bool = False
    separator: str | None = None
    skipped_lines: list[int] = field(default_factory=list)
    defaults: dict[str, Any] = field(default_factory=dict)  # what the file declares


def frame_table(frame: Any, named: Collection[Any] = ()) -> Table:
    """Wrap a data frame. Levels of its index count if they are needed or ``named``."""
    if not is_instance(frame, "pandas", "DataFrame"):
        is_frame = hasattr(frame, "__arrow_c_stream__") or hasattr(frame, "collect")
        require(is_frame, "edges", type(frame), "a DataFrame or an Arrow table")
        narwhals = import_extra("narwhals", "Reading this kind of data frame")
        other = narwhals.from_native(frame).lazy().collect()
        return arrow_table(
            other.head(SAMPLE_ROWS).to_arrow(),
            lambda n: other.select(n).to_arrow(),
            len(other),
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
    return Table(
        frame, lambda positions, _: [_plain(frame.iloc[:, i]) for i in positions]
    )


def arrow_table(head: Any, select: Callable[[list[str]], Any], n_rows: int) -> Table:
    check_size(n_rows)

    def load(positions: list[int], _: Collection[int]) -> list[Any]:
        columns = select([head.column_names[i] for i in positions]).columns
        return [_from_arrow(column) for column in columns]

    pandas = import_extra("pandas", "Reading an edge list")
    sample = pandas.DataFrame(dict(enumerate(map(_from_arrow, head.columns))))
    sample.columns = [
        "" if name.startswith("__index_level") and kind.kind == "i" else name
        for name, kind in zip(head.column_names, sample.dtypes, strict=True)
    ]
    return Table(sample, load)


def _from_arrow(column: Any) -> Any:
    return column.to_pandas(
        date_as_object=False, integer_object_nulls=True, strings_to_categorical=True
    )


def _plain(column: Any) -> Any:
    if is_instance(column.dtype, "pandas", "ArrowDtype"):
        return _from_arrow(column.array.__arrow_array__()).set_axis(column.index)
    return column
