"""The times of snapshots: their usual step, their gaps, and how they are written."""

import datetime
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skfrechet._utils.checks import is_integer, is_real, require
from skfrechet._utils.extras import is_instance
from skfrechet._utils.tags import times_of
from skfrechet._utils.text import plural, printable
from skfrechet._utils.times import check_order, dated_level, plain_labels
from skfrechet._utils.typing import Floats, Indices

_EPOCH = datetime.datetime(1970, 1, 1)
_SPARSEST = 5  # steps for each snapshot; times with more gaps follow no grid
_HOUR = 3600e9  # nanoseconds
_CYCLES = 24, 7 * 24, 365 * 24  # hours
_MIDNIGHT = r"(?<=\d)[ T]00:00(:00(\.0+)?)?(Z| ?UTC| ?[-+][\d:]+)?$"
_DAY = 24 * _HOUR
# The calendar's own units vary in length, by up to so much.
_UNITS = [
    ("year", 365.5 * _DAY, 0.01),
    ("quarter", 91.3 * _DAY, 0.03),
    ("month", 30 * _DAY, 0.07),
    ("week", 7 * _DAY, 0),
    ("day", _DAY, 0),
    ("hour", _HOUR, 0),
    ("minute", 60e9, 0),
    ("second", 1e9, 0),
]


@dataclass(frozen=True)
class Timeline:
    """It turns times into whole steps, so that a gap keeps a cycle's phase."""

    kind: str  # what the times are
    step: float  # the usual distance between them; 0 if they follow no grid

    @classmethod
    def of(cls, times: Sequence[Any]) -> "Timeline":
        kind, _ = _read(times[0], 0)
        gaps = np.array(_gaps(times, kind, 0), dtype=float)
        step = float(usual_step(gaps))
        return cls(kind, step if gaps.mean() <= _SPARSEST * step else 0.0)

    def steps(self, times: Sequence[Any], first: int) -> list[int]:
        """Count the steps from each time to the next; ``times[0]`` has this index."""
        gaps = _gaps(times, self.kind, first)
        return [max(round(gap / self.step), 1) if self.step else 1 for gap in gaps]


class Bins(NamedTuple):
    """How long a snapshot is, in words."""

    number: int = 1
    unit: str = "snapshot"
    gaps: tuple[int, ...] = ()  # the snapshots that follow one

    @classmethod
    def of(cls, times: Any) -> "Bins":
        try:
            timeline = Timeline.of(list(times))
        except (TypeError, ValueError):  # they are no times, or not in order
            return cls()
        step = 0 if timeline.kind == "a number" else timeline.step
        for unit, length, leeway in _UNITS:
            number = round(step / length)
            is_near = abs(step - length) <= leeway * length
            if is_near or (number and not leeway and step % length == 0):
                steps = enumerate(timeline.steps(list(times), 0), 1)
                return cls(number, unit, tuple(t for t, count in steps if count > 1))
        return cls()

    @property
    def each(self) -> str:
        """What an amount is counted for: "a day", or "every 15 minutes"."""
        if self.number > 1:
            return f"every {self.number} {self.unit}s"
        return "an hour" if self.unit == "hour" else f"a {self.unit}"

    def span(self, start: int, stop: int) -> str:
        has_gap = any(start < place < stop for place in self.gaps)
        unit = f"recorded {self.unit}" if has_gap else self.unit
        return plural((stop - start) * self.number, unit)


def calendar_periods(times: Any) -> tuple[int, ...]:
    """Return the usual number of snapshots in a day, in a week and in a year.

    Those below two are left out, and all if the times are no dates or durations.
    """
    times = dated_level(times)
    if times is None:
        return ()
    if is_instance(times, "pandas", "Index") and times.dtype.kind in "mM":
        values = times.values  # in UTC
        return periods_among((values - values[0]) / np.timedelta64(1, "ns"))
    try:
        kinds, moments = zip(*map(_read, times, range(len(times))), strict=True)
    except (TypeError, ValueError):
        return ()
    return () if "a number" in kinds else periods_among(np.array(moments, dtype=float))


