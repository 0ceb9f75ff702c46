import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

from skfrechet import FrechetChangePointDetector

every_method = pytest.mark.parametrize(
    "method", ["permutation", "bootstrap", "asymptotic"]
)
ignore_bias = pytest.mark.filterwarnings("ignore:method='asymptotic' is not valid")


def fit(X, **settings):
    return FrechetChangePointDetector(**{"random_state": 0} | settings).fit(X)


def test_attributes_describe_the_segments(shifted):
    detector = fit(shifted)
    parts = np.split(shifted, [30, 60])
    means = np.array([part.mean(axis=0) for part in parts])
    assert detector.change_points_.tolist() == [30, 60]
    assert detector.p_values_.tolist() == [0.001, 0.001]
    assert_array_equal(detector.labels_, np.repeat([0, 1, 2], 30))
    assert_allclose(detector.segment_means_, means)
    assert_allclose(detector.segment_variances_, [p.var(axis=0).sum() for p in parts])
    assert_allclose(
        detector.mean_shifts_, np.linalg.norm(np.diff(means, axis=0), axis=1)
    )
    for test in detector.tests_:
        assert test.level == pytest.approx(0.05 * (test.stop - test.start) / 90)
        assert test.is_split == (test.statistic > test.threshold)


def test_tests_print_as_a_tree(shifted):
    lines = [line.partition(":")[0] for line in str(fit(shifted).tests_).splitlines()]
    assert lines == [
        "[0, 90) change at 30",
        "|-- [0, 30) no change",
        "`-- [30, 90) change at 60",
        "    |-- [30, 60) no change",
        "    `-- [60, 90) no change",
    ]


def test_summary_takes_dates_from_the_index_or_the_argument(shifted):
    days = pd.date_range("2024-01-01", periods=90)
    table = fit(pd.DataFrame(shifted, index=days)).summary()
    assert table["date"].tolist() == [days[30], days[60]]
    assert table["variance_after"][0] == table["variance_before"][1]
    given = fit(shifted).summary(times=list(days))
    pd.testing.assert_frame_equal(given, table, rtol=1e-12, atol=0)
    assert list(fit(shifted[:30]).summary()) == list(table.drop(columns="date"))
    with pytest.raises(ValueError, match="not in increasing order"):
        fit(pd.DataFrame(shifted, index=days[::-1]))
    with pytest.raises(ValueError, match="times has 5 items"):
        fit(shifted).summary(times=days[:5])


@every_method
@ignore_bias
def test_all_forms_and_both_paths_agree(shifted, method):
    wide = np.hstack([shifted, np.ones((90, 100))])
    expected = fit(shifted, method=method)
    for detector in [
        fit(wide, method=method),
        fit(sparse.csc_matrix(shifted), method=method),
        fit(sparse.coo_array(wide), method=method),
        fit(cdist(shifted, shifted), method=method, metric="precomputed"),
    ]:
        assert str(detector.tests_) == str(expected.tests_)
        assert_allclose(detector.segment_variances_, expected.segment_variances_)


def test_sparse_rows_with_rare_columns(rng):
    X = rng.normal(size=(40, 3000)) * (rng.random((40, 3000)) < 0.004)
    X[20:, :5] += 3
    dense, packed = fit(X), fit(sparse.csr_array(X))
    assert packed.statistic_ == pytest.approx(dense.statistic_)
    assert_allclose(packed.segment_means_.toarray(), dense.segment_means_)


@every_method
@pytest.mark.parametrize("width", [1, 40])
def test_identical_rows_hold_no_change(rng, method, width):
    round_off = np.repeat([0, 2e-16], 15)[:, None] + 2e-16 * rng.random((30, width))
    for X in np.zeros((30, width)), sparse.csr_array((30, width)), 0.7 + round_off:
        detector = fit(X, method=method)
        assert (
            detector.change_points_.size,
            detector.statistic_,
            detector.p_value_,
        ) == (0, 0, 1)
        assert detector.score(X) == pytest.approx(0, abs=1e-9)


@every_method
@pytest.mark.parametrize("width", [1, 40])
@pytest.mark.parametrize("split", [7, 19, 20])
def test_two_constant_stretches_hold_one_change(rng, method, width, split):
    X = np.repeat(rng.normal(size=(2, width)), [split, 40 - split], axis=0)
    detector = fit(X, method=method)
    assert detector.change_points_.tolist() == [split]
    assert np.isfinite(detector.statistic_)
    assert detector.intervals_.tolist() == [[split, split]]
    assert detector.segment_variances_.tolist() == [0, 0]


@given(
    arrays(
        float,
        st.tuples(st.integers(4, 24), st.integers(1, 8)),
        elements=st.sampled_from([0, 1, -3.5]),
    )
)
@pytest.mark.filterwarnings("ignore:. snapshots have too few orders")
def test_degenerate_data_give_consistent_results(X):
    for method in "permutation", "bootstrap":
        detector = fit(X, method=method, alpha=0.3, n_resamples=49)
        assert ((detector.p_values_ > 0) & (detector.p_values_ <= 0.3)).all()
        assert (np.diff([0, *detector.change_points_, len(X)]) > 0).all()
        assert np.isfinite(
            [detector.statistic_, detector.autocorrelation_, detector.score(X)]
        ).all()


def test_a_huge_change_does_not_hide_a_small_one(rng):
    X = rng.normal(size=(90, 50)) + np.repeat([0, 1, 1e9], 30)[:, None]
    assert fit(X, alpha=0.002).change_points_.tolist() == [30, 60]


