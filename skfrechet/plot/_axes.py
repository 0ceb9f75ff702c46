"""What the pictures share: colours, the time axis, known events and the legend."""

import datetime
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from skfrechet._core.timeline import dated_level, resolve_times, time_labels
from skfrechet._utils.checks import require
from skfrechet._utils.extras import import_extra, is_instance
from skfrechet._utils.text import printable

# From the palette of Okabe and Ito. Line styles tell them apart in print as well.
BLUE, CHANGE, _EVENT = "#0072b2", "#d55e00", "#007a5a"


def new_axes(ax: Any, size: tuple[float, float], count: int = 1) -> Any:
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "skfrechet.plot")
    return pyplot.subplots(1, count, figsize=size, layout="constrained")[1]


def draw_events(
    ax: Any, x: np.ndarray, times: Any, events: Any, first: int = 0
) -> None:
    """``first`` is the index of the first snapshot that is shown."""
    for place, description in _place_events(events, x, _zone_of(times), first):
        ax.axvline(place, color=_EVENT, linestyle=":", label="known event")
        ax.annotate(
            description,
            (place, 0.99),
            xycoords=("data", "axes fraction"),
            xytext=(-2, 0),
            textcoords="offset points",
            rotation=90,
            ha="right",
            va="top",
            fontsize=7,
            color=_EVENT,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
            zorder=4,
            parse_math=False,
        )


def draw_legend(ax: Any) -> None:
    handles, labels = ax.get_legend_handles_labels()
    if not handles:
        return
    entries = dict(sorted(zip(labels, handles, strict=True), key=lambda pair: pair[0]))
    ax.legend(
        entries.values(),
        entries.keys(),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=6,
        frameon=False,
        fontsize=8,
    )


def time_axis(ax: Any, detector: Any, times: Any) -> np.ndarray:
    indices = range(len(detector.labels_))
    return place_times(ax, resolve_times(detector, times), indices)


def place_times(ax: Any, times: Any, indices: range) -> np.ndarray:
    """Format the x axis, and return the place of each snapshot on it."""
    if times is None:
        ax.set_xlabel("snapshot")
        return np.array(indices)
    times = dated_level(times)
    x = np.asarray(times)
    if x.dtype.kind == "O" and not isinstance(x[0], str):
        x = np.array([_as_date(time) for time in x])
    if x.dtype.kind == "M" and not np.isnat(x).all():
        known = np.flatnonzero(~np.isnat(x))
        if len(known) < len(x):  # a missing date is drawn between its neighbours
            x = np.interp(np.arange(len(x)), known, x[known].astype(float)).astype(
                x.dtype
            )
        dates = import_extra("matplotlib.dates", "skfrechet.plot")
        ax.xaxis_date()
        ax.xaxis.set_major_formatter(
            dates.ConciseDateFormatter(ax.xaxis.get_major_locator())
        )
    elif x.dtype.kind == "m":
        ax.set_xlabel("seconds")
        return x / np.timedelta64(1, "s")
    elif x.dtype.kind in "iuf":
        ax.set_xlabel("time")
    else:
        label_ticks(ax.xaxis, times)
        return np.arange(len(x))
    return x


def _as_date(time: Any, zone: Any = None) -> Any:
    """Return a date as the clocks of its zone, or of ``zone``, show it."""
    if time is None or time != time:
        return np.datetime64("NaT", "us")
    if isinstance(time, str):
        with suppress(ValueError):
            time = datetime.datetime.fromisoformat(time)
    time = getattr(time, "start_time", time)  # of a pandas Period
    if getattr(time, "tzinfo", None) is not None:
        time = time.astimezone(zone or time.tzinfo).replace(tzinfo=None)
    if isinstance(time, datetime.timedelta):
        return np.timedelta64(time, "us")
    is_date = isinstance(time, str) or hasattr(time, "isoformat")
    return np.datetime64(time, "us") if is_date else time


def _zone_of(times: Any) -> Any:
    zones = (
        getattr(t, "tzinfo", None) for t in dated_level(() if times is None else times)
    )
    return next(filter(None, zones), None)


def _place_events(
    events: Any, x: np.ndarray, zone: Any, first: int
) -> list[tuple[Any, str]]:
    has_dates = x.dtype.kind == "M"
    if is_instance(events, "pandas", "DataFrame"):
        moments = events["date" if has_dates else "index"]
        pairs = list(zip(moments, events["description"], strict=True))
    elif isinstance(events, Mapping):
        pairs = list(events.items())
    else:
        pairs = [(moment, "") for moment in (() if events is None else events)]

    placed = []
    for moment, description in pairs:
        if isinstance(moment, int | np.integer):
            is_known = moment in range(first + len(x))
            require(is_known, "an event", moment, "a snapshot's index")
            if moment >= first:
                placed.append((x[moment - first], printable(description)))
        else:
            require(has_dates, "an event", moment, "an index, unless times= are dates")
            placed.append((_as_date(moment, zone), printable(description)))
    return placed


def label_ticks(axis: Any, times: Any, **style: Any) -> None:
    ticks = np.unique(np.linspace(0, len(times) - 1, 6).round().astype(int))
    texts = time_labels(times)
    labels = [texts[tick] for tick in ticks]
    axis.set_ticks(ticks, labels, parse_math=False, **style)
