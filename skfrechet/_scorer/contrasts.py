"""What the network reads: local Fréchet contrasts, from distances alone.

A *view* is a matrix of distances between snapshots. Each contrast is a ratio of such
distances, so it is free of their unit. The weights were fitted to exactly these
numbers: after any change here, train them again.

References
----------
G. J. Székely and M. L. Rizzo, "Energy statistics: A class of statistics based on
distances", Journal of Statistical Planning and Inference 143(8), 2013.
https://doi.org/10.1016/j.jspi.2013.03.018
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import ndimage

from skfrechet._core.gram import leading_axes
from skfrechet._utils.typing import Floats

N_VIEWS = 4
WIDTHS = 1, 2, 3, 5, 8, 14, 28, 56  # snapshots on each side of a cut
BANDS = (1, 1), (2, 3), (4, 7), (8, 15), (16, 42)  # of lags, both ends included
_NEAR = 15  # snapshots that show the local noise
_FLOOR = 0.05  # of the usual step; it keeps a ratio finite where nothing moves
_LARGEST = 8.0  # beyond this, a contrast only says that it is huge


def contrasts(views: Sequence[Floats], are_graphs: bool) -> Floats:
    """Return an array of shape (N_VIEWS, n, n_contrasts): those of each cut.

    Cut t lies just before snapshot t. Graphs come as their volume, membership and
    ties, and features as damped and standardised. Main axes make up the number.
    """
    distances = np.array([*views, *_along_main_axes(views, are_graphs)])
    units = np.array([_usual_step(view) for view in distances])
    distances /= units[:, None, None]
    n = distances.shape[1]
    steps = _lagged(distances, 1)
    noise = ndimage.median_filter(steps, (1, _NEAR), mode="reflect") + 2 * _FLOOR
    roughness = _roughness(distances)
    # Only the aspects of graphs are pure numbers, whose size means something.
    sizes = np.log(units).clip(-6, 2) / 3 * (np.arange(N_VIEWS) < 3) * are_graphs

    columns = [
        *_between_sides(distances, noise, roughness),
        *_asymmetries(distances, noise),
        *_by_lag(distances, roughness),
        np.log(noise),
        np.log(steps + 2 * _FLOOR),
        np.log(_smooth(roughness, _NEAR) / noise + 1e-3) / 2 + 1,
        sizes[:, None],
        np.log(np.minimum(np.arange(n) + 1, n - np.arange(n)).clip(max=42)) - 3,
        np.log(n / 128),
    ]
    stacked = np.stack(np.broadcast_arrays(*columns), axis=2, dtype=np.float32)
    return stacked.clip(-_LARGEST, _LARGEST)


def prominence(inputs: Floats) -> Floats:
    """Return how far the gap between 5 to 8 snapshots stands out, by view and cut."""
    return inputs[..., [WIDTHS.index(5), WIDTHS.index(8)]].mean(axis=2)


def energy_gaps(sums: Floats, width: int, noise: Floats) -> tuple[Floats, ...]:
    """Return the gap between the two sides of each cut, and the spread of each.

    A spread is the mean distance within a side, or ``noise`` for a side of one. The
    gap is the mean distance across the cut less the mean of the spreads, weighted as
    in a two-sample test. ``sums`` are the distances' running sums along both axes.
    """
    n = sums.shape[1] - 1
    cut = np.arange(n)
    start, stop = np.maximum(cut - width, 0), np.minimum(cut + width, n)
    left, right = cut - start, stop - cut
    at_start, at_cut, at_stop = (sums[:, k, k] for k in (start, cut, stop))
    first, second = sums[:, start, cut], sums[:, cut, stop]

    def spread(total: Floats, count: Floats) -> Floats:
        return np.where(count > 1, total / np.maximum(count * (count - 1), 1), noise)

    before = spread(at_start + at_cut - 2 * first, left)
    after = spread(at_cut + at_stop - 2 * second, right)
    across = (first + second - at_cut - sums[:, start, stop]) / (left * right).clip(1)
    weight = 2 * left * right / (left + right)
    return weight * (across - (before + after) / 2), before, after


def _along_main_axes(views: Sequence[Floats], are_graphs: bool) -> Floats:
    """Return the distances along single axes, by classical scaling.

    A change in one direction is lost among all the others, but leads these.
    """
    source = views[-1] if are_graphs else sum(v / _usual_step(v) for v in views)
    gram = np.mean(source, axis=0) - source
    count = N_VIEWS - len(views)
    axes = leading_axes(gram - gram.mean(axis=1, keepdims=True), count).T
    axes = np.pad(axes, [(0, count - len(axes)), (0, 0)])
    gaps = np.abs(axes[:, :, None] - axes[:, None])
    return gaps * (source > 0) * (gaps > 1e-6 * gaps.max())


def _usual_step(view: Floats) -> float:
    steps = view.diagonal(1)
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def _between_sides(
    distances: Floats, noise: Floats, roughness: Floats
) -> Iterator[Floats]:
    """Yield each width's gap on three scales, and ratios of the spreads."""
    sums = np.pad(distances, [(0, 0), (1, 0), (1, 0)]).cumsum(axis=1).cumsum(axis=2)
    gaps, before, after = np.stack([energy_gaps(sums, w, noise) for w in WIDTHS], 1)
    over_spread = gaps / ((before + after) / 2 + _FLOOR)
    yield from _squashed(_robust_scores(over_spread))
    yield from _squashed(4 * over_spread)
    for width, gap in zip(WIDTHS, gaps, strict=True):
        yield _squashed(gap / _smooth(roughness, max(2 * width, _NEAR)))
    ratios = np.log((after[2::2] + _FLOOR) / (before[2::2] + _FLOOR))
    yield from _squashed(4 * ratios)
    yield from _squashed(_robust_scores(ratios))


