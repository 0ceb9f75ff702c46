"""From samples of several channels to one SPD matrix for each window."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.covariance import ledoit_wolf, oas
from sklearn.utils import Bunch

from skfrechet._utils.checks import check_option
from skfrechet._utils.extras import import_extra
from skfrechet._utils.memory import check_memory
from skfrechet._utils.typing import Floats, Indices
from skfrechet.io._signals.recording import cut_windows, read_recording

_RIDGE = 1e-3  # of each channel's variance over the whole signal
_SHORT = 1.5  # samples for each channel, below which "auto" shrinks
_SHRINKERS = {"oas": oas, "ledoit_wolf": ledoit_wolf}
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
) -> Bunch:
    """Turn a recording into one SPD snapshot for each window.

    Channels are standardised over the whole signal, so their units do not matter. A
    snapshot holds their second moments and, in a last row and column for a constant
    channel, their means. So it shows changes of level, spread and correlation. A ridge
    of 0.001 keeps it positive definite, with flat or redundant channels too.

    Parameters
    ----------
    signal : array, DataFrame or DataArray of shape (n_samples, n_channels)
        In time order. The times are those of its index, or of its one column of dates.
    window : int, str or Timedelta
        A number of samples, or a duration like "2s". What is left at the end, short of
        a window, is not used.
    step : int, str or Timedelta, default=None
        From the start of one window to the next; by default the window.
    time : str or int, default=None
        The column that holds the times.
    channels : sequence of str or int, default=None
        The columns to use; by default all others. They must hold real numbers.
    rate : float, default=None
        Samples a second, for a signal without dates or durations as its times.
    correlation : bool, default=False
        Keep only each window's correlations, without a constant channel.
    shrinkage : {"auto", "oas", "ledoit_wolf"} or None, default="auto"
        The scikit-learn estimator of a window's covariance. "auto" is "oas" for fewer
        than 1.5 samples a channel, and otherwise None, the plain covariance.
    on_missing : {"raise", "skip"}, default="raise"
        What to do with a window that has a missing value or a gap. A gap leaves it
        under half the usual number of samples, or stretches it by more than half.

    Returns
    -------
    data : Bunch
        ``snapshots`` (a 3-D array), ``times`` (a pandas Index of the start of each),
        ``nodes`` (the channels), ``n_rows`` (all samples) and ``n_incomplete`` (the
        windows that ``on_missing`` passed over).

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
    check_option("shrinkage", shrinkage, ("auto", None, *_SHRINKERS))
    check_option("on_missing", on_missing, ("raise", "skip"))
    recording = read_recording(signal, time, channels, rate)
    starts, stops, times, is_whole = cut_windows(recording, window, step, on_missing)
    starts, stops, width = starts[is_whole], stops[is_whole], len(recording.channels)
    work = f"Holding {len(starts):,} snapshots of {width:,} channels"
    check_memory(3 * 8 * len(starts) * width**2, work, "Use a longer step=.")

    means, covariances = _moments(recording.values, starts, stops)
    means -= means.mean(axis=0)
    variances = covariances.diagonal(axis1=1, axis2=2)
    spread = np.sqrt((variances + means**2).mean(axis=0))
    # What is left of a flat channel is the round-off of its mean.
    is_flat = spread <= 1e-14 * np.abs(recording.values[starts[0]])
    scale = 1 / np.where(is_flat, np.inf, spread)
    means *= scale
    covariances *= np.outer(scale, scale)

    if shrinkage == "auto":
        shrinkage = "oas" if np.median(stops - starts) < _SHORT * width else None
    if shrinkage:
        for covariance, start, stop in zip(covariances, starts, stops, strict=True):
            covariance[:] = _SHRINKERS[shrinkage](recording.values[start:stop] * scale)[
                0
            ]
    return Bunch(
        snapshots=_correlations(covariances)
        if correlation
        else _with_level(means, covariances),
        times=times[is_whole].rename("time"),
        nodes=recording.channels,
        n_rows=len(recording.values),
        n_incomplete=int((~is_whole).sum()),
    )


def _moments(values: Floats, starts: Indices, stops: Indices) -> tuple[Floats, Floats]:
    width = values.shape[1]
    means, covariances = (
        np.empty((len(starts), width)),
        np.empty((len(starts), width, width)),
    )
    for length in np.unique(stops - starts):
        windows = sliding_window_view(values, length, axis=0).swapaxes(1, 2)
        alike, step = (
            np.flatnonzero(stops - starts == length),
            _CHUNK_ENTRIES // (length * width) + 1,
        )
        for first in range(0, len(alike), step):
            some = alike[first : first + step]
            samples = windows[starts[some]].astype(float, copy=False)
            means[some] = samples.mean(axis=1)
            samples -= means[some, None]
            covariances[some] = samples.swapaxes(1, 2) @ samples / length
    return means, covariances


def _with_level(means: Floats, covariances: Floats) -> Floats:
    levels, width = np.column_stack([means, np.ones(len(means))]), means.shape[1]
    snapshots = levels[:, :, None] * levels[:, None]
    snapshots[:, :width, :width] += covariances
    snapshots[:, :width, :width] += _RIDGE * np.eye(width)
    return snapshots


def _correlations(covariances: Floats) -> Floats:
    variances, width = covariances.diagonal(axis1=1, axis2=2), covariances.shape[1]
    scale = 1 / np.sqrt(np.where(variances > 1e-20, variances, np.inf) * (1 + _RIDGE))
    snapshots = covariances * scale[:, :, None] * scale[:, None]
    snapshots[:, range(width), range(width)] = 1
    return snapshots
