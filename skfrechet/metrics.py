"""Comparing found change points with true ones.

A change point is the 0-based index of the first snapshot of a new segment. A label
names the segment of one snapshot.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import make_scorer
from sklearn.utils import check_consistent_length

from skfrechet._compat import f1_of_labels
from skfrechet._utils.checks import check_count, is_real, require
from skfrechet._utils.typing import Indices

__all__ = [
    "change_points_to_labels",
    "f1_score",
    "hausdorff_distance",
    "labels_to_change_points",
    "make_f1_scorer",
    "precision_score",
    "recall_score",
]


def precision_score(true: ArrayLike, found: ArrayLike, margin: float = 2) -> float:
    """Return the share of found changes that match a true one; 1 if none was found.

    Parameters
    ----------
    true, found : array-like of int
        Change points, in any order.
    margin : float, default=2
        The greatest distance, in snapshots, at which two changes match. Each
        change matches at most one other.

    Examples
    --------
    >>> precision_score([10], [9, 11])
    0.5
    """
    matches, _, n_found = _match(true, found, margin)
    return matches / n_found if n_found else 1.0


def recall_score(true: ArrayLike, found: ArrayLike, margin: float = 2) -> float:
    """Return the share of true changes that were found; 1 if there are none.

    The parameters are those of `precision_score`.

    Examples
    --------
    >>> recall_score([10, 30], [9, 11])
    0.5
    """
    matches, n_true, _ = _match(true, found, margin)
    return matches / n_true if n_true else 1.0


def f1_score(true: ArrayLike, found: ArrayLike, margin: float = 2) -> float:
    """Return the harmonic mean of precision and recall; 1 if both sets are empty.

    The parameters are those of `precision_score`.

    Examples
    --------
    >>> f1_score([10, 30], [11, 30, 50])
    0.8
    """
    matches, n_true, n_found = _match(true, found, margin)
    return 2 * matches / (n_true + n_found) if n_true + n_found else 1.0


def hausdorff_distance(true: ArrayLike, found: ArrayLike) -> float:
    """Return the greatest distance from a change in one set to the other set.

    It is 0 if both sets are empty, and infinite if only one is.

    Examples
    --------
    >>> hausdorff_distance([10, 30], [11])
    19.0
    """
    first, second = _check_points(true, "true"), _check_points(found, "found")
    if not (len(first) and len(second)):
        return 0.0 if len(first) == len(second) else math.inf
    gaps = np.abs(first[:, None] - second)
    return float(max(gaps.min(axis=0).max(), gaps.min(axis=1).max()))


def labels_to_change_points(labels: ArrayLike) -> Indices:
    """Return the index of each snapshot whose label differs from the one before.

    Examples
    --------
    >>> labels_to_change_points(["a", "a", "b", "a"])
    array([2, 3])
    """
    values = np.asarray(labels)
    require(values.ndim == 1, "labels", values.shape, "one-dimensional")
    for missing in np.flatnonzero(values != values)[:1]:
        raise ValueError(f"labels contains NaN at snapshot {missing}.")
    return np.flatnonzero(values[1:] != values[:-1]) + 1


def change_points_to_labels(change_points: ArrayLike, n_snapshots: int) -> Indices:
    """Return the segment of each snapshot, counted from 0.

    Examples
    --------
    >>> change_points_to_labels([2, 3], 5)
    array([0, 0, 1, 2, 2])
    """
    check_count("n_snapshots", n_snapshots, 1)
    points = _check_points(change_points, "change_points")
    valid = bool(((points > 0) & (points < n_snapshots)).all())
    require(valid, "change_points", change_points, f"between 1 and {n_snapshots - 1}")
    return np.searchsorted(points, np.arange(n_snapshots), side="right")


def make_f1_scorer(margin: float = 2) -> Any:
    """Return a scikit-learn scorer of `f1_score`, for y with one label a snapshot.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skfrechet import FrechetChangePointDetector
    >>> search = GridSearchCV(
    ...     FrechetChangePointDetector(), {"c": [0.05, 0.2]}, scoring=make_f1_scorer(3)
    ... )
    """
    _check_margin(margin)
    return make_scorer(f1_of_labels, margin=margin)


def _f1_of_labels(y_true: ArrayLike, y_pred: ArrayLike, margin: float) -> float:
    check_consistent_length(y_true, y_pred)
    true, found = labels_to_change_points(y_true), labels_to_change_points(y_pred)
    return f1_score(true, found, margin)


def _match(true: ArrayLike, found: ArrayLike, margin: float) -> tuple[int, int, int]:
    """Return the sizes of a largest one-to-one matching and of the two sets."""
    _check_margin(margin)
    first, second = _check_points(true, "true"), _check_points(found, "found")
    # On a line, giving each point the earliest free partner in reach is optimal.
    matches = free = 0
    for point in first:
        free = max(free, int(np.searchsorted(second, point - margin)))
        if free < len(second) and second[free] <= point + margin:
            matches, free = matches + 1, free + 1
    return matches, len(first), len(second)


def _check_margin(margin: float) -> None:
    require(is_real(margin) and margin >= 0, "margin", margin, "a non-negative number")


def _check_points(points: Any, name: str) -> Indices:
    values = np.asarray(list(points) if isinstance(points, set) else points)
    valid = values.ndim == 1 and values.dtype.kind in "iuf"
    valid = valid and bool(np.isfinite(values).all() and (values % 1 == 0).all())
    require(
        valid and not (values < 0).any(), name, points, "a list of snapshot indices"
    )
    indices = np.unique(values).astype(np.intp)
    if len(indices) < len(values):
        raise ValueError(
            f"{name} repeats an index. If it holds a label for each snapshot, "
            "convert it with labels_to_change_points."
        )
    return indices
