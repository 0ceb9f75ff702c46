"""Pictures of the tests, the distances and the shares."""

from typing import Any

import numpy as np

from skfrechet._core.timeline import resolve_times
from skfrechet._detection.detect import diagnosis_of
from skfrechet._detection.tree import SegmentTest
from skfrechet._utils.checks import require
from skfrechet._utils.memory import check_memory
from skfrechet._utils.pipeline import fitted_steps
from skfrechet._utils.text import printable
from skfrechet.explain import Explanation
from skfrechet.plot._axes import (
    BLUE,
    CHANGE,
    draw_events,
    draw_legend,
    label_ticks,
    new_axes,
    time_axis,
)

_UNSPLIT = "0.62"
_TOWERING = 8  # times the threshold; a higher peak gets a logarithmic axis
_DIRECTIONS = {"stronger": BLUE, "weaker": CHANGE, "rewired": "0.5"}


def plot_scan(
    model: Any, *, times: Any = None, events: Any = None, ax: Any = None
) -> Any:
    """Draw the evidence of each test, against the threshold that it had to pass.

    That is the scan statistic or, where steps decided, the evidence for a step at each
    place. A dot marks the value that was compared. Tests that split a segment are
    blue and the others grey. A thick bar marks a short regime that was the evidence for
    a split.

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
    ax = new_axes(ax, (10, 4.2))
    x = time_axis(ax, detector, times)
    for test in reversed(detector.tests_):
        _draw_test(ax, x, test)
    for point in detector.change_points_:
        ax.axvline(x[point], color=CHANGE, linewidth=1.2, label="change")
    lines = draw_events(ax, x, resolve_times(detector, times), events)
    # The first threshold sets the scale, since that of a short segment can be huge.
    bars = [test.threshold for test in detector.tests_ if test.threshold < np.inf]
    bar, peak = max([1.0, *bars[:1]]), max(test.statistic for test in detector.tests_)
    has_steps = any(test.evidence == "step" for test in detector.tests_)
    room = 1.15
    if peak > _TOWERING * bar:
        ax.set_yscale("symlog", linthresh=1, linscale=0.3)
        room = 2
    ax.set_ylim(-bar if has_steps else 0, room * max(bar, peak))
    ax.set_ylabel(", or ".join(sorted({_measure(test) for test in detector.tests_})))
    ax.set_xlim(x[0], x[-1])
    draw_legend(ax, lines)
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
    detector = fitted_steps(model)[-1]
    n = len(detector.labels_)
    work = f"Drawing the distances between {n:,} snapshots"
    check_memory(6 * 8 * n**2, work, "Use plot_scan instead.")
    diagnosis = diagnosis_of(model, X)
    distances = diagnosis.unit * diagnosis.points.distances()

    ax = new_axes(ax, (6.6, 5.4))
    least = distances[~np.eye(n, dtype=bool)].min()  # the diagonal would waste colours
    ax.figure.colorbar(ax.imshow(distances, vmin=least), ax=ax, label="distance")
    for point in detector.change_points_:
        for draw in ax.axvline, ax.axhline:
            draw(point - 0.5, color="white", linewidth=0.8)
    times = resolve_times(detector, times)
    if times is None:
        ax.set(xlabel="snapshot", ylabel="snapshot")
    else:
        label_ticks(ax.xaxis, times, rotation=30, ha="right")
        label_ticks(ax.yaxis, times)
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
    ax = new_axes(ax, (6, 1.2 + 0.28 * len(table)))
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


def _measure(test: SegmentTest) -> str:
    return "evidence for a step" if test.evidence == "step" else "scan statistic"


def _draw_test(ax: Any, x: np.ndarray, test: SegmentTest) -> None:
    colour = _DIRECTIONS["stronger"] if test.is_split else _UNSPLIT
    label = "scan, split" if test.is_split else "scan, not split"
    style = {"color": colour, "zorder": 3 if test.is_split else 1}
    first, last = test.start, test.stop - 1
    if test.is_split and test.evidence == "step":  # its bar holds for that step alone
        reach = max(len(x) // 40, 3)
        first, last = np.clip(
            [test.location - reach, test.location + reach], first, last
        )
    is_drawn = (first <= test.positions) & (test.positions <= last)
    curve = x[test.positions[is_drawn]], test.scan[is_drawn]
    ax.plot(*curve, linewidth=1.1, label=label, **style)
    ax.plot(x[[test.location]], [test.statistic], "o", markersize=4, **style)
    span, height = x[[first, last]], [test.threshold] * 2
    ax.plot(span, height, linestyle="--", linewidth=0.8, label="threshold", **style)
    if test.is_split and test.regime:
        span = x[[test.regime[0], test.regime[1] - 1]]
        ax.plot(span, [test.statistic] * 2, linewidth=4, label="regime", **style)
