"""JSON: one array of records, or a record on each line.

Numbers stay text, as ids must, and errors name lines. pyarrow's reader allows neither.
"""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from skfrechet._utils.extras import pandas
from skfrechet.io._tables.joining import gathered
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.table import Chunks, Parsers, Table, whole_table

_BYTES_PER_CHARACTER = 12  # once it is Python objects
_AT_ONCE = 200_000  # lines
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_NOT_RECORDS = (
    "This JSON is not one record for each edge or sample. Save it with pandas' "
    "to_json(orient='records'); the edges of a node-link graph are its 'edges' or "
    "'links'."
)


def json_table(start: str, blocks: Iterator[str], budget: Budget) -> Table:
    """The first records decide which fields there are."""
    if re.match(r"\s*(\[|\{\s*\n)", start):
        frame = _frame(_array(_checked(blocks, budget)), None)
        return whole_table(frame, budget, is_file=True)
    records = _lines(blocks)
    sample = _frame(islice(records, _AT_ONCE), "line")

    def frames() -> Iterator[Any]:
        yield sample
        for first in records:
            frame = _frame(chain([first], islice(records, _AT_ONCE)), "line", sample)
            budget.check(frame.index[-1])
            yield frame[sample.columns]

    def chunks(positions: list[int], parsers: Parsers, size: float) -> Chunks:
        pieces = ([frame.iloc[:, i] for i in positions] for frame in frames())
        return gathered(pieces, size)

    return Table(sample, chunks, budget, is_file=True)


def _frame(
    records: Iterator[tuple[int, Any]], counted: str | None, names: Iterable[str] = ()
) -> Any:
    columns: dict[str, list[Any]] = {name: [] for name in names}
    numbers: list[int] = []
    known: dict[str, str] = {}  # so that each distinct text is held once
    for number, record in records:
        if not isinstance(record, dict):
            raise ValueError(_NOT_RECORDS)
        for name, value in record.items():
            column = columns.setdefault(name, [])
            column += [None] * (len(numbers) - len(column))
            column.append(
                known.setdefault(value, value) if type(value) is str else value
            )
        numbers.append(number)
    is_nested = len(numbers) == 1 and not known
    if is_nested or not columns:
        raise ValueError(_NOT_RECORDS)
    frame = pandas.DataFrame(
        {name: pandas.Series(cells, dtype=object) for name, cells in columns.items()},
        index=pandas.RangeIndex(len(numbers)),
    )
    return frame.set_axis(pandas.Index(numbers, name=counted))


def _checked(blocks: Iterator[str], budget: Budget) -> Iterator[str]:
    size = 0
    for block in blocks:
        size += len(block)
        budget.check(0, size, held=_BYTES_PER_CHARACTER * size)
        yield block


def _array(blocks: Iterator[str]) -> Iterator[tuple[int, Any]]:
    records = _decode("".join(blocks), 1)
    return enumerate(records if isinstance(records, list) else [None])


def _lines(blocks: Iterator[str]) -> Iterator[tuple[int, Any]]:
    lines = (line for block in blocks for line in block.split("\n")[:-1])
    return ((n, _decode(line, n)) for n, line in enumerate(lines, 1) if line.strip())


def _decode(text: str, line: int) -> Any:
    try:
        value = _DECODER.decode(text)
        if re.search(r"\\u[dD]", text):  # half an emoji cannot be stored, so spell it
            text = json.dumps(value, ensure_ascii=False)
            halves = re.compile("[\ud800-\udfff]")
            return json.loads(halves.sub(lambda m: "\\" + ascii(m[0])[1:-1], text))
    except (json.JSONDecodeError, RecursionError) as error:
        line += getattr(error, "lineno", 1) - 1
        cause = getattr(error, "msg", "nested too deeply")
        raise ValueError(f"Line {line}: this is not valid JSON ({cause}).") from None
    return value
