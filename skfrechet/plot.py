"""Pictures of a segmentation. They need matplotlib.

Each function takes a fitted detector, or a Pipeline or search that ends in one, draws
on ``ax`` or on a new figure, and returns the Axes.
"""

import datetime
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._detection.data.gram import drop_empty_columns, gram_matrix
from skfrechet._detection.data.validation import check_rows
from skfrechet._detection.results import SegmentTest
from skfrechet._detection.summary import resolve_times
from skfrechet._utils.checks import require
from skfrechet._utils.extras import import_extra, is_instance
from skfrechet._utils.memory import check_memory
from skfrechet._utils.pipeline import fitted_steps
from skfrechet._utils.text import printable
from skfrechet._utils.typing import Floats, Matrix
from skfrechet.explain import Explanation

__all__ = ["plot_distances", "plot_scan", "plot_top_nodes"]

_CHANGE, _EVENT, _UNSPLIT = "#d55e00", "#007a5a", "0.72"
_DIRECTIONS = {"stronger": "#0072b2", "weaker": _CHANGE, "rewired": "0.5"}


def plot_scan(
    model: Any, *, times: Any = None, events: Any = None, ax: Any = None
) -> Any:
    """Draw the scan curve and the threshold of each tested segment.

    Segments that were split are blue and the others grey. A thick bar marks a short
    regime that was the evidence for a split.

    Parameters
    ----------
    model : fitted detector, Pipeline or search
    times : sequence of length n_snapshots, default=None
        Dates, numbers or labels for the x axis; by default the detector's ``times_``.
    events : sequence, mapping or DataFrame, default=None
        Known events, as dates or snapshot indices: a list, a mapping from these to
        descriptions, or the ``events`` of a data set.
    ax : matplotlib Axes, default=None

    Returns
    -------
    ax : matplotlib Axes
    """
    detector = fitted_steps(model)[-1]
    ax = _axes(ax, (10, 4.2))
    x = _time_axis(ax, detector, times)
    for test in reversed(detector.tests_):
        _draw_test(ax, x, test)
    for point in detector.change_points_:
        ax.axvline(x[point], color=_CHANGE, linewidth=1.2, label="change")
    for place, description in _place_events(
        events, x, _zone_of(resolve_times(detector, times))
    ):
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
    ax.set_yscale("symlog", linthresh=1, linscale=0.3)
    peak = max(1.0, *(test.statistic for test in detector.tests_))
    ax.set(ylim=(0, peak * (2 if events is None else 30)), ylabel="scan statistic")
    ax.set_xlim(x[0], x[-1])
    handles, labels = ax.get_legend_handles_labels()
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
    return ax


def plot_distances(model: Any, X: Any, *, times: Any = None, ax: Any = None) -> Any:
    """Draw the distances between all snapshots, with the borders of the segments.

    Parameters
    ----------
    model : fitted detector, Pipeline or search
    X : what ``model`` was fitted on
    times : sequence of length n_snapshots, default=None
        Labels for the axes; by default the detector's ``times_``.
    ax : matplotlib Axes, default=None

    Returns
    -------
    ax : matplotlib Axes
    """
    *steps, detector = fitted_steps(model)
    for step in steps:
        X = step.transform(X)
    rows, n = check_rows(X), len(detector.labels_)
    require(rows.shape[0] == n, "X", rows.shape[0], f"the {n} snapshots seen at fit")
    distances = rows if detector.metric == "precomputed" else _distances(rows)

    ax = _axes(ax, (6.6, 5.4))
    least = distances[~np.eye(n, dtype=bool)].min()  # the diagonal would waste colours
    ax.figure.colorbar(ax.imshow(distances, vmin=least), ax=ax, label="distance")
    for point in detector.change_points_:
        for draw in ax.axvline, ax.axhline:
            draw(point - 0.5, color="white", linewidth=0.8)
    times = resolve_times(detector, times)
    if times is None:
        ax.set(xlabel="snapshot", ylabel="snapshot")
    else:
        _label_ticks(ax.xaxis, times, rotation=30, ha="right")
        _label_ticks(ax.yaxis, times)
    return ax


