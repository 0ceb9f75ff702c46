"""Measures of snapshots as links without a direction. Self-loops do not count.

Each is a plain function of a few snapshots, so it can run where they are loaded.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._embedding.roles import with_roles
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.stretches import is_step
from skfrechet._utils.typing import Floats, Indices, Matrix

_UNLIKELY = 0.01  # the chance that a node is missed throughout, though still there
# A node's move is divided by this power of its size: at 0 hubs would always lead, and
# at 1 the small partners of a cause would rival it.
_DAMPING = 0.75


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
    halves: tuple[Matrix, Matrix]  # the means of the weights' roots, on alternate days
    strengths: Floats  # of each node, in each snapshot


class Moves(NamedTuple):
    """What each node did between two stretches."""

    partners: Floats  # the squared share that it changed; NaN if that cannot be told
    growth: Floats  # of the root of its strength
    presence: np.ndarray  # 1 if it joined, and -1 if it left
    strengths: Floats  # before and after
    is_step: np.ndarray  # whether its strength moved at the date itself
    shift: Floats  # the part of its links' squared moves for which it answers


def is_directed(matrix: Matrix) -> bool:
    """One product shows whether a matrix is its own transpose."""
    probe = np.random.default_rng(0).random(matrix.shape[0])
    return not np.allclose(matrix @ probe, matrix.T @ probe, 1e-6, 0)


def census(matrix: Matrix, kind: str, cast: Cast) -> tuple[list[float], np.ndarray]:
    """Tell whether both ways add up and any link is negative; then the totals.

    Also return a bit for each vertex, which tells whether it has a link.
    """
    adds_up = not cast.has_roles and is_directed(matrix)
    signed = Links(kind, adds_up, cast.has_roles)(matrix)
    links = abs(signed)
    own = links.sum(axis=1)
    layers: Any = np.bincount(cast.layer_of, own / 2) if cast.layers else []
    active = int(np.count_nonzero(cast.by_node(own)))
    is_signed = (signed.data < 0).any()
    totals = [own.sum() / 2, links.count_nonzero() / 2, active, *layers]
    return [adds_up, is_signed, *totals], np.packbits(own > 0)


def signed_root(weights: Floats) -> Floats:
    """Return weights on a scale on which large and small counts are about as noisy."""
    return np.sign(weights) * np.sqrt(np.abs(weights))


def strengths(matrix: Matrix, links_of: Links) -> Floats:
    return abs(links_of(matrix)).sum(axis=1)


def sent(matrix: Matrix) -> Floats:
    return abs(sparse.csr_array(matrix)).sum(axis=1) - np.abs(matrix.diagonal())


def links_of_nodes(matrix: Matrix, picks: Matrix, links_of: Links) -> Matrix:
    return picks @ links_of(matrix)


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
    halves = [sparse.csr_array((n_nodes, n_nodes), dtype=np.float32)] * 2
    counts, weights = (len(matrices[::2]), len(matrices[1::2])), []
    for t, matrix in enumerate(matrices, start):
        links = links_of(matrix)
        weights.append(abs(links).sum(axis=1))
        roots = signed_root(links.data) / counts[(t - start) % 2]
        parts = roots.astype(np.float32), links.indices, links.indptr
        halves[t % 2] = halves[t % 2] + sparse.csr_array(parts, links.shape)
    halves = halves if len(matrices) > 1 else [halves[start % 2]] * 2
    return Stretch((halves[0], halves[1]), np.array(weights))


def moves(before: Stretch, after: Stretch, near: int) -> Moves:
    """A move of a node's strength must show in ``near`` snapshots on each side."""
    means = np.array([side.strengths.mean(axis=0) for side in (before, after)])
    # Where the traffic is thinner, it takes longer to be sure of an absence.
    thinning = (means[1].sum() + 1e-300) / (means[0].sum() + 1e-300)
    left = _is_missed(before, after, min(thinning, 1))
    joined = _is_missed(after, before, min(1 / thinning, 1))
    is_timely = is_step(np.sqrt(before.strengths), np.sqrt(after.strengths), near)
    return Moves(
        partners=_changed_partners(before, after, ~(left | joined)),
        growth=np.sqrt(means[1]) - np.sqrt(means[0]),
        presence=(joined.astype(int) - left) * is_timely,
        strengths=means,
        is_step=is_timely,
        shift=_shifts(before, after),
    )


def _is_missed(present: Stretch, other: Stretch, thinning: float) -> np.ndarray:
    """Tell who is never seen in the other stretch, and hardly by chance."""
    days, length = np.mean(present.strengths > 0, axis=0), len(other.strengths)
    is_unlikely = (1 - 0.95 * days) ** (length * thinning) < _UNLIKELY
    return is_unlikely & ~other.strengths.any(axis=0)


def _shifts(before: Stretch, after: Stretch) -> Floats:
    """Return each node's part of the squared moves of its links.

    The ends of a link share it by how far each moved in all, so the partners of a cause
    keep little. The product of the two halves' moves is free of their noise.
    """
    one, other = (a - b for a, b in zip(after.halves, before.halves, strict=True))
    squares = sparse.coo_array(one.multiply(other), dtype=float)
    sizes = np.sum([_dot(half, half) for half in (*before.halves, *after.halves)], 0)
    scales = _damped(sizes)
    claims = (scales * squares.sum(axis=1)).clip(0) ** 2 + np.finfo(float).tiny
    own, partner = claims[squares.row], claims[squares.col]
    parts = squares.data * own / (own + partner)
    seen: Floats = scales * np.bincount(squares.row, parts, len(scales))
    # As far as a network's links do not recur, only their sums show a move.
    recurring = 2 * sum(_dot(*side.halves).sum() for side in (before, after))
    growths = (_root_strength(after, i) - _root_strength(before, i) for i in (0, -1))
    unseen = (np.multiply(*growths) - squares.sum(axis=1).clip(0)).clip(0)
    sums = 2 * (before.strengths.mean(axis=0) + after.strengths.mean(axis=0))
    return seen + (1 - recurring / (sizes.sum() or 1)) * _damped(sums) * unseen


def _damped(sizes: Floats) -> Floats:
    return (sizes + (np.median(sizes[sizes > 0]) if sizes.any() else 1)) ** -_DAMPING


def _root_strength(stretch: Stretch, half: int) -> Floats:
    first = half % min(len(stretch.strengths), 2)
    return np.sqrt(stretch.strengths[first::2].mean(axis=0))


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
