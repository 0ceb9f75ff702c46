"""The paper's tests: its bootstrap, and the Brownian bridge limit."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from skfrechet._core.points import Points, first_peak, running_sums
from skfrechet._detection import resampling
from skfrechet._detection.scan import (
    observed_scan,
    scan_statistic,
    sigma_squared,
)
from skfrechet._detection.settings import MIN_SIDE, Settings, can_split, margin
from skfrechet._detection.sums import Sums, sums_of
from skfrechet._detection.tree import SegmentTest
from skfrechet._utils.checks import is_integer
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Floats


@dataclass(frozen=True)
class PublishedTest:
    plain: Callable[[int, int], Points]  # a segment, without any cycle
    settings: Settings
    resampler: resampling.Resampler

    def __call__(self, start: int, stop: int, level: float) -> SegmentTest | None:
        n, c = stop - start, self.settings.published_c
        if not can_split(c, n):
            return None
        segment, edge = self.plain(start, stop), margin(c, n)
        scan = observed_scan(segment, edge)
        replicates = self._replicates(segment, edge, key=(start, stop))
        positions = start + np.arange(edge, n - edge + 1)
        return SegmentTest(
            start=start,
            stop=stop,
            location=int(positions[first_peak(scan)]),
            statistic=float(scan.max()),
            threshold=resampling.threshold(replicates, level),
            p_value=resampling.p_value(scan.max(), replicates),
            level=level,
            n_resamples=len(replicates),
            positions=positions,
            scan=scan,
        )

    def _replicates(self, segment: Points, edge: int, key: tuple[int, int]) -> Floats:
        count, c = self.settings.n_resamples, self.settings.published_c
        if segment.is_constant or _is_two_constants(segment):
            # Without noise there is none to resample, and any gap is a change.
            return np.zeros(count)
        n = size = len(segment)
        if self.settings.method == "asymptotic":
            draw, cost = partial(bridge_maxima, n, edge), 20.0 * n
        else:
            size, sums = self.settings.resample_size or n, sums_of(segment)
            edge = min(margin(edge / n if is_integer(c) else c, size), size // 2)
            round_off = max(segment.round_off, 1e-12 * segment.variance)
            draw = partial(bootstrap_maxima, sums, round_off, size, edge)
            cost = sums.cost
        return self.resampler.draw(draw, count, key=key, length=size, cost=cost)


def bootstrap_maxima(
    sums: Sums,
    round_off: float,
    size: int,
    edge: int,
    rng: np.random.Generator,
    count: int,
) -> Floats:
    """Return the peak of the scan in draws with replacement, each with its sigma."""
    prefixes, norms = sums.resample(rng.integers(sums.length, size=(count, size)))
    return scan_statistic(prefixes, norms, edge, round_off).max(axis=1)


def bridge_maxima(n: int, edge: int, rng: np.random.Generator, count: int) -> Floats:
    """Return the peak of B(u)^2 / (u (1 - u)) over the splits, for Brownian bridges."""
    walks = running_sums(rng.standard_normal((count, n)))
    k = np.arange(edge, n - edge + 1)
    bridges = walks[:, k] - k / n * walks[:, -1:]
    return (bridges**2 / (k * (n - k) / n)).max(axis=1)


def _is_two_constants(segment: Points) -> bool:
    steps = np.flatnonzero(segment.squared_steps()) + 1
    return len(steps) == 1 and MIN_SIDE <= steps[0] <= len(segment) - MIN_SIDE


def warn_of_bias(segment: Points, c: float) -> None:
    """Warn if the bias of the squared mean gap, which the limit ignores, is large."""
    if segment.is_constant or _is_two_constants(segment):
        return
    n, edge = len(segment), margin(c, len(segment))
    # Steps measure the noise without the changes.
    variance = np.median(segment.squared_steps()) / 2
    weight = edge * (n - edge) / n
    bias = 4 * variance**2 / (weight * sigma_squared(segment.norms[None]).item())
    if bias > 0.5:
        warnings.warn(
            f"{argument('method', 'asymptotic')} is not valid here: the dimension is "
            f"too high for {n} snapshots. With no change at all, the statistic would "
            f"be raised by about {bias:,.1f} at the window's edges, where the "
            f"threshold is about 10. Use {argument('method', 'permutation')}.",
            stacklevel=6,
        )
