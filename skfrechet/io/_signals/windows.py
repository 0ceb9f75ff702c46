"""The windows that the samples of a recording fall in, and which of them have gaps."""

import re
from typing import Any, NamedTuple

import numpy as np

from skfrechet._utils.checks import is_integer, require
from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Indices
from skfrechet.io._signals.recording import Recording
from skfrechet.io._tables.bins import (
    calendar_bins,
    calendar_width,
    clock_width,
    parse_limit,
)
from skfrechet.io._tables.cells import NoRowsError
from skfrechet.io._tables.limits import MAX_SNAPSHOTS

_LONGEST_SERIES = 5000  # samples that are each a snapshot, unless a window is given
_HOLIDAYS = 2  # working days in a row on which a market may be closed
_CALENDAR_UNITS = {"D": ("days", 1), "W": ("days", 7), "M": ("months", 1)}
_CALENDAR_UNITS |= {"Q": ("months", 3), "Y": ("months", 12)}


def needs_clock(window: Any, step: Any) -> bool:
    return not all(width is None or is_integer(width) for width in (window, step))


class Windows(NamedTuple):
    starts: Indices  # the first sample of each
    stops: Indices
    times: Any
    is_whole: np.ndarray
    is_open: bool  # whether the last one reaches beyond the samples


def cut_windows(
    recording: Recording, window: Any, step: Any, start: Any, on_missing: str
) -> Windows:
    values, times, channels = recording[:3]
    if window is None:
        expected = (
            f"given, like '10s', for {len(times):,} samples; 1 takes each by itself"
        )
        require(len(times) <= _LONGEST_SERIES, "window", window, expected)
        window = 1
    step = window if step is None else step
    start = _parse_start(start, times)
    cut = _by_time if needs_clock(window, step) else _by_count
    starts, stops, labels, has_gap, is_open = cut(times, window, step, start)
    if not len(starts):
        raise NoRowsError(
            f"The signal, of {len(times):,} samples and {len(channels):,} channels, "
            f"is shorter than {argument('window', window)}. Samples must be on the "
            "rows."
        )
    if on_missing == "raise" and recording.n_missing:
        unused = np.isnan(values[stops[-1] :]).sum()
        if recording.n_missing > unused:
            raise ValueError(
                f"{recording.first_missing} is missing or not finite. To pass over "
                f"such values, use {argument('on_missing', 'skip')}."
            )
    for channel in np.flatnonzero(np.isnan(values).any(axis=0)):
        known = np.flatnonzero(~np.isnan(values[:, channel]))
        has_gap |= _too_few(known.searchsorted(stops) - known.searchsorted(starts))
    if on_missing == "raise" and has_gap.any():
        raise ValueError(
            f"The window from {labels[has_gap.argmax()]} has a gap. To leave out such "
            f"windows, use {argument('on_missing', 'skip')}."
        )
    if has_gap.all():
        raise ValueError(
            "Every window has a gap, or too few values of a channel. Choose a longer "
            f"{argument('window')}, or the fuller columns with {argument('channels')}."
        )
    return Windows(starts, stops, labels, ~has_gap, is_open)


def _parse_start(start: Any, times: Any) -> Any:
    if start is not None and times.dtype.kind == "m":
        return pandas.Timedelta(start)
    return parse_limit("start", start, pandas.Series(times[:1]))


def _too_few(counts: Indices) -> np.ndarray:
    usual = np.median(counts[counts > 0]) if counts.any() else 0
    return counts < max(usual / 2, 1 if usual == 1 else 2)


def _by_count(times: Any, window: int, step: int, start: Any) -> tuple[Any, ...]:
    require(window >= 1, "window", window, "at least 1 sample")
    require(step >= 1, "step", step, "at least 1 sample")
    first = 0 if start is None else times.searchsorted(start)
    starts = np.arange(first, len(times) - window + 1, step)
    has_gap = np.zeros(len(starts), dtype=bool)
    if len(starts) and times.dtype.kind in "mM":
        steps, usual = _steps(times)
        steps[_closures(times, steps, usual)] = usual
        elapsed = np.r_[0, steps.cumsum()]
        spans = elapsed[starts + window - 1] - elapsed[starts]
        # Rounded stamps can be off by one of their steps.
        has_gap = spans > 1.5 * np.median(spans) + usual * (steps == 0).any()
    return starts, starts + window, times[starts], has_gap, False


