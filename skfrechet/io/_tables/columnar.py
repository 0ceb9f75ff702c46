"""Parquet, Feather and Arrow streams, read a batch of rows at a time.

Arrow's own scanner is of no use here: it reads ahead without bound.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skfrechet._utils.extras import import_extra, pandas
from skfrechet.io._tables.cells import NoRowsError, naming_damage
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.table import SAMPLE_ROWS, Table, arrow_table

MARKS = {b"PAR1\x15": "Parquet", b"ARROW1\0": "Feather", b"\xff" * 4: "Arrow stream"}
_BATCH_ROWS = 2**18
_BUFFER = 2**20  # bytes for each column, however large a row group is


class _Stored(NamedTuple):
    schema: Any
    n_rows: int
    # Batches with at least these columns, and so many rows where there is a choice.
    batches: Callable[[list[str], int], Iterable[Any]]


def columnar_table(file: Any, kind: str, budget: Budget) -> Table:
    arrow = import_extra("pyarrow", f"Reading {kind}")
    arrow.array(pandas.period_range("2000", periods=1))  # so that it learns this type
    damage = partial(naming_damage, f"{kind} file")

    def select(names: list[str], size: float) -> Iterator[Any]:
        with damage():
            waiting, done, given = [], 0, 0
            step = int(min(size, _BATCH_ROWS))
            for batch in stored.batches(names, step):
                batch.validate(full=True)
                for start in range(0, len(batch), step):
                    waiting.append(batch.select(names).slice(start, step))
                    done += len(waiting[-1])
                    if done == stored.n_rows or done - given >= size:
                        part = arrow.Table.from_batches(waiting)
                        waiting, given = [], done
                        yield part
            if done != stored.n_rows:
                raise ValueError(f"it has {done:,} of its {stored.n_rows:,} rows")

    with damage():
        name = getattr(file, "name", None)
        source = arrow.OSFile(name) if name else arrow.BufferReader(file.read())
        stored = _parquet(source) if kind == "Parquet" else _ipc(source, kind)
        keys = (stored.schema.pandas_metadata or {}).get("index_columns", [])
        for index in keys:
            is_range = isinstance(index, dict) and index["name"] is not None
            if is_range and index["name"] not in stored.schema.names:
                stored = _with_range(stored, index)
    if not stored.n_rows:
        raise NoRowsError("The file holds no rows.")
    head = next(select(stored.schema.names, SAMPLE_ROWS)).slice(0, SAMPLE_ROWS)
    with damage():
        table = arrow_table(head, select, stored.n_rows, budget)
    table.is_file, table.keys = True, keys
    return table


def _parquet(source: Any) -> _Stored:
    parquet = import_extra("pyarrow.parquet", "Reading Parquet")
    file = parquet.ParquetFile(source, pre_buffer=False, buffer_size=_BUFFER)
    return _Stored(
        file.schema_arrow,
        file.metadata.num_rows,
        lambda names, size: file.iter_batches(size, columns=names),
    )


def _with_range(stored: _Stored, index: dict[str, Any]) -> _Stored:
    """Add the column of a named RangeIndex, which pandas only describes."""
    arrow, name = import_extra("pyarrow", "Reading Parquet"), str(index["name"])

    def batches(names: list[str], size: int) -> Iterator[Any]:
        done, others = 0, [other for other in names if other != name]
        for batch in stored.batches(others or stored.schema.names[:1], size):
            values = index["start"] + index["step"] * np.arange(done, done + len(batch))
            done += len(batch)
            columns = [*batch.columns, arrow.array(values)]
            yield arrow.RecordBatch.from_arrays(columns, [*batch.schema.names, name])

    schema = stored.schema.append(arrow.field(name, arrow.int64()))
    return _Stored(schema, stored.n_rows, batches)


def _ipc(source: Any, kind: str) -> _Stored:
    ipc = import_extra("pyarrow.ipc", f"Reading {kind}")

    def opened(fields: list[int] | None = None) -> Any:
        source.seek(0)
        reader = ipc.open_file if kind == "Feather" else ipc.open_stream
        return reader(source, options=ipc.IpcReadOptions(included_fields=fields))

    def batches(names: list[str], size: int = 0) -> Any:
        reader = opened([i for i, name in enumerate(schema.names) if name in names])
        if kind == "Feather":
            return map(reader.get_batch, range(reader.num_record_batches))
        return reader

    schema = opened().schema
    return _Stored(schema, sum(map(len, batches(schema.names[:1]))), batches)
