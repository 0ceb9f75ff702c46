"""Seeded replicates of a statistic, and the p-values that they give.

References
----------
J. Besag and P. Clifford, "Sequential Monte Carlo p-values", Biometrika 78(2), 1991.
https://doi.org/10.1093/biomet/78.2.301
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from skfrechet._core.points import TIE
from skfrechet._utils.parallel import run_batches
from skfrechet._utils.typing import Floats, Indices

Replicates: TypeAlias = Callable[[np.random.Generator, int], Floats]

_BATCH_ENTRIES = 2**17


class Stages(NamedTuple):
    """When a test looks at its p-value, to stop if that is clearly too high."""

    first: int  # replicates
    growth: int  # from each stage to the next
    spare: int  # replicates that may beat the statistic, beyond what the level allows

    def counts(self, total: int) -> Iterator[int]:
        count = self.first
        while 2 * count < total:
            yield count
            count = self.growth * (count + 1) - 1
        yield total


PATIENT = Stages(first=99, growth=10, spare=10)
HASTY = Stages(first=19, growth=3, spare=3)  # where a high p-value is of no interest


@dataclass(frozen=True)
class Resampler:
    """Each batch has its own seed, so no result depends on who computes it."""

    seed: int
    n_jobs: int | None
    advance: Callable[[int], object]

    def draw(
        self,
        replicates: Replicates,
        count: int,
        *,
        key: tuple[int, ...],
        length: int,
        cost: float,
    ) -> Floats:
        """Return ``count`` replicates, each of ``length`` numbers and this ``cost``."""
        size = max(1, _BATCH_ENTRIES // length)
        batches = [(first, min(size, count - first)) for first in range(0, count, size)]
        run = partial(_seeded_batch, replicates, (self.seed, *key))
        # Once it has freed a large block, glibc keeps smaller ones for reuse. Without
        # this, every temporary array is paged in anew, which doubles the time.
        np.empty(16 * _BATCH_ENTRIES)
        results = []
        for result in run_batches(
            run, batches, n_jobs=self.n_jobs, cost=cost * count, shares_data=True
        ):
            results.append(result)
            self.advance(len(result))
        return np.concatenate(results)

    def draw_as_needed(
        self,
        observed: Floats,
        replicates: Replicates,
        statistics: Callable[[Floats], Floats],
        level: float,
        total: int,
        *,
        key: tuple[int, ...],
        length: int,
        cost: float,
        stages: Stages = PATIENT,
    ) -> Floats:
        """Return the observed row and its replicates: fewer if p is clearly high.

        Each stage is an exact test, and the bar for stopping falls from stage to
        stage, so the p-value of the stage that stops is valid too.
        """
        rows = observed
        for count in stages.counts(total):
            more = count + 1 - len(rows)
            drawn = self.draw(
                replicates, more, key=(*key, count), length=length, cost=cost
            )
            rows = np.vstack([rows, drawn])
            found = statistics(rows)
            bar = level + 4 * math.sqrt(level / count) + stages.spare / count
            if p_value(found[0], found[1:]) > bar:
                break
        return rows


def _seeded_batch(
    replicates: Replicates, key: tuple[int, ...], batch: tuple[int, int]
) -> Floats:
    first, size = batch
    return replicates(np.random.default_rng([*key, first]), size)


def random_orders(
    rng: np.random.Generator, count: int, length: int, period: int = 1
) -> Indices:
    """Return permutations that move each item by whole periods only."""
    orders = np.tile(np.arange(length), (count, 1))
    for phase in range(min(period, length)):
        alike = orders[:, phase::period]
        rng.permuted(alike, axis=1, out=alike)
    return orders


def p_value(statistic: float, replicates: Floats) -> float:
    """Return the rank of the statistic among itself and the replicates; never 0."""
    as_large = np.count_nonzero(replicates >= statistic * (1 - TIE))
    return (1 + int(as_large)) / (1 + len(replicates))


def threshold(replicates: Floats, level: float) -> float:
    """Return what a statistic must exceed for a p-value of at most ``level``."""
    rank = math.floor(level * (len(replicates) + 1) * (1 + 1e-12))
    return float(np.sort(replicates)[-rank]) / (1 - TIE) if rank else math.inf


def resamples_to_reach(level: float) -> int:
    return math.ceil(1 / level * (1 - 1e-12)) - 1
