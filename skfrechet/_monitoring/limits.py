"""A bound on the cost of one snapshot, however large a scan or a flood makes it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from skfrechet._utils.typing import Floats, Indices, Matrix

OTHERS = "(other nodes)"  # the name of those that are merged into one
_ROOM = 4  # times the most in the history
_EXACT_NODES, _SKETCHED_NODES = 1000, 20_000  # so many take under a second
_SPAN = 1e4  # of a node's weight over eps; a sketch costs the root of that


@dataclass(frozen=True)
class Limits:
    nodes: int  # active in one snapshot
    weight: float  # of one node's links

    @classmethod
    def of(cls, history: Sequence[Matrix], eps: float, is_sketch: bool) -> "Limits":
        weights = [node_weights(matrix).sum(axis=1) for matrix in history]
        nodes = int(max(map(np.count_nonzero, weights)))
        if not is_sketch:  # it costs the cube of the nodes, whatever their weights
            return cls(max(2 * nodes, _EXACT_NODES), np.inf)
        weight = max(float(each.max()) for each in weights)
        return cls(
            max(_ROOM * nodes, _SKETCHED_NODES), max(_ROOM * weight, _SPAN * eps)
        )

    def heaviest(self, weights: Floats) -> Indices | None:
        """Return the nodes to keep, in order; None if all can be."""
        if np.count_nonzero(weights) <= self.nodes:
            return None
        return np.sort(np.argsort(-weights, kind="stable")[: self.nodes])

    def capped(self, matrix: Matrix) -> Matrix:
        """Scale down the links of nodes that weigh too much."""
        if self.weight == np.inf:
            return matrix
        weights = node_weights(matrix).sum(axis=1)
        if weights.max() <= self.weight:
            return matrix
        shares, links = self.weight / np.maximum(weights, self.weight), matrix.tocoo()
        values = links.data * np.minimum(shares[links.row], shares[links.col])
        return sparse.csr_array((values, (links.row, links.col)), matrix.shape)


def node_weights(matrix: Matrix) -> Floats:
    """Return what each node sent and what it received, without self-loops."""
    links = abs(matrix)
    both = np.column_stack([np.ravel(links.sum(axis=1)), np.ravel(links.sum(axis=0))])
    return (both - links.diagonal()[:, None]).clip(0)
