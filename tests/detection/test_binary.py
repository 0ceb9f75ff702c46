from dataclasses import replace

from skfrechet._core.observations import Rows
from skfrechet._detection.binary import revise
from skfrechet._detection.permutation import PermutationTest
from skfrechet._detection.resampling import Resampler


def revised(X, locations):
    test = PermutationTest(Rows(X), 99, Resampler(0, None, int))
    root = test(0, len(X), 0.05)
    splits = [replace(root, location=k, is_split=True) for k in locations]
    final = revise(splits, test, lambda *span: test.locate(*span)[1], len(X), 0.05)
    return [split.change_point for split in final]


def test_locations_are_re_estimated_between_neighbours(shifted):
    assert revised(shifted, [26, 66]) == [30, 60]


def test_a_repeat_beside_a_change_is_dropped(shifted):
    assert revised(shifted, [30, 33, 60]) == [30, None, 60]
