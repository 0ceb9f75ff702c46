"""What all simulated sequences share: their changes, and the ways in which they move.

A *habit* is something that a sequence does all the time, and that is no change. It is
made of many small events. A rare event that lasts would be a change.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

State = TypeVar("State")
# The first snapshot that has moved, and the first that has arrived; equal for a jump.
Change = tuple[int, int]

WARM_UP = 60
# The shares of the restless sequences that have just this habit, or any number.
ALONE = {"wander": 0.12, "turnover": 0.04, None: 0.84}


class Plot:
    """The length and the changes of one sequence, and the habits that it has drawn.

    With ``overlap``, its snapshots are samples, of which windows are taken later.
    """

    def __init__(
        self, rng: Generator, n: int, changes: list[Change], overlap: int, calm: float
    ) -> None:
        self.rng, self.n, self.changes, self.overlap = rng, n, changes, overlap
        self.is_calm = rng.random() < calm  # then it draws no habit, and only jumps
        if self.is_calm:
            self.changes = [(first, first) for first, _ in changes]
        # One habit alone looks most like a change, since nothing else hides it.
        self.only = (
            None if self.is_calm else rng.choice(list(ALONE), p=[*ALONE.values()])
        )
        has_many = not (self.is_calm or self.only)
        self.appetite = has_many * rng.choice([0.3, 0.5, 0.8, 1, 1.2])
        self.has_cycle = False
        self.shares = self._shares()

    def has(self, chance: float, *names: str) -> bool:
        """Draw whether the sequence has a habit that makes its order matter."""
        return self.only in names or self.rng.random() < chance * self.appetite

    def blend(self, states: Sequence[np.ndarray | float]) -> np.ndarray:
        """From a value for each regime, return the value at each time."""
        return np.tensordot(self.shares, np.asarray(states, dtype=float), 1)

    def _shares(self) -> np.ndarray:
        """Return each regime's share of each snapshot. Transitions have any shape."""
        rng, time = self.rng, np.arange(self.n)
        settles, done = self.has(0.25), [np.ones(self.n)]
        for first, last in self.changes:
            part = ((time - first + 1) / (last - first + 1)).clip(0, 1)
            shapes = part, part * part * (3 - 2 * part), part ** between(rng, 0.4, 2.5)
            done.append(shapes[rng.integers(3)])
            if settles:  # the last bit of the way takes longer
                rest = np.exp(-(time - first).clip(0) / between(rng, 1, 6))
                done[-1] = done[-1] * (1 - rng.uniform(0, 0.35) * rest)
        return -np.diff(np.minimum.accumulate(done), axis=0, append=0).T


