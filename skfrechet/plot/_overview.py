"""The one picture that explains a result."""

from itertools import pairwise
from typing import Any

import numpy as np

from skfrechet._detection.data.gram import principal_axes
from skfrechet._detection.search.background import Background
from skfrechet._embedding.inference import link_weights
from skfrechet._utils.pipeline import detector_input, find_transformer, fitted_steps
from skfrechet._utils.typing import Floats
from skfrechet.plot._axes import (
    BLUE,
    CHANGE,
    draw_events,
    draw_legend,
    new_axes,
    time_axis,
)

_POINTS = 800  # beyond so many, a line shows the means and the range of bins
_NUMBERED = 30
_PATTERNS = "main pattern", "second pattern", "third pattern"


def plot_overview(
    model: Any, X: Any, *, times: Any = None, events: Any = None, ax: Any = None
) -> Any:
    """Draw what the sequence did, and where it changed, on one time axis.

    The top lane is its activity: the total link weight, or for SPD input the total
    variance. The others are its path along its main directions of change, without any
    cycle, with each segment's level. Changes are numbered and their intervals shaded.

    Parameters
    ----------
    model : fitted detector, Pipeline or search
        A lone detector gives no lane of activity.
    X : what ``model`` was fitted on
    times, events, ax
        As for `plot_scan`.

    Returns
    -------
    ax : matplotlib Axes
    """
    *steps, detector = fitted_steps(model)
    lanes = _activity(steps, X) | _patterns(detector, detector_input(model, X))
    ax = new_axes(ax, (10, 5))
    x, bounds = (
        time_axis(ax, detector, times),
        [0, *detector.change_points_, len(detector.labels_)],
    )
    for lane, (name, values) in enumerate(lanes.items()):
        span = np.ptp(values)
        scaled = 0.8 * (values - values.min()) / span - 0.4 if span else 0 * values
        _draw_path(ax, x, scaled - lane)
        if name in _PATTERNS:
            levels = [scaled[a:b].mean() - lane for a, b in pairwise(bounds)]
            ends = x[np.minimum(bounds, len(x) - 1)]
            ax.hlines(
                levels,
                ends[:-1],
                ends[1:],
                BLUE,
                linewidth=2.2,
                label="level of a segment",
            )
    _draw_changes(ax, x, detector)
    draw_events(ax, x, detector, times, events)
    ax.set_yticks(-np.arange(len(lanes)), [name.replace(" ", "\n") for name in lanes])
    ax.tick_params(axis="y", length=0)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.set(xlim=(x[0], x[-1]), ylim=(0.2 - len(lanes), 0.55))
    draw_legend(ax)
    return ax


def _activity(steps: list[Any], X: Any) -> dict[str, Floats]:
    transformer = find_transformer(steps[:1])
    if transformer is None:
        return {}
    matrices = transformer._read(X)
    if transformer.input_kind_ == "spd":
        variances = np.array([matrix.diagonal() for matrix in matrices], dtype=float)
        units = 1 if transformer.units_ is None else transformer.units_**2
        return {"total variance": (variances / units).sum(axis=1)}
    return {"activity": np.array([link_weights(matrix).sum() for matrix in matrices])}


def _patterns(detector: Any, rows: Any) -> dict[str, Floats]:
    """Return the principal components, in the geometry in which steps are sought."""
    background = Background(detector._observe(rows, reset=False), detector.period_)
    coordinates = np.diff(background.sums, axis=0)
    if not coordinates.size:
        return {_PATTERNS[0]: np.zeros(len(coordinates))}
    coordinates -= coordinates.mean(axis=0)
    paths = (
        coordinates
        @ principal_axes(coordinates.T @ coordinates)[1][:, : len(_PATTERNS)]
    )
    paths *= np.where(paths[0] > paths[-1], -1, 1)
    return dict(zip(_PATTERNS, paths.T, strict=False))


def _draw_path(ax: Any, x: np.ndarray, values: Floats) -> None:
    if len(x) > _POINTS:
        firsts = np.linspace(0, len(x), _POINTS, endpoint=False).astype(int)
        low, high = (f.reduceat(values, firsts) for f in (np.minimum, np.maximum))
        values = np.add.reduceat(values, firsts) / np.diff(firsts, append=len(x))
        x = x[firsts]
        ax.fill_between(x, low, high, color="0.88", linewidth=0)
    ax.plot(x, values, color="0.35", linewidth=0.9)


def _draw_changes(ax: Any, x: np.ndarray, detector: Any) -> None:
    label, count = f"{detector.confidence:.0%} interval", len(detector.change_points_)
    changes = zip(
        detector.change_points_, detector.intervals_, detector.abrupt_, strict=True
    )
    for number, (point, (first, last), is_abrupt) in enumerate(changes, 1):
        style = {"linestyle": "-" if is_abrupt else "--", "linewidth": 1.3}
        ax.axvline(
            x[point],
            color=CHANGE,
            label="change" if is_abrupt else "gradual change",
            **style,
        )
        if first < last:
            ax.axvspan(
                x[first], x[last], color=CHANGE, alpha=0.18, linewidth=0, label=label
            )
        if count <= _NUMBERED:
            ax.annotate(
                str(number),
                (x[point], 0.01 + 0.04 * (count > 8 and number % 2)),
                xycoords=("data", "axes fraction"),
                ha="center",
                va="bottom",
                fontsize=8,
                fontweight="bold",
                bbox={"boxstyle": "round,pad=0.2", "fc": "white", "ec": CHANGE},
            )