def _by_time(times: Any, window: Any, step: Any, start: Any) -> tuple[Any, ...]:
    expected = (
        "a whole number of samples, unless the signal has times or a "
        f"{argument('rate')}"
    )
    name, value = ("step", step) if is_integer(window) else ("window", window)
    require(times.dtype.kind in "mM", name, value, expected)
    steps, usual = _steps(times)
    widths = [_calendar_width(width) for width in (window, step)]
    if widths[0] and widths[1] and times.dtype.kind == "M":
        labels, ends = _calendar_windows(times, widths[0], widths[1], start)
    else:
        labels, ends = _clock_windows(times, window, step, start, steps, usual)
    starts, stops = times.searchsorted(labels), times.searchsorted(ends)
    counts = stops - starts
    is_series = counts.max(initial=2) == 1
    expected = "as long as the step from one sample to the next"
    require(not is_series or np.median(counts) == 1, "window", window, expected)
    has_gap = _too_few(counts)

    # Windows that closing hours or the ends of the recording cut short are no gaps.
    closures = np.r_[False, False, _closures(times, steps, usual), False].cumsum()
    is_kept = ~(has_gap & (closures[stops + 1] > closures[starts]))
    if widths[0] and is_kept.any():
        sticks_out = (labels < times[0]) | (ends > times[-1])
        is_kept &= ~(sticks_out & (counts < 0.85 * np.median(counts[is_kept])))
    overhang = (ends[is_kept][-1:] - times[-1]).total_seconds()
    shortest = steps[steps > 0].min(initial=usual)
    soonest = shortest if 2 * shortest > usual else 0  # that another sample may come
    is_open = not is_series and bool((overhang > 1.01 * soonest).any())
    return starts[is_kept], stops[is_kept], labels[is_kept], has_gap[is_kept], is_open


def _steps(times: Any) -> tuple[np.ndarray, float]:
    """Return the seconds from each stamp to the next, and the usual number."""
    steps = np.array((times[1:] - times[:-1]).total_seconds())
    return steps, float(np.median(steps[steps > 0])) if steps.any() else 0.0


def _closures(times: Any, steps: np.ndarray, usual: float) -> np.ndarray:
    """Tell which steps only pass over nights or weekends, which have no samples."""
    is_closed, long = np.zeros(len(steps), bool), np.flatnonzero(steps > 1.5 * usual)
    if times.dtype.kind != "M" or not len(long):
        return is_closed
    local = times.tz_localize(None).to_numpy()
    days = local.astype("M8[D]")
    clock = (local - days) / np.timedelta64(1, "s")
    rests = bool(np.is_busday(days).all())  # at weekends
    week = "1111100" if rests else "1111111"
    skipped = np.busday_count(days[long], days[long + 1], week) - 1
    has_nights = 86400 - np.ptp(clock) > max(3 * usual, 3600)
    reopens = clock[long + 1] <= clock.min() + usual + 3600  # or summer time began
    is_weekend = (days[long + 1] - days[long]).astype(int) > skipped + 1
    may_close = has_nights | is_weekend | (usual >= 80_000 and rests)
    is_closed[long] = (
        reopens & may_close & (skipped >= 0) & (skipped <= _HOLIDAYS * rests)
    )
    return is_closed


def _calendar_width(width: Any) -> re.Match[str] | None:
    if isinstance(width, str):
        width = re.sub(r" *(d)ays?$| *(w)eeks?$", r"\1\2", width)
    return calendar_width(width)


def _calendar_windows(
    times: Any, window: re.Match[str], step: re.Match[str], start: Any
) -> Any:
    numbers, start_of = calendar_bins(pandas.Series(times[[0, -1]]), step, start)
    labels = start_of(np.arange(max(numbers[0], 0), numbers[-1] + 1))
    unit, size = _CALENDAR_UNITS[window[2]]
    length = pandas.DateOffset(**{unit: size * int(window[1] or 1)})
    ends = labels.tz_localize(None).normalize() + length
    earlier = np.ones(len(ends), dtype=bool)
    return labels, ends.tz_localize(times.tz, earlier, "shift_forward")


def _clock_windows(
    times: Any, window: Any, step: Any, start: Any, steps: np.ndarray, usual: float
) -> Any:
    tick = pandas.Timedelta(round(usual * 1e9), "ns")
    period = tick * float(np.mean(steps > 0)) if len(steps) else tick
    length, stride = (
        value * period
        if is_integer(value)
        else clock_width(name, value, "a number of samples, or a duration like '2s'")
        for name, value in [("window", window), ("step", step)]
    )
    require(stride > 0 * stride, "step", step, "positive")
    if start is None:
        start = times[0]
    else:  # the windows before the first sample are passed over
        start += max(-((start + tick - times[0]) // stride), 0) * stride
    # The last sample stands for the time up to the next, give or take some jitter.
    count = max((times[-1] - start + 1.5 * tick - length) // stride + 1, 0)
    expected = f"longer, not to give {count:,} windows"
    require(count <= 50 * MAX_SNAPSHOTS, "step", step, expected)
    labels = start + pandas.Index(np.arange(count)) * stride
    return labels, labels + length
