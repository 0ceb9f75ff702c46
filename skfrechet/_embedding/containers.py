"""From any container of snapshots to a plain sequence, or a Series by time.

Each is known by what it offers, and none of their libraries is imported.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._embedding.adapters import framed, is_graph, is_pydata_sparse
from skfrechet._utils.extras import is_instance, offers, pandas
from skfrechet._utils.lazy import as_task, is_lazy
from skfrechet._utils.tags import axis_labels, time_axis
from skfrechet._utils.times import time_order

_EXPECTED = (
    "Expected a sequence of snapshots: a 3-D array, or a list, Series or dict of "
    "square matrices, graphs or DataFrames"
)


def unpacked(X: Any) -> Any:
    """Return a Series if a container has times of its own; leave others as they are."""
    if offers(X, "data_vars"):
        X = _only_cube(X)
    if offers(X, "dims") and X.ndim == 3:
        return _from_cube(X)
    if isinstance(X, list | tuple) and X and offers(X[0], "dims"):
        return _from_slices(X)
    if is_pydata_sparse(X) and X.ndim == 3:
        return [X[t] for t in range(len(X))]
    if isinstance(X, Mapping) and not sparse.issparse(X):  # a DOK matrix is a dict
        return _from_mapping(X)
    if offers(X, "snapshots", "slice"):
        return _from_temporal_graph(X)
    if is_instance(X, "pandas", "DataFrame"):
        if X.shape[1] == 1 and X.dtypes.iloc[0].kind == "O":
            return X.iloc[:, 0]  # one layer, as a ColumnTransformer selects it
        if X.index.nlevels == 2 and X.columns.nlevels == 1:
            return _from_stacked_tables(X)
    return X


def as_list(X: Any) -> list[Any]:
    """Return the snapshots as they are; but if one is lazy, all are."""
    X = unpacked(X)
    _refuse_other_things(X)
    items = list(X)
    if not items:
        raise ValueError(f"{_EXPECTED}; got 0 snapshots, and at least 1 is needed.")
    return list(map(as_task, items)) if any(map(is_lazy, items)) else items


def has_time_last(stack: np.ndarray) -> bool:
    """Tell whether the first two of three axes are the nodes, and not the last two."""
    first, second, third = stack.shape
    if first != second or second != third:
        return first == second
    is_mirrored = np.array_equal(stack, stack.swapaxes(0, 1))
    return is_mirrored and not np.allclose(stack, stack.swapaxes(1, 2), 1e-5, 0)


def _by_time(items: Iterable[Any], times: Any) -> Any:
    if times is None:
        return list(items)
    return pandas.Series(np.fromiter(items, dtype=object), index=times, dtype=object)


def _from_mapping(mapping: Mapping[Any, Any], name: Any = None) -> Any:
    """A key has no position, so dates and numbers are sorted."""
    if "snapshots" in mapping:
        raise ValueError(f"{_EXPECTED}; got a mapping. Pass its 'snapshots' item.")
    if not mapping:
        return []
    series = _by_time(mapping.values(), pandas.Index(list(mapping)))
    if series.index.nlevels == 1:
        series.index.name = name
    return series.iloc[time_order(series.index)]


def _from_stacked_tables(frame: Any) -> Any:
    """Read rows by time and node, as from ``groupby().corr()`` or ``crosstab``."""
    shared = [level.isin(frame.columns).sum() for level in frame.index.levels]
    time = int(shared[0] > 0 and shared[1] == 0)
    groups = frame.groupby(level=time, sort=False, observed=True, dropna=False)
    tables = {label: rows.droplevel(time) for label, rows in groups}
    return _from_mapping(tables, frame.index.names[time])


def _from_temporal_graph(graph: Any) -> Any:
    times = graph.index
    if len(graph) == 1 and not times:
        raise ValueError(
            f"{_EXPECTED}; got a temporal graph in one piece. Cut it, as in "
            "graph.slice(attr='time')."
        )
    return _by_time(graph, times)


def _only_cube(dataset: Any) -> Any:
    cubes = [name for name, values in dataset.data_vars.items() if values.ndim == 3]
    if len(cubes) == 1:
        return dataset[cubes[0]]
    advice = "Read channels with skfrechet.io.snapshots_from_signal."
    if cubes:
        advice = f"Choose one, as in dataset[{cubes[0]!r}]."
    raise ValueError(
        f"{_EXPECTED}; got a Dataset with {len(cubes)} variables of time by node by "
        f"node. {advice}"
    )


def _from_cube(cube: Any) -> Any:
    labels, axis = axis_labels(cube), time_axis(cube)
    values = cube.to_numpy()
    if axis is None and has_time_last(values):
        raise ValueError(
            "No label or name tells which dimension is the time, and it seems to be "
            f"the last. Put it first, with cube.transpose({cube.dims[-1]!r}, ...)."
        )
    times = labels.pop(axis or 0)
    stack = np.moveaxis(values, axis or 0, 0)
    return _by_time((framed(each, *labels) for each in stack), times)


def _from_slices(slices: Any) -> Any:
    names = list(map(date_of_slice, slices))
    if None in names:
        return slices
    dates = [
        each[name].to_numpy()[()] for each, name in zip(slices, names, strict=True)
    ]
    return _by_time(slices, pandas.Index(dates))


def date_of_slice(array: Any) -> Any:
    """Name the date at which a DataArray was cut from a longer one, if there is one."""
    if not offers(array, "dims"):
        return None
    for name, coordinate in array.coords.items():
        if coordinate.ndim == 0 and coordinate.dtype.kind in "mM":
            return name
    return None


def _refuse_other_things(X: Any) -> None:
    if is_lazy(X):
        raise ValueError(
            f"{_EXPECTED}; got one dask.delayed. Make one for each snapshot."
        )
    is_stack = isinstance(X, np.ndarray) and X.ndim == 3 and X.dtype.kind in "biuf"
    if is_stack and has_time_last(X):
        raise ValueError(
            f"The time seems to be the last axis of this array of shape {X.shape}, but "
            "must be the first. Use numpy.moveaxis(X, -1, 0); or, if it is right, "
            "a list."
        )
    if is_instance(X, "pandas", "Series") and X.dtype.kind in "biuf" and len(X):
        raise ValueError(
            f"{_EXPECTED}; got a Series of numbers. If they are counts by time, source "
            "and target, use skfrechet.io.snapshots_from_edges(counts)."
        )
    if is_graph(X) or len(getattr(X, "shape", ())) == 2:
        raise ValueError(
            f"{_EXPECTED}; got a single {type(X).__name__}. Put one snapshot in a "
            "list, or turn an edge list into snapshots with skfrechet.io."
        )
    if isinstance(X, str | bytes) or not isinstance(X, Iterable):
        raise ValueError(f"{_EXPECTED}; got {type(X).__name__}.")
