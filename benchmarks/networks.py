"""Twelve kinds of generated network with the habits of real ones.

Each has 48 nodes in four communities, and by default 150 snapshots. At a change, a
quarter of the nodes join another community; nothing else that happens counts as one.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter
from sklearn.utils import Bunch

LENGTH, NODES, COMMUNITIES = 150, 48, 4
CHANGES = (40, 75, 115)


def time(like: np.ndarray) -> np.ndarray:
    return np.arange(len(like)).reshape(-1, 1, 1)


def week(like: np.ndarray) -> np.ndarray:
    return np.where(time(like) % 7 >= 5, 0.25, 1)


def growth(like: np.ndarray, first: float, last: float) -> np.ndarray:
    return np.interp(time(like), [0, len(like)], [first, last])


def held(rng: Generator, like: np.ndarray, keep: float | np.ndarray) -> np.ndarray:
    """Draw uniform numbers, each of which stays as it was with chance ``keep``."""
    last_drawn = np.maximum.accumulate(time(like) * (rng.random(like.shape) >= keep))
    return np.take_along_axis(rng.random(like.shape), last_drawn, axis=0)


def spells(rng: Generator, like: np.ndarray, size: float) -> np.ndarray:
    """Draw factors whose logarithms are AR(1) with coefficient 0.9."""
    shocks = rng.normal(scale=size, size=like.shape)
    shocks[1:] *= np.sqrt(1 - 0.9**2)
    return np.exp(lfilter([1], [1, -0.9], shocks, axis=0))


def both(people: np.ndarray) -> np.ndarray:
    return people * people.swapaxes(1, 2)


def fresh(rng: Generator, chances: np.ndarray) -> np.ndarray:
    return rng.binomial(1, chances.clip(max=1))


def bursts(rng: Generator, chances: np.ndarray) -> np.ndarray:
    links, n = fresh(rng, chances), len(chances)
    for day, sender, days in rng.integers([0, 0, 1], [n, NODES, 3], (n // 12, 3)):
        links[day : day + days, sender] = links[day : day + days, :, sender] = 1
    return links


def office(rng: Generator, p: np.ndarray) -> np.ndarray:
    ties, traffic = held(rng, p, 0.97) < 0.6, week(p) * growth(p, 2.1, 3.9)
    return rng.poisson(traffic * ties * p * both(spells(rng, p[..., :1], 0.3)))


KINDS: dict[str, Callable[[Generator, np.ndarray], np.ndarray]] = {
    "independent": fresh,
    "keep 0.6": lambda rng, p: held(rng, p, 0.6) < p,
    "keep 0.9": lambda rng, p: held(rng, p, 0.9) < p,
    "mixed keep": lambda rng, p: (
        held(rng, p, 0.95 * rng.integers(2, size=p.shape[1:])) < p
    ),
    "friendships": lambda rng, p: fresh(rng, 0.5 * (held(rng, p, 0.95) < 2 * p)),
    "activity": lambda rng, p: fresh(rng, p * both(spells(rng, p[..., :1], 0.35))),
    "turnover": lambda rng, p: fresh(rng, p * both(held(rng, p[..., :1], 0.95) < 0.8)),
    "growth": lambda rng, p: fresh(rng, p * growth(p, 0.5, 1.5)),
    "volume": lambda rng, p: fresh(rng, p * spells(rng, time(p), 0.2)),
    "weekly": lambda rng, p: fresh(rng, p * week(p)),
    "bursts": bursts,
    "office": office,
}


def network(
    kind: str, seed: int, changes: Sequence[int] = (), length: int = LENGTH
) -> Bunch:
    rng = np.random.default_rng([seed, list(KINDS).index(kind), len(changes)])
    moves = np.zeros((length, NODES, 1), dtype=int)
    for change in changes:
        movers = rng.permutation(NODES)[: NODES // 4]
        moves[change, movers] = rng.integers(1, COMMUNITIES, (len(movers), 1))
    community = (np.arange(NODES)[:, None] + moves.cumsum(axis=0)) % COMMUNITIES
    chances = np.where(community == community.swapaxes(1, 2), 0.4, 0.06)
    links = np.tril(KINDS[kind](rng, chances), -1).astype(float)
    return Bunch(snapshots=links + links.swapaxes(1, 2), change_points=list(changes))
