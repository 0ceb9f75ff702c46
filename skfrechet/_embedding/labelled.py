"""Alignment by node name of networkx graphs and labelled DataFrames."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._utils.extras import is_instance
from skfrechet._utils.typing import Matrix


def is_labelled(item: object) -> bool:
    return _is_graph(item) or is_instance(item, "pandas", "DataFrame")


def _is_graph(item: object) -> bool:
    return is_instance(item, "networkx", "Graph")


def align(
    items: list[Any], nodes: np.ndarray | None
) -> tuple[list[Matrix], np.ndarray]:
    """Return sparse matrices over ``nodes``, by default the union of all names."""
    names = [_node_names(item, t) for t, item in enumerate(items)]
    if nodes is None:
        nodes = order_nodes(set().union(*names))
    if len(nodes) == 0:
        raise ValueError("The snapshots have no nodes.")
    position = {node: index for index, node in enumerate(nodes.tolist())}

    matrices = []
    for t, item in enumerate(items):
        unseen = [name for name in names[t] if name not in position]
        if unseen:
            raise ValueError(
                f"Snapshot {t} has node {unseen[0]!r}, which was not seen at fit "
                f"({len(unseen)} such in all). Fit on snapshots that hold every "
                "node, if only as an isolated one."
            )
        read = _graph_links if _is_graph(item) else _frame_links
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


def _node_names(item: Any, t: int) -> list[Hashable]:
    if _is_graph(item):
        return list(item)
    rows, columns = item.index, item.columns
    if rows.has_duplicates or columns.has_duplicates:
        repeated = [*rows[rows.duplicated()], *columns[columns.duplicated()]]
        raise ValueError(f"Snapshot {t} names node {repeated[0]!r} more than once.")
    unmatched = set(rows) ^ set(columns)
    if unmatched:
        raise ValueError(
            f"Snapshot {t} must be square, with the same node names on its rows and "
            f"columns; {min(unmatched, key=repr)!r} is on one side only."
        )
    return list(rows)


def _graph_links(graph: Any, position: dict[Hashable, int]) -> tuple[np.ndarray, ...]:
    edges = list(graph.edges(data="weight", default=1))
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
    if any(dtype.kind in "cmM" for dtype in frame.dtypes):
        raise TypeError("complex numbers and times are not weights")
    values = frame.astype(float).to_numpy()
    rows, columns = np.nonzero(values)
    sources = np.array([position[name] for name in frame.index], dtype=np.intp)
    targets = np.array([position[name] for name in frame.columns], dtype=np.intp)
    return sources[rows], targets[columns], values[rows, columns]
