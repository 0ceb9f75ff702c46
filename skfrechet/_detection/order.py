"""Does the order of the snapshots matter at all? Permutations say."""

from functools import partial
from typing import NamedTuple

import numpy as np

from skfrechet._core.aspects import Aspect
from skfrechet._core.points import LONGEST
from skfrechet._detection import resampling
from skfrechet._utils.typing import Floats, Indices

_LAGS = 6
_SHARE = 0.1  # of alpha


class OrderTest(NamedTuple):
    """The defaults stand for a test that was not made."""

    p_value: float = 1.0
    level: float = 0.0

    @property
    def is_significant(self) -> bool:
        return self.p_value <= self.level * (1 + 1e-12)


def order_test(
    aspects: list[Aspect],
    calendar: tuple[int, ...],
    alpha: float,
    count: int,
    resampler: resampling.Resampler,
) -> OrderTest:
    """Compare the distances between neighbours with those in random orders.

    Drift, a cycle and a clear change all move them. The p-value is exact.
    """
    views = [view for aspect in aspects for view in aspect.orderless]
    sample, level = _sample(len(views[0])), _SHARE * alpha
    distances = np.array([view.take(sample).distances() for view in views])

    periods = [period for period in calendar if 2 * period <= len(sample)]

    def statistics(sums: Floats) -> Floats:
        scores = np.abs(sums - sums.mean(axis=0))
        return (scores / (sums.std(axis=0) + 1e-6 * sums.mean() + 1e-300)).max(axis=1)

    sums = resampler.draw_as_needed(
        neighbour_distances(distances, np.arange(len(sample))[None], periods),
        partial(_replicates, distances, periods),
        statistics,
        level,
        max(count, resampling.resamples_to_reach(level / 2)),
        key=(),
        length=len(sample),
        cost=2.0 * _LAGS * len(sample) * len(views),
    )
    observed, *replicates = statistics(sums)
    return OrderTest(resampling.p_value(observed, np.array(replicates)), level)


def neighbour_distances(
    distances: Floats, orders: Indices, periods: list[int]
) -> Floats:
    """Sum the distances up to each lag, and at each period, for each order and view.

    The order is a ring, so that a far snapshot counts the same wherever it is.
    """
    flat, offsets = distances.reshape(len(distances), -1), orders * orders.shape[1]
    near = min(_LAGS, orders.shape[1] // 3)
    sums = np.array(
        [
            flat.take(offsets + np.roll(orders, lag, axis=1), axis=1).sum(axis=2)
            for lag in [*range(1, near + 1), *periods]
        ]
    )
    sums[:near] = sums[:near].cumsum(axis=0)
    return sums.reshape(-1, len(orders)).T


def _replicates(
    distances: Floats, periods: list[int], rng: np.random.Generator, count: int
) -> Floats:
    orders = resampling.random_orders(rng, count, distances.shape[1])
    return neighbour_distances(distances, orders, periods)


def _sample(n: int) -> Indices:
    """Return all snapshots, or of a long sequence ten evenly spread runs."""
    if n <= LONGEST:
        return np.arange(n)
    run = np.arange(LONGEST // 10)
    return (np.linspace(0, n - len(run), 10).astype(np.intp)[:, None] + run).ravel()
