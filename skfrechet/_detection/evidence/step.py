"""The test against drift: does a step explain a stretch better than any drift?

The snapshots around a cut are reduced to two series: their position along their own
trend, and their spread. The likelihood of each under the best of a family of drifts is
compared with and without a step. The drift is fitted on the spot, so nothing is assumed
about other times.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from skfrechet._detection.evidence.drift import drift_spectra
from skfrechet._utils.typing import Floats, Indices

_REACH = 40  # points on each side of a cut
_LEAST_REACH = 12  # a short side limits the other to three times itself, or to this
_WIDTHS = 1, 3, 5, 9  # the steps that a transition may take
_SHARP = 3  # a change within a snapshot takes two steps, and is still abrupt
_BENEFIT = 4.0  # the lead that a slower transition needs over an abrupt one
_COARSER = 3  # long segments are looked at again in means of 3, 9, 27, ... snapshots
_QUIET = 0.02  # of the mean squared step; it keeps the logarithm of a pause finite
_STILL = 1e-12  # squared steps of the coordinates up to this are round-off
# Drift with heavy tails has small steps of its own. So a step's evidence is discounted
# by the share of the gap that is drift, but by no more than this.
_DISCOUNT = 25.0
_OUTLIERS = 3  # jumps that may stand out together
_LASTING = 2.0  # a step of more than this many times the gap is the edge of a burst
SHORTEST = 3  # snapshots in a segment; fewer are a burst
_BURST = 3.0  # mean steps from the running median; about as many standard deviations
SPREAD_SIDE = 6  # the steps into and out of a burst would fill a shorter side

# On a scale fitted by simulation, the best cut of a drifting sequence has more evidence
# than CLEAR in one case in twenty, and each _DECAY more divides that by e.
CLEAR = 16.0
_DECAY = 3.5


class Step(NamedTuple):
    """Twice the log likelihood ratio of a step, after the discount."""

    evidence: float
    undiscounted: float
    slower_by: float  # the most by which a slow transition beats a sharp one

    def is_abrupt(self, *, may_be_drift: bool) -> bool:
        """A weak change counts as a step, unless drift could have made it."""
        is_drift = may_be_drift and self.evidence < CLEAR / 2
        return self.slower_by <= _BENEFIT and not is_drift


def p_value(evidence: float) -> float:
    exponent = min((CLEAR - evidence) / _DECAY, 10)
    return float(np.clip(0.05 * math.exp(exponent), np.finfo(float).eps, 1))


def threshold(level: float) -> float:
    return CLEAR + _DECAY * math.log(0.05 / level)


def outlier_statistic(sizes: Floats) -> float:
    """Weigh the gap below the few largest sizes against the gaps further down.

    In a power-law tail, the gap in logs after rank j, times j, is exponential with one
    mean. A lighter tail only makes the test cautious.
    """
    logs = np.log(np.sort(sizes[sizes > _STILL])[::-1][: min(len(sizes) // 3, 20)])
    gaps = -np.diff(logs) * np.arange(1, len(logs))
    chances = [
        (1 + gaps[j] / max(gaps[j + 1 :].sum(), _STILL)) ** -(len(gaps) - j - 1)
        for j in range(min(_OUTLIERS, len(gaps) - 2))
    ]
    # This is one look of several, and gets a third of the level.
    return threshold(max(3 * _OUTLIERS * min(chances, default=1), 1e-300))


def measure_step(
    sums: Floats, start: int, cut: int, stop: int, *, with_spread: bool
) -> Step:
    """Weigh a step at ``cut``, given the running sums of the coordinates."""
    best = np.zeros(3)
    for look, (_, before, rows) in enumerate(windows(sums, start, cut, stop)):
        by_pace, largest = [0.0, 0.0], 0.0
        for series in views(rows, before, with_spread):
            for width, ratio, share in step_ratios(series, before):
                ratio *= _LASTING / max(share, _LASTING)
                evidence = max(ratio * min(share, 1), ratio - _DISCOUNT)
                by_pace[width > _SHARP] = max(by_pace[width > _SHARP], evidence)
                largest = max(largest, ratio)
        price = 2 * look  # for one more look at the same cut
        found = max(by_pace), largest, by_pace[1] - by_pace[0]
        best = np.maximum(best, np.subtract(found, price))
    return Step(*best.tolist())


def windows(
    sums: Floats, start: int, cut: int, stop: int
) -> Iterator[tuple[int, int, Floats]]:
    """Yield a block length, the blocks before the cut, and the blocks' means."""
    block = 1
    while block == 1 or min(cut - start, stop - cut) >= _LEAST_REACH * block:
        sides = (cut - start) // block, (stop - cut) // block
        reach = min(max(3 * min(sides), _LEAST_REACH), _REACH)
        before, after = min(sides[0], reach), min(sides[1], reach)
        edges = sums[cut - before * block : cut + after * block + 1 : block]
        yield block, before, np.diff(edges, axis=0) / block
        block *= _COARSER


