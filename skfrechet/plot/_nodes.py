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
from skfrechet.plot._axes import new_axes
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
    changes, states and trends are marked as in `plot_overview`.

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
        changes and trends, and then the busiest.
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
    data, cast = story.data, story.data.cast
    chosen = _leaders(story, top) if only is None else _positions(only, cast.nodes)
    if isinstance(data, Channels):
        paths = data.series[MEAN if MEAN in data.series else SPREAD][:, chosen]
    else:
        strengths = data.strengths(range(len(story.labels)))
        paths = np.array([cast.by_node(each)[chosen] for each in strengths])
    lanes = list(zip(map(printable, cast.nodes[chosen]), paths.T, strict=True))
    ax = new_axes(ax, (10, 1.6 + 0.8 * len(lanes)))
    return draw_overview(story.detector, lanes, times, events, ax)


def _leaders(story: Story, top: int) -> list[int]:
    """Return the first node of each main item, then the second, and so on."""
    data, cast = story.data, story.data.cast
    main, _ = story.by_size()
    ranked = (item.account.all_fields["nodes"]["number"][:top] for item in main)
    vertices = [v for v in chain(*zip_longest(*ranked)) if v is not None]
    leaders = list(dict.fromkeys(cast.node_of[vertices].tolist()))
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
