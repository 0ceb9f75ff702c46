"""How one snapshot is measured, and how a few of them become the detector's aspects."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from skfrechet._core.aspects import (
    FEATURES,
    GRAPH_ASPECTS,
    MEMBERSHIP,
    ROUND_OFF,
    TIES,
    VOLUME,
    Aspect,
    damping,
    directions,
    node_activity,
    own_part,
    tie_directions,
    volume_of,
)
from skfrechet._core.points import Points
from skfrechet._core.robust import SHORTEST
from skfrechet._embedding.components import find_components, sparse_row
from skfrechet._embedding.covariances import FIRST_MOVE, rescaled
from skfrechet._embedding.inference import link_weights
from skfrechet._embedding.roles import with_roles
from skfrechet._embedding.rows import check_components
from skfrechet._embedding.sketch import Sketch
from skfrechet._embedding.spectral import LogMap
from skfrechet._embedding.triangle import flatten, node_pairs
from skfrechet._explanation import words
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import Channels, Features, Finding
from skfrechet._explanation.links import is_directed
from skfrechet._explanation.networks import Network
from skfrechet._monitoring.bursts import Culprit, leaders
from skfrechet._monitoring.habits import FeatureHabits, Habits, NodeHabits
from skfrechet._monitoring.limits import OTHERS, node_weights
from skfrechet._monitoring.roster import widened
from skfrechet._monitoring.shifts import NEWEST
from skfrechet._utils.layers import NodeInLayer, plain_name
from skfrechet._utils.text import printable
from skfrechet._utils.typing import Floats, Indices, Matrix

# Pairs of nodes share this many features at most, so that memory has a bound. Up to
# about 700 nodes, each pair has its own.
_WIDEST = 2**18
_MOST_DAMPED = 2.0  # times a feature's own noise, or larger units would hide its steps
_WILD = 5.0  # times the usual step
_FARTHEST = 1e4  # likewise; a wilder value would drown the others in round-off


class Point(NamedTuple):
    features: np.ndarray
    diagonal: np.ndarray  # of a graph's logarithm, over that of an absent node


@dataclass(frozen=True)
class Graphs:
    log_map: LogMap
    n_probes: int | None
    seed: int
    roles: bool = False
    kind: ClassVar = "graphs"
    habits: ClassVar = NodeHabits
    aspect_names: ClassVar = GRAPH_ASPECTS
    # Of the false alarms. One absence goes far in membership, so its tail is heavy.
    shares: ClassVar = 0.3, 0.03, 0.67

    def measure(self, matrix: Matrix) -> Point:
        embed = self._sketched if self.n_probes else self._exact
        places, ties, diagonal, width = embed(
            with_roles(matrix, in_turn=True) if self.roles else matrix
        )
        features = np.bincount(places % _WIDEST, ties, min(width, _WIDEST))
        diagonal = (diagonal - np.log(self.log_map.eps)).clip(0)
        return Point(features.astype(np.float32), diagonal.astype(np.float32))

    def _exact(self, matrix: Matrix) -> tuple[Indices, Floats, Floats, int]:
        components, n_nodes = find_components(matrix), matrix.shape[0]
        check_components(components, "a snapshot")
        columns, values = sparse_row(components, self.log_map)
        first, second = node_pairs(columns, n_nodes)
        is_pair = first < second
        # In this order, the pairs of a new node come after all others.
        places = second * (second - 1) // 2 + first
        ties = own_part(-values[is_pair] / np.sqrt(2))
        width = max(n_nodes * (n_nodes - 1) // 2, 1)
        return places[is_pair], ties, values[~is_pair], width

    def _sketched(self, matrix: Matrix) -> tuple[Indices, Floats, Floats, int]:
        count = self.n_probes or 1
        [ties] = Sketch(self.log_map, count, self.seed)([matrix])
        diagonal, ties[::count] = ties[::count].copy(), 0
        return np.arange(len(ties)), ties, diagonal, len(ties)

    def noise_in(self, earlier: Point, later: Point, noise: Floats) -> Floats:
        """Return the squares, which are about the noise, as most ties come and go."""
        return np.square(later.features, dtype=float)

    def aspects(self, points: Sequence[Point], noise: Floats) -> list[Aspect]:
        ties, diagonals = zip(*points, strict=True)
        width = max(map(len, diagonals)) + 1  # an absent node shows what nothing is
        activity = node_activity(stacked(diagonals, width, float))
        # A burst may have brought ties whose noise is not known.
        [noise] = stacked([noise], max(len(noise), *map(len, ties)), float)
        return [
            Aspect(VOLUME, volume_of(activity)),
            Aspect(MEMBERSHIP, directions(activity**0.25, 1.0)),
            Aspect(TIES, tie_directions(stacked(ties, len(noise), np.float32), noise)),
        ]

    def totals(self, matrix: Matrix) -> np.ndarray:
        """Return the traffic and the active nodes, for a picture."""
        weight = link_weights(matrix).sum() / (
            1 if self.roles or is_directed(matrix) else 2
        )
        is_active = np.diff(matrix.indptr) > 0
        is_active[matrix.indices] = True
        return np.array([weight, is_active.sum()], dtype=np.float32)

    def loads(self, matrix: Matrix, names: np.ndarray) -> Floats:
        """Return the root of what each node sent and of what it received, in turn."""
        weights = node_weights(matrix)
        if len(names) and isinstance(names[0], NodeInLayer):
            names = np.fromiter(map(plain_name, names), object)
        weights[np.flatnonzero(names == OTHERS)] = 0  # it is nobody
        return np.sqrt(weights).ravel()

    def culprits(
        self,
        snapshots: Sequence[Matrix],
        loads: Floats,
        habits: Habits,
        names: np.ndarray,
    ) -> list[Culprit]:
        """Return who is behind the newest snapshot, which is odd."""
        verbs = ("sent", "received") if is_directed(snapshots[-1]) else ("had", "had")
        squares = np.r_[habits.mean**2 + habits.variance, np.zeros(len(loads))]
        culprits = []
        for i in leaders(habits.excess(loads)).tolist():
            name, amount, usual = (
                names[i // 2],
                float(f"{loads[i] ** 2:.12g}"),
                float(squares[i]),
            )
            text = "{} {} {}, against {} as a rule".format(
                printable(name), verbs[i % 2], *words.amounts(amount, usual)
            )
            culprits.append(Culprit(name, amount, usual, text))
        return culprits

    def amounts(self, snapshots: Sequence[Matrix], names: np.ndarray) -> Network:
        names = names if len(names) else np.array([None])  # nobody has been seen yet
        matrices = [widened(snapshot, len(names)) for snapshot in snapshots]
        return Network(matrices, self.log_map.kind, Cast(names, self.roles))


@dataclass(frozen=True)
class Vectors:
    kind: ClassVar = "vectors"
    habits: ClassVar = FeatureHabits
    aspect_names: ClassVar = (FEATURES,)
    shares: ClassVar = (1.0,)
    round_off: ClassVar = 0.0  # squared steps up to this are no noise

    def measure(self, row: Floats) -> Point:
        return Point(row, np.zeros(0))

    def aspects(self, points: Sequence[Point], noise: Floats) -> list[Aspect]:
        rows = np.array([point.features for point in points])
        rows -= np.median(rows[1 - 2 * SHORTEST :], axis=0)
        # What has never moved before is clear of its noise as soon as it does.
        first_moves = (np.ptp(rows, axis=0) / FIRST_MOVE) ** 2
        rows /= self._damping(np.where(noise > self.round_off, noise, first_moves))
        return [Aspect(FEATURES, Points(rows.clip(-_FARTHEST, _FARTHEST), ROUND_OFF))]

    def noise_in(self, earlier: Point, later: Point, noise: Floats) -> Floats:
        """Return the squared steps, cut down so that no spike blinds a feature."""
        usual = damping(np.where(noise > self.round_off, noise, 0))
        most = _WILD * usual if len(noise) else np.inf
        return np.minimum(np.abs(later.features - earlier.features), most) ** 2

    def _damping(self, noise: Floats) -> Floats:
        """The units of other features may damp a quiet one only so far."""
        noise = np.where(noise > self.round_off, noise, 0)
        most = np.where(noise > 0, _MOST_DAMPED * np.sqrt(noise), np.inf)
        return np.minimum(damping(noise), most)

    def totals(self, row: Floats) -> np.ndarray:
        return np.zeros(0, dtype=np.float32)

    def loads(self, snapshot: Floats, names: np.ndarray) -> Floats:
        """Return the values; of a signal, its means, deviations and correlations."""
        return np.hstack([*self.amounts([snapshot], names).series.values()])[0]

    def culprits(
        self,
        snapshots: Sequence[Floats],
        loads: Floats,
        habits: Habits,
        names: np.ndarray,
    ) -> list[Culprit]:
        data = self.amounts(snapshots[-NEWEST:], names)
        columns = [
            (q, i) for q, rows in data.series.items() for i in range(rows.shape[1])
        ]
        quantity, i = columns[int(habits.excess(loads).argmax())]
        *earlier, value = data.series[quantity][:, i].tolist()
        found = Finding(0, quantity, i, float(np.median(earlier)), value)
        text = "the {} was {}, against {} just before".format(
            words.subject(found, data), *words.amounts(found.after, found.before)
        )
        name = names[data.channels_of(found)[0]]
        return [Culprit(name, found.after, found.before, text)]

    def amounts(self, snapshots: Sequence[Floats], names: np.ndarray) -> Channels:
        return Features(np.array(snapshots), Cast(names))


@dataclass(frozen=True)
class Covariances(Vectors):
    log_map: LogMap
    divisors: Floats | None  # the transformer's ``units_``
    has_constant: bool
    units: tuple[Floats, Floats] | None  # those of a standardised signal
    kind: ClassVar = "covariances"
    round_off: ClassVar = 1e-12  # each reading of a signal has its own

    def measure(self, matrix: Floats) -> Point:
        if self.divisors is not None:
            matrix = rescaled(matrix, self.divisors)
        return super().measure(flatten(self.log_map(matrix[None]))[0])

    def amounts(self, snapshots: Sequence[Floats], names: np.ndarray) -> Channels:
        return Channels(list(snapshots), self.has_constant, self.units, Cast(names))


def stacked(vectors: Sequence[np.ndarray], width: int, dtype: Any) -> np.ndarray:
    """Fill up with zeros, for the nodes that came later."""
    rows = np.zeros((len(vectors), width), dtype)
    for row, vector in zip(rows, vectors, strict=True):
        row[: len(vector)] = vector
    return rows
