"""Each row once: do two files repeat each other, or do they add up?

They repeat each other if, in the time that both cover, nearly all their rows are the
same, and those are too many for chance. The file that goes on further is then right
about that time. Nothing here depends on the order of the rows.
"""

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
_STRAGGLERS = 8  # rows at either end, or a hundredth, that do not show what is covered

Span: TypeAlias = tuple[float, float]  # the first time and the last
Shared: TypeAlias = dict[tuple[str, str], Span]  # by pair of files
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


def repeated_time(one: Keyed, later: Keyed) -> Span | None:
    """Return the time about which the later file is right; None if the two add up."""
    own, theirs = _covered(one.times, later.times), _covered(later.times, one.times)
    if own is None or theirs is None or own[1] < theirs[0] or theirs[1] < own[0]:
        return None
    every, is_compared = _counts(
        one, later, max(own[0], theirs[0]), min(own[1], theirs[1])
    )
    if _chance_to_hold(*every) <= _CHANCE:
        return theirs
    counts = every[:, is_compared]
    misfit, has_same = _misfit(counts), (counts[0] == counts[1]).any()
    if _chance_to_agree(counts) > _CHANCE:
        is_sure = has_same and are_timed(one.times) and are_timed(later.times)
        return theirs if is_sure and misfit <= _SAME else None
    if _SAME < misfit < _SEPARATE:
        names = " and ".join(map(repr, sorted([one.name, later.name])))
        raise ValueError(
            f"{names} share {counts.min(axis=0).sum():,} rows, but differ in many "
            "others of the same time. If one is a newer export, leave out the older; "
            "if they are separate sources, join them in one file."
        )
    return theirs if misfit <= _SAME else None


def _chance_to_hold(part: Indices, whole: Indices) -> float:
    """Return about how likely one source is to have all rows of another; 1 if not.

    It has a foreign row about as often as it has one of its own twice (Good-Turing).
    """
    if (part > whole).any():
        return 1.0
    recurring = (whole[whole > 1].sum() + 2) / (whole.sum() + 4)
    return float(recurring ** np.count_nonzero(part))


def _chance_to_agree(counts: Indices) -> float:
    """Return about how likely separate sources are to agree so well."""
    alike, n = counts[0, counts[0] == counts[1]], counts.shape[1]
    of_equals = np.prod(stats.binom.pmf(alike, 2 * alike, 0.5))
    return float(max(of_equals, stats.chi2.cdf(n * _misfit(counts), max(n, 1))))


def are_timed(times: Floats) -> bool:
    """Tell whether most rows have a time of their own, and so cannot recur."""
    return 2 * len(np.unique(times)) > max(len(times), 2)


def probe_of(one: Extent, other: Extent) -> Span:
    """Return the start of the time that two files share, for `are_separate`."""
    first = max(one.first, other.first)
    pace = max((each.last - each.first) / each.n_rows for each in (one, other))
    return first, min(first + _PROBE * pace, one.last, other.last)


def are_separate(one: Keyed, other: Keyed, probe: Span) -> bool:
    """Tell whether a few rows show that already."""
    every, is_compared = _counts(one, other, *probe)
    counts = every[:, is_compared]
    return bool(counts.sum(axis=1).min() > _PROBE / 4 and _misfit(counts) >= _SEPARATE)


def _covered(times: Floats, others: Floats) -> Span | None:
    """Return a file's time without its stragglers; None if it has no rows in common."""
    first, last = others.min(initial=np.inf), others.max(initial=-np.inf)
    n_shared = int(np.count_nonzero((first <= times) & (times <= last)))
    if n_shared == 0:
        return None
    n_stray = min(max(_STRAGGLERS, n_shared // 100), n_shared // 4)
    ordered = np.sort(times)
    return float(ordered[n_stray]), float(ordered[-1 - n_stray])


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
    """Return the lines of each file for which another one stands."""
    extents: dict[str, Extent] = {}
    for name, (first, last, count) in parts:
        known = extents.get(name, Extent(first, last, 0))
        extents[name] = Extent(
            min(first, known.first), max(last, known.last), count + known.n_rows
        )
    shared = _shared_times(extents)
    probes = {(a, b): probe_of(extents[a], extents[b]) for a, b in shared}
    files = _rows_within(read, probes)
    for (a, b), probe in probes.items():
        if are_separate(files[a][0], files[b][0], probe):
            del shared[a, b]

    found: dict[str, Indices] = {}
    files = _rows_within(read, shared)
    for (a, b), (first, last) in shared.items():
        earlier, later = (a, b) if extents[a].last < extents[b].last else (b, a)
        (one, lines), (other, _) = files[earlier], files[later]
        is_held = are_held(one.keys, other.keys)
        # A few rows of one time may be the same by chance, unless the names agree too.
        may_be_copy = extents[a] == extents[b] and (first < last or b.startswith(a))
        is_copy = may_be_copy and is_held.all()
        span = (first, last) if is_copy else repeated_time(one, other)
        if span is not None:
            lines = lines[is_held | (span[0] < one.times) & (one.times < span[1])]
            found[earlier] = np.union1d(found.get(earlier, lines), lines)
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


def _counts(
    one: Keyed, other: Keyed, first: float, last: float
) -> tuple[Indices, np.ndarray]:
    """Return how often two files have each distinct row, and which should agree."""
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
    return counts, is_compared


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
    return float(np.sum((one - other) ** 2 / (one + other)) / max(len(one), 1))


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
