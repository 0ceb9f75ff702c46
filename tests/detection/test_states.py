import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from skfrechet import FrechetChangePointDetector
from skfrechet._core.gaps import gaps_between_runs
from skfrechet._core.points import Points
from skfrechet._detection.states import undone_changes


@given(
    st.integers(0, 10**6),
    st.lists(st.integers(2, 6), min_size=2, max_size=5),
    st.sampled_from([1, 40]),
)
def test_the_gap_is_the_literal_one(seed, lengths, width):
    X = np.random.default_rng(seed).normal(size=(sum(lengths), width))
    parts = np.split(X, np.cumsum(lengths)[:-1])
    means = [part.mean(axis=0) for part in parts]
    noise = np.array([part.var(axis=0, ddof=1).sum() / len(part) for part in parts])
    expected = (cdist(means, means, "sqeuclidean") - noise - noise[:, None]).clip(0)
    gaps = gaps_between_runs(Points(X), np.array(lengths))
    assert gaps == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("states", "undone"),
    [
        ("ABC", [None, None]),
        ("ABABA", [None, 1, None, 3]),
        ("ABCA", [None, None, 1]),
        ("ABCBA", [None, None, 2, 1]),
        ("ABACB", [None, 1, None, None]),
    ],
)
def test_what_a_change_undoes(states, undone):
    assert undone_changes(np.array(list(states)), np.arange(1, len(states))) == undone


@pytest.mark.parametrize("pattern", [[0, 1, 0, 2, 1], [0, 1, 2, 3, 4], [0, 1], [0]])
@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
def test_segments_that_are_alike_share_a_number(rng, pattern, metric):
    lengths = [30, 17, 41, 25, 22][: len(pattern)]
    states = np.repeat(pattern, lengths)
    X = rng.normal(size=(len(states), 6)) + 8 * np.eye(6)[states]
    detector = FrechetChangePointDetector(1e-3, metric=metric, random_state=0)
    detector.fit(cdist(X, X) if metric == "precomputed" else X)
    assert detector.states_.tolist() == states.tolist()
    assert detector.summary().iloc[:, -1].tolist() == pattern[1:]
    assert detector.labels_[-1] == len(pattern) - 1


def test_the_same_ties_at_a_tenth_of_the_traffic_are_another_state(rng, pipeline):
    levels = np.repeat([100, 0.3, 10, 100], [30, 20, 35, 25])[:, None, None]
    counts = np.tril(rng.poisson(levels * np.ones((15, 15))), -1)
    pipeline[-1].set_params(alpha=0.002)
    detector = pipeline.fit(counts + counts.swapaxes(1, 2))[-1]
    assert detector.states_[[10, 40, 60, 100]].tolist() == [0, 1, 2, 0]
