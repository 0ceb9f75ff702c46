"""The links of the unfinished bin, kept so that a rotation of the log loses none."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._utils.extras import import_extra
from skfrechet._utils.typing import Matrix


class Part(NamedTuple):
    """Some rows of one bin."""

    n_rows: int
    links: Matrix
    nodes: np.ndarray

    @classmethod
    def of(cls, n_rows: int, links: Matrix, nodes: np.ndarray) -> "Part":
        """Keep only the nodes that have links."""
        active = np.union1d(*links.nonzero())
        return cls(n_rows, sparse.csr_array(links[active][:, active]), nodes[active])

    def among(self, nodes: np.ndarray) -> Matrix:
        """Return the links in the order of these nodes, which include its own."""
        places, links = (
            _index(nodes).get_indexer(_index(self.nodes)),
            self.links.tocoo(),
        )
        ends = places[links.row], places[links.col]
        return sparse.csr_array((links.data, ends), (len(nodes), len(nodes)))

    def plus(self, other: "Part") -> "Part":
        nodes = united(self.nodes, other.nodes)
        links = self.among(nodes) + other.among(nodes)
        return Part(self.n_rows + other.n_rows, links, nodes)

    def holds(self, other: "Part") -> bool:
        """Tell whether the other's rows can be among its own."""
        if self.n_rows < other.n_rows:
            return False
        if (other.links.data < 0).any():  # further rows can make such a link lighter
            return True
        nodes = united(self.nodes, other.nodes)
        own = self.among(nodes)
        lacking = other.among(nodes) - own * (1 + 1e-9)
        return bool((own.data < 0).any() or (lacking.data <= 0).all())


NOTHING = Part(0, sparse.csr_array((0, 0)), np.zeros(0, dtype=object))


def rotated_away(gone: Part, seen: Part, now: Part) -> Part:
    """Return the rows that have left the log, from those at the last run and now.

    At the last run, ``gone`` had left already, and ``seen`` was in the log.
    """
    known = gone.plus(seen)
    if now.holds(known):
        return NOTHING
    return gone if now.holds(seen) else known


def united(nodes: np.ndarray, more: np.ndarray) -> np.ndarray:
    is_new = _index(nodes).get_indexer(_index(more)) < 0
    return np.concatenate([nodes, more[is_new]])


def _index(nodes: np.ndarray) -> Any:
    pandas = import_extra("pandas", "skfrechet watch")
    return pandas.Index(nodes, dtype=object, tupleize_cols=False)
