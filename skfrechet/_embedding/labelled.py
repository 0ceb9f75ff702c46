"""Alignment by node name of graphs and labelled DataFrames."""

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._embedding.adapters import is_graph
from skfrechet._utils.checks import has_complex, has_masked
from skfrechet._utils.extras import is_instance
from skfrechet._utils.typing import Matrix

NAN_ADVICE = " Write 0 for no link, or drop the snapshots that are not known."
_NAME_ATTRIBUTES = "name", "label", "id", "_nx_name"
_LIKE_WEIGHT = r"weight|^(w|wt|wgt|value|count|strength|n)$"


def align(
    items: list[Any], nodes: np.ndarray | None, weight: str | None, first: int
) -> tuple[list[Matrix], np.ndarray]:
    """Return sparse matrices over ``nodes``, by default the union of all names."""
    names = [node_names(item, t) for t, item in enumerate(items, first)]
    _refuse_shifting_ids(items, first)
    if nodes is None:
        nodes = order_nodes(set().union(*names))
    if len(nodes) == 0:
        raise ValueError("The snapshots have no nodes.")
    position = {node: index for index, node in enumerate(nodes.tolist())}

    _warn_of_other_weights([item for item in items if is_graph(item)], weight)
    matrices = []
    for t, item in enumerate(items, first):
        unseen = [name for name in names[t - first] if name not in position]
        if unseen:
            raise ValueError(
                f"Snapshot {t} has node {unseen[0]!r}, which was not seen at fit "
                f"({len(unseen)} such in all). Fit on snapshots that hold every "
                "node, if only as an isolated one."
            )
        read = partial(_graph_links, weight=weight) if is_graph(item) else _frame_links
        try:
            sources, targets, weights = read(item, position)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"Snapshot {t} has a weight that is not a number: {error}"
            ) from error
        for bad in np.flatnonzero(~np.isfinite(weights))[:1]:
            link = nodes[[sources[bad], targets[bad]]].tolist()
            cause = "NaN" if np.isnan(weights[bad]) else "infinity"
            raise ValueError(
                f"Snapshot {t} contains {cause} between {link[0]!r} and {link[1]!r}."
                + (NAN_ADVICE if cause == "NaN" else "")
            )
        shape = (len(nodes), len(nodes))
        matrices.append(sparse.coo_array((weights, (sources, targets)), shape=shape))
    return matrices, nodes


def order_nodes(names: Iterable[Any]) -> np.ndarray:
    """Sort distinct names, so that the order in which they came cannot matter."""
    ordered = list(names)
    try:
        ordered.sort()
    except TypeError:
        ordered.sort(key=lambda name: (type(name).__name__, str(name)))
        spelled: dict[str, Hashable] = {}
        for name in ordered:
            twin = spelled.setdefault(str(name), name)
            if type(twin) is not type(name):
                raise ValueError(
                    f"The nodes {twin!r} and {name!r} differ only in type. "
                    "Give every node name the same type."
                ) from None
    return np.fromiter(ordered, dtype=object, count=len(ordered))


def node_names(item: Any, t: int = 0) -> list[Hashable]:
    """Return them in the snapshot's own order. In a table, one side may lack some."""
    sides = [list(item)] if is_graph(item) else [list(item.index), list(item.columns)]
    for side in sides:
        if len(set(side)) < len(side):
            [(repeated, _)] = Counter(side).most_common(1)
            raise ValueError(f"Snapshot {t} names node {repeated!r} more than once.")
    unmatched = set(sides[0]) ^ set(sides[-1])
    if unmatched and not _are_both_names(item.index, item.columns):
        raise ValueError(
            f"Snapshot {t} must have the same node names on its rows and columns, or "
            f"names of one type; {min(unmatched, key=repr)!r} is on one side only. "
            "Give an edge list to skfrechet.io.snapshots_from_edges."
        )
    return list(dict.fromkeys(sides[0] + sides[-1]))


