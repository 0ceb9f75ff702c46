"""From one snapshot of any library to a matrix, a pandas DataFrame or a graph.

A *graph* is whatever offers the few methods of networkx that `IGraph` has.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skfrechet._utils.extras import is_instance, offers, pandas

_Z_OF_ONE = 7.0  # round-off can leave the Fisher z of a correlation of 1 this low


class IGraph:
    """A graph of igraph. Its vertices are known by their "name", or else by number."""

    def __init__(self, graph: Any) -> None:
        self._graph, self._names = graph, list(range(graph.vcount()))
        if "name" in graph.vs.attributes():
            self._names = graph.vs["name"]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def is_directed(self) -> bool:
        return bool(self._graph.is_directed())

    def edges(self, data: bool) -> Iterator[tuple[Any, Any, dict[str, Any]]]:
        for edge in self._graph.es:
            known = {k: v for k, v in edge.attributes().items() if v is not None}
            yield self._names[edge.source], self._names[edge.target], known


def adapted(item: Any) -> Any:
    if offers(item, "get_edgelist"):
        return IGraph(item)
    if is_pydata_sparse(item):
        return item.asformat("coo").to_scipy_sparse()
    if is_instance(item, "xarray", "DataArray") and item.ndim == 2:
        return framed(item.to_numpy(), *map(item.indexes.get, item.dims))
    if is_instance(item, "polars", "DataFrame"):
        rows = item.columns
        if item.width == item.height + 1:  # the first column names the rows
            rows, item = list(map(str, item[:, 0])), item[:, 1:]
        return framed(item.to_numpy(), rows, item.columns)
    return item


def framed(values: np.ndarray, rows: Any, columns: Any) -> Any:
    """Name the nodes, if either axis does."""
    rows = columns if rows is None else rows
    columns = rows if columns is None else columns
    if rows is None or values.shape != (len(rows), len(columns)):
        return values
    return pandas.DataFrame(values, index=rows, columns=columns, copy=False)


def is_graph(item: object) -> bool:
    return offers(item, "edges", "is_directed") or offers(item, "get_edgelist")


def is_pydata_sparse(item: object) -> bool:
    return offers(item, "asformat", "density")


def is_labelled(item: object) -> bool:
    return is_instance(item, "pandas", "DataFrame") or is_graph(item)


def without_void_diagonal(item: Any) -> Any:
    """Read an infinite diagonal, as of Fisher z, or a blank one as no self-loops."""
    if is_instance(item, "pandas", "DataFrame"):
        values, sides = item.to_numpy(), item.axes
    elif type(item) is np.ndarray and item.ndim == 2:
        values, sides = item, list(map(range, item.shape))
    else:
        return item
    if values.dtype.kind != "f" or np.isfinite(values).all():
        return item
    is_own = np.equal.outer(*map(np.asarray, sides))
    diagonal = values[is_own]
    is_z = np.isposinf(diagonal).any() and not (diagonal < _Z_OF_ONE).any()
    if not (is_z or np.isnan(diagonal).all()):
        return item
    return np.where(is_own, 0, item) if values is item else item.mask(is_own, 0)
