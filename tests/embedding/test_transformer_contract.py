import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_checks

from skfrechet import SPDLogEuclideanTransformer
from skfrechet.baselines import LaplacianAnomalyDetector


@pytest.mark.parametrize("kind", [SPDLogEuclideanTransformer, LaplacianAnomalyDetector])
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_parameters_default_constructible,
        estimator_checks.check_no_attributes_set_in_init,
        estimator_checks.check_get_params_invariance,
        estimator_checks.check_set_params,
    ],
)
def test_parameter_conventions(kind, check):
    check(kind.__name__, kind())


@pytest.mark.parametrize(
    "method", ["transform", "inverse_transform", "get_feature_names_out"]
)
def test_unfitted(method):
    with pytest.raises(NotFittedError):
        getattr(SPDLogEuclideanTransformer(), method)([[[0.0]]])


def test_clone_pickle_refit_and_read_only_input(network):
    graphs = np.array([snapshot.toarray() for snapshot in network.snapshots])
    graphs.flags.writeable = False
    transformer = SPDLogEuclideanTransformer(normalized=True)
    rows = transformer.fit_transform(graphs)
    state = pickle.dumps(transformer)
    assert_array_equal(transformer.transform(graphs[::-1]), rows[::-1])
    assert pickle.dumps(transformer) == state
    assert_array_equal(pickle.loads(state).transform(graphs), rows)
    assert not hasattr(clone(transformer), "eps_")
    transformer.fit(np.zeros((1, 2, 2)))
    assert_array_equal(transformer.fit(graphs).transform(graphs), rows)


def test_sparse_output_is_decided_at_fit_and_yields_to_set_output():
    few = [sparse.csr_array(([1], ([0], [1])), shape=(20, 20))]
    transformer = SPDLogEuclideanTransformer().fit(few)
    assert transformer.sparse_output_
    assert sparse.issparse(transformer.transform(np.ones((1, 20, 20))))
    frame = transformer.set_output(transform="pandas").transform(few)
    assert frame.columns[1] == "0--1"


@pytest.mark.parametrize(
    "settings",
    [
        {"eps": 0},
        {"eps": np.nan},
        {"eps": "tiny"},
        {"input_kind": "graph"},
        {"regularization": None},
        {"normalized": "yes"},
        {"sparse_output": "no"},
        {"n_jobs": 0},
        {"verbose": -1},
    ],
)
def test_bad_parameters_are_named(settings):
    with pytest.raises(ValueError, match=f"^{next(iter(settings))} must be"):
        SPDLogEuclideanTransformer(**settings).fit(np.zeros((1, 2, 2)))
