import numpy as np
import pytest
from scipy import stats

from skfrechet import FrechetChangePointDetector
from skfrechet._detection.resampling import Resampler, p_value


def test_no_batch_repeats_the_draws_of_another(global_seed):
    batches = []
    resampler = Resampler(global_seed, None, batches.append)
    draws = resampler.draw(
        lambda rng, count: rng.random(count), 50, key=(), length=2**14, cost=1
    )
    assert len(batches) > 1
    assert len(set(draws)) == 50


def test_a_p_value_is_a_rank_that_counts_ties(rng):
    for statistic in range(1, 7):
        replicates = rng.integers(1, 6, 19)
        rank = stats.rankdata(-np.r_[statistic, replicates], "max")[0]
        assert p_value(statistic, replicates) == rank / 20


def test_the_whole_p_value_pays_for_the_test_of_order(rng):
    """That takes a tenth of alpha, and each of 100 ranks a hundredth."""
    detector = FrechetChangePointDetector(alpha=0.03, n_resamples=99, random_state=0)
    found = [detector.fit(X).p_value_ for X in rng.normal(size=(7, 30, 3))]
    assert np.median([100 * p % 1 for p in found if p < 1]) == pytest.approx(0.3)
