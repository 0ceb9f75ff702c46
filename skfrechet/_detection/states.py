"""Which segments are alike, and so which changes undo an earlier one."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from skfrechet._core.aspects import DOUBLING, FEATURES, MEMBERSHIP, TIES, VOLUME
from skfrechet._core.gaps import gaps_between_runs
from skfrechet._core.points import Points
from skfrechet._detection.diagnosis import Diagnosis
from skfrechet._utils.typing import Indices

_NEARER = 0.6  # of the squared shift of a change; alike segments have a smaller gap
# Nor is their squared gap ever larger than this. Membership and ties have length 1.
_WIDEST = {VOLUME: DOUBLING**2, MEMBERSHIP: 0.2, TIES: 0.2, FEATURES: np.inf}


def find_states(
    diagnosis: Diagnosis, bounds: Indices, shown_by: Sequence[str]
) -> Indices:
    """Return the state of each segment. ``shown_by`` has each change's aspect."""
    if len(bounds) <= 3:
        return np.arange(len(bounds) - 1)
    views = diagnosis.steps.views
    return alike(views.aspects, np.diff(views.kept.searchsorted(bounds)), shown_by)


def alike(
    aspects: Mapping[str, Points], lengths: Indices, shown_by: Sequence[str]
) -> Indices:
    """Number consecutive segments, in order, so that any two of one number are alike.

    Their gap is measured against the changes that bound them, so that it may hold as
    much drift as those stood out from.
    """
    count = len(lengths)
    is_apart = np.eye(count, k=1, dtype=bool) | (lengths == 0)
    distances = np.where(is_apart | is_apart.T, 2.0, 0.0)
    for name, points in aspects.items():
        gaps = gaps_between_runs(points, lengths)
        is_shown = [aspect == name for aspect in shown_by]
        shifts = np.where(is_shown, _NEARER * gaps.diagonal(1), np.inf)
        room = np.minimum(np.r_[np.inf, shifts], np.r_[shifts, np.inf])
        room = room.clip(np.finfo(float).eps, _WIDEST[name])
        distances = np.maximum(distances, gaps / np.minimum.outer(room, room))
    tree = hierarchy.linkage(squareform(distances, checks=False), "complete")
    numbers: dict[int, int] = {}
    clusters = hierarchy.fcluster(tree, 1, "distance")
    return np.array([numbers.setdefault(each, len(numbers)) for each in clusters])


def undone_changes(states: Indices, cuts: Indices) -> list[int | None]:
    """Return for each change the one that left the state to which it goes back.

    A return closes all the states since then. So a second holiday undoes nothing.
    """
    left_at: dict[int, int] = {}  # the states that are still open, the latest last
    undone: list[int | None] = []
    for before, after, cut in zip(states, states[1:], cuts.tolist(), strict=False):
        undone.append(left_at.get(after))
        if after not in left_at:
            left_at[before] = cut
        while after in left_at:
            left_at.popitem()
    return undone
