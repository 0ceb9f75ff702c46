"""The paper's tests: its bootstrap, and the Brownian bridge limit."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np

from skfrechet._core.observations import Segments
from skfrechet._core.segment import HeldSegment, Segment, first_peak, running_sums
from skfrechet._detection import resampling
from skfrechet._detection.results import SegmentTest
from skfrechet._detection.scan import (
    observed_scan,
    scan_statistic,
    sigma_squared,
)
from skfrechet._detection.window import MIN_SIDE, can_split, margin
from skfrechet._utils.checks import is_integer
from skfrechet._utils.typing import Floats


@dataclass(frozen=True)
class PublishedTest:
    observations: Segments
    c: float
    asymptotic: bool
    n_resamples: int
    resample_size: int | None
    resampler: resampling.Resampler

    def __call__(self, start: int, stop: int, level: float) -> SegmentTest | None:
        n = stop - start
        if not can_split(self.c, n):
            return None
        segment, edge = self.observations.segment(start, stop).held(), margin(self.c, n)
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
            n_resamples=self.n_resamples,
            positions=positions,
            scan=scan,
        )

    def _replicates(
        self, segment: HeldSegment, edge: int, key: tuple[int, int]
    ) -> Floats:
        if segment.is_constant or _is_two_constants(segment):
            # Without noise there is none to resample, and any gap is a change.
            return np.zeros(self.n_resamples)
        n = size = len(segment)
        if self.asymptotic:
            draw, cost = partial(bridge_maxima, n, edge), 20.0 * n
        else:
            size = self.resample_size or n
            share = edge / n if is_integer(self.c) else self.c
            edge = min(margin(share, size), size // 2)
            draw, cost = partial(bootstrap_maxima, segment, size, edge), segment.cost
        return self.resampler.draw(
            draw, self.n_resamples, key=key, length=size, cost=cost
        )


def bootstrap_maxima(
    segment: HeldSegment, size: int, edge: int, rng: np.random.Generator, count: int
) -> Floats:
    """Return the peak of the scan in draws with replacement, each with its sigma."""
    prefixes, norms = segment.resample(rng.integers(len(segment), size=(count, size)))
    round_off = max(segment.round_off, 1e-12 * segment.variance)
    return scan_statistic(prefixes, norms, edge, round_off).max(axis=1)


def bridge_maxima(n: int, edge: int, rng: np.random.Generator, count: int) -> Floats:
    """Return the peak of B(u)^2 / (u (1 - u)) over the splits, for Brownian bridges."""
    walks = running_sums(rng.standard_normal((count, n)))
    k = np.arange(edge, n - edge + 1)
    bridges = walks[:, k] - k / n * walks[:, -1:]
    return (bridges**2 / (k * (n - k) / n)).max(axis=1)


def _is_two_constants(segment: Segment) -> bool:
    steps = np.flatnonzero(segment.squared_steps()) + 1
    return len(steps) == 1 and MIN_SIDE <= steps[0] <= len(segment) - MIN_SIDE


def warn_of_bias(segment: Segment, c: float) -> None:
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
            "method='asymptotic' is not valid here: the dimension is too high for "
            f"{n} snapshots. With no change at all, the statistic would be raised by "
            f"about {bias:,.1f} at the window's edges, where the threshold is about "
            "10. Use method='permutation'.",
            stacklevel=7,
        )
