import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import GridSearchCV, HalvingGridSearchCV, cross_val_score
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler
from sklearn.utils import InputTags
from sklearn.utils.estimator_checks import parametrize_with_checks
from sklearn.utils.validation import check_is_fitted, validate_data

from skfrechet import (
    FrechetChangePointDetector,
    FrechetMonitor,
    SPDLogEuclideanTransformer,
)
from skfrechet._core.aspects import aspects_of
from skfrechet._core.layout import find_layout
from skfrechet._core.observations import Rows
from skfrechet._detection.diagnosis import Diagnosis
from skfrechet._detection.score import segmentation_score
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.metrics import make_f1_scorer
from skfrechet.model_selection import WholeSequenceSplit

ALPHA, C = "frechetchangepointdetector__alpha", "frechetchangepointdetector__c"


@parametrize_with_checks(
    [
        FrechetChangePointDetector(n_resamples=99, method=m)
        for m in ("permutation", "bootstrap")
    ]
)
def test_common_checks(estimator, check):
    np.random.seed(0)  # noqa: NPY002  One check shuffles with the global generator.
    check(estimator)


@parametrize_with_checks(
    [FrechetMonitor("passthrough"), FrechetMonitor(MaxAbsScaler())]
)
def test_common_checks_of_the_monitor(estimator, check, monkeypatch):
    """Only the least history is lowered, as those of the checks are very short."""
    monkeypatch.setattr(FrechetMonitor, "_least_history", 2)
    check(estimator)


class OfRows(SPDLogEuclideanTransformer):
    """The common checks give tables, so each row stands for the links of a star."""

    def _stars(self, X, reset):
        X = validate_data(self, X, reset=reset)
        stars = np.zeros((len(X), X.shape[1] + 1, X.shape[1] + 1))
        stars[:, 0, 1:] = stars[:, 1:, 0] = np.abs(X)
        return stars

    def fit(self, X, y=None):
        return super().fit(self._stars(X, reset=True))

    def fit_transform(self, X, y=None):
        return super().fit_transform(self._stars(X, reset=True))

    def transform(self, X):
        check_is_fitted(self)
        return super().transform(self._stars(X, reset=False))

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags = InputTags()
        return tags


@parametrize_with_checks([OfRows(), OfRows(n_probes=4, random_state=0)])
def test_common_checks_of_the_transformer(estimator, check):
    check(estimator)


def test_clone_pickle_and_routing(network, pipeline):
    pipeline.fit(network.snapshots)
    restored = pickle.loads(pickle.dumps(pipeline))
    assert str(restored[-1].tests_) == str(pipeline[-1].tests_)
    assert_array_equal(restored.predict(network.snapshots), network.labels)
    with sklearn.config_context(enable_metadata_routing=True):
        assert_array_equal(
            clone(pipeline).fit_predict(network.snapshots), network.labels
        )
        search = GridSearchCV(pipeline, {C: [0.1]}, cv=WholeSequenceSplit())
        assert search.fit(network.snapshots).best_score_ > 0


@pytest.mark.parametrize(
    ("step", "sparse_output"), [(PCA, False), (TruncatedSVD, True)]
)
def test_a_reduction_between_the_two(network, pipeline, step, sparse_output):
    pipeline[0].set_params(sparse_output=sparse_output)
    pipeline.steps.insert(1, ("reduce", step(5, random_state=0)))
    assert_array_equal(pipeline.fit_predict(network.snapshots), network.labels)


@pytest.mark.parametrize("output", ["dense", "sparse", "pandas"])
def test_dates_pass_through_a_cached_pipeline(network, pipeline, tmp_path, output):
    days = pd.date_range("2024-01-01", periods=60)
    pipeline[0].set_params(sparse_output=output == "sparse")
    pipeline.set_params(memory=str(tmp_path))
    if output == "pandas":
        pipeline.set_output(transform="pandas")
    for _ in range(2):
        fitted = clone(pipeline).fit(pd.Series(network.snapshots, index=days))
        assert fitted[-1].summary()["date"].tolist() == [days[20], days[40]]


def test_dates_never_outlive_a_reordering(network):
    series = pd.Series(network.snapshots, index=pd.date_range("2024-01-01", periods=60))
    rows = SPDLogEuclideanTransformer().fit_transform(series)
    assert FrechetChangePointDetector().fit(rows[::-1]).times_ is None
    assert isinstance(rows.sum(), float)


