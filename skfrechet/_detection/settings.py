"""The detector's parameters, checked, and what they mean together."""

import math
import warnings
from dataclasses import dataclass, fields, replace
from itertools import count
from typing import Any, Self

from skfrechet._core.periods import check_period
from skfrechet._core.robust import SHORTEST
from skfrechet._detection.resampling import resamples_to_reach
from skfrechet._utils import checks
from skfrechet._utils.options import METHODS
from skfrechet._utils.spelling import argument

MIN_SIDE = 2  # the fewest snapshots that have a variance
PUBLISHED_C = 0.1  # the share at each end of a segment that the paper leaves out


@dataclass(frozen=True)
class Settings:
    """All the parameters that bear on the answer, but for the seed."""

    alpha: float
    c: float | str
    method: str
    n_resamples: int
    resample_size: int | None
    dependence: str
    max_change_points: int | None
    drift: str
    period: int | str | None
    n_change_points: int | None
    confidence: float
    metric: str
    aspects: str

    @classmethod
    def of(cls, detector: Any) -> Self:
        given = cls(*(getattr(detector, field.name) for field in fields(cls)))
        given._check()
        checks.check_runtime(detector.n_jobs, detector.verbose)
        drift = given.drift if given.adapts else "ignore"
        return replace(given, alpha=float(given.alpha), drift=drift)

    @property
    def is_published(self) -> bool:
        return self.method != "permutation"

    @property
    def adapts(self) -> bool:
        """Whether the data decide the test; otherwise they count as independent."""
        return not self.is_published and self.dependence == "auto"

    @property
    def published_c(self) -> float:
        return PUBLISHED_C if isinstance(self.c, str) else self.c

    def shortest(self, n: int) -> int:
        """Return the fewest snapshots in a regime.

        The published methods take a fraction of each segment, however short.
        """
        if self.is_published and not checks.is_integer(self.c):
            return MIN_SIDE
        return SHORTEST if isinstance(self.c, str) else max(margin(self.c, n), MIN_SIDE)

    def check_length(self, n: int) -> None:
        check_length(self.published_c, n)
        most = n // (MIN_SIDE if self.c == "auto" else self.shortest(n)) - 1
        asked, period = self.n_change_points or 0, self.period
        expected = f"at most {most} for {n} snapshots with {argument('c', self.c)}"
        checks.require(asked <= most, "n_change_points", asked, expected)
        valid = isinstance(period, str | None) or 2 * period <= n
        checks.require(valid, "period", period, f"at most half of the {n} snapshots")

    def warn_if_too_short(self, n: int) -> None:
        """Two of the ways to choose the earlier half split as well as the true one."""
        needed = next(m for m in count(2) if math.comb(m, m // 2) * self.alpha >= 2)
        if n < needed and not self.is_published:
            warnings.warn(
                f"{n} snapshots have too few orders for any change to reach "
                f"{argument('alpha', self.alpha)}; that takes {needed}. Use narrower "
                "bins or windows.",
                stacklevel=3,
            )

    def _check(self) -> None:
        for name, value in ("alpha", self.alpha), ("confidence", self.confidence):
            valid = checks.is_real(value) and 0 < value < 1
            checks.require(valid, name, value, "a number between 0 and 1")
        check_c(self.c, may_be_auto=True)
        checks.check_option("method", self.method, METHODS)
        checks.check_option("dependence", self.dependence, ("auto", "none"))
        checks.check_option("drift", self.drift, ("ignore", "segment"))
        check_period(self.period)
        asked, limit = self.n_change_points, self.max_change_points
        checks.check_count("n_change_points", asked, 0, optional=True)
        checks.check_count("max_change_points", limit, 1, optional=True)
        valid = asked is None or limit is None
        checks.require(valid, "max_change_points", limit, "None with n_change_points")
        checks.check_option("metric", self.metric, ("euclidean", "precomputed"))
        checks.check_option("aspects", self.aspects, ("auto", "graph", "features"))
        valid = self.aspects != "graph" or self.metric != "precomputed"
        checks.require(valid, "aspects", self.aspects, "'auto' for distances")
        checks.check_count("resample_size", self.resample_size, 4, optional=True)
        checks.check_count("n_resamples", self.n_resamples, 1)
        needed = resamples_to_reach(self.alpha)
        expected = (
            f"at least {needed} for a p-value to reach {argument('alpha', self.alpha)}"
        )
        valid = self.n_resamples >= needed
        checks.require(valid, "n_resamples", self.n_resamples, expected)


def check_c(c: Any, *, may_be_auto: bool = False) -> None:
    if may_be_auto and isinstance(c, str) and c == "auto":
        return
    valid = c >= 1 if checks.is_integer(c) else checks.is_real(c) and 0 < c < 0.5
    expected = "a fraction above 0 and below 0.5, or a positive integer of snapshots"
    checks.require(valid, "c", c, f"'auto', {expected}" if may_be_auto else expected)


def margin(c: float, length: int) -> int:
    """Return ceil(c n): the splits of a segment run from this to n minus this."""
    if checks.is_integer(c):
        return int(c)
    # The slack covers round-off in c, as in 0.07 * 100, in single precision too.
    product = float(c) * length
    return math.ceil(product - min(1e-7 * product, 1e-3))


def can_split(c: float, length: int, min_side: int = MIN_SIDE) -> bool:
    return length >= 2 * max(margin(c, length), min_side)


def check_length(c: float, length: int, min_side: int = MIN_SIDE) -> None:
    if not can_split(c, length, min_side):
        first = max(length, 2 * margin(c, 1))
        needed = next(n for n in count(first) if can_split(c, n, min_side))
        setting = f"with {argument('c', c)}, " if needed > 2 * min_side else ""
        raise ValueError(
            f"Too few snapshots: {setting}at least {needed} are needed; "
            f"got n_samples={length}."
        )
