"""From the times of snapshots to whole steps, so that a gap keeps a cycle's phase."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from skfrechet._utils.checks import is_integer, is_real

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


def _read(given: Any, index: int) -> tuple[str, float]:
    """Return the kind of a time, and its value; nanoseconds, unless it is a number."""
    time = getattr(given, "start_time", given)  # of a pandas Period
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
            since = np.datetime64(time, "us") - np.datetime64(_EPOCH)
            return "a date", _nanoseconds(since) + getattr(time, "nanosecond", 0)
    raise ValueError(
        f"The time of snapshot {index} must be a date, a duration or a finite number; "
        f"got {given!r}."
    )


def _nanoseconds(duration: Any) -> int:
    rest = getattr(duration, "nanoseconds", 0)  # of a pandas Timedelta
    return 1000 * int(np.timedelta64(duration, "us").astype(np.int64)) + rest
