"""What the pictures share: colours, the time axis, known events and the legend."""

import datetime
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.isotonic import isotonic_regression

from skfrechet._core.timeline import dated_level, resolve_times, time_labels
from skfrechet._explanation.dates import event_pairs
from skfrechet._utils.checks import require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.text import printable
from skfrechet._utils.typing import Floats

# From the palette of Okabe and Ito. Line styles tell them apart in print as well.
BLUE, CHANGE, _EVENT = "#0072b2", "#d55e00", "#007a5a"
_EVENT_WIDTH = 0.015  # of the axis, for one line of text
_LONGEST_EVENT = 45  # letters


def new_axes(ax: Any, size: tuple[float, float], count: int = 1) -> Any:
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "skfrechet.plot")
    return pyplot.subplots(1, count, figsize=size, layout="constrained")[1]


def draw_events(
    ax: Any, x: np.ndarray, times: Any, events: Any, first: int = 0
) -> None:
    """``first`` is the index of the first snapshot that is shown."""
    placed = _place_events(events, x, _zone_of(times), first)
    for place, _ in placed:
        ax.axvline(place, color=_EVENT, linestyle=":", label="known event")
    shown = [(at, text) for at, text in placed if text and x[0] <= at <= x[-1]]
    shares = spread_along(x, [at for at, _ in shown], _EVENT_WIDTH)
    for (place, description), share in zip(shown, shares, strict=True):
        ax.annotate(
            short_label(description, _LONGEST_EVENT),
            (place, 1),
            xycoords=("data", "axes fraction"),
            xytext=(share, 0.97),
            textcoords="axes fraction",
            rotation=90,
            ha="center",
            va="top",
            fontsize=7,
            color=_EVENT,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
            arrowprops={
                "arrowstyle": "-",
                "color": _EVENT,
                "linewidth": 0.5,
                "relpos": (0.5, 1),
            },
            zorder=4,
            parse_math=False,
        )


def short_label(name: object, longest: int = 22) -> str:
    text = printable(name)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def spread_along(x: np.ndarray, places: Any, gap: float) -> Floats:
    """Return where to write at these places of a time axis, as shares of its length."""
    shares = [(place - x[0]) / (x[-1] - x[0]) for place in places]
    return spread_out(np.array(shares, dtype=float), gap, gap / 2, 1 - gap / 2)


def spread_out(places: Floats, gap: float, low: float, high: float) -> Floats:
    """Move places as little as possible, so that any two are ``gap`` apart."""
    if len(places) == 0:
        return places
    order = np.argsort(places, kind="stable")
    room = min(gap, (high - low) / len(places)) * np.arange(len(places))
    packed = isotonic_regression(places[order] - room, y_min=low, y_max=high - room[-1])
    return (packed + room)[np.argsort(order)]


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
    placed = []
    for moment, description in event_pairs(events, has_dates):
        if isinstance(moment, int | np.integer):
            is_known = moment in range(first + len(x))
            require(is_known, "an event", moment, "a snapshot's index")
            if moment >= first:
                placed.append((x[moment - first], printable(description)))
        elif isinstance(moment, float) and not has_dates:  # a numeric time
            placed.append((moment, printable(description)))
        else:
            require(has_dates, "an event", moment, "an index, unless times= are dates")
            placed.append((_as_date(moment, zone), printable(description)))
    return placed


def label_ticks(axis: Any, times: Any, **style: Any) -> None:
    ticks = np.unique(np.linspace(0, len(times) - 1, 6).round().astype(int))
    texts = time_labels(times)
    labels = [texts[tick] for tick in ticks]
    axis.set_ticks(ticks, labels, parse_math=False, **style)
