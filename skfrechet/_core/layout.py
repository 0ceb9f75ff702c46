"""Are these the rows of graphs, and where is their diagonal? The rows alone must tell.

A Pipeline hands the detector nothing else. A wrong guess costs power, but not the
level, since nothing here depends on the order of the snapshots.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._core.columns import column_moments, row_chunks
from skfrechet._core.observations import Rows
from skfrechet._core.points import spread_sample
from skfrechet._embedding.snapshots import to_dense
from skfrechet._embedding.triangle import node_pairs, row_width
from skfrechet._utils.typing import Indices, Matrix

_FEWEST_NODES = 5
_FEWEST_SKETCHED, _MOST_PROBES = 16, 128
_WIDEST = 50.0  # the range of a logarithm's diagonal, over the size of its links


class Layout(NamedTuple):
    is_diagonal: np.ndarray  # for each column that the rows keep
    is_sketch: bool


def find_layout(observations: Rows, kind: str = "auto") -> Layout | None:
    """Return None for plain features. ``kind`` is the detector's ``aspects``."""
    if kind == "features":
        return None
    width, columns = observations.width, observations.columns
    n_nodes, exact = math.isqrt(2 * width), None
    if row_width(n_nodes) == width:
        first, second = node_pairs(columns, n_nodes)
        exact = Layout(first == second, is_sketch=False)
        is_large = n_nodes >= _FEWEST_NODES
        if is_large and _is_log_laplacian(observations.rows, first, second):
            return exact
    n_probes = _likeliest_probes(observations)
    sketch = Layout(columns % n_probes == 0, is_sketch=True) if n_probes else None
    if n_probes and _is_sketch(observations.rows, n_probes):
        return sketch
    if kind == "auto":
        return None
    layout = exact or sketch
    if layout is None or not layout.is_diagonal.any():
        raise ValueError(
            "aspects='graph' needs the rows of SPDLogEuclideanTransformer, with all "
            f"their columns in order, and these {width:,} columns cannot be such rows. "
            "Use aspects='features'."
        )
    return layout


def _is_log_laplacian(rows: Matrix, first: Indices, second: Indices) -> bool:
    """Links make a node's entries negative, and the more so, the higher its own is."""
    is_diagonal = first == second
    if sparse.issparse(rows):
        size = np.abs(rows.data[~is_diagonal[rows.indices]]).sum()
    else:
        size = sum(np.abs(rows[c]).sum(axis=0) for c in row_chunks(rows)) @ ~is_diagonal
    if (rows @ (~is_diagonal).astype(rows.dtype)).sum() >= -size / 2:
        return False

    # For each snapshot and node: its entry on the diagonal, and the sum of its others.
    columns, shape = np.arange(len(first)), (len(first), second.max() + 1)
    one_end, other_end = (
        sparse.csr_array((~is_diagonal, (columns, ends)), shape, dtype=float)
        for ends in (first, second)
    )
    incidence = (one_end + other_end)[:, first[is_diagonal]]
    own = to_dense(rows[:, columns[is_diagonal]])
    # A product with a sparse matrix copies the other, so it gets a few rows at a time.
    links = np.vstack([to_dense(rows[chunk] @ incidence) for chunk in row_chunks(rows)])
    own, links = own - own.mean(), links - links.mean()
    return bool(-2 * np.vdot(own, links) > np.linalg.norm(own) * np.linalg.norm(links))


def _likeliest_probes(observations: Rows) -> int | None:
    """Return the R for which every R-th feature is most clearly of one sign."""
    width = observations.width
    most = min(_MOST_PROBES, width // _FEWEST_SKETCHED)
    counts = [count for count in range(2, most + 1) if width % count == 0]
    if not counts or observations.rows.shape[1] < width:
        return None
    means = np.ravel(observations.rows.mean(axis=0))
    return max(counts, key=lambda count: abs(means[::count].sum()) * count**0.5)


def _is_sketch(rows: Matrix, n_probes: int) -> bool:
    """Tell whether every R-th feature has one sign, and the others have random ones.

    A sketch also has single precision, and entries of like sizes. And the first of a
    node's R entries varies at least R times as much as another, since it has all the
    variance of the diagonal, while they share that of the rest.
    """
    sample = to_dense(rows[spread_sample(rows.shape[0], 8)])
    largest = np.abs(sample.reshape(-1, n_probes)[:, 1:]).max() * n_probes**0.5
    if np.ptp(sample) > _WIDEST * largest or (np.float32(sample) != sample).any():
        return False
    means = np.ravel(rows.mean(axis=0)).reshape(-1, n_probes)
    first, others = means[:, 0], means[:, 1:]
    noise = max(first.std() / len(first) ** 0.5, abs(others.mean()))
    if abs(first.mean()) <= 5 * noise:
        return False
    variances = column_moments(rows)[1].reshape(-1, n_probes)
    return bool(variances[:, 0].mean() > (1 + n_probes) / 2 * variances[:, 1:].mean())
