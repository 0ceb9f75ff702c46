import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import directed_hausdorff

from skfrechet import metrics

points = st.lists(st.integers(1, 40), min_size=1, max_size=9, unique=True)


@given(points, points, st.integers(0, 6))
def test_scores_use_a_largest_one_to_one_matching(true, found, margin):
    near = np.abs(np.subtract.outer(true, found)) <= margin
    matches = near[linear_sum_assignment(near, maximize=True)].sum()
    assert metrics.precision_score(true, found, margin) == matches / len(found)
    assert metrics.recall_score(true, found, margin) == matches / len(true)
    assert metrics.f1_score(true, found, margin) == 2 * matches / (
        len(true) + len(found)
    )


@given(points, points)
def test_hausdorff_matches_scipy(true, found):
    a, b = np.c_[true], np.c_[found]
    expected = max(directed_hausdorff(a, b)[0], directed_hausdorff(b, a)[0])
    assert metrics.hausdorff_distance(true, found) == expected


@pytest.mark.parametrize(
    ("true", "found", "expected"),
    [
        ([], [], (1, 1, 1, 0)),
        ([5], [], (1, 0, 0, np.inf)),
        ([], [5], (0, 1, 0, np.inf)),
    ],
)
def test_empty_sets(true, found, expected):
    scores = (
        metrics.precision_score,
        metrics.recall_score,
        metrics.f1_score,
        metrics.hausdorff_distance,
    )
    assert tuple(score(true, found) for score in scores) == expected


@given(points)
def test_labels_and_indices_round_trip(change_points):
    labels = metrics.change_points_to_labels(change_points, 41)
    assert metrics.labels_to_change_points(labels).tolist() == sorted(change_points)


def test_mistakes_are_refused():
    with pytest.raises(ValueError, match="labels_to_change_points"):
        metrics.f1_score([2], [0, 0, 1, 1])
    with pytest.raises(ValueError, match="true must be a list of snapshot indices"):
        metrics.f1_score([np.nan], [1])
    with pytest.raises(ValueError, match="between 1 and 9"):
        metrics.change_points_to_labels([4, 10], 10)
    with pytest.raises(ValueError, match="NaN at snapshot 1"):
        metrics.labels_to_change_points([0, np.nan])
