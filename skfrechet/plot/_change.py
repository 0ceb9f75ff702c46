"""One change, before and after."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy

from skfrechet._utils.checks import check_count, is_integer, require
from skfrechet._utils.pipeline import find_transformer, fitted_steps
from skfrechet._utils.text import printable
from skfrechet._utils.typing import Floats, Indices, Matrix
from skfrechet.explain import _node_names, explain_changes
from skfrechet.plot._axes import BLUE, CHANGE, new_axes

_PARTNERS = 2  # drawn for each leading node
_MOST_CHANNELS = 24
_LONGEST_LABEL = 22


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
    hollow. A link's width follows its mean weight in the segment, and a negative one is
    dashed. For SPD input it draws the two Fréchet means and their difference.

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
    *steps, detector = fitted_steps(model)
    count = len(detector.change_points_)
    expected = f"a position among the {count} changes, from 0"
    require(is_integer(change) and -count <= change < count, "change", change, expected)
    check_count("top", top, 1)
    is_last_step = find_transformer(steps[-1:]) is not None
    explanation = explain_changes(model, None if is_last_step else X, top=None)[change]
    transformer = find_transformer(steps)
    return draw_change(
        transformer,
        detector,
        transformer._read(X),
        change % count,
        explanation.nodes["node"],
        nodes,
        top,
        ax,
    )


def draw_change(
    transformer: Any,
    detector: Any,
    matrices: list[Matrix],
    change: int,
    ranked: Any,
    nodes: Any,
    top: int,
    ax: Any,
) -> Any:
    """``ranked`` holds items of the transformer's ``nodes_``, most involved first."""
    n = len(detector.labels_)
    require(len(matrices) == n, "X", len(matrices), f"the {n} snapshots seen at fit")
    start, cut, stop = [0, *detector.change_points_, n][change : change + 3]
    sides = matrices[start:cut], matrices[cut:stop]
    position = {node: i for i, node in enumerate(transformer.nodes_.tolist())}
    order = np.array(
        [position[node] for node in ranked[: max(top, _MOST_CHANNELS)]], dtype=np.intp
    )
    names = _node_names(transformer, nodes)
    is_spd = transformer.input_kind_ == "spd"
    axes = np.ravel(new_axes(ax, (10, 3.6 if is_spd else 5), 2 + is_spd))
    require(len(axes) == 2 + is_spd, "ax", len(axes), f"{2 + is_spd} Axes")
    if is_spd:
        _draw_matrices(axes, transformer, sides, order, names)
    else:
        _draw_graphs(axes, sides, order[:top], names, transformer.input_kind_)
    for panel, title in zip(axes, ["before", "after", "difference"], strict=False):
        panel.set_title(title)
    return axes


def _label(name: object) -> str:
    text = printable(name)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def _mean_links(side: list[Matrix], rows: Indices) -> Floats:
    """Return the mean weight between some nodes and all, both ways together."""
    total = np.zeros((len(rows), side[0].shape[0]))
    for matrix in side:
        links = sparse.csr_array(matrix, dtype=float)
        total += (links[rows] + links[:, rows].T).toarray()
    total[np.arange(len(rows)), rows] = 0
    return total / (2 * len(side))


def _draw_graphs(
    axes: Any, sides: Any, leaders: Indices, names: np.ndarray, kind: str
) -> None:
    sign = -1 if kind == "laplacian" else 1
    means = sign * np.array([_mean_links(side, leaders) for side in sides])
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
                _label(names[node]),
                rotation=angle + 180 * is_left,
                rotation_mode="anchor",
                ha="right" if is_left else "left",
                va="center",
                fontsize=8,
                fontweight="bold" if leads else "normal",
                parse_math=False,
            )
        reach = 1.2 + 0.04 * max(
            (len(_label(name)) for name in names[shown]), default=0
        )
        ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        ax.set_axis_off()


def _draw_matrices(
    axes: Any, transformer: Any, sides: Any, order: Indices, names: np.ndarray
) -> None:
    shown = np.arange(len(names))
    labels = list(map(_label, names))
    if len(names) > _MOST_CHANNELS:
        shown = np.sort(
            np.r_[
                order[:_MOST_CHANNELS], shown[-1:] if transformer._has_constant else []
            ].astype(int)
        )
    if transformer._has_constant:
        labels[-1] = "(level)"
    rows = np.array(
        [np.ravel(transformer._embed(side, []).mean(axis=0)) for side in sides]
    )
    before, after = transformer.inverse_transform(rows)[:, shown[:, None], shown]
    if transformer.units_ is not None:  # or only the largest channels would show
        before, after = (
            m / np.outer(*[transformer.units_[shown]] * 2) for m in (before, after)
        )
    largest = np.abs([before, after]).max()
    limits = largest, largest, np.abs(after - before).max() or 1
    ticks = range(len(shown)), [labels[i] for i in shown]
    for ax, matrix, limit in zip(
        axes, (before, after, after - before), limits, strict=True
    ):
        image = ax.imshow(matrix, cmap="PuOr_r", vmin=-limit, vmax=limit)
        ax.set_xticks(*ticks, rotation=90, fontsize=8, parse_math=False)
        ax.set_yticks(*ticks, fontsize=8, parse_math=False)
        ax.figure.colorbar(image, ax=ax, shrink=0.7)
