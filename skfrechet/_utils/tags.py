"""Facts that travel with an array: the times of rows, and the units of a signal.

A Pipeline hands on nothing but the array. Arithmetic drops a tag, and so does any slice
but one of a signal's whole snapshots. So a tag can never be out of step.
"""

import warnings
from typing import Any

import numpy as np

from skfrechet._compat import rebuild
from skfrechet._utils.extras import is_instance
from skfrechet._utils.typing import Floats, Matrix


class _TaggedStrides(tuple[int, ...]):
    tags: Any


class _TaggedArray(np.ndarray):
    """An ndarray that, like a sparse array, can hold an attribute."""

    _snapshot_times: Any = None
    _units: tuple[Floats, Floats] | None = None

    def __array_wrap__(
        self, array: Any, context: Any = None, return_scalar: bool = False
    ) -> Any:
        return array[()] if array.ndim == 0 else np.asarray(array)

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        if isinstance(part, _TaggedArray) and self.ndim == 3:
            rest = key[1:] if isinstance(key, tuple) else ()
            is_whole = all(
                k is ... or (isinstance(k, slice) and k == slice(None)) for k in rest
            )
            if is_whole and part.shape[-2:] == self.shape[1:]:
                part._units = self._units
        return part

    def copy(self, order: Any = "C") -> Any:
        copied = super().copy(order)
        copied._units = self._units
        return copied

    def __copy__(self) -> Any:
        return self.copy("K")

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy("K")

    @property  # type: ignore[misc]
    def strides(self) -> tuple[int, ...]:
        """joblib keys its cache on an array's bytes, type, shape and strides alone."""
        strides = _TaggedStrides(super().strides)
        strides.tags = self._snapshot_times, self._units
        return strides

    def __reduce__(self) -> tuple[Any, ...]:
        if self._units is not None:
            return rebuild, ("measured snapshots", np.asarray(self), self._units)
        return rebuild, ("dated rows", np.asarray(self), self._snapshot_times)


def attach_times(rows: Matrix, times: Any) -> Matrix:
    if times is not None:
        if isinstance(rows, np.ndarray):
            rows = rows.view(_TaggedArray)
        rows._snapshot_times = times
    return rows


def attach_units(snapshots: Floats, units: tuple[Floats, Floats] | None) -> Floats:
    """Attach the level and the spread that each channel was standardised with."""
    measured = snapshots.view(_TaggedArray)
    measured._units = units
    return measured


def units_of(snapshots: Any) -> tuple[Floats, Floats] | None:
    if isinstance(snapshots, list | tuple) and snapshots:
        first = units_of(snapshots[0])
        return first if all(units_of(each) is first for each in snapshots) else None
    return snapshots._units if isinstance(snapshots, _TaggedArray) else None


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
