"""Alignment by node name of networkx graphs and labelled DataFrames."""

import re
import warnings
from collections.abc import Hashable, Iterable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._utils.checks import has_complex, has_masked
from skfrechet._utils.extras import import_extra, is_instance
from skfrechet._utils.typing import Matrix

_LIKE_WEIGHT = r"weight|^(w|wt|wgt|value|count|strength|n)$"


def as_frame(item: Any) -> Any:
    """Return a DataArray or polars frame that names its nodes as a pandas frame."""
    if is_instance(item, "xarray", "DataArray") and item.ndim == 2:
        names = [item.indexes[d] for d in item.dims if d in item.indexes]
        if not names:
            return item.to_numpy()
        values, rows, columns = item.to_numpy(), names[0], names[-1]
    elif is_instance(item, "polars", "DataFrame"):
        rows = columns = item.columns
        if item.width == item.height + 1:  # the first column names the rows
            rows, item = list(map(str, item[:, 0])), item[:, 1:]
            columns = item.columns
        values = item.to_numpy()
    else:
        return item
    if values.shape != (len(rows), len(columns)):
        return values
    pandas = import_extra("pandas", "Keeping the names of nodes")
    return pandas.DataFrame(values, index=rows, columns=columns)


def is_labelled(item: object) -> bool:
    return _is_graph(item) or is_instance(item, "pandas", "DataFrame")


def _is_graph(item: object) -> bool:
    return is_instance(item, "networkx", "Graph")


def align(
    items: list[Any], nodes: np.ndarray | None, weight: str | None, first: int
) -> tuple[list[Matrix], np.ndarray]:
    """Return sparse matrices over ``nodes``, by default the union of all names."""
    names = [_node_names(item, t) for t, item in enumerate(items, first)]
    if nodes is None:
        nodes = order_nodes(set().union(*names))
    if len(nodes) == 0:
        raise ValueError("The snapshots have no nodes.")
    position = {node: index for index, node in enumerate(nodes.tolist())}

    _warn_of_other_weights([item for item in items if _is_graph(item)], weight)
    matrices = []
    for t, item in enumerate(items, first):
        unseen = [name for name in names[t - first] if name not in position]
        if unseen:
            raise ValueError(
                f"Snapshot {t} has node {unseen[0]!r}, which was not seen at fit "
                f"({len(unseen)} such in all). Fit on snapshots that hold every "
                "node, if only as an isolated one."
            )
        read = partial(_graph_links, weight=weight) if _is_graph(item) else _frame_links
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
