"""What some nodes did over time."""

from collections.abc import Mapping
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from skfrechet._explanation.channels import MEAN, SPREAD, Channels
from skfrechet._explanation.story import Story
from skfrechet._utils.checks import check_count, require
from skfrechet._utils.pipeline import fitted_steps, needed_transformer
from skfrechet._utils.text import printable
from skfrechet.plot._axes import BLUE, new_axes, time_axis
from skfrechet.plot._overview import draw_overview


def plot_nodes(
    pipeline: Any,
    snapshots: Any,
    *,
    nodes: Any = None,
    only: Any = None,
    top: int = 6,
    times: Any = None,
    events: Any = None,
    ax: Any = None,
) -> Any:
    """Draw the traffic of the leading nodes, or of some others, over time.

    A node's traffic is the weight of its links, in all roles and layers. For a signal
    it draws each channel's mean, and for other SPD input its standard deviation. The
    changes, states and trends are marked as in `plot_overview`, and each node's
    :func:`own changes <skfrechet.explain.node_changes>` in its lane.

    Parameters
    ----------
    pipeline : fitted Pipeline or search
    snapshots : sequence of snapshots
        Those that it was fitted on.
    nodes : sequence, default=None
        Names for all nodes, as for :func:`~skfrechet.explain.explain_changes`. A
        shorter list is taken as ``only``.
    only : sequence, default=None
        The names of the nodes to draw. By default they are those that lead the largest
        changes and trends, then those with changes of their own, and then the busiest.
    top : int, default=6
        The number of nodes, unless they are named.
    times, events, ax
        As for `plot_scan`.

    Returns
    -------
    ax : matplotlib Axes
        The lanes are its ``child_axes``.
    """
    check_count("top", top, 1)
    transformer = needed_transformer(fitted_steps(pipeline)[:-1])
    count = len(transformer.nodes_) - transformer._has_constant
    is_short = nodes is not None and len(nodes) < count
    if only is None and is_short and not isinstance(nodes, Mapping):
        nodes, only = None, nodes
    story = Story(pipeline, snapshots, nodes, None, times)
    names = story.data.cast.nodes
    chosen = leaders_of(story, top) if only is None else _positions(only, names)
    return draw_nodes(story, chosen, events, new_axes(ax, (10, height_for(chosen))))


def height_for(chosen: list[int]) -> float:
    return 1.9 + 0.8 * len(chosen)


def draw_nodes(story: Story, chosen: list[int], events: Any, ax: Any) -> Any:
    data, cast = story.data, story.data.cast
    if isinstance(data, Channels):
        paths = data.series[MEAN if MEAN in data.series else SPREAD][:, chosen]
    else:
        strengths = data.strengths(range(len(story.labels)))
        paths = np.array([cast.by_node(each)[chosen] for each in strengths])
    lanes = list(zip(map(printable, cast.nodes[chosen]), paths.T, strict=True))
    draw_overview(story.detector, lanes, story.times, events, ax, numbers=[])
    x = time_axis(ax, story.detector, story.times)
    ax.set_xlim(x[0], x[-1])
    for node, lane in zip(chosen, ax.child_axes[-len(chosen) :], strict=True):
        lane.yaxis.label.set(rotation=0, ha="right", va="center")
        own = [change for change in story.node_changes if change.node == node]
        for turn, change in enumerate(own):
            _mark(
                lane,
                lane.convert_xunits(x[change.place]),
                change.kind,
                0.95 - 0.24 * (turn % 3),
            )
    return ax


def _mark(lane: Any, x: float, kind: str, height: float) -> None:
    lane.axvline(x, color=BLUE, linewidth=4, alpha=0.6)
    place = {"xycoords": lane.get_xaxis_transform(), "textcoords": "offset points"}
    box = {"boxstyle": "square,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.75}
    lane.annotate(
        kind, (x, height), (3, 0), color=BLUE, size=7, va="top", bbox=box, **place
    )


def leaders_of(story: Story, top: int) -> list[int]:
    """Return the first node of each main item, then the second, and so on."""
    data, cast = story.data, story.data.cast
    main = story.by_size()[0]
    ranked = (item.account.all_fields["nodes"]["number"][:top] for item in main)
    vertices = [v for v in chain(*zip_longest(*ranked)) if v is not None]
    leaders = list(dict.fromkeys(cast.node_of[vertices].tolist()))
    moves = sorted(story.node_changes, key=lambda c: -abs(c.after - c.before))
    leaders = list(dict.fromkeys(leaders + [change.node for change in moves]))
    if len(leaders) >= top:
        return leaders[:top]
    if isinstance(data, Channels):
        rest = np.arange(data.width)
    else:
        totals: Any = sum(data.strengths(range(len(story.labels))))
        rest = np.argsort(-cast.by_node(totals), kind="stable")
    return list(dict.fromkeys(leaders + rest[:top].tolist()))[:top]


def _positions(only: Any, names: np.ndarray) -> list[int]:
    only = [only] if np.isscalar(only) else list(only)
    require(len(only) > 0, "only", only, "at least one name")
    positions = {name: i for i, name in enumerate(names.tolist())}
    for name in only:
        expected = f"names of nodes, like {next(iter(positions))!r}"
        require(name in positions, "only", name, expected)
    return [positions[name] for name in only]
