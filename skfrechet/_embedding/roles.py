"""Direction as a graph without one: each node once as a sender, once as a receiver."""

import numpy as np
from scipy import sparse

from skfrechet._utils.typing import Matrix

ROLES = "sender", "receiver"
_ONE_WAY = sparse.csr_array([[0.0, 1.0], [0.0, 0.0]])


def with_roles(adjacency: Matrix, *, in_turn: bool = False) -> Matrix:
    """Return [[0, A], [A', 0]], without self-loops.

    With ``in_turn``, each node's two roles lie side by side, so that new nodes can be
    added at the end.
    """
    links = sparse.csr_array(adjacency, dtype=float)
    links = links - sparse.diags_array(links.diagonal())
    factors = (links, _ONE_WAY) if in_turn else (_ONE_WAY, links)
    sent = sparse.csr_array(sparse.kron(*factors, format="csr"))
    both = sent + sent.T
    return both if sparse.issparse(adjacency) else both.toarray()


def role_names(names: np.ndarray) -> np.ndarray:
    labels = [f"{name} ({role})" for role in ROLES for name in names]
    return np.array(labels, dtype=object)