def _asymmetries(distances: Floats, noise: Floats) -> Iterator[Floats]:
    """Yield how much nearer each snapshot is to its future than to its past.

    Steady drift of any kind cancels in that, and at a change it jumps up.
    """
    # A burst is far from everything, and would lie in its neighbours' future or past.
    remote = distances.mean(axis=1)
    remote = (remote - ndimage.median_filter(remote, (1, 5), mode="nearest")).clip(0)
    yield _squashed(4 * remote / noise)

    n, sums, squares = distances.shape[1], [], []
    for band in BANDS:
        time, past, future = _neighbours(n, band)
        gaps = distances[:, time, past.clip(0)] - remote[:, past.clip(0)]
        gaps -= distances[:, time, future % n] - remote[:, future % n]
        gaps *= (past >= 0) & (future < n)
        sums.append(gaps.sum(axis=2))
        squares.append(np.square(gaps).sum(axis=2))
        yield _squashed(sums[-1] / np.sqrt(_smooth(squares[-1], 29) + 1e-4))
    whole = np.sum(sums, axis=0) / np.sqrt(_smooth(np.sum(squares, axis=0), 43) + 1e-4)
    yield _squashed(whole)
    yield _squashed(_robust_scores(np.diff(whole, prepend=0)))
    means = np.pad(ndimage.uniform_filter1d(whole, 3), [(0, 0), (2, 1)], "edge")
    yield _squashed(_robust_scores(means[:, 3:] - means[:, :-3]))


def _by_lag(distances: Floats, roughness: Floats) -> Iterator[Floats]:
    """Yield how distances grow with the lag; among independent snapshots, they don't.

    Each snapshot's own part in them is taken out first.
    """
    n = distances.shape[1]
    own = distances.sum(axis=1) / (n - 2)
    own -= own.sum(axis=1, keepdims=True) / (2 * (n - 1))
    noise, profile = _smooth(roughness, 3 * _NEAR), []
    for band in BANDS:
        time, past, future = _neighbours(n, band)
        others = np.hstack([past, future])
        exists = (others >= 0) & (others < n)
        rest = distances[:, time, others % n] - own[:, others % n] - own[:, :, None]
        profile.append((rest * exists).sum(axis=2) / exists.sum(axis=1).clip(1) / noise)
    yield _squashed(2 * profile[0])
    for nearer, farther in pairwise(profile):
        yield _squashed(4 * (farther - nearer))
        yield _squashed(n**0.5 * (farther - nearer).mean(axis=1, keepdims=True))


def _roughness(distances: Floats) -> Floats:
    """Return the size of the products of nearby steps, which is the noise of a gap.

    Beside the steps themselves, it is the smaller the more dimensions the noise has.
    """
    sizes = np.full(distances.shape[:2], _FLOOR / 20)
    for lag in 2, 3:
        if lag + 1 < distances.shape[1]:
            less, same, more = (distances.diagonal(lag + k, 1, 2) for k in (-1, 0, 1))
            products = np.abs(more + less[:, 1:-1] - same[:, :-1] - same[:, 1:])
            sizes += np.pad(products, [(0, 0), (2, lag - 1)], "edge") / 2
    return sizes


def _lagged(distances: Floats, lag: int) -> Floats:
    return np.pad(distances.diagonal(lag, 1, 2), [(0, 0), (lag, 0)], "edge")


def _neighbours(n: int, band: tuple[int, int]) -> tuple[np.ndarray, ...]:
    """Return each time in a column, and the times at these lags before and after it."""
    time, lags = np.arange(n)[:, None], np.arange(band[0], band[1] + 1)
    return time, time - lags, time + lags


def _smooth(sizes: Floats, width: int) -> Floats:
    return ndimage.uniform_filter1d(sizes, width).clip(1e-12)


def _robust_scores(values: Floats) -> Floats:
    """Return how far each stands out from the others in its view."""
    offsets = values - np.median(values, axis=-1, keepdims=True)
    sizes = np.abs(offsets)
    usual = 1.5 * np.median(sizes, axis=-1, keepdims=True)
    return offsets / (usual + _FLOOR * sizes.mean(axis=-1, keepdims=True) + 1e-6)


def _squashed(values: Floats) -> Floats:
    return np.arcsinh(values) / 2
