"""Times as a follower compares them, and which of them it believes."""

import re
import warnings
from difflib import SequenceMatcher
from typing import Any, TypeAlias

import numpy as np

from skfrechet._core.timeline import time_label
from skfrechet._utils.checks import is_integer
from skfrechet._utils.extras import pandas
from skfrechet._utils.text import plural
from skfrechet._utils.typing import Floats
from skfrechet.io._tables.bins import parse_limit

Files: TypeAlias = list[tuple[float, float, str]]  # when under way, the end, the name

_LONG_GAP = 12  # times the shortest; and three times the longest so far
# An idle source is waited for so many bins, and for longer than a weekend.
_PATIENCE, _WEEKEND = 2, 3 * 86400
_EARLIEST_ZONE = "Etc/GMT-14"  # no clock on earth is further on


def as_numbers(values: Any) -> Floats:
    """Return floats: seconds for dates and durations, and NaN for what is missing."""
    index = pandas.Index(values)
    if index.dtype.kind not in "mM":
        return np.asarray(index.to_numpy(float, na_value=np.nan))
    return np.where(index.isna(), np.nan, index.as_unit("us").asi8 / 1e6)


def is_future(times: Any) -> np.ndarray:
    if times.dtype.kind != "M":
        return np.zeros(len(times), dtype=bool)
    return np.asarray(times > _now(getattr(times.dtype, "tz", None), _EARLIEST_ZONE))


def passed_until(files: Files, newest: Any, starts: Floats) -> float:
    """Return the time that all sources and the clock have passed.

    ``newest`` is the latest time that is believed. ``starts`` are those of some bins.
    """
    widths = np.diff(np.unique(starts[np.isfinite(starts)]))
    patience = _PATIENCE * float(np.median(widths)) if len(widths) else 0.0
    now = np.inf
    if hasattr(newest, "tz"):
        [now] = as_numbers([_now(newest.tz, None)])
        patience = max(patience, _WEEKEND)
    [idle] = as_numbers([newest]) - patience
    return min(
        [now, *(end for end in _ends_of_sources(files, patience) if end >= idle)]
    )


def _ends_of_sources(files: Files, patience: float) -> list[float]:
    """A source is a chain of files, each under way only once the one before has ended.

    Where a file could continue several, it takes that which shares most of its name.
    """
    ends: list[tuple[float, str]] = []
    for begun, last, name in sorted(files):
        options = [
            (
                SequenceMatcher(None, name, earlier).find_longest_match().size,
                end,
                earlier,
            )
            for end, earlier in ends
            if begun - patience <= end <= begun
        ]
        if options:
            ends.remove(max(options)[1:])
        ends.append((last, name))
    return [end for end, _ in ends]


def n_credible(times: Any, counts: Any, earlier: Floats) -> int:
    """Return how many of these sorted times may close what lies before them.

    The others wait: those from the future, and a last one far beyond all others.
    ``counts`` has the rows at each, and ``earlier`` the times of finished rows.
    """
    n, numbers = int(np.count_nonzero(~is_future(times))), as_numbers(times)
    while n and _is_far(np.diff(np.union1d(earlier, numbers[:n]))):
        n = int(numbers.searchsorted(numbers[n - 1]))
    if n < len(times):
        warnings.warn(
            f"Not counted yet: {plural(int(np.sum(counts[n:])), 'row')} from "
            f"{time_label(times[n])} on, in the future or far beyond the rest. If the "
            "log was only silent, later rows settle it, or --through for a log of "
            "edges. Otherwise correct the time.",
            stacklevel=2,
        )
    return n


def _is_far(gaps: Floats) -> bool:
    if len(gaps) < 2:
        return False
    return bool(gaps[-1] > max(_LONG_GAP * gaps.min(), 3 * gaps[:-1].max()))


def whole_until(through: str, like: Any) -> Any:
    """Return the time before which the log is whole. A day or a whole number counts."""
    times = pandas.Series([like])
    if times.dtype.kind != "M":
        bound = parse_limit("--through", through, times)
        return bound + 1 if is_integer(bound) else bound
    now = _now(like.tz, None)
    if through == "yesterday":
        return parse_limit("--through", now.tz_localize(None).normalize(), times)
    bound = parse_limit("--through", through, times)
    if re.fullmatch(r"\d{4}(-\d\d?){0,2}", through):
        following = (pandas.Period(through) + 1).start_time
        bound = parse_limit("--through", following, times)
    if bound > now + pandas.Timedelta(days=2):
        raise ValueError(
            f"--through {through} lies in the future. Name a day that is over."
        )
    return min(bound, now)  # what has not happened yet cannot be whole


def _now(zone: Any, otherwise: str | None) -> Any:
    """For times without a zone, take the clock of ``otherwise`` or this machine."""
    now = pandas.Timestamp.now
    return now(otherwise).tz_localize(None) if zone is None else now(zone)
