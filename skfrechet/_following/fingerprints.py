"""Knowing rows again: a number for each row, and where two runs of those overlap."""

from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skfrechet._following.times import as_numbers
from skfrechet._utils.extras import pandas
from skfrechet.io._edges.sources import CHUNK_ROWS

Keys: TypeAlias = NDArray[np.uint64]  # one for each row; equal rows have equal ones

# Two files do not share a run of so many different rows by chance, or of so many rows.
DISTINCT, _LONGEST = 8, 256


class Overlap(NamedTuple):
    shift: int  # where the second run starts in the first; negative if it is earlier
    keys: Keys  # those that they share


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


def fingerprint(keys: Keys) -> Keys:
    """Return the first keys: as many as it takes to rule out chance, or else all."""
    keys = keys[:_LONGEST].copy()
    firsts = np.sort(np.unique(keys, return_index=True)[1])
    return keys[: firsts[DISTINCT - 1] + 1] if len(firsts) >= DISTINCT else keys


def is_beyond_chance(keys: Keys) -> bool:
    return len(keys) >= _LONGEST or len(np.unique(keys)) >= DISTINCT


def has_repeats(keys: Keys) -> bool:
    """Tell whether equal rows are usual here, judging by both ends of the file."""
    ends = np.delete(keys, np.s_[_LONGEST:-_LONGEST])
    return len(np.unique(ends)) < len(ends)


def overlap(first: Keys, second: Keys) -> Overlap | None:
    """Lay one run on the other so that they agree wherever both are, for longest."""
    later, earlier = _start_within(first, second), _start_within(second, first)
    found = []
    if later is not None:
        found.append(Overlap(later, first[later:][: len(second)]))
    if earlier is not None:
        found.append(Overlap(-earlier, second[earlier:][: len(first)]))
    return max(found, key=lambda each: len(each.keys), default=None)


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
