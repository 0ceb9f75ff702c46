"""Knowing rows again: a number for each row."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skfrechet._following.times import as_numbers
from skfrechet._utils.extras import pandas
from skfrechet.io._edges.sources import CHUNK_ROWS

Keys: TypeAlias = NDArray[np.uint64]  # one for each row; equal rows have equal ones

DISTINCT = 8  # two files do not start with so many of the same rows by chance


def row_keys(rows: Any) -> Keys:
    """The end of an edge may be filled in later, and a number is not in the file."""
    return keys_of(rows, (name for name in rows if name not in ("until", "number")))


def keys_of(rows: Any, names: Iterable[Any]) -> Keys:
    """Return a hash of each row of a DataFrame, in these columns.

    It depends neither on how a number is written, nor on columns that are empty.
    """
    factors = {
        name: _hash(np.array([str(name)], object)) | np.uint64(1) for name in names
    }
    keys = np.zeros(len(rows), np.uint64)
    for some in chunks_of(rows):
        for name, factor in factors.items():
            keys[some] += factor * _hashed(rows[name].iloc[some])
        keys[some] = _hash(keys[some])
    return keys


def chunks_of(rows: Any) -> list[slice]:
    return [slice(i, i + CHUNK_ROWS) for i in range(0, len(rows), CHUNK_ROWS)]


def _hashed(column: Any) -> Keys:
    if isinstance(column.dtype, pandas.CategoricalDtype):
        texts = np.array([*map(str, column.cat.categories), ""], object)
        numbers = pandas.Series(pandas.to_numeric(texts, errors="coerce"))
        hashes = np.where(numbers.isna(), _hash(texts), _hashed(numbers))
        return hashes[column.cat.codes.to_numpy()]
    numbers = as_numbers(column)
    return np.where(np.isnan(numbers), np.uint64(0), _hash(numbers))


def _hash(values: np.ndarray) -> Keys:
    return np.asarray(pandas.util.hash_array(values, categorize=False))


def shift_between(first: Keys, second: Keys) -> int | None:
    """Return where the second run starts in the first, if they agree beyond chance.

    Only their order tells samples without times apart.
    """
    for one, other, sign in (first, second, 1), (second, first, -1):
        place = _start_within(one, other) if len(other) else None
        if place is not None and len(np.unique(one[place:][: len(other)])) >= DISTINCT:
            return sign * place
    return None


def _start_within(keys: Keys, others: Keys) -> int | None:
    """Return the first place from which ``keys`` go as ``others``, till either ends."""
    places = np.flatnonzero(keys == others[0])
    if len(places) == 0:
        return None
    text = others.tobytes()  # a comparison of bytes stops at the first difference
    for place in places:
        if text.startswith(keys[place:][: len(others)].data):
            return int(place)
    return None
