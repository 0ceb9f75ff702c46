"""Without the snapshots: the shift in the mean matrix logarithm, taken apart."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._detection.result import result_of
from skfrechet._embedding.roles import role_names
from skfrechet._embedding.triangle import node_pairs
from skfrechet._explanation.tables import share_columns
from skfrechet._utils.typing import Floats, Indices, Matrix

_ROUND_OFF, _SINGLE_ROUND_OFF = 1e-12, 1e-5


def log_shares(
    transformer: Any, detector: Any, names: np.ndarray
) -> Iterator[tuple[Any, Any]]:
    """Yield the tables of nodes and of links for each change."""
    if transformer.roles:
        names = role_names(names)
    moments: Any = detector.segment_means_, result_of(detector).mean_squares
    lengths = np.bincount(detector.labels_)
    if not transformer.n_probes_:
        moments = sparse.csr_array(moments[0]), sparse.csr_array(moments[1])
    for i in range(len(lengths) - 1):
        tables: Any = _of_sketch if transformer.n_probes_ else _of_rows
        yield tables(transformer, names, *(x[i : i + 2] for x in (*moments, lengths)))


def _of_rows(
    transformer: Any,
    names: np.ndarray,
    means: Matrix,
    squares: Matrix,
    lengths: Indices,
) -> tuple[Any, Any]:
    sign = 1 if transformer.input_kind_ == "spd" else -1  # a Laplacian negates links
    first, second, shift, shares = _shift(means, squares, lengths, len(names))
    is_link = (first != second) & (shares > 0)
    owner = second
    if transformer._has_constant:  # a channel's tie to it is that channel's level
        is_level = second == len(names) - 1
        is_link &= ~is_level
        shares = np.where(first == len(names) - 1, 0, shares)
        shares /= shares.sum() or 1
        owner = np.where(is_level, first, second)
    links = {"source": names[first[is_link]], "target": names[second[is_link]]}
    return (
        _node_table(names, first, second, owner, shift, shares),
        share_columns(links, shares[is_link], sign * shift[is_link]),
    )


def _of_sketch(
    transformer: Any,
    names: np.ndarray,
    means: Floats,
    squares: Floats,
    lengths: Indices,
) -> tuple[Any, Any]:
    means, squares = (m.reshape(2, len(names), -1) for m in (means, squares))
    shift = means[1] - means[0]
    noise = _diagonal_noise(means[..., 0], squares[..., 0], lengths, len(names))
    energy = np.square(shift[:, 1:]).sum(axis=1) + np.maximum(
        shift[:, 0] ** 2 - noise, 0
    )
    energy[energy <= _SINGLE_ROUND_OFF**2] = 0
    total, moved = energy.sum() or 1, np.flatnonzero(energy)
    nodes = share_columns(
        {"node": names[moved]}, energy[moved] / total, shift[moved, 0]
    )
    return nodes, share_columns(
        {"source": names[:0], "target": names[:0]}, energy[:0], energy[:0]
    )


def _shift(
    means: Matrix, squares: Matrix, lengths: Indices, n_nodes: int
) -> tuple[Indices, Indices, Floats, Floats]:
    """Return the node pairs whose mean moved, how far, and the share of each."""
    shift = means[1:2] - means[0:1]
    first, second = node_pairs(shift.indices, n_nodes)
    energy = shift.data**2

    own = first == second
    mean, square = (_entries(m, shift.indices[own]) for m in (means, squares))
    energy[own] -= _diagonal_noise(mean, square, lengths, n_nodes)

    energy[energy <= (_ROUND_OFF * np.abs(means.data).max(initial=0)) ** 2] = 0
    return first, second, shift.data, energy / (energy.sum() or 1)


def _diagonal_noise(
    means: Floats, squares: Floats, lengths: Indices, n_nodes: int
) -> Floats:
    """Return the squared shift that noise could give the noisiest of all nodes.

    A diagonal entry follows its node's degree, and is far noisier than the others.
    Only what exceeds this counts.
    """
    noise = (1 / np.maximum(lengths - 1, 1)) @ np.maximum(squares - means**2, 0)
    return 2 * np.log(20 * n_nodes) * noise


def _entries(rows: Matrix, columns: Indices) -> Floats:
    """Return ``rows[:, columns]``, without SciPy's workspace as wide as a row."""
    values = np.zeros((rows.shape[0], len(columns)))
    for out, (first, last) in zip(values, pairwise(rows.indptr), strict=True):
        stored = np.concatenate([rows.indices[first:last], [rows.shape[1]]])
        places = np.searchsorted(stored, columns)
        found = stored[places] == columns
        out[found] = rows.data[first + places[found]]
    return values


def _node_table(
    names: np.ndarray,
    first: Indices,
    second: Indices,
    owner: Indices,
    shift: Floats,
    shares: Floats,
) -> Any:
    ends, on_diagonal = np.concatenate([first, owner]), first == second
    totals = np.bincount(ends, np.tile(shares / 2, 2), minlength=len(names))
    growth = np.zeros(len(names))
    growth[first[on_diagonal]] = shift[on_diagonal]
    moved = totals > 0
    return share_columns({"node": names[moved]}, totals[moved], growth[moved])
