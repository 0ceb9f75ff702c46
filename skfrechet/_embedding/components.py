"""The logarithm of a snapshot, one connected component at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from skfrechet._embedding.snapshots import to_dense
from skfrechet._embedding.spectral import LogMap
from skfrechet._embedding.triangle import diagonal_columns, flatten
from skfrechet._utils.typing import Floats, Indices, Matrix


class Components(NamedTuple):
    """A snapshot cut down to the nodes that have an entry."""

    n_nodes: int
    active: Indices  # sorted node numbers
    entries: Matrix  # COO, over positions in `active`
    labels: Indices  # the component of each active node
    sizes: Indices  # the size of each component

    @property
    def n_stored(self) -> int:
        """The number of entries in the sparse row."""
        sizes = self.sizes.astype(np.int64)
        return self.n_nodes + int(sizes @ (sizes - 1)) // 2


def active_part(matrix: Matrix) -> tuple[Indices, Matrix]:
    """Return the nodes that have an entry, and the COO matrix among them."""
    entries = sparse.coo_array(matrix if sparse.issparse(matrix) else to_dense(matrix))
    is_active = np.zeros(entries.shape[0], dtype=bool)
    is_active[entries.row] = is_active[entries.col] = True
    active, position = np.flatnonzero(is_active), np.cumsum(is_active) - 1
    coordinates = position[entries.row], position[entries.col]
    size = max(len(active), 1)  # SciPy's graph routines refuse an empty shape
    return active, sparse.coo_array((entries.data, coordinates), shape=(size, size))


def find_components(matrix: Matrix) -> Components:
    active, entries = active_part(matrix)
    labels = connected_components(entries.tocsr(), connection="weak")[1][: len(active)]
    return Components(matrix.shape[0], active, entries, labels, np.bincount(labels))


def each_size(components: Components) -> Iterator[tuple[Indices, Floats]]:
    """Yield the members and the dense blocks of all components of each size."""
    _, active, entries, labels, sizes = components
    node_size = sizes[labels]
    by_component = np.argsort(labels, kind="stable")
    slot = np.empty(len(active), dtype=np.intp)
    for size in np.unique(sizes):
        members = by_component[node_size[by_component] == size]
        slot[members] = np.arange(len(members))
        inside = node_size[entries.row] == size
        blocks = np.zeros((len(members), size))
        rows, columns = slot[entries.row[inside]], slot[entries.col[inside]] % size
        blocks[rows, columns] = entries.data[inside]
        yield active[members].reshape(-1, size), blocks.reshape(-1, size, size)


def sparse_row(components: Components, log_map: LogMap) -> tuple[Indices, Floats]:
    """Return the sorted columns and the values of a snapshot's row."""
    blocks = list(each_size(components))
    # Node i stores its diagonal entry and one for each later node of its component.
    counts = np.ones(components.n_nodes, dtype=np.int64)
    for members, _ in blocks:
        counts[members] = np.arange(members.shape[1], 0, -1)
    offsets = np.cumsum(counts) - counts

    diagonal = diagonal_columns(components.n_nodes)
    columns = np.repeat(diagonal, counts)
    values = np.full(len(columns), np.log(log_map.eps))
    for members, block in blocks:
        size = members.shape[1]
        lengths = np.arange(size, 0, -1)
        first = diagonal_columns(size)
        steps = np.arange(lengths.sum())
        places = np.repeat(offsets[members] - first, lengths, axis=1) + steps
        partners = steps - np.repeat(first - np.arange(size), lengths)
        origins = np.repeat(diagonal[members] - members, lengths, axis=1)
        columns[places] = origins + members.take(partners, axis=1)
        values[places] = flatten(log_map(block))
    return columns, values
