"""The scan statistic of Dubey and Müller, as the paper has it."""

import numpy as np
from numpy.typing import ArrayLike

from skfrechet._core.observations import Rows
from skfrechet._core.points import Points, running_sums
from skfrechet._core.validation import check_rows
from skfrechet._detection.settings import check_c, check_length, margin
from skfrechet._utils.typing import Floats, Indices


def frechet_scan(X: ArrayLike, c: float = 0.1) -> tuple[Indices, Floats]:
    """Compute the paper's statistic n T_n(k / n) at every split of the window.

    With u = k / n, Fréchet variances V1 and V2 on the two sides, and V1c and V2c
    the same about the other side's mean::

        T_n(u) = u (1 - u) [(V1 - V2)^2 + (V1c - V1 + V2c - V2)^2] / sigma^2

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_snapshots, n_features)
        Rows in time order.
    c : float or int, default=0.1
        Splits run from ceil(c n) to n - ceil(c n), or from c to n - c if c is an
        integer.

    Returns
    -------
    positions : ndarray of int
        Each split k: the 0-based index of the first snapshot after it.
    values : ndarray of float
        The statistic at each position; 0 if all rows are the same.

    Notes
    -----
    The cost is O(n d) for long data and O(n^2 d) for wide data, with d features.

    References
    ----------
    .. [1] P. Dubey and H.-G. Müller, "Fréchet change-point detection", Annals of
       Statistics 48(6), 2020. https://arxiv.org/abs/1911.11864

    Examples
    --------
    >>> positions, values = frechet_scan([[0], [1], [0], [1], [8], [9], [8], [7]])
    >>> int(positions[values.argmax()])
    4
    """
    check_c(c)
    points = Rows(check_rows(X), exact=True).whole
    n = len(points)
    check_length(c, n, min_side=1)
    edge = margin(c, n)
    return np.arange(edge, n - edge + 1), observed_scan(points, edge)


def observed_scan(segment: Points, edge: int) -> Floats:
    prefixes, norms = segment.prefix_norms()[None], segment.norms[None]
    return scan_statistic(prefixes, norms, edge, segment.round_off)[0]


def scan_statistic(
    prefixes: Floats, norms: Floats, edge: int, round_off: float
) -> Floats:
    """Return n T_n(k / n) for k from edge to n - edge, for each replicate."""
    n = norms.shape[1]
    k = np.arange(edge, n - edge + 1)
    weight = k * (n - k) / n
    prefixes = prefixes[:, edge : n - edge + 1]
    before, after = side_variances(prefixes, norms, k)
    # Each contaminated variance exceeds the plain one by the squared mean gap.
    contamination = 2 * prefixes / weight**2
    gaps = weight * ((before - after) ** 2 + contamination**2)
    varies = norms.mean(axis=1, keepdims=True) > round_off
    return np.divide(gaps, sigma_squared(norms), out=np.zeros(gaps.shape), where=varies)


def side_variances(
    prefixes: Floats, norms: Floats, k: Indices
) -> tuple[Floats, Floats]:
    """Return the Fréchet variances before and after each split, from running sums."""
    sums, rest = running_sums(norms), norms.shape[1] - k
    before = (sums[:, k] - prefixes / k) / k
    after = (sums[:, -1:] - sums[:, k] - prefixes / rest) / rest
    return before, after


def sigma_squared(norms: Floats) -> Floats:
    """Return the variance of the squared distances to the mean.

    It is zero for two constant stretches of equal length. A floor just above
    round-off keeps the statistic finite there, and its peak in place.
    """
    floor = (1e-8 * norms.mean(axis=1, keepdims=True)) ** 2
    return np.maximum(norms.var(axis=1, keepdims=True), floor)
