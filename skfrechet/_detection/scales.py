"""Coordinates in which no noisy feature and no odd snapshot drowns the rest."""

import numpy as np

from skfrechet._core.aspects import damping
from skfrechet._core.cycle import remove_cycle
from skfrechet._core.gram import principal_axes
from skfrechet._core.observations import Observations
from skfrechet._core.segment import spread_sample
from skfrechet._core.streamed import MOST_HELD, StreamedSegment
from skfrechet._detection.partition import cumulative
from skfrechet._utils.typing import Floats, Indices

_ENTRIES = 1_500_000  # coordinates are exact while n^2 numbers stay below this
_SPARE_LANDMARKS = 12  # beyond the rank, for what unsquared distances add
# The root's corner would make a step of every crossing of a single drifting feature.
_ROUNDING = 2.0  # as much as four more noisy features add to a squared distance


def robust_coordinates(observations: Observations) -> Floats:
    """Return rows whose squared distances are the damped distances, unsquared.

    Unsquared distances damp bursts, and turn a change of variance into one of mean.
    Long sequences are placed by their distances to landmarks (Nyström's method).
    """
    if observations.whole.is_constant:
        return np.zeros((len(observations), 0))
    landmarks = _landmarks(observations)
    scales = damping(observations.squared_steps())
    kernel = observations.squared_distances(landmarks, scales)
    if observations.rows is not None:
        kernel += _ROUNDING
    np.sqrt(kernel, out=kernel)
    kernel -= kernel.mean(axis=1, keepdims=True)
    kernel -= kernel[landmarks].mean(axis=0)
    kernel *= -0.5
    values, vectors = principal_axes(kernel[landmarks])
    return kernel @ (vectors / np.sqrt(values))


def _landmarks(observations: Observations) -> Indices:
    n, count = len(observations), observations.rank + _SPARE_LANDMARKS
    if isinstance(observations.whole, StreamedSegment):
        count = min(count, MOST_HELD)
    return spread_sample(n, max(count, _ENTRIES // n))


def partition_sums(
    observations: Observations, period: int | None, left_out: tuple[int, ...]
) -> Floats:
    """Return the running sums from which least squares finds partitions."""
    rows = robust_coordinates(observations)
    if period:
        rows = remove_cycle(rows, period)
    return cumulative(np.delete(rows, left_out, axis=0) if left_out else rows)
