"""Each row once: do two files repeat each other, or do they add up?

They repeat each other if, in the time that both cover, nearly all their rows are the
same, and those are too many for chance. Each row then counts as often as in the file
that has it most. Nothing here depends on the order of the rows.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import stats

from skfrechet._utils.extras import pandas
from skfrechet._utils.typing import Floats, Indices

# The chi-squared of two files' counts, for each distinct row, is 0 for copies and about
# 1 for separate sources. Between these bounds it is in doubt.
_SAME, _SEPARATE = 0.2, 0.5
_CHANCE = 1e-4  # that separate sources agree on so many rows
_PROBE = 500  # rows of each file, which tell most separate sources at once

Shared: TypeAlias = dict[tuple[str, str], tuple[float, float]]  # the time of two files
# Chunks of the rows' times and of their other columns, indexed by file and line.
Reader: TypeAlias = Callable[[], Iterable[tuple[Any, list[Any]]]]


class Extent(NamedTuple):
    first: float
    last: float
    n_rows: int


class Keyed(NamedTuple):
    """Some rows of a file."""

    name: str
    times: Floats
    keys: np.ndarray  # equal rows have equal ones


def do_repeat(one: Keyed, other: Keyed, first: float, last: float) -> bool:
    """Tell whether two files repeat each other from one time to another."""
    counts = _counts(one, other, first, last)
    alike = counts[0, counts[0] == counts[1]]
    is_chance = stats.binom.logpmf(alike, 2 * alike, 0.5).sum() > math.log(_CHANCE)
    if is_chance:  # so few rows tell only if each has a time of its own
        are_timed = all(
            len(np.unique(x.times)) == len(x.times) > 1 for x in (one, other)
        )
        return are_timed and bool(alike.any()) and _misfit(counts) <= _SAME
    if _SAME < _misfit(counts) < _SEPARATE:
        raise ValueError(
            f"{one.name!r} and {other.name!r} share {counts.min(axis=0).sum():,} rows, "
            "but differ in many others of the same time. If one is a newer export, "
            "leave out the older; if they are separate sources, join them in one file."
        )
    return _misfit(counts) <= _SAME


def are_held(keys: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Tell which rows are among the others, each of which stands for only one."""
    codes, distinct = pandas.factorize(np.concatenate([keys, others]))
    own, theirs = np.split(codes, [len(keys)])
    turns = pandas.Series(own).groupby(own).cumcount().to_numpy()
    return np.asarray(turns < np.bincount(theirs, minlength=len(distinct))[own])


def _rows_by_file(index: Any) -> list[tuple[str, slice]]:
    codes = index.codes[0]
    bounds = np.flatnonzero(np.diff(codes, prepend=-1, append=-1)).tolist()
    return [(index.levels[0][codes[a]], slice(a, b)) for a, b in pairwise(bounds)]


def extents_of(times: Any) -> list[tuple[str, Extent]]:
    """Return that of each file in a column of times."""
    numbers = _as_numbers(times)
    parts = ((name, numbers[rows]) for name, rows in _rows_by_file(times.index))
    return [(name, Extent(own.min(), own.max(), len(own))) for name, own in parts]


def find_repeats(
    read: Reader, parts: Iterable[tuple[str, Extent]]
) -> dict[str, Indices]:
    """Return the lines of each file that an earlier one holds already."""
    extents: dict[str, Extent] = {}
    for name, (first, last, count) in parts:
        known = extents.get(name, Extent(first, last, 0))
        extents[name] = Extent(
            min(first, known.first), max(last, known.last), count + known.n_rows
        )
    shared, probes = _shared_times(extents), {}
    for pair, (first, last) in shared.items():
        pace = max(
            (e.last - e.first) / e.n_rows for e in map(extents.__getitem__, pair)
        )
        probes[pair] = first, min(first + _PROBE * pace, last)
    files = _rows_within(read, probes)
    for pair, span in probes.items():
        counts = _counts(files[pair[0]][0], files[pair[1]][0], *span)
        if counts.sum(axis=1).min() > _PROBE / 4 and _misfit(counts) >= _SEPARATE:
            del shared[pair]

    found: dict[str, Indices] = {}
    files = _rows_within(read, shared)
    for (earlier, later), span in shared.items():
        (one, _), (other, lines) = files[earlier], files[later]
        # A few rows of one time may be the same by chance, unless the names agree too.
        may_be_copy = extents[earlier] == extents[later] and (
            span[0] < span[1] or later.startswith(earlier)
        )
        is_copy = may_be_copy and are_held(other.keys, one.keys).all()
        if is_copy or do_repeat(one, other, *span):
            lines = lines[are_held(other.keys, one.keys)]
            found[later] = np.union1d(found.get(later, lines), lines)
    return found


