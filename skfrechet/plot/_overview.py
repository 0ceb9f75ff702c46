"""The one picture that explains a result."""

import textwrap
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise, zip_longest
from typing import Any, TypeAlias

import numpy as np

from skfrechet._core.timeline import resolve_times
from skfrechet._detection.detect import diagnosis_of
from skfrechet._detection.diagnosis import Diagnosis
from skfrechet._detection.summary import shown_candidates
from skfrechet._explanation.channels import Finding
from skfrechet._explanation.networks import Network
from skfrechet._explanation.story import Story
from skfrechet._explanation.words import amount_of, subject
from skfrechet._utils.pipeline import find_transformer, fitted_steps
from skfrechet._utils.typing import Floats
from skfrechet.plot._axes import (
    BLUE,
    CHANGE,
    COLOURS,
    GREY,
    draw_events,
    draw_legend,
    new_axes,
    scale_to_fit,
    short_label,
    spread_along,
    time_axis,
)

Lane: TypeAlias = tuple[str, Floats]  # a name, and a value for each snapshot

_POINTS = 1000  # beyond so many, a line shows the means and the range of bins
_NUMBERED = 30
_NUMBER_WIDTH = 0.026  # of the axis
_LANES = 4
_BAND = 0.05  # the height of the band of states
_FOOT = 0.11  # that of the band and the numbers together
_CHANCES = 0.1  # that of a probability of 1
_NAMED_STATE = 0.08  # of the axis; a shorter segment has no room for its name
_TREND = "#7b5aa6"


def plot_overview(
    model: Any,
    X: Any,
    *,
    times: Any = None,
    events: Any = None,
    ax: Any = None,
    nodes: Any = None,
) -> Any:
    """Draw what the sequence did, and where it changed, on one time axis.

    For a network the lanes are its traffic, its active nodes, and the share of a
    snapshot's links that the one before had too. For a signal they are the amounts that
    moved most. An amount that spans orders of magnitude gets a logarithmic axis.
    Changes are numbered, and their intervals and trends are shaded. Below, bars show
    ``change_probabilities_``, and a band gives each state a colour. Bursts and up to
    three candidates with a p-value below 0.5 are marked too.

    Parameters
    ----------
    model : fitted detector, Pipeline or search
        Without a transformer, the lanes are the main directions of the rows.
    X : what ``model`` was fitted on
    times, events, ax
        As for `plot_scan`.
    nodes : sequence, default=None
        The names of a signal's channels.

    Returns
    -------
    ax : matplotlib Axes
        The lanes are its ``child_axes``.
    """
    *steps, detector = fitted_steps(model)
    if find_transformer(steps) is None:
        lanes = _directions(diagnosis_of(model, X))
    else:
        lanes = lanes_of(Story(model, X, nodes))
    return draw_overview(detector, lanes.items(), times, events, ax)


def draw_story(story: Story, events: Any, ax: Any) -> Any:
    """Draw the overview, with the changes and trends numbered by their size."""
    items = (item.account for part in story.by_size() for item in part)
    numbers = [(account.middle, i) for i, account in enumerate(items, 1)]
    lanes = lanes_of(story).items()
    return draw_overview(story.detector, lanes, story.times, events, ax, numbers)


def lanes_of(story: Story) -> dict[str, Floats]:
    data = story.data
    if isinstance(data, Network):
        weight, _, active, *layers = data.totals.T
        busiest = np.argsort([-layer.sum() for layer in layers])[: _LANES - 1]
        return {
            amount_of(data): weight,
            **{f"on {short_label(data.cast.layers[i])}": layers[i] for i in busiest},
            "active nodes": active,
            "links kept, %": 100 * data.kept_ties(),
        }
    # First what moved most at each change, then what moved second most, and so on.
    found = [
        f
        for turn in zip_longest(*(each.found for each in story.changes + story.trends))
        for f in turn
        if f
    ]
    quantity = next(iter(data.series))
    found = found or [Finding(0, quantity, i, 0, 0) for i in range(data.width)]
    lanes = {subject(f, data): data.series[f.quantity][:, f.column] for f in found}
    return dict(list(lanes.items())[:_LANES])


def _directions(diagnosis: Diagnosis) -> dict[str, Floats]:
    paths = diagnosis.points.main_axes(_LANES - 1)
    lanes = {f"direction {i}": path for i, path in enumerate(paths.T, 1)}
    return lanes or {"direction 1": np.zeros(len(paths))}


def draw_overview(
    detector: Any,
    lanes: Collection[Lane],
    times: Any,
    events: Any,
    ax: Any,
    numbers: Sequence[tuple[int, int]] | None = None,
) -> Any:
    """``numbers`` pairs places with their numbers; by default the changes, in order."""
    ax = new_axes(ax, (10, 5))
    x = time_axis(ax, detector, times)
    draw_lanes(ax, x, lanes, bottom=_FOOT + _CHANCES + 0.03)
    _draw_chances(ax, x, detector.change_probabilities_)
    _draw_changes(ax, x, detector)
    _draw_states(ax, x, detector)
    for start, stop in detector.trends_:
        style = {"color": _TREND, "alpha": 0.13, "linewidth": 0, "label": "trend"}
        ax.axvspan(x[start], x[stop - 1], _BAND, 1, **style)
    if numbers is None:
        numbers = [(at, i) for i, at in enumerate(detector.change_points_, 1)]
    _draw_numbers(ax, x, numbers)
    for place in shown_candidates(detector):
        ax.axvline(x[place], color="0.55", dashes=(1, 3), label="uncertain candidate")
    draw_bursts(ax, x[detector.bursts_])
    lines = draw_events(ax, x, resolve_times(detector, times), events)
    ax.set_xlim(x[0], x[-1])
    draw_legend(ax, lines)
    return ax


