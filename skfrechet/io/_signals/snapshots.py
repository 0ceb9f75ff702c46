"""From samples of several channels to one SPD matrix for each window."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.covariance import ledoit_wolf, oas
from sklearn.utils import Bunch

from skfrechet._embedding.covariances import RIDGE, is_flat
from skfrechet._utils.checks import check_option, require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.memory import check_memory
from skfrechet._utils.spelling import argument
from skfrechet._utils.tags import attach_units
from skfrechet._utils.typing import Floats, Indices
from skfrechet.io._signals.recording import (
    Recording,
    advice,
    read_recording,
    signal_table,
)
from skfrechet.io._signals.windows import cut_windows, needs_clock
from skfrechet.io._tables.files import Paths, reading
from skfrechet.io._tables.header import SampleLayout
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.times import TimeFormat

_SHORT = 1.5  # samples for each channel, below which "auto" shrinks
_SHRINKERS = {"oas": oas, "ledoit_wolf": ledoit_wolf}
SHRINKAGES = "auto", None, *_SHRINKERS
_EXTREME = 10.0  # times the range of the middle 95% of a channel, from its median
_PARTS = 8  # of a recording; most of them hold no huge step
_DWARFED = 10.0  # times the usual deviation in those parts
_FARTHEST = 1000.0  # units from the mean; beyond, the logarithm has too few digits
_CHUNK_ENTRIES = 2**17


def snapshots_from_signal(
    signal: Any,
    window: Any,
    *,
    step: Any = None,
    time: str | int | None = None,
    channels: Sequence[str | int] | None = None,
    rate: float | None = None,
    correlation: bool = False,
    shrinkage: str | None = "auto",
    on_missing: str = "raise",
    sensor: str | int | None = None,
    missing_values: Sequence[str | float] = (),
    unit: str | None = None,
    tz: Any = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    start: Any = None,
) -> Bunch:
    """Turn a recording into one SPD snapshot for each window.

    Channels are standardised over the whole signal, so their units do not matter. A
    snapshot holds their second moments and, in a last row and column for a constant
    channel, their means. So it shows changes of level, spread and correlation. A ridge
    of 0.001 keeps it positive definite, with flat or redundant channels too.

    Parameters
    ----------
    signal : array, DataFrame or DataArray of shape (n_samples, n_channels)
        Oldest or newest first. The times are those of a column or of the index.
    window : int, str or Timedelta
        A number of samples, or a duration like "2s". What is left at the end, short of
        a window, is not used. "D", "W", "M", "Q", "Y" and their multiples follow the
        calendar. For a plain series, such as one value a day, use 1: each sample is
        then a snapshot. None means the same, but is refused for over 5,000 samples.
    step : int, str or Timedelta, default=None
        From the start of one window to the next; by default the window.
    time : str or int, default=None
        The column that holds the times.
    channels : sequence of str or int, default=None
        The columns to use; by default all but counters, clocks and empty ones. They
        must hold real numbers.
    rate : float, default=None
        Samples a second, for a signal without dates or durations as its times.
    correlation : bool, default=False
        Keep only each window's correlations, without a constant channel.
    shrinkage : {"auto", "oas", "ledoit_wolf"} or None, default="auto"
        The scikit-learn estimator of a window's covariance. "auto" is "oas" for fewer
        than 1.5 samples a channel, and otherwise None, the plain covariance.
    on_missing : {"raise", "skip"}, default="raise"
        With "skip", missing values are passed over, and so are windows that lack half
        of a channel or that a gap stretches by more than half. Regular closing hours
        and weekends are no gaps.
    sensor : str or int, default=None
        In a table with a row for each time and sensor, the column that names the
        sensor. A name like "sensor", "tag" or "symbol" is found without this.
    missing_values : sequence of str or float, default=()
        What stands for a missing value, like -9999, besides blanks, NA and the like.
    unit, tz, dayfirst, date_format, decimal
        As for `snapshots_from_edges`. ``unit`` is also that of elapsed times, unless
        the header gives it, as in "Time (s)".
    start : date, duration or number, default=None
        Windows count from this time, and earlier samples are not used.

    Returns
    -------
    data : Bunch
        ``snapshots`` (a 3-D array), ``times`` (a pandas Index of the start of each),
        ``nodes`` (the channels), ``n_rows`` (all samples), ``n_incomplete`` (the
        windows that ``on_missing`` passed over), ``n_missing`` (the values that it
        passed over), ``columns`` (the column that played each part), ``dayfirst``,
        ``is_open`` (whether the last window reaches beyond the samples) and
        ``left_out``
        (why each other column was not used).

    Examples
    --------
    >>> import numpy as np
    >>> samples = np.random.default_rng(0).normal(size=(1000, 3))
    >>> data = snapshots_from_signal(samples, "2s", rate=50)
    >>> data.snapshots.shape, data.nodes.tolist()
    ((10, 4, 4), [0, 1, 2])
    """
    import_extra("pandas", "snapshots_from_signal")
    check_option("correlation", correlation, (True, False))
    check_option("shrinkage", shrinkage, SHRINKAGES)
    check_option("on_missing", on_missing, ("raise", "skip"))
    table = signal_table(signal)
    wary = decimal is None and table.separator == ";"
    form = TimeFormat(unit, tz, dayfirst, date_format, decimal, wary, "window")
    given = {"time": time, "sensor": sensor, "channels": channels}
    recording = read_recording(
        table, given, form, rate, missing_values, needs_clock(window, step)
    )
    starts, stops, times, is_whole, is_open = cut_windows(
        recording, window, step, start, on_missing
    )
    snapshots, _ = window_snapshots(
        recording, starts[is_whole], stops[is_whole], correlation, shrinkage
    )
    return Bunch(
        snapshots=snapshots,
        times=times[is_whole].rename("time"),
        nodes=recording.channels,
        n_rows=recording.n_rows,
        n_incomplete=int((~is_whole).sum()),
        n_missing=recording.n_missing,
        columns=recording.columns,
        left_out=recording.left_out,
        dayfirst=recording.dayfirst,
        is_open=is_open and bool(is_whole[-1]),
    )


def read_signal(
    path: Paths,
    window: Any,
    *,
    sep: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
    skip_lines: int = 0,
    encoding: str | None = None,
    sheet: str | int | None = None,
    verbose: int = 0,
    **options: Any,
) -> Bunch:
    """Read a recording into one SPD snapshot for each window.

    Preambles, rows of units and headers on several lines are recognised.

    Parameters
    ----------
    path, sep, header, comment, skip_lines, encoding, sheet, verbose
        As for `read_edge_list`.
    window : int, str or Timedelta
        As for `snapshots_from_signal`.
    **options
        Any other argument of `snapshots_from_signal`, such as ``channels``.

    Returns
    -------
    data : Bunch
        As from `snapshots_from_signal`, with ``skipped_lines``: the numbers of the
        comment and title lines.
    """
    with reading(
        path,
        Budget(advice()),
        verbose,
        kind=SampleLayout,
        encoding=encoding,
        sheet=sheet,
        skips_short=options.get("on_missing") == "skip",
        sep=sep,
        header=header,
        comment=comment,
        skip_lines=skip_lines,
    ) as table:
        data = snapshots_from_signal(table, window, **options)
    data.skipped_lines = table.skipped_lines
    return data


def window_snapshots(
    recording: Recording,
    starts: Indices,
    stops: Indices,
    correlation: bool,
    shrinkage: str | None,
    units: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, tuple[Floats, Floats]]:
    """Also return each channel's level and spread: those given, unless flat."""
    width = len(recording.channels)
    work = f"Holding {len(starts):,} snapshots of {width:,} channels"
    check_memory(
        3 * 8 * len(starts) * width**2, work, f"Use a longer {argument('step')}."
    )

    is_series = (stops - starts).max() == 1
    require(
        not (is_series and correlation), "correlation", True, "False for a plain series"
    )
    means, covariances = _moments(recording.values, starts, stops)
    level, spread = _standard_units(recording, means, covariances)
    if units is not None:
        level, spread = np.where(is_flat(*units), [level, spread], units)
    means -= level
    scale = 1 / np.where(is_flat(level, spread), np.inf, spread)
    means *= scale
    covariances *= np.outer(scale, scale)

    if shrinkage == "auto":
        shrinkage = "oas" if 1 < np.median(stops - starts) < _SHORT * width else None
    if shrinkage:
        for covariance, start, stop in zip(covariances, starts, stops, strict=True):
            samples = recording.values[start:stop] * scale
            samples = np.where(np.isnan(samples), np.nanmean(samples, axis=0), samples)
            covariance[:] = _SHRINKERS[shrinkage](samples)[0]
    if correlation:
        return _correlations(covariances), (level, spread)
    units = level, spread
    return attach_units(_with_level(means, covariances), units), units