def periods_among(moments: Floats) -> tuple[int, ...]:
    """Do the same for times in nanoseconds."""
    half_step, counts = usual_step(np.diff(moments)) / 2, []
    for hours in _CYCLES:
        ends = moments + hours * _HOUR - half_step
        ends = ends[ends < moments[-1]]
        if len(ends):
            counts.append(usual_step(moments.searchsorted(ends) - np.arange(len(ends))))
    return tuple(int(count) for count in counts if count >= 2)


def usual_step(gaps: Any) -> Any:
    """Return the median gap; of an even number, the lower of the middle two."""
    return gaps[np.argsort(gaps)[(len(gaps) - 1) // 2]]


def earliest_times(times: Any, firsts: Indices) -> Any:
    """Return when these snapshots begin, with any gap just before each."""
    if times.dtype.kind not in "iufmM" or not times.is_monotonic_increasing:
        return times[firsts]
    usual = usual_step(times[1:] - times[:-1])
    after_last = times[firsts - 1] + usual
    return times[firsts].where(times[firsts] - after_last < usual / 2, after_last)


def resolve_times(detector: Any, times: Any) -> Any:
    """Return the given times or those seen at fit, one for each snapshot; or None."""
    if times is None:
        return detector.times_
    times = plain_labels(times)
    if len(times) != len(detector.labels_):
        raise ValueError(
            f"times has {len(times)} items, but the detector was fitted on "
            f"{len(detector.labels_)} snapshots."
        )
    check_order(times)
    return times


def time_labels(times: Any) -> list[str]:
    """Write times as text, with a clock only if some have one."""
    if getattr(getattr(times, "dtype", None), "kind", "") == "m":
        return [f"{time / np.timedelta64(1, 's'):.10g} s" for time in times]
    texts = [printable(_as_python(time)) for time in dated_level(times)]
    days = [re.sub(_MIDNIGHT, "", text) for text in texts]
    return texts if any(":" in day for day in days) else days


def _as_python(time: Any) -> Any:
    """NumPy would write a date with a T and nine decimals, and a year as 1994.0."""
    if isinstance(time, float | np.floating) and float(time).is_integer():
        return int(time)
    is_numpy = isinstance(time, np.datetime64) and not np.isnat(time)
    return time.astype("M8[us]").item() if is_numpy else time


def time_label(time: Any, index: int = 0) -> str:
    return f"snapshot {index}" if time is None else time_labels([time])[0]


def snapshot_labels(times: Any, count: int) -> list[str]:
    if times is None:
        return [time_label(None, index) for index in range(count)]
    return time_labels(times)


def check_times(times: Any, X: Any, count: int) -> list[Any] | None:
    """Return the given times, or else the dates or durations in the index of X.

    An index of numbers may only count the rows of this batch.
    """
    if times is None:
        index = dated_level(times_of(X))
        if index is None or len(index) == 0:
            return None
        labels = list(index)
        if isinstance(_as_time(labels[0]), datetime.date | datetime.timedelta):
            return labels
        check_order(index)
        return None
    times = plain_labels(times)
    if isinstance(times, np.ndarray):
        times = np.atleast_1d(times)
    is_one = isinstance(times, str) or not isinstance(times, Iterable)
    times = [times] if is_one else list(times)
    expected = f"one for each of the {count} snapshots"
    require(len(times) == count, "times", len(times), expected)
    return times


def _gaps(times: Sequence[Any], kind: str, first: int) -> list[float]:
    numbers: list[float] = []
    for index, time in enumerate(times, first):
        own_kind, number = _read(time, index)
        if own_kind != kind:
            raise ValueError(
                f"The time of snapshot {index}, {time}, is {own_kind}, but that of "
                f"snapshot 0 is {kind}."
            )
        if numbers and number <= numbers[-1]:
            raise ValueError(
                f"The time of snapshot {index}, {time}, is not later than the one "
                f"before it, {times[index - first - 1]}. Give each snapshot once, "
                "in order."
            )
        numbers.append(number)
    return [later - earlier for earlier, later in pairwise(numbers)]


def _as_time(label: Any) -> Any:
    """Return the start of a pandas Period, or the date in an ISO text."""
    if isinstance(label, str):
        month = re.fullmatch(r"\d{4}-\d\d", label)
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(f"{label}-01" if month else label)
    return getattr(label, "start_time", label)


def _read(given: Any, index: int) -> tuple[str, float]:
    """Return the kind of a time, and its value; nanoseconds, unless it is a number."""
    time = _as_time(given)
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
