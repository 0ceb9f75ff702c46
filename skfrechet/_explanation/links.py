"""Measures of snapshots as links without a direction. Self-loops do not count.

Each is a plain function of a few snapshots, so it can run where they are loaded.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._utils.typing import Floats, Indices, Matrix

_UNLIKELY = 0.01  # the chance that a node is missed throughout, though still there


@dataclass(frozen=True)
class Links:
    kind: str
    is_directed: bool

    def __call__(self, matrix: Matrix) -> Matrix:
        """Return a symmetric matrix; if links have a direction, both ways add up."""
        matrix = sparse.csr_array(matrix, dtype=float)
        if (loops := matrix.diagonal()).any():
            matrix = matrix - sparse.diags_array(loops)
        matrix = matrix + matrix.T if self.is_directed else matrix
        return -matrix if self.kind == "laplacian" else matrix


class Stretch(NamedTuple):
    halves: tuple[Matrix, Matrix]  # each node's shares of partners, on alternate days
    is_seen: np.ndarray  # in both halves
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


def census(matrix: Matrix) -> tuple[bool, float, float, int]:
    """Tell whether it is directed, and its weight, its links and its active nodes."""
    links_of = Links("adjacency", is_directed(matrix))
    links = abs(links_of(matrix))
    nodes = int(np.count_nonzero(links.sum(axis=1)))
    return links_of.is_directed, links.sum() / 2, links.count_nonzero() / 2, nodes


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
    n_nodes, length = matrices[0].shape[0], len(matrices)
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
    sizes = [abs(half).sum(axis=1) for half in halves]
    first, second = (
        sparse.diags_array(1 / np.maximum(size, np.float32(1e-30))) @ half
        for size, half in zip(sizes, halves, strict=True)
    )
    return Stretch(
        (first, second), np.all(sizes, axis=0), days / length, strength / length, length
    )


def moves(before: Stretch, after: Stretch) -> Moves:
    """Products of the two halves keep thin traffic from looking like new partners."""
    same = _dot(*before.halves) + _dot(*after.halves)
    across = _dot(before.halves[0], after.halves[1]) + _dot(
        before.halves[1], after.halves[0]
    )
    is_known = before.is_seen & after.is_seen & (same > 0)
    own = sum(_dot(half, half) for half in (*before.halves, *after.halves)) / 2
    partners = np.where(is_known, (same - across) / np.where(is_known, own, 1), np.nan)

    weights = before.strength.sum(), after.strength.sum()
    thinning = (weights[1] + 1e-300) / (weights[0] + 1e-300)
    spans = after.length * min(thinning, 1), before.length * min(1 / thinning, 1)
    left, joined = (
        (other.days == 0) & ((1 - 0.95 * one.days) ** span < _UNLIKELY)
        for one, other, span in zip(
            (before, after), (after, before), spans, strict=True
        )
    )
    means = np.array([before.strength, after.strength])
    growth = np.sqrt(after.strength) - np.sqrt(before.strength)
    return Moves(partners, growth, joined * 1 - left, means)


def _dot(one: Matrix, other: Matrix) -> Floats:
    return np.asarray(one.multiply(other).sum(axis=1), dtype=float)
