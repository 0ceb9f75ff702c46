"""Who the vertices of a graph are, in the user's terms.

With roles or layers, one of the user's nodes has several *vertices*: Ann as a sender on
chat, Ann as a receiver on mail, and so on.
"""

from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._embedding.roles import ROLES
from skfrechet._utils.layers import NodeInLayer, plain_name
from skfrechet._utils.typing import Indices, Matrix


class Cast:
    """``node_of`` and ``layer_of`` lead from a vertex to ``nodes`` and ``layers``."""

    def __init__(
        self, names: np.ndarray, has_roles: bool = False, groups: Any = None
    ) -> None:
        """``groups`` has one item for each name, or is None."""
        self.has_roles, self.layers, self.nodes = has_roles, [], names
        self.node_of: Indices = np.arange(len(names))
        self.layer_of: Indices = np.zeros(len(names), dtype=np.intp)
        if len(names) and all(isinstance(name, NodeInLayer) for name in names):
            self.nodes, self.node_of = _numbered(map(plain_name, names))
            layers, self.layer_of = _numbered(name.layer for name in names)
            self.layers = layers.tolist()
        self.groups = None
        if groups is not None:
            self.groups = np.full(len(self.nodes), None)
            self.groups[self.node_of[: len(groups)]] = groups
        if has_roles:
            self.node_of = np.tile(self.node_of, 2)
            self.layer_of = np.tile(self.layer_of, 2)

    def names(self, vertices: Any) -> np.ndarray:
        return self.nodes[self.node_of[vertices]]

    def role(self, vertex: int) -> str:
        """Return "sender" or "receiver"; without roles, nothing."""
        return ROLES[2 * vertex // len(self.node_of)] if self.has_roles else ""

    def layer(self, vertex: int) -> Any:
        return self.layers[self.layer_of[vertex]] if self.layers else None

    def facets(self, vertices: Indices) -> dict[str, np.ndarray]:
        """Return the columns that tell one node's vertices apart."""
        columns = {}
        if self.has_roles:
            columns["role"] = np.array(list(map(self.role, vertices)), dtype=object)
        if self.layers:
            columns["layer"] = np.fromiter(map(self.layer, vertices), dtype=object)
        return columns

    def vertices_of(self, nodes: Indices) -> Matrix:
        """Return a row for each of these nodes, with a 1 at each of its vertices."""
        count = len(self.node_of)
        ones = np.ones(count), (self.node_of, np.arange(count))
        return sparse.csr_array(ones, (len(self.nodes), count))[nodes]

    def by_node(self, values: np.ndarray) -> np.ndarray:
        """Sum something over the vertices of each node."""
        return np.bincount(self.node_of, values, len(self.nodes))


def _numbered(items: Any) -> tuple[np.ndarray, Indices]:
    numbers: dict[Any, int] = {}
    codes = np.array([numbers.setdefault(item, len(numbers)) for item in items])
    return np.fromiter(numbers, dtype=object), codes