def between(rng: Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sign(rng: Generator) -> int:
    return int(rng.choice([-1, 1]))


def wander(
    rng: Generator,
    shape: tuple[int, ...],
    memory: float | None = None,
    *,
    tails: float = 0.35,
    sizes: np.ndarray | None = None,
) -> np.ndarray:
    """Return autoregressive noise of variance 1 along the first axis.

    Its shocks are heavy-tailed with the chance ``tails``, and scaled by ``sizes``.
    """
    if memory is None:
        memory = 1 - between(rng, 0.01, 0.8)
    shape = (shape[0] + WARM_UP, *shape[1:])
    shocks = rng.standard_normal(shape)
    if memory < 0.85 and rng.random() < tails:  # or a large shock would last
        degrees = rng.choice([3, 3, 4, 6])
        shocks = rng.standard_t(degrees, shape) * (1 - 2 / degrees) ** 0.5
    if sizes is not None:
        shocks *= np.pad(sizes, [(WARM_UP, 0), (0, 0)], "edge")
    if memory > 0 and rng.random() < 0.2:
        smooth = rng.uniform(0.3, 0.85)
        shocks = lfilter([(1 - smooth) ** 0.75], [1, -smooth], shocks, axis=0)
    fresh = np.sqrt(1 - memory**2)
    shocks[0] /= fresh
    return lfilter([fresh], [1, -memory], shocks, axis=0)[WARM_UP:]


def sticky(rng: Generator, n: int, count: int, keep: float | np.ndarray) -> np.ndarray:
    """Return uniform numbers, each of which stays as it was with chance ``keep``."""
    drawn = np.where(rng.random((n, count)) < keep, 0, np.arange(n)[:, None])
    return np.take_along_axis(rng.random((n, count)), np.maximum.accumulate(drawn), 0)


def slow_curve(rng: Generator, n: int) -> np.ndarray:
    """Return growth, a wave or a slow S, between about -1 and 1."""
    time, kind = np.arange(n), rng.integers(3)
    if kind == 0:
        return sign(rng) * (2 * (time / n) ** between(rng, 0.7, 1.7) - 1)
    if kind == 1:
        return np.sin(2 * np.pi * time / between(rng, 40, 600) + rng.uniform(0, 7))
    return sign(rng) * np.tanh((time - rng.uniform(0, n)) / between(rng, 16, 50))


def cycle(plot: Plot) -> np.ndarray:
    """Return values from 0 to 1 that come round, often enough to be no regimes."""
    rng, n, plot.has_cycle = plot.rng, plot.n, True
    period = rng.choice([7, 7, 7, 12, 24, 3, 4, 5, 6, rng.integers(3, 30)])
    if n < 5.5 * period:
        period = rng.choice([4, 5, 7])
    phase = np.arange(period) / period
    shapes = phase >= 0.65, rng.random(period), np.sin(np.pi * phase) ** 2
    shape = np.asarray(shapes[rng.integers(3)], dtype=float)
    turn, phase = np.divmod(np.arange(n) + rng.integers(period), period)
    if period > 9 and rng.random() < 0.5:  # days begin and end a little early or late
        phase += rng.integers(-1, 2, turn[-1] + 1)[turn]
    return shape[phase % period]


def bursts(plot: Plot) -> list[slice]:
    """Return spans of one or two odd snapshots."""
    if plot.overlap > 1:  # windows would make a regime of each
        return []
    rng, n, longest = plot.rng, plot.n, 2 if plot.has(0.2) else 1
    if plot.changes and plot.has(0.15):  # each change comes with a stir
        return [slice(first, first + longest) for first, _ in plot.changes]
    if longest == 1 and rng.random() > 0.25:
        return []
    starts = np.sort(rng.integers(0, n, 1 + rng.poisson(n * between(rng, 0.003, 0.08))))
    starts = starts[np.diff(starts, prepend=-9) > 3]
    lengths = [longest, *rng.integers(1, longest + 1, len(starts) - 1)]
    return [slice(t, t + k) for t, k in zip(starts, lengths, strict=True)]


def windows(plot: Plot, samples: np.ndarray) -> np.ndarray:
    """Return rolling, tapered or exponential means, if the plot has an overlap."""
    width = plot.overlap
    if width == 1:
        return samples
    taper = np.hanning(width + 2)[1:-1]
    weights = [
        (np.full(width, 1 / width), [1]),
        (taper / taper.sum(), [1]),
        ([2 / (width + 1)], [1, 2 / (width + 1) - 1]),
    ][plot.rng.choice(3, p=[0.55, 0.1, 0.35])]
    start = samples[:width].mean(axis=0)
    return start + lfilter(*weights, samples - start, axis=0)


def draw_changes(rng: Generator, n: int) -> list[Change]:
    """Return a few changes or many; some are gradual, and some begin an episode."""
    count = rng.choice([1, 1, 1, 2, 2, 3, 4])
    if rng.random() < 0.42:
        count = 1 + int(n / between(rng, 7, 35))
    share_gradual = rng.choice([0, 0.2, 0.5, 0.9])
    starts = rng.integers(3, n - 2, count)
    returns = starts + rng.integers(3, 13, count)
    changes: list[Change] = []
    for start, end in zip(starts, returns, strict=True):
        for first in [start, end] if rng.random() < 0.2 else [start]:
            last = first
            if rng.random() < share_gradual:
                last += rng.choice([1, 1, 1, 1, 2, 2, 3, 4, 5, 6, 8])
            is_apart = all(first > b + 2 or last < a - 2 for a, b in changes)
            if last <= n - 3 and is_apart:
                changes.append((int(first), int(last)))
    return sorted(changes)


def regimes(
    rng: Generator, first: State, changes: list[Change], alter: Callable[[State], State]
) -> list[State]:
    """Return one state for each regime. Some go back to the one before the last."""
    states, homesickness = [first], rng.choice([0, 0.2, 0.2, 0.8])
    for i, (at, _) in enumerate(changes):
        ends_episode = at - changes[i - 1][0] < 13
        if i > 0 and rng.random() < homesickness + 0.4 * ends_episode:
            states.append(states[-2])
        else:
            states.append(alter(states[-1]))
    return states
