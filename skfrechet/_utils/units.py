"""Carrying a recording's own units with its standardised snapshots.

Any slice or arithmetic drops them, and so they can never be out of step.
"""

from typing import Any

import numpy as np

from skfrechet._utils.typing import Floats


class _MeasuredArray(np.ndarray):
    _units: tuple[Floats, Floats] | None = None

    def __array_wrap__(
        self, array: Any, context: Any = None, return_scalar: bool = False
    ) -> Any:
        return array[()] if array.ndim == 0 else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return attach_units, (np.asarray(self), self._units)


def attach_units(snapshots: Floats, units: tuple[Floats, Floats] | None) -> Floats:
    """Attach the level and the spread that each channel was standardised with."""
    measured = snapshots.view(_MeasuredArray)
    measured._units = units
    return measured


def units_of(snapshots: Any) -> tuple[Floats, Floats] | None:
    return snapshots._units if isinstance(snapshots, _MeasuredArray) else None
