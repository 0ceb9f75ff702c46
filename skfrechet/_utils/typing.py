"""Names for the array types that pass between stages."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
# A 2-D NumPy array or a SciPy sparse array; SciPy ships no annotations.
Matrix: TypeAlias = Any
Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None
Span: TypeAlias = tuple[int, int]  # the start and the stop of a stretch of snapshots
