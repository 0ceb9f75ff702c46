"""What the pictures share: colours, the time axis, known events and the legend."""

import datetime
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.isotonic import isotonic_regression

from skfrechet._core.timeline import resolve_times, time_labels
from skfrechet._explanation.dates import event_pairs
from skfrechet._utils.checks import require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.text import printable
from skfrechet._utils.times import date_readings, dated_level
from skfrechet._utils.typing import Floats

# From the palette of Okabe and Ito. Line styles tell them apart in print as well.
BLUE, CHANGE, _EVENT = "#0072b2", "#d55e00", "#007a5a"
# For groups and states: the rest of that palette, and more. All others are grey.
COLOURS = (
    *("#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"),
    *("#f0e442", "#332288", "#882255", "#999933", "#44aa99"),
)
GREY = "0.75"
_WIDE = 100  # the highest value over a low one, from which an axis is logarithmic
_LETTER, _LINE = 4.5, 10  # the width and the height of an event's text, in points
_MOST_LINES = 12
_LONGEST_EVENT = 45  # letters


def new_axes(ax: Any, size: tuple[float, float], count: int = 1) -> Any:
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "skfrechet.plot")
    return pyplot.subplots(1, count, figsize=size, layout="constrained")[1]


def draw_events(ax: Any, x: np.ndarray, times: Any, events: Any, first: int = 0) -> int:
    """Write them above the axes, and return how many lines that took.

    ``first`` is the index of the first snapshot that is shown.
    """
    placed = _place_events(events, x, _zone_of(times), first)
    for place, _ in placed:
        ax.axvline(place, color=_EVENT, linestyle=":", label="known event")
    width = ax.bbox.width * 72 / ax.figure.dpi
    shown = sorted((at, text) for at, text in placed if text and x[0] <= at <= x[-1])
    ends: dict[int, float] = {}  # of the last text in each line
    for place, description in shown:
        text = short_label(description, _LONGEST_EVENT)
        here = width * (place - x[0]) / (x[-1] - x[0])
        length = _LETTER * (len(text) + 2)
        start = min(here, width - length)
        line = next((i for i, end in ends.items() if end < start), len(ends))
        if line == _MOST_LINES:
            continue
        ends[line] = start + length
        ax.annotate(
            text,
            (place, 1),
            xycoords=("data", "axes fraction"),
            xytext=(start - here, 4 + _LINE * line),
            textcoords="offset points",
            fontsize=7,
            color=_EVENT,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
            arrowprops={
                "arrowstyle": "-",
                "color": _EVENT,
                "linewidth": 0.5,
                "relpos": ((here - start) / length, 0),
            },
            zorder=4 + 1 / (1 + line),
            parse_math=False,
        )
    return len(ends)


def scale_to_fit(ax: Any, values: Floats) -> None:
    """Make the y axis logarithmic if these amounts span orders of magnitude."""
    positive = values[values > 0]
    if (values < 0).any() or not len(positive):
        return
    low = np.quantile(positive, 0.1)
    if positive.max() < _WIDE * low:
        return
    lowest, highest = np.floor(np.log10([low, positive.max()]))
    ticks = list(10 ** np.arange(lowest, highest + 1, 1 + (highest - lowest) // 4))
    if (values == 0).any():  # it is linear from there up to the first tick
        ax.set_yscale("symlog", linthresh=ticks[0])
        ax.set_ylim(0, 1.5 * positive.max())
        ticks.append(0)
    else:
        ax.set_yscale("log")
    ax.set_yticks(ticks)
    ax.minorticks_off()


def short_label(name: object, longest: int = 22) -> str:
    text = printable(name)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def spread_along(x: np.ndarray, places: Any, gap: float) -> Floats:
    """Return where to write at these places of a time axis, as shares of its length.

    They move as little as possible for any two to be ``gap`` apart.
    """
    shares = np.array([(place - x[0]) / (x[-1] - x[0]) for place in places], float)
    if len(shares) == 0:
        return shares
    order = np.argsort(shares, kind="stable")
    room = min(gap, (1 - gap) / len(shares)) * np.arange(len(shares))
    limits = {"y_min": gap / 2, "y_max": 1 - gap / 2 - room[-1]}
    packed = isotonic_regression(shares[order] - room, **limits)
    return (packed + room)[np.argsort(order)]


def draw_legend(ax: Any, lines: int = 0) -> None:
    """It goes above so many lines of events."""
    handles, labels = ax.get_legend_handles_labels()
    if not handles:
        return
    entries = dict(sorted(zip(labels, handles, strict=True), key=lambda pair: pair[0]))
    transforms = import_extra("matplotlib.transforms", "skfrechet.plot")
    above = ax.transAxes + transforms.ScaledTranslation(
        0, _LINE * lines / 72, ax.figure.dpi_scale_trans
    )
    ax.legend(
        entries.values(),
        entries.keys(),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        bbox_transform=above,
        ncols=8,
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
    if all(isinstance(time, str) for time in x):
        readings = date_readings(list(x))
        x = np.asarray(readings[0]) if len(readings) == 1 else x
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
