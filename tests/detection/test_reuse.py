"""``score`` and ``predict`` do not search the fitted rows again."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

from skfrechet import FrechetChangePointDetector
from skfrechet.explain import explain_dates
from skfrechet.plot import plot_distances


@pytest.fixture
def searches(monkeypatch):
    """Count the searches."""
    made, search = [], FrechetChangePointDetector._detect

    def counted(self, X, *rest):
        made.append(X.shape[0])
        return search(self, X, *rest)

    monkeypatch.setattr(FrechetChangePointDetector, "_detect", counted)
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

    detector._digest = None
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


def test_late_results_do_not_see_what_happened_since_the_fit(shifted):
    expected = FrechetChangePointDetector(random_state=0).fit(shifted.copy())
    detector = FrechetChangePointDetector(random_state=0).fit(shifted)
    shifted[:] = shifted[::-1] * 9
    detector.set_params(confidence=0.01)
    assert_array_equal(detector.intervals_, expected.intervals_)
    assert_array_equal(detector.change_probabilities_, expected.change_probabilities_)
    assert detector.drift_ == expected.drift_


def test_a_saved_detector_has_every_attribute(shifted):
    detector = FrechetChangePointDetector(random_state=0).fit(shifted)
    loaded = pickle.loads(pickle.dumps(detector))
    names = [name for name in dir(detector) if name[-1] == "_" and name[0] != "_"]
    assert "states_" in names
    for name in names:
        assert repr(getattr(loaded, name)) == repr(getattr(detector, name))


def test_only_a_saved_model_embeds_again(network, pipeline, monkeypatch):
    pipeline.fit(network.snapshots)
    loaded, answers = pickle.loads(pickle.dumps(pipeline)), []
    monkeypatch.setattr(pipeline[0], "transform", None)
    for model in pipeline, loaded:
        [date] = explain_dates(model, network.snapshots, [20])
        ax = plot_distances(model, network.snapshots, ax=Figure().subplots())
        answers.append((date.p_value, ax.images[0].get_array()))
    rows = loaded[0].transform(network.snapshots)
    assert answers[0][0] == answers[1][0]
    for _, distances in answers:
        assert_allclose(distances, cdist(rows, rows), atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "ignored"),
    [
        ({"method": "bootstrap"}, {"drift": "segment"}),
        ({"method": "bootstrap", "n_change_points": 2}, {"drift": "segment"}),
        ({"method": "bootstrap"}, {"dependence": "none"}),
        ({"dependence": "none"}, {"drift": "segment"}),
        ({}, {"resample_size": 20, "confidence": 0.5}),
    ],
)
def test_what_a_method_ignores_changes_nothing(shifted, settings, ignored):
    X, common = shifted.cumsum(axis=0), {"n_resamples": 49, "random_state": 0}
    plain = FrechetChangePointDetector(**common, **settings).fit(X)
    other = FrechetChangePointDetector(**common, **settings, **ignored).fit(X)
    assert str(other.tests_) == str(plain.tests_)
    assert other.score(X) == plain.score(X)
    assert other.describe() == plain.describe()
