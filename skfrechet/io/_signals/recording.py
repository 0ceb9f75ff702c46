"""A signal's samples, times and channels, and the windows that they fall in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skfrechet._utils.checks import check_positive, has_masked, is_integer, require
from skfrechet._utils.extras import import_extra, is_instance
from skfrechet._utils.typing import Floats, Indices
from skfrechet.io._tables.bins import clock_width
from skfrechet.io._tables.cells import is_blank, refuse_rows, usual_shape
from skfrechet.io._tables.columns import position_of, role_of
from skfrechet.io._tables.limits import MAX_SNAPSHOTS
from skfrechet.io._tables.times import TimeFormat

_SKIP_HINT = "To leave out such windows, use on_missing='skip'."


class Recording(NamedTuple):
    values: Floats
    times: Any  # a pandas Index
    channels: np.ndarray


def read_recording(
    signal: Any, time: Any, channels: Sequence[Any] | None, rate: float | None
) -> Recording:
    pandas = import_extra("pandas", "snapshots_from_signal")
    frame = _as_frame(signal)
    if time is None:
        shapes = [usual_shape(column.iloc[:50]) for _, column in frame.items()]
        dated = [
            i
            for i, s in enumerate(shapes)
            if s == "date" or frame.dtypes.iloc[i].kind == "m"
        ]
        named = [i for i, name in enumerate(frame) if role_of(name) == "time"]
        timed = dated or [i for i in named if frame.iloc[:, i].is_monotonic_increasing]
        time_at = timed[0] if len(timed) == 1 else None
    else:
        time_at = position_of(frame, "time", time)
    times = frame.index if time_at is None else frame.iloc[:, time_at]
    if isinstance(times, pandas.MultiIndex):
        raise ValueError("The signal has a MultiIndex. Keep the level with the times.")
    if times.dtype.kind not in "iufmM":
        times = pandas.Series(
            np.asarray(times) if times.dtype.kind != "O" else times.array,
            index=frame.index,
        )
        refuse_rows(times, is_blank(times), "the time is missing.")
        times = TimeFormat(None, None, None, None, None, False, False).parse(
            times, needs_dates=False
        )
    times = pandas.Index(times)
    if rate is not None:
        check_positive("rate", rate)
        require(
            times.dtype.kind not in "mM", "rate", rate, "None where there are times"
        )
        times = pandas.to_timedelta(np.rint(np.arange(len(frame)) * (1e9 / rate)), "ns")
    if not times.is_monotonic_increasing:
        row = 1 + int(np.argmin(times[1:] >= times[:-1]))
        raise ValueError(
            f"Sample {row}: the time {times[row]} is missing or out of order. "
            "Sort the signal by time."
        )

    used = [i for i in range(frame.shape[1]) if i != time_at]
    if channels is not None:
        names = [channels] if isinstance(channels, str) else channels
        used = [position_of(frame, "channels", name) for name in names]
    if used != list(range(frame.shape[1])):
        frame = frame.iloc[:, used]
    return Recording(_numbers(frame), times, np.asarray(frame.columns))


def _as_frame(signal: Any) -> Any:
    pandas = import_extra("pandas", "snapshots_from_signal")
    if is_instance(signal, "polars", "DataFrame"):
        signal = pandas.DataFrame(
            {name: signal[name].to_numpy() for name in signal.columns}
        )
    elif hasattr(signal, "to_pandas") and getattr(signal, "ndim", 2) <= 2:
        signal = (
            signal.transpose("time", ...)
            if "time" in getattr(signal, "dims", ())
            else signal
        )
        signal = signal.to_pandas()
    if not isinstance(signal, pandas.DataFrame | pandas.Series):
        signal = np.ma.array(signal) if has_masked(signal) else np.asarray(signal)
        require(signal.ndim in (1, 2), "signal", signal.shape, "samples by channels")
    frame = pandas.DataFrame(signal, copy=False)
    require(not frame.empty, "signal", frame.shape, "samples by channels, not empty")
    return frame


def _numbers(frame: Any) -> Floats:
    pandas = import_extra("pandas", "snapshots_from_signal")
    require(frame.shape[1] > 0, "channels", [], "at least one column besides the time")
    for name, column in frame.items():
        if column.dtype.kind not in "biuf":
            numbers = pandas.to_numeric(column.astype(str), errors="coerce")
            is_bad = numbers.isna() & ~is_blank(column)
            problem = (
                f"the channel {name!r} holds {{}}, which is not a real number. "
                "Name the others with channels=."
            )
            refuse_rows(column, is_bad, problem)
    if all(isinstance(kind, np.dtype) and kind.kind == "f" for kind in frame.dtypes):
        return frame.to_numpy()
    return frame.apply(pandas.to_numeric, errors="coerce").to_numpy(
        float, na_value=np.nan
    )


def cut_windows(
    recording: Recording, window: Any, step: Any, on_missing: str
) -> tuple[Indices, Indices, Any, np.ndarray]:
    """Return each window's first and end sample, its time, and whether it is whole."""
    values, times, channels = recording
    step = window if step is None else step
    if is_integer(window) and is_integer(step):
        require(window >= 2, "window", window, "at least 2 samples")
        require(step >= 1, "step", step, "at least 1 sample")
        starts = np.arange(0, len(times) - window + 1, step)
        stops, labels = starts + window, times[starts]
        spans = times[stops - 1] - labels
        has_gap = np.zeros(len(starts), dtype=bool)
        if len(starts) and times.dtype.kind in "mM":
            has_gap = np.asarray(spans > 1.5 * spans.median())
    else:
        labels, length = _timed_windows(times, window, step)
        starts, stops = times.searchsorted(labels), times.searchsorted(labels + length)
        counts = stops - starts
        usual = np.median(counts[counts > 0]) if len(counts) else 2
        require(usual >= 2, "window", window, "long enough for 2 samples")
        has_gap = counts < max(usual / 2, 2)
    if not len(starts):
        raise ValueError(
            f"The signal, of {len(times):,} samples and {len(channels):,} channels, is "
            f"shorter than window={window!r}. Samples must be on the rows."
        )

    with np.errstate(over="ignore", invalid="ignore"):
        bad = np.flatnonzero(
            ~np.isfinite(values @ np.zeros(len(channels), values.dtype))
        )
    has_hole = np.searchsorted(bad, stops) > np.searchsorted(bad, starts)
    if on_missing == "raise" and has_hole.any():
        row = bad[np.searchsorted(bad, starts[has_hole.argmax()])]
        name = channels.tolist()[np.isfinite(values[row]).argmin()]
        raise ValueError(
            f"Sample {row}: the channel {name!r} is missing or not finite. "
            + _SKIP_HINT
        )
    if on_missing == "raise" and has_gap.any():
        raise ValueError(
            f"The window from {labels[has_gap.argmax()]} has a gap. {_SKIP_HINT}"
        )
    if (has_gap | has_hole).all():
        raise ValueError("Every window has a gap or a missing value.")
    return starts, stops, labels, ~(has_gap | has_hole)


def _timed_windows(times: Any, window: Any, step: Any) -> tuple[Any, Any]:
    pandas = import_extra("pandas", "snapshots_from_signal")
    expected = "a whole number of samples, unless the signal has times or a rate="
    name, value = ("step", step) if is_integer(window) else ("window", window)
    require(times.dtype.kind in "mM", name, value, expected)
    period = pandas.Series(times[1:] - times[:-1]).median()
    length, stride = (
        value * period
        if is_integer(value)
        else clock_width(name, value, "a number of samples, or a duration like '2s'")
        for name, value in [("window", window), ("step", step)]
    )
    require(stride > 0 * stride, "step", step, "positive")
    # The last sample stands for the time up to the next, give or take some jitter.
    count = max((times[-1] - times[0] + 1.5 * period - length) // stride + 1, 0)
    require(
        count <= 50 * MAX_SNAPSHOTS,
        "step",
        step,
        f"longer, not to give {count:,} windows",
    )
    return times[0] + pandas.Index(np.arange(count)) * stride, length
