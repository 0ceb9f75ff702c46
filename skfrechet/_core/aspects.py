"""The aspects of a sequence, each as points in a space of its own.

Those of graphs treat all snapshots alike, so permuting the snapshots permutes them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._core.gram import column_variances, gram_matrix, mean_squared_steps
from skfrechet._core.layout import find_layout
from skfrechet._core.observations import Observations, Rows
from skfrechet._core.points import points_of
from skfrechet._core.robust import winsorised_columns, without_absurd_values
from skfrechet._core.segment import GramSegment, RowSegment, Segment, is_long
from skfrechet._core.streamed import StreamedSegment, is_streamed
from skfrechet._embedding.snapshots import to_dense
from skfrechet._utils.typing import Floats, Indices, Matrix

# How much happens, who is there, and who is tied to whom.
GRAPH_ASPECTS = VOLUME, MEMBERSHIP, TIES = "volume", "membership", "ties"
FEATURES = "features"  # the one aspect of anything but graphs

DOUBLING = float(np.log(2))  # a move of the log volume that always matters to a reader
# Extremes may raise a feature's noise so many times: a shock that fades is noise too.
_SPIKES = 4.0
_TRICKLE = 0.01  # of the mean volume; it keeps the logarithm of a silence finite
_QUIET = 0.1  # of the usual size; a snapshot far below this counts as empty
_ZERO = 1e-5  # entries of a logarithm up to this are round-off, in single precision too
ROUND_OFF = 1e-10  # of squared distances; the points have sizes of about 1


class Aspect(NamedTuple):
    name: str
    points: Segment  # one for each snapshot
    is_sketched: bool = False


def without_absurd_features(observations: Observations) -> Observations:
    """Winsorise absurd values. The logarithm of a graph has none."""
    if not isinstance(observations, Rows) or find_layout(observations):
        return observations
    rows = without_absurd_values(observations.rows)
    return observations if rows is observations.rows else Rows(rows)


def aspects_of(observations: Observations) -> list[Aspect]:
    """Return the three aspects if these are the rows of graphs, and else the one."""
    if not isinstance(observations, Rows) or observations.whole.is_constant:
        return [Aspect(FEATURES, observations.whole)]
    layout, rows = find_layout(observations), observations.rows
    if layout is None:
        return [Aspect(FEATURES, _damped(observations, column_variances))]
    diagonal = to_dense(rows[:, np.flatnonzero(layout.is_diagonal)])
    ties = rows if layout.is_sketch else own_ties(rows, layout.is_diagonal)
    variances = np.where(layout.is_diagonal, 0, column_variances(ties, 1.0))
    aspects = graph_aspects(diagonal, ties, variances)
    return [aspect._replace(is_sketched=layout.is_sketch) for aspect in aspects]


def graph_aspects(diagonal: Floats, ties: Matrix, noise: Floats) -> list[Aspect]:
    """Return them from the logarithms' diagonals, the ties and their noise."""
    activity = node_activity(diagonal)
    volume = log_volume(activity.sum(axis=1, dtype=float))
    noise = np.where(noise > _ZERO**2, noise, 0)
    return [
        Aspect(VOLUME, RowSegment(volume[None], ROUND_OFF)),
        Aspect(MEMBERSHIP, directions(activity**0.25, 1.0)),
        Aspect(TIES, directions(ties, damping(noise))),
    ]


def damped_by_steps(observations: Observations, start: int, stop: int) -> Segment:
    """Return a stretch of features over their noise from step to step in it."""
    if not isinstance(observations, Rows):
        return observations.segment(start, stop)
    return _damped(Rows(observations.rows[start:stop]), mean_squared_steps)


def _damped(rows: Rows, noise_of: Callable[[Matrix, float], Floats]) -> Segment:
    """Return the features over their noise, to which a few spikes add only so much."""
    noise = noise_of(rows.rows, rows.unit)
    for columns, values in winsorised_columns(rows.rows):
        calm = noise_of(values, rows.unit)
        most = np.where(calm > rows.round_off, _SPIKES * calm, np.inf)
        noise[columns] = np.minimum(noise[columns], most)
    return rows.scaled(damping(np.where(noise > rows.round_off, noise, 0)))


def node_activity(diagonal: Floats) -> Floats:
    """Undo the logarithm: this is about each node's degree, and 0 if it is absent."""
    activity = diagonal - diagonal.max()
    np.exp(activity, out=activity)
    activity -= activity.min()
    activity[activity < _ZERO * np.exp(diagonal.min() - diagonal.max())] = 0
    return activity


def log_volume(totals: Floats) -> Floats:
    return np.log(totals + (_TRICKLE * totals.mean() or 1))


def own_ties(rows: Matrix, is_diagonal: np.ndarray) -> Matrix:
    """Keep what exceeds the entry that any two nodes of one component share."""
    is_sparse, columns, values = sparse.issparse(rows), [], []
    for t in range(rows.shape[0]):
        if is_sparse:
            span = slice(*rows.indptr[t : t + 2])
            where, pulls = rows.indices[span], -rows.data[span]
        else:
            where, pulls = np.arange(rows.shape[1], dtype=np.int32), -rows[t]
        is_pair = ~is_diagonal[where]
        where, pulls = own_part(where[is_pair], pulls[is_pair])
        columns.append(where)
        values.append(pulls)
    bounds = np.cumsum([0, *map(len, values)])
    if max(bounds[-1], rows.shape[1]) < 2**31:  # or all indices would be widened
        bounds = bounds.astype(np.int32)
    parts = np.concatenate(values, dtype=float), np.concatenate(columns), bounds
    return sparse.csr_array(parts, shape=rows.shape)


def own_part(where: Indices, pulls: Floats) -> tuple[Indices, Floats]:
    """Do that for one snapshot. Its pulls are the negated entries off the diagonal."""
    is_tied = np.abs(pulls) > _ZERO
    where, pulls = where[is_tied], pulls[is_tied]
    # A node is counted among its own partners, so that a lone pair keeps its tie.
    pulls -= pulls.sum() / max(len(pulls) + np.sqrt(2 * len(pulls)), 1)
    return where[pulls > 0], pulls[pulls > 0]


def damping(noise: Floats) -> Floats:
    """Return the root of each feature's noise plus the median noise.

    Divided by this, noisy features are damped and quiet ones are not blown up. A
    feature that never moves is left out.
    """
    moves = noise > 0
    typical = np.median(noise[moves]) if moves.any() else 0
    return np.sqrt(np.where(moves, noise + typical, np.inf))


def directions(rows: Matrix, scales: Floats | float) -> Segment:
    """Return ``rows / scales`` at about length 1, so that volume cancels."""

    def lengths(squares: Floats) -> Floats:
        usual = np.median(squares[squares > 0]) if squares.any() else 1
        return np.sqrt(squares) + _QUIET * np.sqrt(usual)

    if is_streamed(*rows.shape):
        lazy = points_of(rows, scales)
        squares, _ = lazy.moments
        return StreamedSegment(lazy.scaled(1 / lengths(squares)), ROUND_OFF)
    if is_long(*rows.shape):
        points = to_dense(rows) / scales
        points = points.T / lengths(np.einsum("tf,tf->t", points, points, dtype=float))
        return RowSegment(points, ROUND_OFF)
    gram = gram_matrix(rows, scales, centre=False)
    sizes = lengths(gram.diagonal())
    gram /= np.outer(sizes, sizes)
    return GramSegment(gram, ROUND_OFF)
