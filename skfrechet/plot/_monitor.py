"""What a monitor has seen lately, and its alarms."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skfrechet._monitoring.monitor import FrechetMonitor
from skfrechet.plot._axes import (
    BLUE,
    CHANGE,
    draw_events,
    draw_legend,
    new_axes,
    place_times,
)
from skfrechet.plot._overview import draw_bursts, draw_lanes

_HIGHEST = 2.0  # of the bar; a huge change would flatten all else


def plot_monitor(monitor: FrechetMonitor, *, events: Any = None, ax: Any = None) -> Any:
    """Draw the last 1,000 snapshots that a monitor has seen, with alarms and bursts.

    The upper lanes are a network's traffic and active nodes. The others show how far
    each aspect had shifted, where 1 raises an alarm; they are cut off at 2, and are
    0 while the monitor learns. Each alarm is shaded back to its change's date.

    Parameters
    ----------
    monitor : fitted FrechetMonitor
    events, ax
        As for `plot_scan`.

    Returns
    -------
    ax : matplotlib Axes
        The lanes are its ``child_axes``.
    """
    if not isinstance(monitor, FrechetMonitor):
        raise TypeError(f"Expected a FrechetMonitor; got {type(monitor).__name__}.")
    check_is_fitted(monitor)
    stream, ax = monitor._stream, new_axes(ax, (10, 6))
    first = stream.count - len(stream.times)
    times = stream.times if stream.timeline else None
    x = place_times(ax, times, range(first, stream.count))
    lanes = dict(zip(["traffic", "active nodes"], stream.totals.T, strict=False))
    for name, levels in zip(
        stream.embedding.aspect_names, stream.levels.T, strict=True
    ):
        lanes[f"shift in {name}"] = np.minimum(levels, _HIGHEST)
    for lane in draw_lanes(ax, x, lanes.items())[-len(stream.embedding.aspect_names) :]:
        lane.axhline(1, color=BLUE, linewidth=0.8, linestyle="--")
        lane.set(yscale="linear", ylim=(0, 1.03 * _HIGHEST), yticks=[0, 1, 2])

    def shade(start: int, stop: int, **style: Any) -> None:
        ax.axvspan(x[max(start - first, 0)], x[stop - first], linewidth=0, **style)

    if stream.n_history > first:
        shade(first, stream.n_history - 1, color="0.93", label="history")
    for alarm in (alarm for alarm in stream.alarms if alarm.index >= first):
        ax.axvline(x[alarm.index - first], color=CHANGE, linewidth=1.1, label="alarm")
        shade(alarm.change_point, alarm.index, color=CHANGE, alpha=0.2)
    draw_bursts(ax, x[[b.index - first for b in stream.bursts if b.index >= first]])
    lines = draw_events(ax, x, times, events, first)
    ax.set_xlim(x[0], x[-1])
    draw_legend(ax, lines)
    return ax
