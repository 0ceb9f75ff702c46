"""How far the newest snapshots have moved together, and how far is too far."""

import math
from functools import cache

import numpy as np
from scipy import special

from skfrechet._core.robust import SHORTEST
from skfrechet._utils.typing import Floats, Indices

NEWEST = 7  # the most snapshots that count as new
FEWEST = 20  # shifts from which to learn what is usual; under half, none is judged
_ODD = 10.0  # times the noise; a snapshot further out weighs less in a reference
_USUAL = 4.0  # times the noise; up to here no deviation is shortened
_CLEAR = 3.5  # times the range of the middle three fifths: 6 standard deviations
_MOST_DEGREES = 20  # of freedom; even known well, the shifts' tail is not normal
_AT_ZERO = 0.1  # about the variance of shifts in one dimension, which often end at 0
_ROUND_OFF = 1e-6


def windows(period: int) -> list[tuple[int, int]]:
    """Return the lengths of each reference, in whole cycles, and of what is new."""
    short = period * math.ceil(NEWEST / period)
    return [(old, new) for old in (short, 2 * short) for new in (SHORTEST, NEWEST)]


def deviations(
    grams: Floats, phases: Indices, noise: Floats, old: Indices, new: Indices
) -> Floats | None:
    """Return the inner products of the new snapshots, each less its reference.

    That is the mean of the old snapshots in the same phase; None if there are none.
    ``grams`` and ``noise`` have one item for each aspect.
    """
    is_alike = phases[new, None] == phases[old]
    if not is_alike.any(axis=1).all():
        return None
    among = grams[:, old[:, None], old]
    own = among.diagonal(axis1=1, axis2=2)
    remoteness = _median(own[:, None] + own[:, :, None] - 2 * among)
    shares = is_alike / np.maximum(remoteness / (_ODD * noise[:, None]), 1)[:, None]
    weights = np.zeros((len(grams), len(new), len(phases)))
    weights[:, :, old] = -shares / shares.sum(axis=2, keepdims=True)
    weights[:, np.arange(len(new)), new] = 1
    products = weights @ grams @ weights.swapaxes(1, 2) / noise[:, None, None]

    # A burst takes two snapshots at most, so none may be longer than the third longest.
    lengths = products.diagonal(axis1=1, axis2=2)
    longest = np.maximum(np.sort(lengths)[:, -SHORTEST, None], _USUAL)
    factors = np.sqrt(longest / np.maximum(lengths, longest))
    return products * factors[:, None] * factors[:, :, None]


def shift(products: Floats) -> Floats:
    """Return the squared distance of the new from the old, made about normal.

    The mean over pairs of new snapshots estimates it without their own noise. The
    highest pair may be a burst, and is left out with the lowest. With the usual noise
    put back it is like a chi-squared, whose cube root is about normal in any dimension
    (Wilson and Hilferty).
    """
    count = products.shape[-1]
    first, second = _pairs(count)
    inner = np.sort(products[:, first, second])[:, 1:-1]
    return np.cbrt(inner.mean(axis=1) + 1 / count)


def at_rest(period: int) -> Floats:
    """Return each window's shift where nothing deviates at all."""
    return np.cbrt([1 / new for _, new in windows(period)])


def count_changed(products: Floats) -> int:
    """Return how many of the new snapshots lie after the step; one does not."""
    count = len(products)
    is_other = ~np.eye(count, dtype=bool)[:, -SHORTEST:]
    along = np.mean(products[:, -SHORTEST:], axis=1, where=is_other)
    sizes = np.arange(SHORTEST, count)
    sums = np.cumsum((along - along.mean())[::-1])[sizes - 1]
    return int(sizes[np.argmax(sums / np.sqrt(sizes * (count - sizes)))])


def usual_range(
    past: Floats, chance: Floats | float, is_still: np.ndarray | bool
) -> tuple[Floats, Floats]:
    """Return each column's mean, and what its next value exceeds with this chance.

    Shifts overlap, so they tell their own spread less well than their number suggests,
    and Student's t allows for that. ``is_still`` marks those at which nothing moved.
    """
    is_known, past = np.isfinite(past), past.clip(0)  # a chi-squared ends at 0
    counts = np.maximum(is_known.sum(axis=0), 1)
    mean = np.where(is_known, past, 0).sum(axis=0) / counts
    rest = np.where(is_known, past - mean, 0)
    variance = np.square(rest).sum(axis=0) / counts + _ROUND_OFF**2
    memory = (rest[1:] * rest[:-1]).sum(axis=0) / counts / variance
    degrees = 1 / (1 / np.maximum(counts * (1 - memory**2), 1) + 1 / _MOST_DEGREES)
    # A long upper tail must count in full, and a run of zeros or of rest is no calm.
    above = np.square(rest.clip(0)).sum(axis=0) / np.maximum((rest > 0).sum(axis=0), 1)
    n_idle = (is_known & (is_still | (past == 0))).sum(axis=0)
    variance = np.max([variance, above, _AT_ZERO * n_idle / counts], axis=0)
    # Their mean is known only as well as from so many independent ones.
    n_apart = np.maximum(counts * (1 - memory) / (1 + memory), SHORTEST)
    variance *= np.maximum((n_apart + 1) / (n_apart - 1), 1 + 1 / degrees)
    reach = -special.stdtrit(degrees, chance) * np.sqrt(variance)
    return mean, np.where(counts >= FEWEST // 2, mean + reach, np.inf)


def rough_range(past: Floats) -> tuple[Floats, Floats]:
    """Return the same from shifts among which there may be changes."""
    known = [column[np.isfinite(column)] for column in past.T]
    low, middle, high = np.transpose(
        [np.quantile(k, [0.2, 0.5, 0.8]) if len(k) else [0, 0, np.inf] for k in known]
    )
    # Where most shifts lie below 0, as those of one coin do, the rest are no changes.
    return middle, middle + _CLEAR * (high.clip(0) - low + _ROUND_OFF)


@cache
def _pairs(count: int) -> tuple[Indices, ...]:
    return np.triu_indices(count, 1)


def _median(values: Floats) -> Floats:
    """Along the last axis; for so few numbers, NumPy's own is mostly checks."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., count // 2] + ordered[..., (count - 1) // 2]) / 2
