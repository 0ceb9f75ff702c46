"""The layout of a row: the upper triangle, with off-diagonals times sqrt(2)."""

from functools import lru_cache

import numpy as np

from skfrechet._embedding.spectral import diagonal_of
from skfrechet._utils.typing import Floats, Indices


def row_width(n_nodes: int) -> int:
    return n_nodes * (n_nodes + 1) // 2


def diagonal_columns(n_nodes: int) -> Indices:
    """Return the column of each entry (i, i); entry (i, j) is j - i further on."""
    nodes = np.arange(n_nodes, dtype=np.int64)
    return nodes * n_nodes - nodes * (nodes - 1) // 2


def node_pairs(columns: Indices, n_nodes: int) -> tuple[Indices, Indices]:
    """Return the entry (i, j) that each column stands for."""
    diagonal = diagonal_columns(n_nodes)
    first = np.searchsorted(diagonal, columns, side="right") - 1
    return first, first + columns - diagonal[first]


@lru_cache(maxsize=1)
def _upper(n_nodes: int) -> Indices:
    return np.flatnonzero(~np.tri(n_nodes, k=-1, dtype=bool))


def flatten(matrices: Floats) -> Floats:
    """Turn a stack of symmetric matrices into rows with the same distances."""
    n_matrices, n_nodes, _ = matrices.shape
    rows = matrices.reshape(n_matrices, -1).take(_upper(n_nodes), axis=1)
    rows *= np.sqrt(2)
    rows[:, diagonal_columns(n_nodes)] = diagonal_of(matrices)
    return rows


def unflatten(rows: Floats, n_nodes: int) -> Floats:
    first, second = np.triu_indices(n_nodes)
    entries = rows / np.where(first == second, 1, np.sqrt(2))
    matrices = np.empty((len(rows), n_nodes, n_nodes))
    matrices[:, first, second] = matrices[:, second, first] = entries
    return matrices