def _are_both_names(rows: Any, columns: Any) -> bool:
    """A default index only counts, and a CSV file turns a header's ids into text."""
    for side in rows, columns:
        if is_instance(side, "pandas", "RangeIndex") and side.name is None:
            return False
    return len({isinstance(name, str) for name in (*rows, *columns)}) == 1


def _refuse_shifting_ids(items: list[Any], first: int) -> None:
    """Some exports number the nodes anew in each graph, and put the name beside."""
    graphs = [(t, g) for t, g in enumerate(items, first) if is_graph(g) and len(g)]
    for key in _NAME_ATTRIBUTES:
        ids: dict[str, Hashable] = {}
        names: dict[Hashable, str] = {}
        for t, graph in graphs:
            if next(iter(graph.nodes(data=key)))[1] is None:
                break
            own = {str(name): node for node, name in graph.nodes(data=key)}
            if len(own) < len(graph):  # it is a class, and no name
                break
            for name, node in own.items():
                # One who is renamed keeps the id, and a namesake has a new one.
                if ids.get(name, node) != node and names.get(node, name) != name:
                    raise ValueError(
                        f"Node {node!r} has the {key} {name!r} in snapshot {t}, but "
                        f"{names[node]!r} before, so the ids are not the same nodes "
                        "throughout. Use networkx.relabel_nodes(graph, "
                        f"dict(graph.nodes(data={key!r}))) on each, or in igraph make "
                        "that the attribute 'name'."
                    )
                ids[name], names[node] = node, name


def _warn_of_other_weights(graphs: list[Any], weight: str | None) -> None:
    if weight is None:
        return
    first_edges = (islice(graph.edges(data=True), 100) for graph in graphs)
    attributes = [data for edges in first_edges for _, _, data in edges]
    unweighted = {key for data in attributes if weight not in data for key in data}
    alike = sorted(k for k in map(str, unweighted) if re.search(_LIKE_WEIGHT, k, re.I))
    is_absent = attributes and not any(weight in data for data in attributes)
    if alike or (is_absent and weight != "weight"):
        advice = (
            f"If {alike[0]!r} is the weight, use weight={alike[0]!r}. " if alike else ""
        )
        warnings.warn(
            f"Edges without the attribute {weight!r} count 1. {advice}"
            "With weight=None, all do.",
            stacklevel=2,
        )


def _graph_links(
    graph: Any, position: dict[Hashable, int], weight: str | None
) -> tuple[np.ndarray, ...]:
    edges = [(u, v, data.get(weight, 1)) for u, v, data in graph.edges(data=True)]
    given = [edge[2] for edge in edges]
    if has_masked(given, 1) or has_complex(given):
        raise TypeError("masked and complex numbers are not weights")
    sources = np.array([position[edge[0]] for edge in edges], dtype=np.intp)
    targets = np.array([position[edge[1]] for edge in edges], dtype=np.intp)
    weights = np.array([float(edge[2]) for edge in edges])
    if graph.is_directed():
        return sources, targets, weights
    return mirror_links(sources, targets, weights)


def mirror_links(
    sources: np.ndarray, targets: np.ndarray, *values: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Add the way back to each undirected link; a self-loop stays single."""
    back = sources != targets
    return (
        np.concatenate([sources, targets[back]]),
        np.concatenate([targets, sources[back]]),
        *(np.concatenate([value, value[back]]) for value in values),
    )


def _frame_links(frame: Any, position: dict[Hashable, int]) -> tuple[np.ndarray, ...]:
    if any(dtype.kind in "cmM" for dtype in frame.dtypes) or has_complex(frame):
        raise TypeError("complex numbers and times are not weights")
    values = frame.astype(float).to_numpy()
    rows, columns = np.nonzero(values)
    sources = np.array([position[name] for name in frame.index], dtype=np.intp)
    targets = np.array([position[name] for name in frame.columns], dtype=np.intp)
    return sources[rows], targets[columns], values[rows, columns]
