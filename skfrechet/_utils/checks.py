"""Checks of scalar parameters, with errors that name the parameter."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from skfrechet._utils.spelling import flag_for
from skfrechet._utils.typing import Seed


def is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def has_masked(value: Any, depth: int = 2) -> bool:
    """Find masked entries, also in lists, from which NumPy would drop the mask."""
    if isinstance(value, np.ma.MaskedArray):
        return bool(np.ma.is_masked(value))
    is_nest = isinstance(value, list | tuple) or (
        getattr(getattr(value, "dtype", None), "kind", "") == "O" and value.ndim > 0
    )
    return is_nest and depth > 0 and any(has_masked(item, depth - 1) for item in value)


def has_complex(values: Any) -> bool:
    """Find complex numbers, also among objects, which NumPy would cut to real ones."""
    dtypes = (
        [values.dtype] if hasattr(values, "dtype") else getattr(values, "dtypes", [])
    )
    kinds = {getattr(dtype, "kind", "") for dtype in dtypes}
    if "O" in kinds or isinstance(values, list | tuple):
        return any(
            isinstance(v, complex | np.complexfloating)
            for v in np.asarray(values, dtype=object).flat
        )
    return "c" in kinds


def is_real(value: Any) -> bool:
    return (
        isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    )


def require(valid: bool, name: str, value: object, expected: str) -> None:
    if not valid:
        name = flag_for.get()(name) or name
        raise ValueError(f"{name} must be {expected}; got {value!r}.")


def check_option(name: str, value: object, options: Collection[object]) -> None:
    valid = isinstance(value, str | bool | np.bool_ | None) and value in options
    require(valid, name, value, "one of " + ", ".join(map(repr, options)))


def check_count(name: str, value: Any, minimum: int, *, optional: bool = False) -> None:
    valid = (optional and value is None) or (is_integer(value) and value >= minimum)
    expected = f"an integer of at least {minimum}" + (", or None" if optional else "")
    require(valid, name, value, expected)


def check_positive(name: str, value: Any) -> None:
    require(is_real(value) and value > 0, name, value, "a positive number")


def check_runtime(n_jobs: Any, verbose: Any) -> None:
    valid = n_jobs is None or (is_integer(n_jobs) and n_jobs != 0)
    require(valid, "n_jobs", n_jobs, "a non-zero integer or None")
    if not isinstance(verbose, bool):
        check_count("verbose", verbose, 0)


def draw_seed(random_state: Seed) -> int:
    """Reduce any form of ``random_state`` to one integer."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**32))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**32, dtype=np.int64))
    if random_state is None:
        # As in scikit-learn, None follows NumPy's global generator.
        return int(np.random.randint(2**32, dtype=np.int64))  # noqa: NPY002
    valid = is_integer(random_state) and random_state >= 0
    expected = "a non-negative integer, a NumPy generator or None"
    require(valid, "random_state", random_state, expected)
    return int(random_state)
