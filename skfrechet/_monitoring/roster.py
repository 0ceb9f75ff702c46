"""Which node holds which place, while nodes come and go."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from skfrechet._embedding.components import active_part
from skfrechet._utils.typing import Indices, Matrix


@dataclass(frozen=True)
class Roster:
    """A node takes a place with its first link, and may lose it by a long absence."""

    patience: int  # snapshots of absence, after which a place is free
    names: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=object))
    absences: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))

    def admit(self, matrix: Matrix, names: np.ndarray) -> tuple["Roster", Matrix]:
        """Return the roster after a snapshot, and that snapshot in its order."""
        active, entries = active_part(matrix)
        present: list[Hashable] = names[active].tolist()
        known = dict(zip(self.names.tolist(), range(len(self.names)), strict=True))
        places = np.array([known.get(name, -1) for name in present], dtype=np.int32)
        absences, holders = self.absences + 1, self.names
        absences[places[places >= 0]] = 0

        # By name, so that neither the order of the rows nor absent nodes can matter.
        new = sorted(np.flatnonzero(places < 0), key=lambda i: str(present[i]))
        if new:
            free = np.flatnonzero(absences > self.patience)[: len(new)]
            added = len(new) - len(free)
            places[new] = np.r_[free, len(holders) + np.arange(added)]
            holders = np.r_[holders, np.full(added, None)]
            absences = np.r_[absences, np.zeros(added, dtype=np.intp)]
            holders[places[new]], absences[places[new]] = names[active[new]], 0

        size, ends = max(len(holders), 1), (places[entries.row], places[entries.col])
        ordered = sparse.csr_array((entries.data, ends), (size, size), dtype=float)
        return Roster(self.patience, holders, absences), ordered


def widened(matrix: Matrix, size: int) -> Matrix:
    """Add absent nodes to a CSR matrix, without a copy of its links."""
    bounds = np.pad(matrix.indptr, (0, size - matrix.shape[0]), "edge")
    return sparse.csr_array((matrix.data, matrix.indices, bounds), (size, size))
