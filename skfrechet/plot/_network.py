"""The network before and after a change, in one layout."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path
from sklearn.manifold import smacof

from skfrechet._explanation.picture import Picture
from skfrechet._utils.checks import require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.typing import Floats
from skfrechet.explain import Explanation
from skfrechet.plot._axes import BLUE, CHANGE, new_axes, short_label, spread_out

# The palette of Okabe and Ito, without the colour that marks those who moved, and more.
_COLOURS = (
    "#0072b2 #009e73 #e69f00 #cc79a7 #56b4e9 #f0e442 #332288 #882255 #999933 #44aa99"
)
_OTHER = "0.75"
_PANEL = 1.3  # the distance of each side's centre from the middle; its radius is 1


def plot_network(explanation: Explanation, *, ax: Any = None) -> Any:
    """Draw the network before and after a change or a date, in one layout.

    The nodes that moved most are ringed and named. Colours are groups, a node's area
    follows the weight of its links, and an absent node is hollow. Of more than 120
    active nodes, it draws those that moved and their closest partners. Roles and layers
    are added up. For SPD input, links are correlations.

    Parameters
    ----------
    explanation : Explanation
        From :func:`~skfrechet.explain.explain_changes` with the snapshots, or from
        :func:`~skfrechet.explain.explain_dates`.
    ax : matplotlib Axes, default=None

    Returns
    -------
    ax : matplotlib Axes
    """
    expected = "one item of the list from explain_changes"
    is_one = isinstance(explanation, Explanation)
    require(is_one, "explanation", type(explanation), expected)
    if explanation._picture is None:
        raise ValueError(
            "This explanation holds no network. Make one from the snapshots: "
            "explain_changes(pipeline, snapshots)."
        )
    return draw_network(explanation._picture, ax)


def draw_network(picture: Picture, ax: Any) -> Any:
    ax = new_axes(ax, (10, 4.4))
    collections = import_extra("matplotlib.collections", "skfrechet.plot")
    places, colours = _layout(picture), _colours(picture, ax)
    strengths = np.asarray(picture["strengths"])
    areas = 12 + 110 * strengths / (strengths.max(initial=0) or 1)
    heaviest = max(weights.max(initial=0) for _, _, weights in picture["links"])
    marked = picture["marked"]
    for side, title in enumerate(["before", "after"]):
        centre = _PANEL if side else -_PANEL
        here = places + np.array([centre, 0])
        first, second, weights = picture["links"][side]
        widths = np.sqrt(weights / heaviest)
        shades = np.c_[np.full((len(widths), 3), 0.3), 0.06 + 0.6 * widths**1.5]
        lines = np.stack([here[first], here[second]], axis=1)
        ax.add_collection(
            collections.LineCollection(
                lines, linewidths=0.3 + 2.2 * widths, colors=shades
            )
        )
        fills = np.where(strengths[side] > 0, colours, "white")
        style = {"edgecolors": colours.tolist(), "linewidths": 0.7, "zorder": 3}
        ax.scatter(*here.T, s=areas[side], c=fills.tolist(), **style)
        style = {"edgecolors": CHANGE, "linewidths": 1.5, "zorder": 4}
        ax.scatter(*here[marked].T, s=areas[side, marked] + 70, c="none", **style)
        ax.text(centre, 1.12, title, ha="center", fontsize=11)
    _name_marked(ax, picture, places + np.array([_PANEL, 0]))
    if len(places) < picture["n_active"]:
        note = f"{len(places)} of {picture['n_active']:,} active nodes"
        ax.text(0, -1.18, note, ha="center", fontsize=8, color="0.35")
    ax.set(xlim=(-_PANEL - 1.1, _PANEL + 2.2), ylim=(-1.25, 1.3), aspect="equal")
    ax.set_axis_off()
    return ax


def _layout(picture: Picture) -> Floats:
    """Place the nodes by stress majorisation, so that heavy links are short."""
    count = len(picture["names"])
    weights = np.zeros((count, count))
    for first, second, side in picture["links"]:
        weights[first, second] += side / side.max(initial=0)
    if count < 3 or not weights.any():
        angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
        return np.c_[np.cos(angles), np.sin(angles)]
    lengths = np.power(weights, -0.25, out=np.zeros_like(weights), where=weights > 0)
    distances = shortest_path(lengths, directed=False)
    distances = distances.clip(max=np.quantile(distances[np.isfinite(distances)], 0.98))
    distances = np.maximum(distances, distances.T)
    places = smacof(distances, n_init=2, eps=1e-5, random_state=0)[0]
    places -= (places.max(axis=0) + places.min(axis=0)) / 2
    return places / (np.abs(places).max() or 1)


def _colours(picture: Picture, ax: Any) -> np.ndarray:
    """Return each node's, and draw the legend of the largest groups."""
    if picture["groups"] is None:
        return np.full(len(picture["names"]), BLUE)
    palette = zip(
        sorted(picture["largest_groups"], key=str), _COLOURS.split(), strict=False
    )
    colours = {group: colour for group, colour in palette if group in picture["groups"]}
    if not colours:
        return np.full(len(picture["names"]), _OTHER)
    handles = [ax.scatter([], [], c=colour) for colour in colours.values()]
    style = {"ncols": 5, "frameon": False, "fontsize": 8, "loc": "upper center"}
    legend = ax.legend(handles, [" "] * len(handles), bbox_to_anchor=(0.5, 0), **style)
    for text, group in zip(legend.get_texts(), colours, strict=True):
        text.set(text=short_label(group), parse_math=False)
    return np.array([colours.get(group, _OTHER) for group in picture["groups"]], str)


def _name_marked(ax: Any, picture: Picture, places: Floats) -> None:
    """Write the names in a column at the side, where none can cover another."""
    marked = picture["marked"]
    heights = spread_out(places[marked, 1], 0.16, -1, 1)
    for node, height in zip(marked, heights, strict=True):
        ax.annotate(
            short_label(picture["names"][node]),
            places[node],
            (_PANEL + 1.2, height),
            va="center",
            fontsize=9,
            parse_math=False,
            arrowprops={
                "arrowstyle": "-",
                "color": CHANGE,
                "alpha": 0.5,
                "linewidth": 0.6,
                "relpos": (0, 0.5),
                "shrinkB": 6,
            },
        )
