"""From the times of snapshots to whole steps, so that a gap keeps a cycle's phase."""

import datetime
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from skfrechet._utils.checks import is_integer, is_real, require
from skfrechet._utils.dates import dated_level, times_of

_EPOCH = datetime.datetime(1970, 1, 1)
_SPARSEST = 5  # steps for each snapshot; times with more gaps follow no grid


@dataclass(frozen=True)
class Clock:
    kind: str  # what the times are
    step: float  # the usual distance between them; 0 if they follow no grid

    @classmethod
    def of(cls, times: Sequence[Any]) -> "Clock":
        kind = _read(times[0], 0)[0]
        gaps = np.array(cls(kind, 0)._gaps(times, 0), dtype=float)
        step = float(np.median(gaps))
        return cls(kind, step if gaps.mean() <= _SPARSEST * step else 0.0)

    def steps(self, times: Sequence[Any], first: int) -> list[int]:
        """Count the steps from each time to the next; ``times[0]`` has this index."""
        gaps = self._gaps(times, first)
        return [max(round(gap / self.step), 1) if self.step else 1 for gap in gaps]

    @property
    def seconds(self) -> float:
        return 0 if self.kind == "a number" else self.step / 1e9

    def _gaps(self, times: Sequence[Any], first: int) -> list[float]:
        numbers: list[float] = []
        for index, time in enumerate(times, first):
            kind, number = _read(time, index)
            if kind != self.kind:
                raise ValueError(
                    f"The time of snapshot {index}, {time}, is {kind}, but that of "
                    f"snapshot 0 is {self.kind}."
                )
            if numbers and number <= numbers[-1]:
                raise ValueError(
                    f"The time of snapshot {index}, {time}, is not later than the one "
                    f"before it, {times[index - first - 1]}. Give each snapshot once, "
                    "in order."
                )
            numbers.append(number)
        return [later - earlier for earlier, later in pairwise(numbers)]


def check_times(times: Any, X: Any, count: int) -> list[Any] | None:
    """Return the given times, or else the dates or durations in the index of X.

    An index of numbers may only count the rows of this batch.
    """
    if times is None:
        index = dated_level(times_of(X))
        kinds = datetime.date, datetime.timedelta
        firsts = (
            [] if index is None else [getattr(t, "start_time", t) for t in index[:1]]
        )
        return list(index) if firsts and isinstance(firsts[0], kinds) else None
    is_one = isinstance(times, str) or not isinstance(times, Iterable)
    times = [times] if is_one else list(times)
    expected = f"one for each of the {count} snapshots"
    require(len(times) == count, "times", len(times), expected)
    return times


def _read(given: Any, index: int) -> tuple[str, float]:
    """Return the kind of a time, and its value; nanoseconds, unless it is a number."""
    time: Any = getattr(given, "start_time", given)  # of a pandas Period
    if isinstance(time, str):
        with suppress(ValueError):
            time = datetime.datetime.fromisoformat(time)
    if time == time:  # not NaT
        if isinstance(time, datetime.timedelta | np.timedelta64):
            return "a duration", _nanoseconds(time)
        if is_real(time):
            return "a number", int(time) if is_integer(time) else float(time)
        if getattr(time, "tzinfo", None) is not None:
            since = time - _EPOCH.replace(tzinfo=datetime.UTC)
            return "a date with a zone", _nanoseconds(since)
        if isinstance(time, datetime.date | np.datetime64):
            since = np.array(time, "M8[us]")[()] - np.datetime64(_EPOCH)
            return "a date", _nanoseconds(since) + getattr(time, "nanosecond", 0)
    raise ValueError(
        f"The time of snapshot {index} must be a date, a duration or a finite number; "
        f"got {given!r}."
    )


def _nanoseconds(duration: Any) -> int:
    rest = getattr(duration, "nanoseconds", 0)  # of a pandas Timedelta
    return 1000 * int(np.timedelta64(duration, "us").astype(np.int64)) + rest