@pytest.mark.parametrize("method", ["permutation", "bootstrap"])
def test_a_limit_keeps_the_strongest_splits(rng, method):
    X = rng.normal(size=(160, 10)) + np.repeat([0, 1, 9, 13], 40)[:, None]
    single = fit(X, method=method, max_change_points=1)
    assert (single.change_points_.tolist(), len(single.tests_)) == ([80], 1)
    assert fit(X, method=method, max_change_points=2).change_points_.tolist() == [
        80,
        120,
    ]


@every_method
@ignore_bias
@pytest.mark.parametrize("c", [2, 7, 12])
def test_an_integer_c_is_the_least_length(rng, method, c):
    X = rng.normal(size=(80, 3)) + np.repeat([5, 0, 5, 9], [4, 40, 5, 31])[:, None]
    detector = fit(X, method=method, c=c, alpha=0.5)
    assert len(detector.change_points_) > 0
    assert np.bincount(detector.labels_).min() >= c


def test_resample_size_changes_only_the_threshold(shifted):
    full, half = (fit(shifted, method="bootstrap", resample_size=m) for m in (None, 45))
    assert half.statistic_ == full.statistic_
    assert half.tests_[0].threshold != full.tests_[0].threshold


@pytest.mark.parametrize(
    "random_state", [None, np.random.RandomState(0), np.random.default_rng(0)]
)
def test_predict_repeats_fit(rng, random_state):
    X = rng.normal(size=(60, 2))
    detector = fit(X, alpha=0.9, n_resamples=9, random_state=random_state)
    for factor in 2, 4, 8, -1, -2:  # other rows are searched anew, with the same seed
        assert_array_equal(detector.predict(factor * X), detector.labels_)


def test_predict_segments_the_sequence_it_is_given(shifted):
    detector = fit(shifted)
    assert_array_equal(detector.predict(shifted[10:50]), np.repeat([0, 1], 20))
    assert detector.predict(shifted[:3]).tolist() == [0, 0, 0]


def test_asymptotic_warns_only_in_high_dimension(rng):
    fit(rng.normal(size=(200, 2)), method="asymptotic")  # a warning would be an error
    with pytest.warns(UserWarning, match="dimension is too high"):
        fit(rng.normal(size=(40, 100)), method="asymptotic", max_change_points=1)


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": 0},
        {"alpha": 1},
        {"alpha": "0.05"},
        {"c": 0.5},
        {"c": 0},
        {"c": 2.0},
        {"c": True},
        {"c": "least"},
        {"aspects": "graphs"},
        {"aspects": "graph", "metric": "precomputed"},
        {"method": "exact"},
        {"n_resamples": 18},
        {"resample_size": 1},
        {"dependence": None},
        {"max_change_points": 0},
        {"drift": "remove"},
        {"period": 1},
        {"period": 7.0},
        {"period": 46},
        {"n_change_points": -1},
        {"n_change_points": 45},
        {"max_change_points": 2, "n_change_points": 2},
        {"metric": "cosine"},
        {"n_jobs": 1.5},
        {"random_state": -1},
    ],
)
def test_bad_parameters_are_named(shifted, settings):
    with pytest.raises(ValueError, match=f"^{next(iter(settings))} must be"):
        fit(shifted, **settings)


@pytest.mark.parametrize(
    ("X", "settings", "message"),
    [
        (np.eye(3), {}, "at least 4 are needed"),
        (np.eye(9), {"c": 5}, "at least 10 are needed"),
        (np.eye(9), {"alpha": 0.0001}, "at least 9999"),
        (np.diag([1, 1, np.nan, 1]), {}, "NaN in snapshot 2, feature 2"),
        (sparse.csr_array(np.diag([1, np.inf, 1, 1])), {}, "infinity in snapshot 1"),
        (1e200 * np.eye(4), {}, "Rescale"),
        (np.zeros((9, 3, 3)), {}, "SPDLogEuclideanTransformer"),
        ([nx.path_graph(3)] * 9, {}, "SPDLogEuclideanTransformer"),
        (np.ones((5, 4)), {"metric": "precomputed"}, "square"),
        (np.eye(5), {"metric": "precomputed"}, r"zero on the diagonal, but X\[0, 0\]"),
        (np.tri(5, k=-1), {"metric": "precomputed"}, "symmetric"),
        (
            np.subtract.outer(range(9), range(9)) ** 2,
            {"metric": "precomputed"},
            "square roots",
        ),
    ],
)
def test_bad_input_is_explained(X, settings, message):
    with pytest.raises(ValueError, match=message):
        fit(X, **settings)


def test_a_huge_gram_matrix_is_refused():
    with pytest.raises(
        MemoryError, match=r"1,000,000 snapshots needs .* GB.*TruncatedSVD"
    ):
        fit(sparse.eye_array(1_000_000, format="csr"), method="bootstrap")


@pytest.mark.parametrize("width", [3, 100_000])
def test_single_precision_is_not_copied_and_loses_nothing(rng, width):
    X = rng.standard_normal((60, width), dtype=np.float32) + np.float32(100)
    X[30:] += 3
    expected = fit(X.astype(float), n_resamples=99)
    tracemalloc.start()
    detector = fit(X, n_resamples=99)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert width == 3 or peak < X.nbytes
    assert str(detector.tests_) == str(expected.tests_)
    assert_allclose(detector.segment_variances_, expected.segment_variances_, 1e-12)