def _standard_units(
    recording: Recording, means: Floats, covariances: Floats
) -> tuple[Floats, Floats]:
    """Return each channel's mean and deviation, without its few extreme values."""
    level, values = means.mean(axis=0), recording.values
    variances = covariances.diagonal(axis1=1, axis2=2)
    spread = _spread(means, variances)
    for i, name in enumerate(recording.channels.tolist()):
        sample = values[:: len(values) // 10_000 + 1, i]
        sample = (
            sample[np.isfinite(sample)] if np.isfinite(sample).any() else np.zeros(1)
        )
        low, middle, high = np.quantile(sample, [0.025, 0.5, 0.975])
        reach = _EXTREME * (high - low)
        # Ordinary values alone cannot make the deviation as large as their range.
        if 0 < high - low < spread[i]:
            offsets = np.abs(values[:, i] - middle)
            usual, extremes = values[offsets <= reach, i], values[offsets > reach, i]
            if np.ptp(usual) == 0:  # those are a counter's rare events
                continue
            level[i], spread[i] = usual.mean(dtype=float), usual.std(dtype=float)
            if len(extremes) and np.ptp(extremes) == 0:
                value = f"{extremes[0]:.10g}"
                marker = int(value) if value.lstrip("-").isdecimal() else float(value)
                warnings.warn(
                    f"The channel {name!r} holds {value}, far from its other values, "
                    f"in {len(extremes):,} of its samples. If that marks a gap, use "
                    f"{argument('missing_values', marker)} and "
                    f"{argument('on_missing', 'skip')}.",
                    stacklevel=4,
                )
    # In units of a huge step, all else would vanish under the ridge.
    parts = np.array_split(np.arange(len(means)), min(_PARTS, len(means)))
    local = np.median([_spread(means[part], variances[part]) for part in parts], axis=0)
    is_dwarfed = (local > 0) & (spread > _DWARFED * local)
    finer = np.maximum(_DWARFED * local, spread / _FARTHEST)
    return level, np.where(is_dwarfed, finer, spread)


def _spread(means: Floats, variances: Floats) -> Floats:
    """Return each channel's standard deviation over some windows together."""
    return np.sqrt(variances.mean(axis=0) + means.var(axis=0))


def _moments(values: Floats, starts: Indices, stops: Indices) -> tuple[Floats, Floats]:
    width = values.shape[1]
    means = np.empty((len(starts), width))
    covariances = np.empty((len(starts), width, width))
    for length in np.unique(stops - starts):
        windows = sliding_window_view(values, length, axis=0).swapaxes(1, 2)
        alike = np.flatnonzero(stops - starts == length)
        step = _CHUNK_ENTRIES // (length * width) + 1
        for first in range(0, len(alike), step):
            some = alike[first : first + step]
            samples = windows[starts[some]].astype(float, copy=False)
            is_missing = np.isnan(samples)
            samples[is_missing] = 0
            counts = length - is_missing.sum(axis=1)
            means[some] = samples.sum(axis=1) / counts
            samples -= means[some, None]
            samples[is_missing] = 0
            # A missing value adds nothing, which keeps the matrix positive.
            counts = np.sqrt(counts[:, :, None] * counts[:, None])
            covariances[some] = samples.swapaxes(1, 2) @ samples / counts
    return means, covariances


def _with_level(means: Floats, covariances: Floats) -> Floats:
    levels, width = np.column_stack([means, np.ones(len(means))]), means.shape[1]
    snapshots = levels[:, :, None] * levels[:, None]
    snapshots[:, :width, :width] += covariances
    snapshots[:, :width, :width] += RIDGE * np.eye(width)
    return snapshots


def _correlations(covariances: Floats) -> Floats:
    variances, width = covariances.diagonal(axis1=1, axis2=2), covariances.shape[1]
    scale = 1 / np.sqrt(np.where(variances > 1e-20, variances, np.inf) * (1 + RIDGE))
    snapshots = covariances * scale[:, :, None] * scale[:, None]
    snapshots[:, range(width), range(width)] = 1
    return snapshots
