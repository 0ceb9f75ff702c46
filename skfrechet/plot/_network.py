"""The links that changed most, before and after, in one layout."""

from typing import Any

import numpy as np

from skfrechet._explanation.picture import Picture, root_gaps
from skfrechet._utils.checks import require
from skfrechet._utils.typing import Floats, Indices
from skfrechet.explain import Explanation
from skfrechet.plot._axes import BLUE, CHANGE, COLOURS, GREY, new_axes, short_label

_LINKS, _PARTNERS = 40, 22  # at most
_FAINT = 0.2  # of a mover's largest move of a link; a smaller one is not drawn
_PANEL = 2.3  # from one side's movers to the other's; their partners are 1 further


def plot_network(explanation: Explanation, *, ax: Any = None) -> Any:
    """Draw the links that changed most, before and after, in one layout.

    On each side, the nodes that moved most stand on the left, and the partners to whom
    their links changed most on the right. A link's width follows its weight, and its
    colour tells whether it grew. A node's area follows the weight of all its links, its
    colour is its group, and an absent node is hollow. Roles and layers are added up.
    For SPD input, links are correlations, and a negative one is dashed.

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
    ax = new_axes(ax, (10, 4.6))
    ax.set_axis_off()
    movers = picture["marked"]
    if len(movers) == 0:
        ax.text(0.5, 0.5, "No node moved more than usual.", ha="center")
        return ax
    weights = _links_of(picture)[:, movers]
    gaps = root_gaps(*weights)
    rows, ends = _most_changed(np.abs(gaps))
    # Partners stand in the order of the movers to whom they are linked.
    partners = sorted(set(ends), key=lambda partner: rows[ends == partner].mean())
    nodes = np.array([*movers, *partners])
    columns = np.repeat([0, 1], [len(movers), len(partners)])
    heights = np.r_[_heights(len(movers)), _heights(len(partners))]
    of_partner = dict(zip(partners, heights[len(movers) :], strict=True))

    colours, strengths = _colours(picture, ax)[nodes], picture["strengths"][:, nodes]
    areas = 20 + 110 * strengths / (strengths.max() or 1)
    heaviest = np.abs(weights[:, rows, ends]).max(initial=0)
    for side, title in enumerate(["before", "after"]):
        left = side * _PANEL
        for row, end in zip(rows, ends, strict=True):
            weight = weights[side, row, end]
            if weight:
                ax.plot(
                    [left, left + 1],
                    [heights[row], of_partner[end]],
                    "-" if weight > 0 else "--",
                    color=BLUE if gaps[row, end] > 0 else CHANGE,
                    linewidth=0.3 + 4 * (abs(weight) / heaviest) ** 0.5,
                    alpha=0.7,
                )
        fills = np.where(strengths[side] > 0, colours, "white").tolist()
        style = {"edgecolors": colours.tolist(), "zorder": 3}
        ax.scatter(left + columns, heights, s=areas[side], c=fills, **style)
        for node, is_partner, height in zip(nodes, columns, heights, strict=True):
            ax.text(
                left + (1.07 if is_partner else -0.07),
                height,
                short_label(picture["names"][node], 18),
                ha="left" if is_partner else "right",
                va="center",
                fontsize=8,
                fontweight="normal" if is_partner else "bold",
                parse_math=False,
            )
        ax.text(left + 0.5, 1.03, title, ha="center", fontsize=11)
    middle = (_PANEL + 1) / 2
    ax.text(middle - 0.05, -0.06, "— weakened", color=CHANGE, ha="right", fontsize=9)
    ax.text(middle + 0.05, -0.06, "— strengthened", color=BLUE, ha="left", fontsize=9)
    ax.set(xlim=(-0.7, _PANEL + 1.7), ylim=(-0.08, 1.1))
    return ax


def _links_of(picture: Picture) -> Floats:
    """Return the weights between the picture's nodes, before and after."""
    count = len(picture["names"])
    weights = np.zeros((2, count, count))
    for side, (first, second, values) in zip(weights, picture["links"], strict=True):
        side[first, second] = side[second, first] = values
    return weights


def _most_changed(moves: Floats) -> tuple[Indices, Indices]:
    """Return the links to draw: the row of each one's mover, and its other end."""
    rows, ends = np.nonzero(moves > _FAINT * moves.max(axis=1, keepdims=True))
    # The movers take turns, so that a hub does not get all the links.
    turns = np.argsort(-moves, axis=1, kind="stable").argsort(axis=1)
    order = np.argsort(turns[rows, ends], kind="stable")[:_LINKS]
    partners = list(dict.fromkeys(ends[order]))[:_PARTNERS]
    order = order[np.isin(ends[order], partners)]
    return rows[order], ends[order]


def _heights(count: int) -> Floats:
    return 1 - (np.arange(count) + 0.5) / max(count, 1)


def _colours(picture: Picture, ax: Any) -> np.ndarray:
    """Return each node's, and draw the legend of the largest groups."""
    if picture["groups"] is None:
        return np.full(len(picture["names"]), "0.35")
    palette = zip(sorted(picture["largest_groups"], key=str), COLOURS, strict=False)
    colours = {group: colour for group, colour in palette if group in picture["groups"]}
    if not colours:
        return np.full(len(picture["names"]), GREY)
    handles = [ax.scatter([], [], c=colour) for colour in colours.values()]
    style = {"ncols": 5, "frameon": False, "fontsize": 8, "loc": "upper center"}
    legend = ax.legend(handles, [" "] * len(handles), bbox_to_anchor=(0.5, 0), **style)
    for text, group in zip(legend.get_texts(), colours, strict=True):
        text.set(text=short_label(group), parse_math=False)
    return np.array([colours.get(group, GREY) for group in picture["groups"]], str)
