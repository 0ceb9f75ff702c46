"""Facts that travel with an array: times, partial bins, and the units of a signal.

A Pipeline hands on nothing but the array. Arithmetic drops a tag, and so does any slice
but one of a signal's whole snapshots. So a tag can never be out of step.
"""

from typing import Any

import numpy as np

from skfrechet._compat import rebuild
from skfrechet._utils.extras import is_instance
from skfrechet._utils.times import is_date, is_time_name
from skfrechet._utils.typing import Floats, Matrix


class _TaggedStrides(tuple[int, ...]):
    tags: Any


class _TaggedArray(np.ndarray):
    """An ndarray that, like a sparse array, can hold an attribute."""

    _snapshot_times: Any = None
    _partial_rows: tuple[int, ...] = ()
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
        strides.tags = self._snapshot_times, self._units, self._partial_rows
        return strides

    def __reduce__(self) -> tuple[Any, ...]:
        if self._units is not None:
            return rebuild, ("measured snapshots", np.asarray(self), self._units)
        tags = self._snapshot_times, self._partial_rows
        return rebuild, ("dated rows", np.asarray(self), *tags)


def attach_times(rows: Matrix, times: Any, partial: tuple[int, ...] = ()) -> Matrix:
    if times is not None or partial:
        if isinstance(rows, np.ndarray):
            rows = rows.view(_TaggedArray)
        rows._snapshot_times, rows._partial_rows = times, partial
    return rows


def mark_partial(snapshot: Matrix) -> None:
    """Note on a sparse snapshot that the log covers only a part of its bin."""
    snapshot._is_partial = True


def partial_among(snapshots: list[Any]) -> tuple[int, ...]:
    return tuple(t for t, each in enumerate(snapshots) if hasattr(each, "_is_partial"))


def partial_rows(rows: Any) -> tuple[int, ...]:
    return getattr(rows, "_partial_rows", ())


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


def axis_labels(array: Any) -> list[Any]:
    """Return those of each axis of a DataArray: any dates along it, or else its own."""
    labels = {name: array.indexes.get(name) for name in array.dims}
    for coordinate in array.coords.values():
        if coordinate.ndim == 1 and coordinate.size:
            index, [name] = coordinate.to_index(), coordinate.dims
            is_dated = labels[name] is not None and is_date(labels[name][0])
            if not is_dated and is_date(index[0]) and index.is_unique:
                labels[name] = index
    return [labels[name] for name in array.dims]


def time_axis(array: Any) -> int | None:
    """Return the axis of a DataArray that is time, by its labels or else its name."""
    labels = axis_labels(array)
    for axis, own in enumerate(labels):
        if own is not None and len(own) and is_date(own[0]):
            return axis
    for axis, name in enumerate(array.dims):
        if is_time_name(name):
            return axis

    def overlap(first: int, second: int) -> float:
        one, other = labels[first], labels[second]
        if one is None or other is None:
            return 0.0
        return len(one.intersection(other)) / len(one.union(other))

    if array.ndim != 3:
        return None
    # The two axes of nodes share their name or their labels.
    pairs = (1, 2), (0, 2), (0, 1)
    alike = [(array.dims[i] == array.dims[j]) + overlap(i, j) for i, j in pairs]
    return int(np.argmax(alike)) if any(alike) else None


def times_of(X: Any) -> Any:
    """Return the index that labels the items of X, or None if it has none."""
    if is_instance(X, "xarray", "DataArray"):
        return axis_labels(X)[time_axis(X) or 0]
    if is_instance(X, "pandas", "Series") or is_instance(X, "pandas", "DataFrame"):
        index = X.index
        counts = is_instance(index, "pandas", "RangeIndex")
        return None if counts and list(index[:2]) == [0, 1] else index
    return getattr(X, "_snapshot_times", None)
