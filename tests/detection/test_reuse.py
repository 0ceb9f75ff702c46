"""``score`` and ``predict`` do not search the fitted rows again."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

from skfrechet import FrechetChangePointDetector


@pytest.fixture
def searches(monkeypatch):
    """Count the searches."""
    made, search = [], FrechetChangePointDetector._search

    def counted(self, observations, *rest):
        made.append(len(observations))
        return search(self, observations, *rest)

    monkeypatch.setattr(FrechetChangePointDetector, "_search", counted)
    return made


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, "precomputed"])
@pytest.mark.parametrize("method", ["permutation", "bootstrap"])
def test_the_answer_is_that_of_a_new_search(shifted, searches, form, method):
    X = shifted + 4 * (np.arange(90) % 6 < 2)[:, None]
    detector = FrechetChangePointDetector(method=method, n_resamples=99)
    if form == "precomputed":
        X = cdist(X, X)
        detector.set_params(metric=form)
    else:
        X = form(X)
    detector = pickle.loads(pickle.dumps(detector.fit(X)))
    score, labels = detector.score(X.copy()), detector.predict(X.copy())
    assert len(searches) == 1
    assert not np.shares_memory(labels, detector.labels_)

    detector._fitted_digest = None
    assert detector.score(X) == pytest.approx(score)
    assert_array_equal(detector.predict(X), labels)
    assert len(searches) == 3


def test_other_rows_or_settings_are_searched(shifted):
    detector = FrechetChangePointDetector(random_state=0).fit(shifted)
    assert detector.set_params(max_change_points=1).predict(shifted).max() == 1
    detector.set_params(max_change_points=None)
    shifted[75:] += 9
    assert detector.predict(shifted).max() == 3


def test_the_rows_are_not_kept(rng):
    X = rng.normal(size=(200, 2000))
    assert len(pickle.dumps(FrechetChangePointDetector().fit(X))) < X.nbytes / 20
