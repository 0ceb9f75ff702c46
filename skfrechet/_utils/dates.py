"""Carrying a pandas index from the transformer's input to the detector.

A Pipeline hands on nothing but the rows, so the index travels with them. Any
slice or arithmetic drops it, and so it can never be out of step.
"""

import re
import warnings
from typing import Any

import numpy as np

from skfrechet._utils.extras import is_instance
from skfrechet._utils.text import printable
from skfrechet._utils.typing import Matrix


class _DatedStrides(tuple[int, ...]):
    times: Any


class _DatedArray(np.ndarray):
    """An ndarray that, like a sparse array, can hold an attribute."""

    _snapshot_times: Any = None

    def __array_wrap__(
        self, array: Any, context: Any = None, return_scalar: bool = False
    ) -> Any:
        return array[()] if array.ndim == 0 else np.asarray(array)

    @property  # type: ignore[misc]
    def strides(self) -> tuple[int, ...]:
        """joblib keys its cache on an array's bytes, type, shape and strides alone."""
        strides = _DatedStrides(super().strides)
        strides.times = self._snapshot_times
        return strides

    def __reduce__(self) -> tuple[Any, ...]:
        return attach_times, (np.asarray(self), self._snapshot_times)


def attach_times(rows: Matrix, times: Any) -> Matrix:
    if times is not None:
        if isinstance(rows, np.ndarray):
            rows = rows.view(_DatedArray)
        rows._snapshot_times = times
    return rows


def warn_if_unsorted(times: Any) -> None:
    is_dated = is_instance(times, "pandas", "DatetimeIndex")
    if is_dated and not times.is_monotonic_increasing:
        warnings.warn(
            "The dates of the snapshots are not in increasing order, and the "
            "snapshots are taken as they come. Use sort_index() to put them in order.",
            stacklevel=4,
        )


def time_first(cube: Any) -> Any:
    """Put first the dimension of a DataArray that holds dates or is named time."""
    dated = [d for d in cube.dims if d == "time" or cube[d].dtype.kind in "mM"]
    return cube.transpose(dated[0], ...) if dated else cube


def times_of(X: object) -> Any:
    """Return the index that labels the items of X, or None if it has none."""
    if is_instance(X, "xarray", "DataArray"):
        cube = time_first(X)
        return cube.indexes.get(cube.dims[0])
    if is_instance(X, "pandas", "Series") or is_instance(X, "pandas", "DataFrame"):
        index = X.index  # type: ignore[attr-defined]
        counts = is_instance(index, "pandas", "RangeIndex")
        return None if counts and list(index[:2]) == [0, 1] else index
    return getattr(X, "_snapshot_times", None)


def dated_level(times: Any) -> Any:
    """Return the level of a MultiIndex that tells the time, if there is one."""
    if not is_instance(times, "pandas", "MultiIndex"):
        return times
    levels = (times.get_level_values(i) for i in range(times.nlevels))
    dated = (level for level in levels if level.dtype.kind == "M" and level.is_unique)
    return next(dated, [", ".join(map(str, labels)) for labels in times])


def time_labels(times: Any) -> list[str]:
    """Write times as text, with a clock only if some have one."""
    if getattr(getattr(times, "dtype", None), "kind", "") == "m":
        return [f"{time / np.timedelta64(1, 's'):.10g} s" for time in times]
    texts = [printable(time) for time in dated_level(times)]
    days = [re.sub(r" 00:00:00([-+][\d:]+)?$", "", text) for text in texts]
    return days if all(map(str.__ne__, days, texts)) else texts
