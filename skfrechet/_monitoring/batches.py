"""Letting one snapshot or one row stand for a batch of one."""

import datetime
from numbers import Number
from typing import Any

import numpy as np

from skfrechet._embedding.adapters import is_graph
from skfrechet._embedding.containers import date_of_slice
from skfrechet._utils.extras import is_instance
from skfrechet._utils.lazy import is_lazy


def is_empty(X: Any) -> bool:
    if isinstance(X, list | tuple):
        return not X
    return next(iter(getattr(X, "shape", ())), 1) == 0


def batch_of_snapshots(X: Any) -> Any:
    if is_lazy(X) or is_graph(X):
        return [X]
    if _is_dated_row(X):  # of a table with a column of snapshots
        return X.to_frame().T
    return _as_only_item(X) if _depth(X) == 2 else X


def batch_of_rows(X: Any) -> Any:
    if _is_dated_row(X) or (is_instance(X, "pandas", "Series") and _depth(X) == 1):
        return X.to_frame().T.infer_objects()
    if _depth(X) != 1:
        return X
    return X.reshape(1, -1) if hasattr(X, "nnz") else _as_only_item(X)


def _is_dated_row(X: Any) -> bool:
    return is_instance(X, "pandas", "Series") and isinstance(X.name, datetime.date)


def _as_only_item(X: Any) -> Any:
    if is_instance(X, "xarray", "DataArray"):  # it may still know its time
        name = date_of_slice(X)
        return [X.to_numpy()] if name is None else X.expand_dims(name)
    return [X]


def _depth(X: Any) -> int:
    """Return how many axes lead to the first number; 0 if they lead to none."""
    if isinstance(X, list | tuple):
        if len(X) and isinstance(X[0], Number | np.bool_):
            return 1
        inner = _depth(X[0]) if len(X) else 0
        return inner + 1 if inner else 0
    if is_lazy(X) or not hasattr(X, "shape") or 0 in X.shape:
        return 0
    if is_instance(X, "pandas", "DataFrame") or is_instance(X, "pandas", "Series"):
        X = X.iloc[:1].to_numpy()
    if isinstance(X, np.ndarray) and X.dtype == object:
        return _depth(X[:1].tolist())
    return len(X.shape)