@pytest.mark.parametrize("keep", [0, 0.6, 0.9])
def test_score_peaks_at_the_true_changes(keep):
    data = make_dynamic_sbm(90, 70, change_points=[30, 60], keep=keep, random_state=0)
    rows = Rows(SPDLogEuclideanTransformer().fit_transform(data.snapshots))
    diagnosis = Diagnosis(rows.whole, 1, aspects_of(rows, find_layout(rows)), ())
    rivals = [[], [30], [30, 45, 60], [25, 60], list(range(5, 90, 5))]
    best, *others = (
        segmentation_score(diagnosis, np.array(cuts), "ignore")
        for cuts in [[30, 60], *rivals]
    )
    assert max(others) < best


def test_score_rewards_a_change_in_variance(rng):
    X = rng.normal(size=(100, 10)) * np.repeat([1, 2], 50)[:, None]
    assert FrechetChangePointDetector(random_state=0).fit(X).score(X) > 0


@pytest.mark.parametrize("scoring", [None, "adjusted_rand_score", make_f1_scorer(1)])
def test_search_finds_the_changes(network, pipeline, scoring):
    labels = None if scoring is None else network.labels
    grid = {C: [25, 0.1]}  # the first leaves no room for either change
    search = GridSearchCV(pipeline, grid, cv=WholeSequenceSplit(), scoring=scoring)
    search.fit(network.snapshots, labels)
    assert search.best_estimator_[-1].change_points_.tolist() == [20, 40]


def test_search_prefers_no_change_where_there_is_none(network, pipeline):
    search = GridSearchCV(pipeline, {ALPHA: [0.99, 0.01]}, cv=WholeSequenceSplit())
    assert search.fit(network.snapshots[:20]).best_params_ == {ALPHA: 0.01}


def test_search_on_distances(shifted):
    detector = FrechetChangePointDetector(metric="precomputed", random_state=0)
    search = GridSearchCV(detector, {"c": [40, 0.1]}, cv=WholeSequenceSplit())
    assert search.fit(cdist(shifted, shifted)).best_params_ == {"c": 0.1}


def test_stock_folds_give_finite_scores(network, pipeline):
    for c in 0.1, 0.45:
        scores = cross_val_score(pipeline.set_params(**{C: c}), network.snapshots, cv=7)
        assert np.isfinite(scores).all()


def test_a_cached_step_never_brings_back_other_dates(network, pipeline, tmp_path):
    pipeline.steps.insert(1, ("same", FunctionTransformer()))
    pipeline.set_params(memory=str(tmp_path))
    graphs = [graph.toarray() for graph in network.snapshots]
    for year in "2021", "2022":
        days = pd.date_range(year, periods=60)
        assert pipeline.fit(pd.Series(graphs, index=days))[-1].times_.equals(days)
    assert pipeline.fit(graphs)[-1].times_ is None


def test_halving_over_replicates(shifted):
    search = HalvingGridSearchCV(
        FrechetChangePointDetector(random_state=0),
        {"c": [40, 35, 0.1]},
        resource="n_resamples",
        min_resources=99,
        max_resources=999,
        cv=WholeSequenceSplit(),
    )
    assert search.fit(shifted).best_estimator_.change_points_.tolist() == [30, 60]


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_layers_in_a_column_transformer(network, pipeline, output):
    days = pd.date_range("2024-01-01", periods=60)
    graphs = pd.Series(network.snapshots, index=days)
    steps = [("mail", pipeline[0], "mail"), ("chat", pipeline[0], ["chat"])]
    pipeline.steps[0] = "layers", ColumnTransformer(steps).set_output(transform=output)
    layers, detector = pipeline.fit(pd.DataFrame({"mail": graphs, "chat": graphs}))
    assert detector.change_points_.tolist() == [20, 40]
    assert layers.get_feature_names_out()[[1, -1]].tolist() == [
        "mail__0--1",
        "chat__29--29",
    ]
    assert output == "default" or detector.times_.equals(days)


def test_a_failed_fit_changes_nothing(network, pipeline):
    transformer, detector = pipeline.fit(network.snapshots)
    with pytest.raises(ValueError, match="Too few"):
        detector.fit(np.ones((2, 5)))
    transformer.set_params(n_probes=None)
    with pytest.raises(MemoryError):
        transformer.fit_transform([sparse.eye_array(300_000, k=1)])
    assert_array_equal(pipeline.predict(network.snapshots), network.labels)


def test_too_few_snapshots_for_alpha(shifted):
    with pytest.warns(UserWarning, match=r"7 snapshots .* that takes 8"):
        FrechetChangePointDetector().fit(shifted[26:33])
    assert FrechetChangePointDetector(random_state=0).fit(
        shifted[26:34]
    ).change_points_.tolist() == [4]
