"""Links as columns of numbers, and their sums."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._embedding.labelled import mirror_links
from skfrechet._utils.typing import Floats, Indices, Matrix
from skfrechet.io._tables.cells import ranks

_LEADING_BITS = np.int64(-(2**27))  # a double's sign, exponent and half its digits


class Links(NamedTuple):
    when: Indices  # a snapshot, or a span of them
    sources: Indices
    targets: Indices
    weights: np.ndarray  # from `in_halves`

    def take(self, which: Any) -> "Links":
        return Links(*(column[which] for column in self))


def in_halves(weights: Floats) -> np.ndarray:
    """Put the first half of the digits in the real part, and the rest in the other.

    Sums of either have digits to spare, so they do not depend on the order of the rows.
    """
    weights = np.ascontiguousarray(weights)
    leading = (weights.view(np.int64) & _LEADING_BITS).view(float)
    return weights if (leading == weights).all() else leading + 1j * (weights - leading)


def together(parts: Sequence[Links]) -> Links:
    if len(parts) == 1:
        return parts[0]
    return Links(*map(np.concatenate, zip(*parts, strict=True)))


def summed(links: Links) -> Links:
    """Return each distinct link once. A sparse matrix is the fastest way to sum."""
    size = int(links.sources.max()) + 1
    rows = links.sources
    senders: Indices = np.arange(size)
    if links.when.any():
        rows, senders = ranks(links.when.astype(np.int64) * size + links.sources)
    ends = rows.astype(np.int32, copy=False), links.targets.astype(np.int32, copy=False)
    sums = sparse.coo_array((links.weights, ends)).tocsr()
    when, sources = (
        np.repeat(part.astype(np.int32), np.diff(sums.indptr))
        for part in np.divmod(senders, size)
    )
    return Links(when, sources, sums.indices.copy(), sums.data.copy())


def by_snapshot(links: Links, count: int) -> Iterator[Links]:
    order = np.argsort(links.when.astype(np.min_scalar_type(count)), kind="stable")
    bounds = np.r_[0, np.cumsum(np.bincount(links.when, minlength=count))]
    return (links.take(order[first:last]) for first, last in pairwise(bounds))


def snapshot(parts: Sequence[Links], n_nodes: int, directed: bool) -> Matrix:
    if not parts:
        return sparse.csr_array((n_nodes, n_nodes))
    links = together(parts)[1:]
    sources, targets, weights = links if directed else mirror_links(*links)
    # Made directly, a CSR array of SciPy 1.13.0 would keep repeated entries.
    matrix = sparse.coo_array((weights, (sources, targets)), (n_nodes, n_nodes)).tocsr()
    if np.iscomplexobj(weights):
        matrix.data = matrix.data.real + matrix.data.imag
    return matrix