def draw_bursts(ax: Any, x: np.ndarray) -> None:
    if len(x):
        style = {"transform": ax.get_xaxis_transform(), "color": BLUE, "label": "burst"}
        ax.plot(x, np.full(len(x), 0.985), "v", markersize=5, **style)


def draw_lanes(
    ax: Any, x: np.ndarray, lanes: Collection[Lane], bottom: float = _FOOT
) -> list[Any]:
    height = (1 - bottom) / len(lanes)
    for i, (name, values) in enumerate(lanes, 1):
        lane = ax.inset_axes(
            [0, 1 - i * height, 1, 0.86 * height], zorder=1, facecolor="none"
        )
        _draw_path(lane, x, values)
        lane.set_xlim(x[0], x[-1])
        lane.xaxis.set_visible(False)
        lane.set_ylabel(
            textwrap.fill(name, 16, max_lines=4), fontsize=8, parse_math=False
        )
        lane.locator_params("y", integer=bool(np.all(values % 1 == 0)), nbins=4)
        scale_to_fit(lane, values)
        lane.yaxis.set_major_formatter("{x:,.10g}")
        lane.tick_params(labelsize=7)
        lane.grid(axis="y", color="0.9", linewidth=0.6)
        lane.spines[["right", "top", "bottom"]].set_visible(False)
    ax.spines[["left", "right", "top"]].set_visible(False)
    ax.set_yticks([])
    return list(ax.child_axes[-len(lanes) :])


def _draw_chances(ax: Any, x: np.ndarray, chances: Floats) -> None:
    """In a long sequence, each bar has the sum of a bin."""
    if np.isnan(chances).any():  # as in a detector of an earlier version
        return
    firsts = _bins(len(x))
    tops = _FOOT + _CHANCES * np.add.reduceat(chances, firsts).clip(max=1)
    ax.fill_between(x[firsts], _FOOT, tops, step="mid", color=BLUE, lw=0.6, zorder=3)
    ax.axhline(_FOOT + _CHANCES, color="0.9", linewidth=0.6, zorder=0)
    ax.set_ylim(0, 1)
    ax.set_yticks([_FOOT, _FOOT + _CHANCES], ["0", "1"], fontsize=7)
    ax.set_ylabel("chance of\na change", fontsize=8, y=_FOOT + _CHANCES / 2)


def _bins(n: int) -> np.ndarray:
    return np.linspace(0, n, min(n, _POINTS), endpoint=False).astype(int)


def _draw_path(ax: Any, x: np.ndarray, values: Floats) -> None:
    if len(x) > _POINTS:
        firsts = _bins(len(x))
        low, high = (f.reduceat(values, firsts) for f in (np.fmin, np.fmax))
        values = np.add.reduceat(np.nan_to_num(values), firsts) / np.add.reduceat(
            np.isfinite(values) * 1, firsts
        ).clip(1)
        x = x[firsts]
        ax.fill_between(x, low, high, color="0.88", linewidth=0)
    ax.plot(x, values, color="0.35", linewidth=0.9)


def _draw_changes(ax: Any, x: np.ndarray, detector: Any) -> None:
    label = f"{detector.confidence:.0%} interval"
    for point, (first, last), is_abrupt in zip(
        detector.change_points_, detector.intervals_, detector.abrupt_, strict=True
    ):
        style = {"linestyle": "-" if is_abrupt else "--", "linewidth": 1.3}
        ax.axvline(
            x[point],
            color=CHANGE,
            label="change" if is_abrupt else "gradual change",
            **style,
        )
        if first < last:
            shade = {"color": CHANGE, "alpha": 0.18, "linewidth": 0, "label": label}
            ax.axvspan(x[first], x[last], _BAND, 1, **shade)


def _draw_states(ax: Any, x: np.ndarray, detector: Any) -> None:
    """Those that come back get a colour first."""
    if len(detector.change_points_) == 0:
        return
    starts = [0, *detector.change_points_]
    states = detector.states_[starts].tolist()
    by_count = (state for state, _ in Counter(states).most_common())
    colours = dict(zip(by_count, COLOURS, strict=False))
    for state, (left, right) in zip(states, pairwise(x[[*starts, -1]]), strict=True):
        style = {"color": colours.get(state, GREY), "alpha": 0.45, "linewidth": 0}
        ax.axvspan(left, right, 0, _BAND, **style)
        if (right - left) / (x[-1] - x[0]) > _NAMED_STATE:
            middle = left + (right - left) / 2
            place = {"transform": ax.get_xaxis_transform(), "ha": "center"}
            ax.text(middle, _BAND / 2, f"state {state}", size=7, va="center", **place)


def _draw_numbers(ax: Any, x: np.ndarray, numbers: Sequence[tuple[int, int]]) -> None:
    if len(numbers) > _NUMBERED:
        return
    shares = spread_along(x, [x[place] for place, _ in numbers], _NUMBER_WIDTH)
    for (_, number), share in zip(numbers, shares, strict=True):
        ax.annotate(
            str(number),
            (share, _BAND + 0.012),
            xycoords="axes fraction",
            ha="center",
            va="bottom",
            fontsize=8,
            fontweight="bold",
            bbox={"boxstyle": "round,pad=0.2", "fc": "white", "ec": CHANGE},
        )
