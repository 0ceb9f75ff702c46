"""What ``c`` means: how short a regime may be."""

import math
import warnings
from itertools import count
from typing import Any

from skfrechet._core.robust import SHORTEST
from skfrechet._utils.checks import is_integer, is_real, require

MIN_SIDE = 2  # the fewest snapshots that have a variance
PUBLISHED_C = 0.1  # the share at each end of a segment that the paper leaves out


def check_c(c: Any, *, may_be_auto: bool = False) -> None:
    if may_be_auto and isinstance(c, str) and c == "auto":
        return
    valid = c >= 1 if is_integer(c) else is_real(c) and 0 < c < 0.5
    expected = "a fraction above 0 and below 0.5, or a positive integer of snapshots"
    require(valid, "c", c, f"'auto', {expected}" if may_be_auto else expected)


def margin(c: float, length: int) -> int:
    """Return ceil(c n): the splits of a segment run from this to n minus this."""
    if is_integer(c):
        return int(c)
    # The slack covers round-off in c, as in 0.07 * 100, in single precision too.
    product = float(c) * length
    return math.ceil(product - min(1e-7 * product, 1e-3))


def least_length(c: float | str, length: int) -> int:
    """Return the fewest snapshots in a regime that the default method reports."""
    return SHORTEST if isinstance(c, str) else max(margin(c, length), MIN_SIDE)


def can_split(c: float, length: int, min_side: int = MIN_SIDE) -> bool:
    return length >= 2 * max(margin(c, length), min_side)


def check_length(c: float, length: int, min_side: int = MIN_SIDE) -> None:
    if not can_split(c, length, min_side):
        first = max(length, 2 * margin(c, 1))
        needed = next(n for n in count(first) if can_split(c, n, min_side))
        setting = f"with c={c}, " if needed > 2 * min_side else ""
        raise ValueError(
            f"Too few snapshots: {setting}at least {needed} are needed; "
            f"got n_samples={length}."
        )


def warn_if_too_short(length: int, alpha: float) -> None:
    """Two of the ways to choose the earlier half split as well as the true one."""
    needed = next(n for n in count(2) if math.comb(n, n // 2) * alpha >= 2)
    if length < needed:
        warnings.warn(
            f"{length} snapshots have too few orders for any change to reach "
            f"alpha={alpha}; that takes {needed}. Use narrower bins or windows.",
            stacklevel=4,
        )