def are_new(index: Any, repeats: Mapping[str, Indices]) -> np.ndarray:
    """Tell which of these rows are not among the repeats."""
    is_new = np.ones(len(index), dtype=bool)
    for name, rows in _rows_by_file(index):
        is_new[rows] = ~np.isin(index.codes[1][rows], repeats.get(name, []))
    return is_new


def _shared_times(extents: Mapping[str, Extent]) -> Shared:
    names, (firsts, lasts, _) = (
        list(extents),
        np.reshape([*extents.values()], (-1, 3)).T,
    )
    shared = {}
    for i, name in enumerate(names):
        starts, stops = firsts[:i].clip(firsts[i]), lasts[:i].clip(max=lasts[i])
        for j in np.flatnonzero(starts <= stops):
            shared[names[j], name] = starts[j], stops[j]
    return shared


def _counts(one: Keyed, other: Keyed, first: float, last: float) -> Indices:
    """Return how often each of two files has each distinct row of that time."""
    times, keys = (
        np.concatenate(pair) for pair in zip(one[1:], other[1:], strict=True)
    )
    sides = np.repeat([0, 1], [len(one.keys), len(other.keys)])
    inside = (first <= times) & (times <= last)
    codes, distinct = pandas.factorize(keys[inside])
    counts = np.bincount(2 * codes + sides[inside], minlength=2 * len(distinct))
    counts, is_compared = counts.reshape(-1, 2).T, np.ones(len(distinct), dtype=bool)
    for end in first, last:  # of a first or last day, one file may hold only a part
        then = np.unique(codes[times[inside] == end])
        part, whole = sorted(counts[:, then], key=np.sum)
        is_compared[then] = part == whole if (part <= whole).all() else part > 0
    return counts[:, is_compared]


def _rows_within(read: Reader, shared: Shared) -> dict[str, tuple[Keyed, Indices]]:
    """Return each file's rows at those times, and their lines."""
    if not shared:
        return {}
    spans, parts = defaultdict(list), defaultdict(list)
    for pair, span in shared.items():
        for name in pair:
            spans[name].append(span)
    for times, columns in read():
        numbers = _as_numbers(times)
        for name, rows in _rows_by_file(times.index):
            firsts, lasts = np.transpose(sorted([(-np.inf, -np.inf), *spans[name]]))
            reach = np.maximum.accumulate(lasts)
            own = numbers[rows]
            is_wanted = own <= reach[firsts.searchsorted(own, "right") - 1]
            wanted = rows.start + np.flatnonzero(is_wanted)
            keys = _hash(numbers[wanted])
            for column in columns:
                keys = _hash(keys + _hashed(column.iloc[wanted]))
            parts[name].append((numbers[wanted], keys, times.index.codes[1][wanted]))
    files = {}
    for name, some in parts.items():
        moments, hashes, lines = map(np.concatenate, zip(*some, strict=True))
        files[name] = Keyed(name, moments, hashes), lines
    return files


def _misfit(counts: Indices) -> float:
    one, other = counts
    return float(np.mean((one - other) ** 2 / (one + other)))


def _as_numbers(times: Any) -> Floats:
    if times.dtype.kind in "mM":
        times = times.dt.as_unit("us").astype(np.int64)
    return np.asarray(times, dtype=float)


def _hashed(column: Any) -> np.ndarray:
    """It is the same whether a file has a whole number as such or as text."""
    if column.dtype.kind == "f":
        return _hash(column.to_numpy(float))
    try:
        codes, cells = pandas.factorize(column, use_na_sentinel=False)
    except TypeError:  # lists of recipients
        codes, cells = pandas.factorize(column.map(str))
    return _hash(np.fromiter(map(str, cells.tolist()), object))[codes]


def _hash(values: np.ndarray) -> np.ndarray:
    return np.asarray(pandas.util.hash_array(values, categorize=False))
