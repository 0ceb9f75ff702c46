"""The aspects of a sequence, each as points in a space of its own.

Those of graphs treat all snapshots alike, so permuting the snapshots permutes them.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from skfrechet._core.columns import column_moments, mean_squared_steps, row_chunks
from skfrechet._core.layout import Layout
from skfrechet._core.observations import ROW_ROUND_OFF, Observations, Rows
from skfrechet._core.points import Points, coordinates, squared_lengths
from skfrechet._core.robust import winsorised_columns, winsorised_mean
from skfrechet._embedding.snapshots import to_dense
from skfrechet._utils.typing import Floats, Matrix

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
    points: Points  # in its own units, for descriptions
    views: tuple[Points, ...] = ()  # what the scorer reads; free of a common factor
    orderless: tuple[Points, ...] = ()  # the same, made without regard to the order


def aspects_of(observations: Observations, layout: Layout | None) -> list[Aspect]:
    """Return the three aspects of the rows of graphs, and else the one."""
    whole = observations.whole
    if not isinstance(observations, Rows) or whole.is_constant:
        return [Aspect(FEATURES, whole, (whole, whole), (whole,))]
    if layout is None:
        by_variance, by_steps = _feature_noise(observations)
        views = _rescaled(observations, by_steps)
        return [Aspect(FEATURES, views[0], views, _rescaled(observations, by_variance))]

    rows = observations.rows
    diagonal = to_dense(rows[:, np.flatnonzero(layout.is_diagonal)])
    size = float(np.abs(diagonal).max()) or 1.0
    if layout.is_sketch:
        ties, unit = rows, size
    else:
        ties, unit = _own_ties(rows, layout.is_diagonal, size), 1.0
    noise = np.where(layout.is_diagonal, 0, column_moments(ties, unit)[1])
    # A node's level is about the logarithm of its degree, and 0 if it is absent. Its
    # cube grows much as the degree does, but keeps its shape under a factor.
    floor = min(diagonal.min(), _log_eps(rows, layout))
    levels = np.subtract(diagonal, floor, dtype=float) / size
    levels[levels < _ZERO] = 0
    volume = (volume_of(levels * levels * levels),)
    members, partners = (directions(levels, 1.0),), (tie_directions(ties, noise, unit),)
    return [
        Aspect(VOLUME, volume_of(node_activity(diagonal)), volume, volume),
        Aspect(MEMBERSHIP, members[0], members, members),
        Aspect(TIES, partners[0], partners, partners),
    ]


def _log_eps(rows: Matrix, layout: Layout) -> float:
    """Return the level of an absent node: each row of a logarithm sums to that."""
    if layout.is_sketch:
        return np.inf
    weights = np.where(layout.is_diagonal, 1, np.sqrt(2)).astype(rows.dtype)
    return float((rows @ weights).mean() / layout.is_diagonal.sum())


def volume_of(activity: Floats) -> Points:
    return Points(log_volume(activity.sum(axis=1, dtype=float))[:, None], ROUND_OFF)


def tie_directions(ties: Matrix, noise: Floats, unit: float = 1.0) -> Points:
    return directions(ties, unit * damping(np.where(noise > _ZERO**2, noise, 0)))


def _feature_noise(observations: Rows) -> Floats:
    """Return each feature's variance, and its mean squared step, which no change grows.

    A few extremes add only so much to either.
    """
    rows, unit = observations.rows, observations.unit
    noise = np.array([column_moments(rows, unit)[1], mean_squared_steps(rows, unit)])
    round_off = np.square(ROW_ROUND_OFF / unit * to_dense(rows[[0]])[0].astype(float))
    for columns, values in winsorised_columns(rows):
        values /= unit
        steps = winsorised_mean(np.square(np.diff(values, axis=0)), 0)
        calm = np.array([values.var(axis=0), steps])
        most = np.where(calm > round_off[columns], _SPIKES * calm, np.inf)
        noise[:, columns] = np.minimum(noise[:, columns], most)
    noise[noise <= round_off] = 0
    return noise


def _rescaled(rows: Rows, noise: Floats) -> tuple[Points, Points]:
    """Return the features damped, and then all with one noise, whatever their units."""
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


def _own_ties(rows: Matrix, is_diagonal: np.ndarray, size: float) -> Matrix:
    """Return the `own_part` of each snapshot, in units of ``size``."""
    factors = np.where(is_diagonal, 0, -1 / size)
    if not sparse.issparse(rows):
        ties = np.empty(rows.shape, np.float32)
        for chunk in row_chunks(rows):
            ties[chunk] = own_part(rows[chunk] * factors)
        return ties
    columns, values = [], []
    for start, stop in pairwise(rows.indptr.tolist()):
        where = rows.indices[start:stop]
        own = own_part(rows.data[start:stop] * factors[where]).astype(np.float32)
        columns.append(where[own > 0])
        values.append(own[own > 0])
    bounds = np.cumsum([0, *map(len, values)], dtype=rows.indptr.dtype)
    parts = np.concatenate(values, dtype=float), np.concatenate(columns), bounds
    return sparse.csr_array(parts, shape=rows.shape)


def own_part(pulls: Floats) -> Floats:
    """Keep what exceeds the entry that any two nodes of one component share.

    A snapshot's *pulls* are its negated entries off the diagonal, along the last axis.
    """
    is_tied = np.abs(pulls) > _ZERO
    counts = is_tied.sum(axis=-1, keepdims=True)
    pulls = pulls * is_tied
    # A node is counted among its own partners, so that a lone pair keeps its tie.
    pulls -= pulls.sum(axis=-1, keepdims=True) / (counts + np.sqrt(2 * counts)).clip(1)
    pulls *= is_tied
    return np.maximum(pulls, 0, out=pulls)


def damping(noise: Floats) -> Floats:
    """Return the root of each feature's noise plus the median noise.

    Divided by this, noisy features are damped and quiet ones are not blown up. A
    feature that never moves is left out.
    """
    moves = noise > 0
    typical = np.median(noise[moves]) if moves.any() else 0
    return np.sqrt(np.where(moves, noise + typical, np.inf))


def directions(rows: Matrix, scales: Floats | float) -> Points:
    """Return ``rows / scales`` at about length 1, so that volume cancels."""
    held = coordinates(rows, scales, centre=False)
    squares = squared_lengths(held)
    usual = np.median(squares[squares > 0]) if squares.any() else 1
    held /= (np.sqrt(squares) + _QUIET * np.sqrt(usual)).astype(held.dtype)[:, None]
    return Points(held, ROUND_OFF)
