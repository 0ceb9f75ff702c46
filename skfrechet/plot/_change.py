"""One change, before and after."""

from typing import Any

import numpy as np
from scipy.cluster import hierarchy

from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import Channels, Finding
from skfrechet._explanation.picture import marked_nodes
from skfrechet._explanation.story import Account, Story
from skfrechet._explanation.stretches import Pair
from skfrechet._utils.checks import check_count, is_integer, require
from skfrechet._utils.typing import Floats, Indices
from skfrechet.plot._axes import BLUE, CHANGE, new_axes, short_label, time_axis

_PARTNERS = 2  # drawn for each leading node


def plot_change(
    model: Any,
    X: Any,
    change: int = 0,
    *,
    nodes: Any = None,
    top: int = 8,
    ax: Any = None,
) -> Any:
    """Draw the nodes most involved in a change and their links, before and after.

    The leading nodes are filled, and the partners whose links to them changed most are
    hollow. A link's width follows its mean weight near the change, and a negative
    one is dashed. For SPD input it draws the three amounts that moved most, over time.

    Parameters
    ----------
    model : fitted Pipeline or search
    X : the snapshots that it was fitted on
    change : int, default=0
        Which change: its position in ``change_points_``.
    nodes : sequence, default=None
        Names, as for :func:`~skfrechet.explain.explain_changes`.
    top : int, default=8
        The number of leading nodes.
    ax : sequence of two matplotlib Axes, or three for SPD input, default=None

    Returns
    -------
    axes : ndarray of matplotlib Axes
    """
    story = Story(model, X, nodes)
    count = len(story.detector.change_points_)
    expected = f"a position among the {count} changes, from 0"
    require(is_integer(change) and -count <= change < count, "change", change, expected)
    check_count("top", top, 1)
    return draw_change(story, story.changes[change], top, ax)


def draw_change(story: Story, account: Account, top: int, ax: Any) -> Any:
    data, found = story.data, account.found
    pair = account.compared.pair
    count = 3 if isinstance(data, Channels) else 2
    axes = np.ravel(new_axes(ax, (10, 3.2 if count == 3 else 5), count))
    require(len(axes) == count, "ax", len(axes), f"{count} Axes")
    if isinstance(data, Channels):
        _draw_channels(axes, story, data, found, pair)
        return axes
    leaders = marked_nodes(found.scores, top)
    means = [side.toarray() for side in data.mean_links(account.found.times, leaders)]
    _draw_graphs(axes, np.array(means), leaders, _vertex_names(data.cast))
    for panel, title in zip(axes, ["before", "after"], strict=True):
        panel.set_title(title)
    return axes


def _vertex_names(cast: Cast) -> np.ndarray:
    vertices = np.arange(len(cast.node_of))
    names, facets = cast.names(vertices), cast.facets(vertices).values()
    if not facets:
        return names
    notes = (", ".join(map(str, each)) for each in zip(*facets, strict=True))
    return np.array([f"{n} ({note})" for n, note in zip(names, notes, strict=True)])


def _draw_graphs(axes: Any, means: Floats, leaders: Indices, names: np.ndarray) -> None:
    # Among partners whose links did not change, the strongest give some context.
    moved = (np.abs(means[1] - means[0]) + 1e-3 * np.abs(means[0])).max(
        axis=0, initial=0
    )
    moved[leaders] = 0
    partners = np.argsort(-moved, kind="stable")[: _PARTNERS * len(leaders)]
    shown = np.r_[leaders, partners[moved[partners] > 0]]
    links = means[:, :, shown]
    angles = np.zeros(len(shown))
    if len(shown) > 1:  # nodes with the same partners sit together
        ties = np.abs(links).sum(axis=0) + np.abs(links).max() * np.eye(
            len(leaders), len(shown)
        )
        tree = hierarchy.linkage(np.sqrt(ties.T), "average", optimal_ordering=True)
        angles[hierarchy.leaves_list(tree)] = (
            np.arange(len(shown)) * 2 * np.pi / len(shown)
        )
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    strengths = np.sqrt(np.abs(links) / (np.abs(links).max(initial=0) or 1))
    is_leader = np.arange(len(shown)) < len(leaders)
    for ax, weights, strength in zip(axes, links, strengths, strict=True):
        for i, j in zip(*np.nonzero(np.triu(strength)), strict=True):
            style = {
                "linewidth": 3.5 * strength[i, j],
                "alpha": 0.15 + 0.75 * strength[i, j] ** 2,
            }
            ax.plot(
                *places[[i, j]].T,
                "--" if weights[i, j] < 0 else "-",
                color=BLUE,
                **style,
            )
        fills = np.where(is_leader, CHANGE, "white")
        ax.scatter(
            *places.T,
            s=np.where(is_leader, 90, 40),
            c=fills.tolist() or "white",
            edgecolors="0.2",
            zorder=3,
        )
        for node, place, angle, leads in zip(
            shown, places, np.degrees(angles), is_leader, strict=True
        ):
            is_left = place[0] < 0
            ax.text(
                *(1.1 * place),
                short_label(names[node]),
                rotation=angle + 180 * is_left,
                rotation_mode="anchor",
                ha="right" if is_left else "left",
                va="center",
                fontsize=8,
                fontweight="bold" if leads else "normal",
                parse_math=False,
            )
        reach = 1.2 + 0.04 * max(
            (len(short_label(name)) for name in names[shown]), default=0
        )
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        ax.set_axis_off()


def _draw_channels(
    axes: Any, story: Story, data: Channels, found: list[Finding], pair: Pair
) -> None:
    """Draw what moved most over time, with its level on each side."""
    (start, end), (cut, stop) = pair
    shown = slice(max(2 * start - end, 0), 2 * stop - cut)
    for ax in axes[len(found) :]:
        ax.set_axis_off()
    for ax, finding in zip(axes, found, strict=False):
        x = time_axis(ax, story.detector, story.times)
        ax.plot(
            x[shown],
            data.series[finding.quantity][shown, finding.column],
            color="0.35",
            linewidth=0.9,
        )
        ax.hlines(
            [finding.before, finding.after],
            x[[start, cut]],
            x[[end - 1, stop - 1]],
            BLUE,
            linewidth=2.2,
        )
        if end == cut:  # a trend has no date
            ax.axvline(x[cut], color=CHANGE)
        ends = " and ".join(
            short_label(data.cast.nodes[i]) for i in data.channels_of(finding)
        )
        ax.set_title(f"{finding.quantity} of\n{ends}", fontsize=9, parse_math=False)
        ax.ticklabel_format(axis="y", useOffset=False)
        ax.tick_params(labelsize=7)
