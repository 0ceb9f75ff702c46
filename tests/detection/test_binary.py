from skfrechet._detection.binary import prune


def shortness(start, cut, stop):
    return -min(cut - start, stop - cut), cut


def test_a_cut_is_judged_anew_when_its_neighbour_goes():
    assert prune([0, 30, 33, 60, 90], shortness, bar=-10) == [0, 30, 60, 90]


def test_the_weakest_go_until_few_enough_are_left():
    bounds = [0, 5, 30, 33, 70, 90]
    assert prune(bounds, shortness) == bounds
    assert prune(bounds, shortness, most=2) == [0, 30, 70, 90]
    assert prune(bounds, shortness, most=0) == [0, 90]