def views(rows: Floats, cut: int, with_spread: bool) -> list[Floats]:
    """Return where the rows are and how much they move, as two rising series."""
    steps = np.square(np.diff(rows, axis=0)).sum(axis=1)
    if len(rows) < 6 or steps.max() < _STILL:
        return []
    # The direction is the linear trend, which knows nothing of where the cut is. Each
    # row helped to set it, so the row's own noise is taken back out.
    weights, centred = np.linspace(-1, 1, len(rows)), rows - rows.mean(axis=0)
    noise = (np.r_[steps[0], steps] + np.r_[steps, steps[-1]]) / 4
    position = centred @ (weights @ centred) - weights * noise
    series = [_without_bursts(position)]
    if with_spread and min(cut, len(rows) - cut) >= SPREAD_SIDE:
        spread = log_sizes(steps)
        series.append(spread * np.sign(spread[cut:].mean() - spread[: cut - 1].mean()))
    return [view for view in series if np.ptp(view) > _STILL**0.75]


def _without_bursts(series: Floats) -> Floats:
    """Pull points in towards the running median, which keeps steps and ramps."""
    runs = np.sort(sliding_window_view(series, 2 * SHORTEST - 1), axis=1)
    nearest = (np.arange(len(series)) - (SHORTEST - 1)).clip(0, len(runs) - 1)
    middle = runs[nearest, SHORTEST - 1]
    # Not the median step: where most points are quiet, all the others would be bursts.
    reach = _BURST * np.abs(np.diff(series)).mean()
    return series.clip(middle - reach, middle + reach)


def log_sizes(squared_steps: Floats) -> Floats:
    return np.log(squared_steps / squared_steps.mean() + _QUIET)


def location_profile(series: Floats) -> Floats:
    """Return twice the log likelihood ratio of a sharp step at each split from 1."""
    n = len(series)
    precisions, unit_steps, products, log_determinants = _drifts(n)
    spectrum = fft.dct(series / np.ptp(series), norm="ortho")[1:]
    volume = np.exp(log_determinants / (n - 1))
    totals = precisions @ spectrum**2 * volume
    scores = np.maximum((precisions * spectrum) @ unit_steps[:, 1:], 0)
    gains = scores**2 / products.diagonal(axis1=1, axis2=2)[:, 1:] * volume[:, None]
    misfits = np.maximum((totals[:, None] - gains).min(axis=0), 1e-10 * totals.min())
    return (n - 3) * np.log(totals.min() / misfits)


def step_ratios(series: Floats, cut: int) -> list[tuple[int, float, float]]:
    """Return the width, the ratio and the share of the gap for each shape of step.

    A step may be one point off the cut. The points inside a transition are left out
    of both fits, so they may take any path.
    """
    n, series = len(series), series / np.ptp(series)
    precisions, unit_steps, _, _ = _drifts(n)
    widths, span, inverse, variance, volume = _shapes(n, cut)
    spectrum = fft.dct(series, norm="ortho")[1:]
    totals = (precisions @ spectrum**2)[:, None]
    scores = ((precisions * spectrum) @ unit_steps)[:, span]

    # A transition is a run of free steps. Without a change, they must sum to zero.
    solved = (inverse @ scores[..., None])[..., 0]
    size = solved.sum(axis=-1)
    free = np.maximum(totals - (scores * solved).sum(axis=-1), 1e-10 * totals)
    without = (free + size**2 / variance) * volume
    with_step = np.where(size > 0, free * volume, without)  # it must follow the trend
    best = with_step.argmin(axis=0), np.arange(len(widths))
    ratios = (n - widths - 2) * np.log(without.min(axis=0) / with_step[best])

    first, last, running = span[:, 0], span[:, -1], np.cumsum(series)
    gap = (running[-1] - running[last - 1]) / (n - last) - running[first - 1] / first
    shares = np.maximum(size[best], 0) / np.maximum(gap, 1e-12)
    return list(zip(widths.tolist(), ratios.tolist(), shares.tolist(), strict=True))


@lru_cache(maxsize=256)
def _shapes(n: int, cut: int) -> tuple[Indices, Indices, Floats, Floats, Floats]:
    """Return what the fits need apart from the data, for each drift and shape.

    That is each shape's width and steps, the inverse of their products, the variance
    of their sum, and the determinant's part of the likelihood. Narrow ones are padded.
    """
    _, _, products, log_determinants = _drifts(n)
    least = np.clip(min(cut, n - cut), 2, SHORTEST)  # a shift must not leave a burst
    widths, places = np.array(
        [
            (width, place)
            for width in _WIDTHS
            for place in (cut - 1, cut, cut + 1)
            if min(place, n - place) >= max(2 * width - 1, least)
        ]
    ).T
    slots = np.arange(widths.max())
    span = (places - widths // 2)[:, None] + np.minimum(slots, widths[:, None] - 1)
    is_real = np.maximum(slots, slots[:, None]) < widths[:, None, None]
    gram = products[:, span[:, :, None], span[:, None, :]]
    gram = np.where(is_real, gram, np.eye(len(slots)))
    inverse = np.linalg.inv(gram) * is_real
    variance = inverse.sum(axis=(-2, -1))
    volume = log_determinants[:, None] + np.linalg.slogdet(gram)[1] + np.log(variance)
    return widths, span, inverse, variance, np.exp(volume / (n - widths))


@cache
def _drifts(n: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return precisions, each step's spectrum, their products and log determinants."""
    spectra = drift_spectra(n)
    unit_steps = fft.dct(np.tri(n), norm="ortho", axis=0)[1:]
    products = unit_steps.T @ (unit_steps / spectra[:, :, None])
    return 1 / spectra, unit_steps, products, np.log(spectra).sum(axis=1)
