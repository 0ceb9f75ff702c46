"""Measures of snapshots as links without a direction. Self-loops do not count.

Each is a plain function of a few snapshots, so it can run where they are loaded.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._embedding.roles import with_roles
from skfrechet._explanation.cast import Cast
from skfrechet._utils.typing import Floats, Indices, Matrix

_UNLIKELY = 0.01  # the chance that a node is missed throughout, though still there


@dataclass(frozen=True)
class Links:
    kind: str
    is_directed: bool
    has_roles: bool

    def __call__(self, matrix: Matrix) -> Matrix:
        """Return a symmetric matrix; without roles, both ways of a link add up."""
        matrix = sparse.csr_array(matrix, dtype=float)
        if self.has_roles:
            return with_roles(matrix)
        loops = matrix.diagonal()
        if loops.any():
            matrix = matrix - sparse.diags_array(loops)
        matrix = matrix + matrix.T if self.is_directed else matrix
        return -matrix if self.kind == "laplacian" else matrix


class Stretch(NamedTuple):
    halves: tuple[Matrix, Matrix]  # the sums of the weights' roots, on alternate days
    days: Floats  # the share of snapshots in which each node is active
    strength: Floats
    length: int


class Moves(NamedTuple):
    """What each node did between two stretches."""

    partners: Floats  # the share that it changed; NaN if that cannot be told
    growth: Floats  # of the root of its strength
    presence: np.ndarray  # 1 if it joined, and -1 if it left
    strengths: Floats  # before and after


def is_directed(matrix: Matrix) -> bool:
    """One product shows whether a matrix is its own transpose."""
    probe = np.random.default_rng(0).random(matrix.shape[0])
    return not np.allclose(matrix @ probe, matrix.T @ probe, 1e-6, 0)


def census(matrix: Matrix, kind: str, cast: Cast) -> list[float]:
    """Tell whether both ways add up and any link is negative; then the totals."""
    adds_up = not cast.has_roles and is_directed(matrix)
    signed = Links(kind, adds_up, cast.has_roles)(matrix)
    links = abs(signed)
    own = links.sum(axis=1)
    layers: Any = np.bincount(cast.layer_of, own / 2) if cast.layers else []
    active = int(np.count_nonzero(cast.by_node(own)))
    is_signed = (signed.data < 0).any()
    return [
        adds_up,
        is_signed,
        own.sum() / 2,
        links.count_nonzero() / 2,
        active,
        *layers,
    ]


def strengths(matrix: Matrix, links_of: Links) -> Floats:
    return abs(links_of(matrix)).sum(axis=1)


def kept_share(earlier: Matrix, later: Matrix, links_of: Links) -> float:
    """Return the share of the later one's links that the earlier one had too."""
    last, now = links_of(earlier) != 0, links_of(later) != 0
    return float(now.multiply(last).sum() / (now.sum() or np.nan))


def mean_links(matrices: list[Matrix], nodes: Indices, links_of: Links) -> Matrix:
    """Return the mean weights between some nodes and all."""
    total: Any = sum(links_of(matrix)[nodes] for matrix in matrices)
    return total / len(matrices)


def summarise(matrices: list[Matrix], start: int, links_of: Links) -> Stretch:
    n_nodes = matrices[0].shape[0] * (2 if links_of.has_roles else 1)
    length = len(matrices)
    halves = [sparse.csr_array((n_nodes, n_nodes), dtype=np.float32)] * 2
    days, strength = np.zeros((2, n_nodes))
    for t, matrix in enumerate(matrices, start):
        links = links_of(matrix)
        strength += (own := abs(links).sum(axis=1))
        days += own > 0
        roots = np.sign(links.data) * np.sqrt(np.abs(links.data))
        parts = roots.astype(np.float32), links.indices, links.indptr
        halves[t % 2] = halves[t % 2] + sparse.csr_array(parts, links.shape)
    halves = halves if length > 1 else [halves[start % 2]] * 2
    return Stretch((halves[0], halves[1]), days / length, strength / length, length)


def moves(before: Stretch, after: Stretch) -> Moves:
    # Where the traffic is thinner, it takes longer to be sure of an absence.
    thinning = (after.strength.sum() + 1e-300) / (before.strength.sum() + 1e-300)
    left = _is_missed(before, after, after.length * min(thinning, 1))
    joined = _is_missed(after, before, before.length * min(1 / thinning, 1))
    return Moves(
        partners=_changed_partners(before, after, ~(left | joined)),
        growth=np.sqrt(after.strength) - np.sqrt(before.strength),
        presence=joined.astype(int) - left,
        strengths=np.array([before.strength, after.strength]),
    )


def _is_missed(present: Stretch, other: Stretch, length: float) -> np.ndarray:
    """Tell who is never seen in the other stretch, and hardly by chance."""
    return (other.days == 0) & ((1 - 0.95 * present.days) ** length < _UNLIKELY)


def _changed_partners(before: Stretch, after: Stretch, stays: np.ndarray) -> Floats:
    """Return the distance between each node's shares of the partners who stay.

    Products of the two halves keep thin traffic from looking like new partners.
    """
    halves = [*before.halves, *after.halves]
    if not stays.all():
        halves = [
            half @ sparse.diags_array(stays.astype(np.float32)) for half in halves
        ]
    sizes = np.array([abs(half).sum(axis=1) for half in halves], dtype=float)
    scales = 1 / np.maximum(sizes, 1e-30)

    def product(i: int, j: int) -> Floats:
        return _dot(halves[i], halves[j]) * scales[i] * scales[j]

    same, across = product(0, 1) + product(2, 3), product(0, 3) + product(1, 2)
    own = sum(product(i, i) for i in range(4)) / 2
    is_known = sizes.all(axis=0) & (same > 0)
    return np.where(is_known, (same - across) / np.where(is_known, own, 1), np.nan)


def _dot(one: Matrix, other: Matrix) -> Floats:
    return np.asarray(one.multiply(other).sum(axis=1), dtype=float)
