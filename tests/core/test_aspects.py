import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.decomposition import PCA

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet._core.aspects import aspects_of
from skfrechet._core.layout import find_layout
from skfrechet._core.observations import Rows
from skfrechet.metrics import recall_score


def embed(graphs, **settings):
    settings = {"input_kind": "adjacency", "random_state": 0} | settings
    return SPDLogEuclideanTransformer(**settings).fit_transform(graphs)


def fit(X, **settings):
    return FrechetChangePointDetector(random_state=0, **settings).fit(X)


@pytest.mark.parametrize("kind", ["volume", "dip", "membership", "ties"])
@pytest.mark.parametrize("n_probes", [None, 16])
def test_a_change_in_one_aspect_is_found_once(office, kind, n_probes):
    rows, true = embed(office(kind), n_probes=n_probes), [60, 66][: 1 + (kind == "dip")]
    detector = fit(rows, alpha=0.01)
    assert recall_score(true, detector.change_points_) == 1
    if not n_probes:  # a false change may lie elsewhere, but none beside these
        assert np.count_nonzero(abs(detector.change_points_ - 63) <= 12) == len(true)
    at = int(abs(detector.change_points_ - 60).argmin())
    assert detector.abrupt_[at]
    assert np.ptp(detector.intervals_[at]) <= 4
    assert detector.score(rows) > 0
    told = fit(rows, n_change_points=len(true))
    assert recall_score(true, told.change_points_) == 1
    assert detector.change_points_[at] in fit(rows, drift="segment").change_points_


def test_every_container_gives_the_same_answer(office):
    rows = embed(office("ties"))
    expected = fit(rows)
    for other in sparse.csr_array(rows), pd.DataFrame(rows), np.asfortranarray(rows):
        assert_array_equal(fit(other).intervals_, expected.intervals_)
        assert fit(other).statistic_ == pytest.approx(expected.statistic_)


@pytest.mark.parametrize("n_probes", [None, 6, 8])
def test_the_diagonal_is_recognised(office, n_probes):
    transformer = SPDLogEuclideanTransformer(n_probes=n_probes, random_state=0)
    layout = find_layout(Rows(transformer.fit_transform(office(None))))
    pairs = [name.split("--") for name in transformer.get_feature_names_out()]
    assert layout.is_diagonal.tolist() == [a == b for a, b in pairs]


@pytest.mark.parametrize("width", [15, 36, 64, 300])
@pytest.mark.parametrize("level", [-50, 0, 50])
def test_vectors_are_not_taken_for_graphs(rng, width, level):
    assert find_layout(Rows(level + rng.normal(size=(60, width)))) is None


@pytest.mark.parametrize("offset", [0, 1])
def test_aspects_do_not_depend_on_the_order(office, rng, offset):
    rows, order = embed(office("ties")), rng.permutation(120)
    rows, layout = rows + offset, find_layout(Rows(rows + offset))
    assert (layout is None) == (offset > 0)
    shuffled = aspects_of(Rows(rows[order]), layout)
    for aspect, other in zip(aspects_of(Rows(rows), layout), shuffled, strict=True):
        for points, moved in zip(aspect.orderless, other.orderless, strict=True):
            assert_allclose(
                moved.distances(), points.take(order).distances(), atol=1e-4
            )


def test_levels_beside_rates_are_no_sketch(rng):
    rows = rng.normal(size=(100, 40))
    rows[:, ::2] += np.linspace(5, 10, 20)
    assert find_layout(Rows(rows)) is None
    rows[:, ::2] *= 100
    assert find_layout(Rows(rows.astype(np.float32))) is None


@pytest.mark.parametrize("dtype", [np.float32, float])
@pytest.mark.parametrize("axes", [2, 3, 6])
@pytest.mark.parametrize("noise", [0.05, 1])
def test_sensors_that_feel_gravity_are_no_sketch(rng, dtype, axes, noise):
    rows = rng.normal(size=(120, 20 * axes))
    rows[:, ::axes] = 9.8 + noise * rows[:, ::axes]
    assert find_layout(Rows(rows.astype(dtype))) is None


def test_the_detector_says_what_it_took_the_rows_for(office):
    rows = embed(office("ties"))
    for X in rows, embed(office("ties"), n_probes=8):
        detector = fit(X)
        assert detector.aspects_ == ("volume", "membership", "ties")
        assert "compared as graphs" in detector.describe()
    for X in rows - rows.mean(axis=0), PCA(10, random_state=0).fit_transform(rows):
        detector = fit(X)
        assert detector.aspects_ == ("features",)
        assert "compared as plain features" in detector.describe()
    assert "compare whole" in fit(rows, method="bootstrap", n_resamples=19).describe()


def test_the_user_can_say_what_the_rows_are(office):
    rows, graphs = embed(office("ties")), ("volume", "membership", "ties")
    assert fit(rows, aspects="features").aspects_ == ("features",)
    sketch = embed(office("ties"), n_probes=8).astype(float) / 3
    for X in rows - rows.mean(axis=0), sketch:
        assert fit(X).aspects_ == ("features",)
        assert fit(X, aspects="graph").aspects_ == graphs
    assert 60 in fit(sketch, aspects="graph").change_points_
    with pytest.raises(ValueError, match="these 29 columns cannot be such rows"):
        fit(rows[:, :29], aspects="graph")


def test_depths_that_move_against_each_other_are_no_graph(rng):
    rows = rng.normal(size=(100, 21)) - np.linspace(100, 500, 21)
    rows[60:, [1, 2, 15]] += [-15, -15, 15]
    assert find_layout(Rows(rows)) is None
