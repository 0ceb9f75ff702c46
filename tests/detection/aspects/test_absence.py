import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet._detection.aspects.absence import fill_absences, has_turnover

TIME = np.arange(120)[:, None]


def staying(rng, keep=0.95):
    """Whether each of 40 people is there; each stays in or out with chance keep."""
    drawn = np.maximum.accumulate(TIME * (rng.random((120, 40)) > keep))
    return np.take_along_axis(rng.random((120, 40)) < 0.8, drawn, axis=0)


def embedded(rng, present, change=120):
    """Four communities, of which a third of the people change at ``change``."""
    people = np.arange(40)
    group = (people + (change <= TIME) * (people % 3 == 0)) % 4
    chances = np.where(group[:, :, None] == group[:, None], 0.5, 0.06)
    there = present[:, :, None] & present[:, None]
    links = np.triu(rng.random(chances.shape) < chances * there, 1)
    return SPDLogEuclideanTransformer().fit_transform(links | links.swapaxes(1, 2))


def fit(X):
    return FrechetChangePointDetector(random_state=0).fit(X)


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_an_absent_feature_takes_its_usual_value(rng, container):
    present, values = staying(rng), rng.uniform(1, 2, size=(120, 40))
    present[:2], present[2:4] = True, False
    X = np.where(present, values, rng.choice([0, -2.3], 40))
    given = container(X)
    filled = fill_absences(given)
    assert type(filled) is type(given)
    usual = np.average(values, axis=0, weights=present)
    expected = np.where(present, values - usual, 0)
    assert_allclose(sparse.csr_array(filled).toarray(), expected, atol=1e-12)
    assert_array_equal(sparse.csr_array(given).toarray(), X)


def test_only_lasting_absences_of_a_few_at_a_time_are_turnover(rng):
    values, passing = rng.uniform(1, 2, (120, 40)), rng.random((120, 40)) > 0.05
    waves = (rng.random((6, 40)) > 0.2)[TIME[:, 0] // 20]
    assert has_turnover(values * staying(rng))
    assert has_turnover(values * staying(rng) * passing)
    for present in True, passing, waves, waves & passing, staying(rng, keep=0):
        assert not has_turnover(values * present)
    assert not has_turnover(1.0 * staying(rng))  # these zeros are data


@pytest.mark.parametrize("keep", [0.93, 0.98])
def test_changes_are_found_among_people_who_join_and_leave(rng, keep):
    quiet = [fit(embedded(rng, staying(rng, keep))) for _ in range(8)]
    assert sum(detector.change_points_.size > 0 for detector in quiet) <= 2
    rows = embedded(rng, staying(rng, keep), change=70)
    for detector in fit(rows), fit(sparse.csr_array(rows.round(12))):
        assert detector.change_points_.tolist() == [70]
        assert "come and go" in detector.describe()


def test_a_group_that_leaves_is_a_change(rng):
    stays = (TIME < 50) | (np.arange(40) >= 14)
    for present in stays, stays & staying(rng):
        assert fit(embedded(rng, present)).change_points_ == pytest.approx([50], abs=1)