def plot_top_nodes(explanation: Explanation, *, ax: Any = None) -> Any:
    """Draw the share of each node of one change.

    Parameters
    ----------
    explanation : Explanation
        One item from :func:`~skfrechet.explain.explain_changes`.
    ax : matplotlib Axes, default=None

    Returns
    -------
    ax : matplotlib Axes
    """
    expected = "one item of the list from explain_changes"
    require(
        isinstance(explanation, Explanation), "explanation", type(explanation), expected
    )
    table = explanation.nodes
    ax = _axes(ax, (6, 1.2 + 0.28 * len(table)))
    for direction, colour in _DIRECTIONS.items():
        rows = np.flatnonzero(table["direction"] == direction)
        if len(rows):
            ax.barh(
                rows, 100 * table["share"].iloc[rows], color=colour, label=direction
            )
    ax.set_yticks(range(len(table)), map(printable, table["node"]), parse_math=False)
    ax.invert_yaxis()
    title = f"Change at snapshot {explanation.change_point}"
    ax.set(xlabel="share of the mean shift (%)", ylabel="node", title=title)
    if len(table):
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _axes(ax: Any, size: tuple[float, float]) -> Any:
    if ax is not None:
        return ax
    pyplot = import_extra("matplotlib.pyplot", "skfrechet.plot")
    return pyplot.subplots(figsize=size, layout="constrained")[1]


def _draw_test(ax: Any, x: np.ndarray, test: SegmentTest) -> None:
    colour = _DIRECTIONS["stronger"] if test.is_split else _UNSPLIT
    label = "scan, split" if test.is_split else "scan, not split"
    style = {"color": colour, "zorder": 3 if test.is_split else 1}
    ax.plot(x[test.positions], test.scan, linewidth=1.1, label=label, **style)
    span, height = x[[test.start, test.stop - 1]], [test.threshold] * 2
    ax.plot(span, height, linestyle="--", linewidth=0.8, label="threshold", **style)
    if test.is_split and test.regime:
        span = x[[test.regime[0], test.regime[1] - 1]]
        ax.plot(span, [test.statistic] * 2, linewidth=4, label="regime", **style)


def _time_axis(ax: Any, detector: Any, times: Any) -> np.ndarray:
    """Format the x axis, and return the place of each snapshot on it."""
    times = resolve_times(detector, times)
    if times is None:
        ax.set_xlabel("snapshot")
        return np.arange(len(detector.labels_))
    times = _dated_level(times)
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
    elif x.dtype.kind in "iuf":
        ax.set_xlabel("time")
    else:
        _label_ticks(ax.xaxis, times)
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
    is_date = isinstance(time, str) or hasattr(time, "isoformat")
    return np.datetime64(time, "us") if is_date else time


def _zone_of(times: Any) -> Any:
    zones = (
        getattr(t, "tzinfo", None) for t in _dated_level(() if times is None else times)
    )
    return next(filter(None, zones), None)


def _dated_level(times: Any) -> Any:
    """Return the level of a MultiIndex that tells the time, if there is one."""
    if not is_instance(times, "pandas", "MultiIndex"):
        return times
    levels = (times.get_level_values(i) for i in range(times.nlevels))
    dated = (level for level in levels if level.dtype.kind == "M" and level.is_unique)
    return next(dated, [", ".join(map(str, labels)) for labels in times])


def _place_events(events: Any, x: np.ndarray, zone: Any) -> list[tuple[Any, str]]:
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
            require(moment in range(len(x)), "an event", moment, "a snapshot's index")
            placed.append((x[moment], printable(description)))
        else:
            require(has_dates, "an event", moment, "an index, unless times= are dates")
            placed.append((_as_date(moment, zone), printable(description)))
    return placed


def _label_ticks(axis: Any, times: Any, **style: Any) -> None:
    ticks = np.unique(np.linspace(0, len(times) - 1, 6).round().astype(int))
    values = list(_dated_level(times))
    labels = [printable(values[tick]).removesuffix(" 00:00:00") for tick in ticks]
    axis.set_ticks(ticks, labels, parse_math=False, **style)


def _distances(rows: Matrix) -> Floats:
    work = f"Drawing the distances between {rows.shape[0]:,} snapshots"
    check_memory(6 * 8 * rows.shape[0] ** 2, work, "Use plot_scan instead.")
    gram = gram_matrix(
        drop_empty_columns(rows)[0] if sparse.issparse(rows) else rows, 1
    )
    norms = gram.diagonal()
    return np.sqrt(np.maximum(norms[:, None] + norms - 2 * gram, 0))
