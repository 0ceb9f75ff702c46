"""Putting together the columns of several files, or of several parts of one."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from skfrechet._utils.extras import pandas


def gathered(pieces: Iterable[list[Any]], size: float) -> Iterator[list[Any]]:
    """Join pieces, each a list of columns, until they have so many rows."""
    waiting, count = [], 0
    for piece in pieces:
        waiting.append(piece)
        if (count := count + len(piece[0])) >= size:
            whole, waiting, count = side_by_side(waiting), [], 0
            yield whole
    if waiting:
        yield side_by_side(waiting)


def in_file(columns: list[Any], path: object) -> list[Any]:
    """Let the index tell each row's file, besides its line."""
    rows = columns[0].index
    index = pandas.MultiIndex(
        [[str(path)], pandas.RangeIndex(rows.max() + 1)],
        [np.zeros(len(rows), dtype=np.int8), rows],
        names=["file", rows.name],
        verify_integrity=False,
    )
    return [column.set_axis(index) for column in columns]


def joined(parts: Sequence[Any]) -> Any:
    """Join the parts of one column."""
    return side_by_side([[part] for part in parts])[0]


def side_by_side(pieces: list[list[Any]]) -> list[Any]:
    """Join pieces that each have the same columns."""
    if len(pieces) == 1:
        return pieces[0]
    index = _joined_index([columns[0].index for columns in pieces])
    return [_values(parts).set_axis(index) for parts in zip(*pieces, strict=True)]


def _joined_index(parts: list[Any]) -> Any:
    if parts[0].names[0] != "file" or parts[0].nlevels == 1:
        return parts[0].append(parts[1:])
    # pandas' own way would go through every line's number.
    codes, files = pandas.factorize(np.concatenate([p.levels[0] for p in parts]))
    offsets = np.cumsum([0, *(len(part.levels[0]) for part in parts)])
    which = [
        codes[first:][p.codes[0]] for first, p in zip(offsets, parts, strict=False)
    ]
    rows = np.concatenate([part.codes[1] for part in parts])
    return pandas.MultiIndex(
        [files, pandas.RangeIndex(int(rows.max(initial=0)) + 1)],
        [np.concatenate(which), rows],
        names=parts[0].names,
        verify_integrity=False,
    )


def _values(parts: Sequence[Any]) -> Any:
    kinds = {str(part.dtype) for part in parts}
    if kinds == {"category"}:
        texts = [p.cat.set_categories(p.cat.categories.astype(object)) for p in parts]
        return pandas.Series(pandas.api.types.union_categoricals(texts))
    if len(kinds) > 1 and not all(part.dtype.kind in "iuf" for part in parts):
        # Some were parsed and others not, or they are in different zones.
        parts = [p.astype(str).astype(object).where(p.notna()) for p in parts]
    return pandas.concat(parts, ignore_index=True)
