"""A stochastic block model that changes at known times."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import Bunch

from skfrechet._utils.checks import (
    check_count,
    check_positive,
    draw_seed,
    is_integer,
    is_real,
    require,
)
from skfrechet._utils.memory import check_memory
from skfrechet._utils.typing import Floats, Indices, Matrix, Seed
from skfrechet.metrics import change_points_to_labels

_BLOCK_CYCLE = (4, 10, 2)


def make_dynamic_sbm(
    n_snapshots: int = 200,
    n_nodes: int = 100,
    *,
    change_points: Sequence[int] | None = None,
    n_blocks: int | Sequence[int] | None = None,
    p_in: float | Sequence[float] = 0.25,
    p_out: float | Sequence[float] = 0.05,
    affinities: Any = None,
    memberships: Any = None,
    reshuffle: float = 0.0,
    mean_weight: float | Sequence[float] | None = None,
    keep: float = 0.0,
    random_state: Seed = None,
) -> Bunch:
    """Generate undirected graphs from a block model that changes at known times.

    ``n_blocks``, ``p_in``, ``p_out`` and ``mean_weight`` take one value, or one for
    each segment. If nothing is set to differ between segments, the number of
    blocks runs through 4, 10, 2, 4, ...

    Parameters
    ----------
    n_snapshots : int, default=200
    n_nodes : int, default=100
    change_points : sequence of int, default=None
        The 0-based index of the first snapshot of each new segment; empty for no
        change. By default the sequence is cut into quarters.
    n_blocks : int or sequence of int, default=None
        The number of blocks, of equal size. If None, and something else
        changes, there are 4.
    p_in, p_out : float or sequence of float, default=0.25 and 0.05
        The chance of a link within a block, and between two blocks.
    affinities : sequence of arrays of shape (n_blocks, n_blocks), default=None
        For each segment, the symmetric matrix of link chances between blocks.
        It replaces ``n_blocks``, ``p_in`` and ``p_out``.
    memberships : int array of shape (n_segments, n_nodes), default=None
        The block of each node in each segment. It replaces ``n_blocks``.
    reshuffle : float, default=0.0
        The share of the nodes that trade places at random at each change.
    mean_weight : float or sequence of float, default=None
        The mean of exponentially distributed link weights. If None, all are 1.
    keep : float, default=0.0
        The chance that a pair of nodes keeps its state from the snapshot before.
        At a change point all pairs are drawn anew.
    random_state : int, NumPy generator or None, default=None

    Returns
    -------
    data : Bunch
        ``snapshots`` (a list of CSR adjacency matrices), ``times``, ``nodes``,
        ``change_points``, ``labels`` (the segment of each snapshot) and
        ``memberships``.

    Examples
    --------
    >>> data = make_dynamic_sbm(n_nodes=30, random_state=0)
    >>> len(data.snapshots), data.change_points
    (200, array([ 50, 100, 150]))
    """
    check_count("n_snapshots", n_snapshots, 1)
    check_count("n_nodes", n_nodes, 2)
    _check_chance("keep", keep)
    _check_chance("reshuffle", reshuffle)
    work = f"Drawing every pair of {n_nodes:,} nodes"
    check_memory(30 * n_nodes**2, work, "Use fewer nodes.")
    bounds = _segment_bounds(change_points, n_snapshots)
    n_segments = len(bounds) - 1
    rng = np.random.default_rng(draw_seed(random_state))

    if memberships is not None:
        memberships = np.array(memberships)
        valid = memberships.shape == (n_segments, n_nodes)
        valid = valid and memberships.dtype.kind in "iu" and memberships.min() >= 0
        expected = f"non-negative integers of shape {(n_segments, n_nodes)}"
        require(valid, "memberships", memberships.shape, expected)
        n_blocks = int(memberships.max()) + 1
    elif n_blocks is None:
        varies = reshuffle or any(map(np.ndim, (p_in, p_out, mean_weight)))  # type: ignore[arg-type]
        n_blocks = 4 if varies else np.resize(_BLOCK_CYCLE, n_segments).tolist()
    if affinities is None:
        affinities = _planted_affinities(n_blocks, p_in, p_out, n_segments)
    affinities = _check_affinities(affinities, n_segments)
    if memberships is None:
        memberships = np.array(
            [np.arange(n_nodes) * len(a) // n_nodes for a in affinities]
        )
    weights = _per_segment("mean_weight", mean_weight, n_segments)

    snapshots: list[Matrix] = []
    places = np.arange(n_nodes)
    for segment, (start, stop) in enumerate(pairwise(bounds)):
        if segment:
            movers = rng.choice(n_nodes, round(reshuffle * n_nodes), replace=False)
            places[movers] = places[np.roll(movers, 1)]
        blocks = memberships[segment] = memberships[segment][places]
        if blocks.max() >= len(affinities[segment]):
            raise ValueError(f"affinities[{segment}] has no block {blocks.max()}.")
        chances = affinities[segment][np.ix_(blocks, blocks)]
        snapshots += _draw_segment(chances, weights[segment], keep, stop - start, rng)

    return Bunch(
        snapshots=snapshots,
        times=np.arange(n_snapshots),
        nodes=np.arange(n_nodes),
        change_points=bounds[1:-1],
        labels=change_points_to_labels(bounds[1:-1], n_snapshots),
        memberships=memberships,
    )


def _draw_segment(
    chances: Floats,
    mean_weight: float | None,
    keep: float,
    length: int,
    rng: np.random.Generator,
) -> list[Matrix]:
    if mean_weight is not None:
        check_positive("mean_weight", mean_weight)
    first, second = (i.astype(np.int32) for i in np.triu_indices(len(chances), k=1))
    pair_chances = chances[first, second]
    state = np.zeros(len(first))
    snapshots = []
    for t in range(length):
        fresh = (rng.random(len(state)) < pair_chances).astype(float)
        if mean_weight is not None:
            fresh *= rng.exponential(mean_weight, len(state))
        if t and keep:
            fresh = np.where(rng.random(len(state)) < keep, state, fresh)
        state = fresh
        links = np.flatnonzero(state > 0)
        ends = np.array([second[links], first[links]])
        entries = np.tile(state[links], 2), (ends.ravel(), ends[::-1].ravel())
        snapshots.append(sparse.csr_array(entries, shape=chances.shape))
    return snapshots


def _segment_bounds(change_points: Any, n_snapshots: int) -> Indices:
    if change_points is None:
        return np.unique(np.arange(5) * n_snapshots // 4)
    valid = np.ndim(change_points) == 1 and all(map(is_integer, change_points))
    valid = valid and bool((np.diff([0, *change_points, n_snapshots]) > 0).all())
    expected = f"increasing integers between 1 and {n_snapshots - 1}"
    require(valid, "change_points", change_points, expected)
    return np.array([0, *change_points, n_snapshots])


def _per_segment(name: str, value: Any, n_segments: int) -> list[Any]:
    values = list(value) if np.ndim(value) else [value] * n_segments
    expected = f"one value, or one for each of the {n_segments} segments"
    require(len(values) == n_segments, name, value, expected)
    return values


def _check_chance(name: str, value: Any) -> None:
    require(is_real(value) and 0 <= value <= 1, name, value, "between 0 and 1")


def _planted_affinities(
    n_blocks: Any, p_in: Any, p_out: Any, n_segments: int
) -> list[Floats]:
    affinities = []
    for count, inside, outside in zip(
        _per_segment("n_blocks", n_blocks, n_segments),
        _per_segment("p_in", p_in, n_segments),
        _per_segment("p_out", p_out, n_segments),
        strict=True,
    ):
        check_count("n_blocks", count, 1)
        _check_chance("p_in", inside)
        _check_chance("p_out", outside)
        affinities.append(np.where(np.eye(count, dtype=bool), inside, outside))
    return affinities


def _check_affinities(affinities: Any, n_segments: int) -> list[Floats]:
    matrices = [np.asarray(matrix, dtype=float) for matrix in affinities]
    expected = f"one matrix for each of the {n_segments} segments"
    require(len(matrices) == n_segments, "affinities", len(matrices), expected)
    for segment, matrix in enumerate(matrices):
        valid = matrix.ndim == 2 and np.array_equal(matrix, matrix.T)
        valid = valid and matrix.min() >= 0 and matrix.max() <= 1
        expected = "a symmetric matrix of chances"
        require(valid, f"affinities[{segment}]", matrix.tolist(), expected)
    return matrices
