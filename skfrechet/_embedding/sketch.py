"""Rows for giant graphs: the logarithm times random signs, a few for each node."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from scipy import fft

from skfrechet._embedding.components import Components, find_components
from skfrechet._embedding.series import log_times
from skfrechet._embedding.spectral import LogMap
from skfrechet._embedding.survey import Survey
from skfrechet._utils.typing import Matrix

AUTO_PROBES = 8
_SMALL_COMPONENT = 800  # nodes; up to here a sketch saves too little
# Sums of the cubes of the sizes of larger components: some seconds, and a minute or so.
WORTH_SKETCHING, SLOW = 3e10, 5e11


@dataclass(frozen=True)
class Sketch:
    """All that a worker needs, besides its snapshots."""

    log_map: LogMap
    n_probes: int
    seed: int

    def __call__(self, matrices: Sequence[Matrix]) -> list[np.ndarray]:
        """Return rows whose squared distances are the exact ones in expectation.

        Each node's entries are rotated so that the first holds the node's diagonal
        entry and the others do not. The detector can then damp the noise of degrees.
        """
        shape = matrices[0].shape[0], self.n_probes
        bits = np.random.default_rng(self.seed).integers(2, size=shape, dtype=np.int8)
        signs = (2 * bits - 1).astype(np.float32)
        # A matrix product would round differently for each number of BLAS threads.
        turned = (log_times(matrix, self.log_map, signs) * signs for matrix in matrices)
        scale = np.float32(self.n_probes**-0.5)
        return [(scale * fft.dct(rows, norm="ortho")).ravel() for rows in turned]


def cubes(components: Components) -> float:
    sizes = components.sizes
    return float((sizes[sizes > _SMALL_COMPONENT] ** 3.0).sum())


def component_costs(matrix: Matrix) -> tuple[int, float]:
    """Return the pairs of nodes that share a component, and `cubes`."""
    components = find_components(matrix)
    return components.n_stored - components.n_nodes, cubes(components)


def costs_more(survey: Survey, limit: float) -> bool:
    """Tell whether the exact logarithms of the large components cost more than this."""
    n_nodes, count = survey.n_nodes, len(survey.matrices)
    if n_nodes <= _SMALL_COMPONENT or count * float(n_nodes) ** 3 <= limit:
        return False
    costs = accumulate(cost for _, cost in survey(component_costs))
    return any(cost > limit for cost in costs)
