"""Simulated networks. Nodes have places, and near ones link more often."""

from dataclasses import dataclass, replace

import numpy as np
from habits import (
    Plot,
    between,
    bursts,
    cycle,
    regimes,
    sign,
    slow_curve,
    sticky,
    wander,
    windows,
)

CONTACTS, COUNTS, FLOWS, AGREEMENT = range(4)  # what the links are


@dataclass(frozen=True)
class Regime:
    places: np.ndarray  # three coordinates for each node
    weights: np.ndarray  # how active each node is
    is_here: np.ndarray
    liking: np.ndarray  # a factor for each pair
    log_volume: float = 0.0
    shock: float = 0.0  # to that; it comes with the regime, and fades

    def towards(self, other: "Regime", share: float) -> "Regime":
        """Go a part of the way, but for who is there and for the volume."""
        return replace(
            other,
            places=self.places + share * (other.places - self.places),
            weights=self.weights + share * (other.weights - self.weights),
            liking=self.liking + share * (other.liking - self.liking),
        )


class Network:
    """The traits of one network, and what it does over n snapshots."""

    def __init__(self, plot: Plot) -> None:
        rng = self.rng = plot.rng
        self.plot, self.n, self.changes = plot, plot.n, plot.changes
        self.size = int(between(rng, 12, 72))
        self.ends = np.triu_indices(self.size, 1)
        self.scatter = rng.choice([0, 0.3, 1])
        # In a plain network, all nodes, pairs and days are much alike.
        self.is_plain = rng.random() < (0.7 if plot.only else 0.3)
        shares = [0.65, 0.25, 0.05, 0.05] if self.is_plain else [0.14, 0.56, 0.16, 0.14]
        self.kind = rng.choice(4, p=shares)
        self.unevenness = 0 if self.is_plain else rng.choice([0, 0.7, 1.5, 2.2])
        self.events = [self.swap, self.move, self.come_or_go, self.rise_or_fall]
        self.events += [self.get_busy, self.open_or_close, self.take_over, self.stumble]
        self.tastes = rng.dirichlet([0.55, 0.45, 0.3, 0.45, 0.12, 0.12, 0.35, 0.13])
        self.share = between(rng, 0.05, 1.3)  # of the nodes, in a usual change
        # Without drift, far weaker changes can be told.
        self.strength = between(rng, 0.3, 2) if plot.is_calm else 1

    def simulate(self) -> np.ndarray:
        """Return the adjacency matrices."""
        rng, n, changes, has = self.rng, self.n, self.changes, self.plot.has
        states = regimes(rng, self.first_regime(), changes, self.alter)
        places = self.plot.blend([state.places for state in states])
        if has(0.3):
            places += between(rng, 0.05, 0.6) * wander(rng, places.shape)
        elif has(0.1):
            turns = np.arange(n)[:, None, None] / between(rng, 12, 60)
            starts = rng.uniform(0, 7, (self.size, 3))
            places += between(rng, 0.2, 1) * np.sin(turns + starts)
        activity, volume = self.activity(states), self.volume(states)

        if self.kind == AGREEMENT:
            is_seen = self.of_pairs(activity > 0)
            links = self.agreement(places) * is_seen * np.sqrt(volume[:, None])
        else:
            rates = self.rates(states, places, activity, volume)
            links = [self.contacts, self.counts, self.flows][self.kind](rates)

        graphs, (i, j) = np.zeros((n, self.size, self.size)), self.ends
        graphs[:, i, j] = graphs[:, j, i] = links
        if self.kind == COUNTS and rng.random() < 0.2:  # each message goes one way
            onward = rng.beta(1, 1, len(i))
            graphs[:, i, j] = rng.binomial(links, onward)
            graphs[:, j, i] = links - graphs[:, i, j]
        return windows(self.plot, graphs).round(9).clip(0)

    def of_pairs(self, values: np.ndarray) -> np.ndarray:
        return values[..., self.ends[0]] * values[..., self.ends[1]]

    def draw_places(self, count: int) -> np.ndarray:
        centres = self.rng.standard_normal((self.rng.integers(2, 7), 3))
        offsets = self.scatter * self.rng.standard_normal((count, 3))
        return centres[self.rng.integers(len(centres), size=count)] + offsets

    def factors(self, spread: float, *shape: int) -> np.ndarray:
        return np.exp(spread * self.rng.standard_normal(shape).clip(-2.5, 2.5))

    def first_regime(self) -> Regime:
        rng, size = self.rng, self.size
        spread, present = rng.choice([0, 0.4, 0.8, 1.3]), rng.choice([1, 1, 0.8, 0.5])
        if self.is_plain:
            spread = 0
        is_here = (rng.random(size) < present) | (np.arange(size) < 6)
        liking = self.factors(self.unevenness, size, size)
        weights = self.factors(spread, size)
        return Regime(self.draw_places(size), weights, is_here * 1.0, liking + liking.T)

    # The events that a change is made of.

    def alter(self, old: Regime) -> Regime:
        rng, new = self.rng, replace(old, shock=0.0)
        for kind in rng.choice(len(self.events), rng.choice([1, 1, 2]), p=self.tastes):
            share = min(self.share * between(rng, 0.5, 2), 1)
            count = max(round(share * self.size), 2)
            chances = np.sqrt(new.weights) * (new.is_here + 0.5)
            who = rng.choice(self.size, count, False, chances / chances.sum())
            new = self.events[kind](new, who)
        return old.towards(new, min(self.strength, 1))

    def swap(self, old: Regime, who: np.ndarray) -> Regime:
        """They take over each other's ties."""
        order = np.arange(self.size)
        order[who] = np.roll(who, 1)
        liking = old.liking[order][:, order]
        return replace(
            old, places=old.places[order], weights=old.weights[order], liking=liking
        )

    def move(self, old: Regime, who: np.ndarray) -> Regime:
        places, liking = old.places.copy(), old.liking.copy()
        places[who] = self.draw_places(len(who))
        liking[who] = 2 * self.factors(self.unevenness, len(who), self.size)
        liking[:, who] = liking[who].T
        return replace(old, places=places, liking=liking)

    def come_or_go(self, old: Regime, who: np.ndarray) -> Regime:
        is_here, who = old.is_here.copy(), who[: max(len(who) // 2, 1)]
        is_here[who] = self.rng.random() > old.is_here.mean() ** 2
        if self.rng.random() < 0.3 or (is_here == old.is_here).all():
            is_here[who] = 1 - old.is_here[who]
        return replace(old, is_here=is_here)

    def take_over(self, old: Regime, who: np.ndarray) -> Regime:
        """Newcomers replace some of those who are there."""
        present, absent = np.flatnonzero(old.is_here), np.flatnonzero(old.is_here == 0)
        count, is_here = min(len(who) // 2, len(present) // 2), old.is_here.copy()
        is_here[self.rng.permutation(present)[:count]] = 0
        is_here[self.rng.permutation(absent)[:count]] = 1
        return replace(old, is_here=is_here)

    def rise_or_fall(self, old: Regime, who: np.ndarray) -> Regime:
        rng, ranges = self.rng, [(2, 5), (5, 80), (80, 5000)]
        size = np.log(between(rng, *ranges[rng.choice(3, p=[0.6, 0.33, 0.07])]))
        rises = rng.random() < 0.45 * np.exp(-old.log_volume / 2)
        volume = old.log_volume + (min(size, 4) if rises else -size)
        return replace(old, log_volume=volume)

    def stumble(self, old: Regime, who: np.ndarray) -> Regime:
        """The traffic collapses, and takes a few snapshots to recover."""
        return replace(old, shock=-np.log(between(self.rng, 5, 100)))

    def get_busy(self, old: Regime, who: np.ndarray) -> Regime:
        weights, signs = old.weights.copy(), self.rng.choice([-1, 1], len(who))
        weights[who] *= np.exp(between(self.rng, 0.6, 2) * signs)
        return replace(old, weights=weights)

    def open_or_close(self, old: Regime, who: np.ndarray) -> Regime:
        factor = between(self.rng, 1.4, 3) ** sign(self.rng)
        return replace(old, places=old.places * factor)

    # The habits.

    def activity(self, states: list[Regime]) -> np.ndarray:
        rng, n, size, has = self.rng, self.n, self.size, self.plot.has
        active = self.plot.blend([s.weights * s.is_here for s in states])
        if has(0.4):  # busy and quiet spells
            active *= np.exp(
                between(rng, 0.1, 0.9) * wander(rng, (n, size)).clip(-3, 3)
            )
        # People join and leave, too often for one of them to be a change.
        if has(0.33, "turnover"):
            fewest = 0.25 if self.kind == CONTACTS else 1.2  # their noise hides one
            here, each_step = rng.uniform(0.6, 0.9), between(rng, fewest, 4)
            redrawn = min(each_step / (size * 2 * here * (1 - here)), 0.8)
            is_core = states[0].weights > 2 * np.median(states[0].weights)
            active *= (sticky(rng, n, size, 1 - redrawn) < here) | is_core
        if has(0.12):  # the network fills or empties, as its nodes fade in or out
            arrivals = rng.uniform(-n * rng.uniform(0.3, 2), n, size)
            since = (np.arange(n)[:, None] - arrivals) / between(rng, 8, 30)
            active *= 1 + np.tanh(since / 2)[:: sign(rng)]
        if not self.is_plain and rng.random() < 0.2:  # absences of one snapshot
            away = between(rng, 0.005, 0.3) * self.factors(rng.choice([0, 1]), n, 1)
            active *= rng.random((n, size)) > away
        if not self.is_plain and rng.random() < 0.5:
            active *= self.factors(between(rng, 0.1, 0.9), n, size)
        return active

    def volume(self, states: list[Regime]) -> np.ndarray:
        rng, n, has = self.rng, self.n, self.plot.has
        logs = self.plot.blend([state.log_volume for state in states])
        since = np.arange(n)[:, None] - [0, *(last for _, last in self.changes)]
        fading = self.plot.shares * np.exp(-since.clip(0) / between(rng, 1.3, 4))
        logs += fading @ [state.shock for state in states]
        if has(0.6, "wander"):
            logs += between(rng, 0.05, 0.45) * wander(rng, (n,)).clip(-3, 3)
        if has(0.25):
            logs += between(rng, 0.1, 1.3) * slow_curve(rng, n)
        if not self.is_plain and rng.random() < 0.6:
            logs += between(rng, 0.05, 0.7) * rng.standard_t(5, n).clip(-4, 4)
        return np.exp(logs)

    def rates(
        self,
        states: list[Regime],
        places: np.ndarray,
        activity: np.ndarray,
        volume: np.ndarray,
    ) -> np.ndarray:
        """Return the expected traffic of each pair, which is about 1 at first."""
        rng, n, has, (i, j) = self.rng, self.n, self.plot.has, self.ends
        lengths = np.square(places).sum(axis=2)
        products = (places @ places.swapaxes(1, 2))[:, i, j]
        apart = lengths[:, i] + lengths[:, j] - 2 * products
        rates = between(rng, 0.005, 0.4) + np.exp(-apart / between(rng, 0.6, 6))
        rates *= self.plot.blend([state.liking[i, j] for state in states])
        rates *= self.of_pairs(activity)
        if has(0.3):  # ties last, and the strongest last for good
            keep = 1 - between(rng, min(10 / len(i), 0.3), 0.4)
            is_core = rates[0] > 10 * rates[0].mean()
            rates *= (sticky(rng, n, len(i), keep) < rng.uniform(0.15, 0.7)) | is_core
        if has(0.3):  # conversations come and go
            rates *= np.exp(
                between(rng, 0.2, 1.6) * wander(rng, rates.shape).clip(-3, 3)
            )
        rates *= volume[:, None] / (rates[: n // 4].mean() + 1e-9)

        if has(0.3):
            depths = self.factors(rng.choice([0, 0.4]), self.size)
            depths *= np.log(between(rng, 1.1, 30)) / 2
            rates *= np.exp(-cycle(self.plot)[:, None] * (depths[i] + depths[j]))
        for span in bursts(self.plot):
            if rng.random() < 0.4:  # someone writes to everybody
                node = rng.integers(self.size)
                extra = np.mean(rates[span]) * between(rng, 3, 100)
                rates[span, (i == node) | (j == node)] += extra
            else:
                rates[span] *= between(rng, 2, 25) ** rng.choice([1, -1.5])
        return rates

    # What is observed of the rates.

    def contacts(self, rates: np.ndarray) -> np.ndarray:
        """Return links that are there or not. They may stay from step to step."""
        rng, keep = self.rng, np.zeros(rates.shape[1])
        chances = -np.expm1(-rates * between(rng, 2.5 / self.size, 0.7))
        if self.plot.has(0.55):
            fewest = 3 / (np.median((chances * (1 - chances)).sum(axis=1)) + 4)
            keep += 1 - between(rng, max(fewest, 0.04), 0.8)  # a few flip at each step
            keep *= rng.random(len(keep)) < rng.choice([1, 1, 0.5])
        elif self.plot.is_calm and self.is_plain and rng.random() < 0.1:  # it is frozen
            keep += 1
        return sticky(rng, self.n, len(keep), keep) < chances

    def counts(self, rates: np.ndarray) -> np.ndarray:
        """Return counts of messages, which come in clumps."""
        rng, low = self.rng, 0.1 / self.size
        ranges = [(low, 8 * low), (8 * low, 1), (1, 300)]
        mean = between(rng, *ranges[rng.choice(3, p=[0.13, 0.57, 0.3])])
        if not self.is_plain:
            shape = between(rng, 0.1, 30)
            rates = rates * rng.gamma(shape, 1 / shape, rates.shape)
        return rng.poisson((mean * rates).clip(0, 1e9))

    def flows(self, rates: np.ndarray) -> np.ndarray:
        rng = self.rng
        errors = between(rng, 0.02, 0.6) * self.factors(rng.choice([0, 0.4]), self.n, 1)
        return rates * np.exp(errors * rng.standard_normal(rates.shape))

    def agreement(self, places: np.ndarray) -> np.ndarray:
        """Return how alike the nodes vote or move, over a few occasions."""
        rng, n, count = self.rng, self.n, int(between(self.rng, 5, 80))
        memory = None if self.plot.has(0.6) else 0
        stakes = np.exp(between(rng, 0.03, 0.3) * wander(rng, (n, 3, 1), memory))
        votes = places @ (stakes * rng.standard_normal((n, 3, count)))
        votes += between(rng, 0.4, 2) * rng.standard_normal(votes.shape)
        if rng.random() < 0.5:
            votes = np.sign(votes)
        if rng.random() < 0.5:  # some snapshots have few occasions
            votes *= np.arange(count) < (count * rng.random((n, 1, 1)) ** 2).clip(3)
        votes /= np.linalg.norm(votes, axis=2, keepdims=True)
        links = (votes @ votes.swapaxes(1, 2))[:, *self.ends]
        return links.clip(0) if rng.random() < 0.5 else (1 + links).clip(0) / 2
