import numpy as np
import pytest

from skfrechet._core.aspects import VOLUME
from skfrechet._core.observations import Rows
from skfrechet._detection.bursts import oddness


@pytest.mark.parametrize(("length", "odd"), [(1, [40]), (2, [40, 41]), (3, [])])
def test_three_in_a_row_are_no_burst(rng, length, odd):
    logs = rng.uniform(0, 0.1, (90, 1))
    logs[40 : 40 + length] += 2
    sizes = oddness(VOLUME, Rows(logs).whole, np.zeros(90, int))
    assert np.flatnonzero(sizes).tolist() == odd
