"""The aspects of a sequence, each as points in a space of its own.

Those of graphs treat all snapshots alike, so permuting the snapshots permutes them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._core.gram import column_variances, gram_matrix, mean_squared_steps
from skfrechet._core.layout import Layout, find_layout
from skfrechet._core.observations import ROW_ROUND_OFF, Observations, Rows
from skfrechet._core.points import points_of
from skfrechet._core.robust import (
    winsorised_columns,
    winsorised_mean,
    without_absurd_values,
)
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
    # What tests read of it. No common factor on the rows changes their shape.
    views: tuple[Segment, ...] = ()


def without_absurd_features(observations: Observations, kind: str) -> Observations:
    """Winsorise absurd values. The logarithm of a graph has none."""
    if not isinstance(observations, Rows) or find_layout(observations, kind):
        return observations
    rows = without_absurd_values(observations.rows)
    return observations if rows is observations.rows else Rows(rows)


def aspects_of(observations: Observations, kind: str = "auto") -> list[Aspect]:
    """Return the three aspects if these are the rows of graphs, and else the one."""
    if not isinstance(observations, Rows) or observations.whole.is_constant:
        return [Aspect(FEATURES, observations.whole, (observations.whole,))]
    layout, rows = find_layout(observations, kind), observations.rows
    if layout is None:
        views = _rescaled(observations, column_variances, np.var)
        return [Aspect(FEATURES, views[0], views)]

    diagonal = to_dense(rows[:, np.flatnonzero(layout.is_diagonal)])
    size = float(np.abs(diagonal).max()) or 1.0
    ties = rows if layout.is_sketch else own_ties(rows, layout.is_diagonal, size)
    noise = np.where(layout.is_diagonal, 0, column_variances(ties, size))
    volume = volume_of(node_activity(diagonal))
    # A node's level is about the logarithm of its degree, and 0 if it is absent. Its
    # cube grows much as the degree does, but keeps its shape under a factor.
    floor = min(diagonal.min(), _log_eps(rows, layout))
    levels = np.subtract(diagonal, floor, dtype=float) / size
    levels[levels < _ZERO] = 0
    members, partners = directions(levels, 1.0), tie_directions(ties, noise)
    return [
        Aspect(VOLUME, volume, (volume_of(levels**3),)),
        Aspect(MEMBERSHIP, members, (members,)),
        Aspect(TIES, partners, (partners,)),
    ]


def _log_eps(rows: Matrix, layout: Layout) -> float:
    """Return the level of an absent node: each row of a logarithm sums to that."""
    if layout.is_sketch:
        return np.inf
    weights = np.where(layout.is_diagonal, 1, np.sqrt(2)).astype(rows.dtype)
    return float((rows @ weights).mean() / layout.is_diagonal.sum())


def graph_aspects(diagonal: Floats, ties: Matrix, noise: Floats) -> list[Aspect]:
    """Return them from true logarithms: their diagonals, the ties and their noise."""
    activity = node_activity(diagonal)
    return [
        Aspect(VOLUME, volume_of(activity)),
        Aspect(MEMBERSHIP, directions(activity**0.25, 1.0)),
        Aspect(TIES, tie_directions(ties, noise)),
    ]


def volume_of(activity: Floats) -> Segment:
    return RowSegment(log_volume(activity.sum(axis=1, dtype=float))[None], ROUND_OFF)


def tie_directions(ties: Matrix, noise: Floats) -> Segment:
    return directions(ties, damping(np.where(noise > _ZERO**2, noise, 0)))


def rescaled_by_steps(observations: Observations) -> tuple[Segment, Segment]:
    """Return the features damped, and standardised, by their noise from step to step.

    Unlike a variance, that noise does not grow with a change. It depends on the order.
    """
    if not isinstance(observations, Rows) or observations.whole.is_constant:
        return observations.whole, observations.whole

    def calm(values: Floats, axis: int) -> Floats:
        return winsorised_mean(np.square(np.diff(values, axis=axis)), 0)

    return _rescaled(observations, mean_squared_steps, calm)


def _rescaled(
    rows: Rows,
    noise_of: Callable[[Matrix, float], Floats],
    calm_noise_of: Callable[..., Floats],
) -> tuple[Segment, Segment]:
    """Return the features damped, and then all with one noise, whatever their units.

    A few extremes add only so much to a feature's noise.
    """
    noise = noise_of(rows.rows, rows.unit)
    first = to_dense(rows.rows[[0]])[0].astype(float)
    round_off = np.square(ROW_ROUND_OFF / rows.unit * first)
    for columns, values in winsorised_columns(rows.rows):
        calm = calm_noise_of(values / rows.unit, axis=0)
        most = np.where(calm > round_off[columns], _SPIKES * calm, np.inf)
        noise[columns] = np.minimum(noise[columns], most)
    noise[noise <= round_off] = 0
    standard = np.sqrt(np.where(noise > 0, noise, np.inf))
    return rows.scaled(damping(noise)), rows.scaled(standard)


def node_activity(diagonal: Floats) -> Floats:
    """Undo the logarithm: this is about each node's degree, and 0 if it is absent."""
    activity = diagonal - diagonal.max()
    np.exp(activity, out=activity)
    activity -= activity.min()
    activity[activity < _ZERO * np.exp(diagonal.min() - diagonal.max())] = 0
    return activity


def log_volume(totals: Floats) -> Floats:
    return np.log(totals + (_TRICKLE * totals.mean() or 1))


def own_ties(rows: Matrix, is_diagonal: np.ndarray, size: float) -> Matrix:
    """Keep what exceeds the entry that any two nodes of one component share."""
    is_sparse, columns, values = sparse.issparse(rows), [], []
    for t in range(rows.shape[0]):
        if is_sparse:
            span = slice(*rows.indptr[t : t + 2])
            where, pulls = rows.indices[span], -rows.data[span]
        else:
            where, pulls = np.arange(rows.shape[1], dtype=np.int32), -rows[t]
        is_pair = ~is_diagonal[where]
        where, pulls = own_part(where[is_pair], pulls[is_pair] / size)
        columns.append(where)
        values.append(pulls * size)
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
