"""From one snapshot of any library to a matrix, a pandas DataFrame or a graph.

A *graph* is whatever offers the few methods of networkx that `IGraph` has.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skfrechet._utils.extras import import_extra, is_instance, offers, pandas

_Z_OF_ONE = 7.0  # round-off can leave the Fisher z of a correlation of 1 this low


class IGraph:
    """A graph of igraph. Its vertices are known by their name, or else by number."""

    def __init__(self, graph: Any) -> None:
        self._graph, self._names = graph, list(range(graph.vcount()))
        for key in "_nx_name", "name":  # the first is that of a graph from networkx
            if key in graph.vs.attributes():
                self._names = graph.vs[key]
                break

    def nodes(self, data: str) -> Iterator[tuple[Any, Any]]:
        values = (vertex.attributes().get(data) for vertex in self._graph.vs)
        return zip(self._names, values, strict=True)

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
    if is_foreign_table(item):
        item = _from_columns(table_columns(item))
    return _without_margins(item) if is_instance(item, "pandas", "DataFrame") else item


def is_foreign_table(item: object) -> bool:
    """Tell the data frames of polars, Arrow and any other library but pandas."""
    return offers(item, "__arrow_c_stream__", "columns") and not offers(item, "iloc")


def table_columns(table: Any) -> dict[str, np.ndarray]:
    narwhals = import_extra("narwhals", "Reading this kind of data frame")
    frame = narwhals.from_native(table, eager_only=True)
    return {name: frame[name].to_numpy() for name in frame.columns}


def _from_columns(columns: dict[str, np.ndarray]) -> Any:
    """Such a table has no index, so a column may name the rows.

    That is one of text, or the only one without a number for a name, or one too many.
    """
    texts = [name for name, cells in columns.items() if cells.dtype.kind in "OU"]
    words = [name for name in columns if not name.isdecimal()]
    first, *others = columns
    spare = [first] if len(others) == len(columns[first]) else []
    label = next((some[0] for some in (texts, words, spare) if len(some) == 1), None)
    rows = list(columns) if label is None else list(map(str, columns.pop(label)))
    return framed(np.column_stack(list(columns.values())), rows, list(columns))


def _without_margins(frame: Any) -> Any:
    """Leave out a last row and column of sums, as ``crosstab`` can add."""
    if min(frame.shape) < 2 or frame.index[-1] != frame.columns[-1]:
        return frame
    values, name = frame.to_numpy(), str(frame.index[-1]).lower()
    if values.dtype.kind not in "iuf":
        return frame
    are_sums = all(
        np.allclose(np.nansum(each[:-1], axis=0), np.nan_to_num(each[-1]), atol=0)
        for each in (values, values.T)
    )
    is_chance = name not in ("all", "total") and (len(values) < 3 or not values[-1, -1])
    return frame.iloc[:-1, :-1] if are_sums and not is_chance else frame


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
