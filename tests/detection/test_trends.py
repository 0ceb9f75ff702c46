import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfrechet import FrechetChangePointDetector
from skfrechet._detection.trends import _best_ramp, _legs


def mail(rng, levels):
    counts = np.tril(rng.poisson(levels[:, None, None] * np.ones((20, 20))), -1)
    return counts + counts.swapaxes(1, 2)


@given(st.integers(0, 10**6), st.integers(2, 25))
def test_the_ramp_is_the_least_squares_one(seed, n):
    values, t = np.random.default_rng(seed).normal(size=n).cumsum(), np.arange(n)

    def error(start, stop):
        shape = np.c_[np.interp(t, [start, stop], [0, 1]), np.ones(n)]
        return np.square(shape @ np.linalg.lstsq(shape, values, None)[0] - values).sum()

    start, stop, found = _best_ramp(values)
    least = min(error(a, b) for b in range(n) for a in range(b))
    assert (found, error(start, stop)) == pytest.approx((least, least), abs=1e-8)


@given(st.integers(0, 10**6))
def test_legs_take_turns_and_hold_no_large_setback(seed):
    level = np.random.default_rng(seed).normal(size=80).cumsum()
    legs = _legs(level, 3)
    moves = np.array([level[last] - level[first] for first, last in legs])
    assert (np.abs(moves) > 3).all()
    assert (moves[1:] * moves[:-1] < 0).all()
    assert bool(legs) == (np.ptp(level) > 3)
    for (first, last), move in zip(legs, moves, strict=True):
        rise = np.sign(move) * level[first : last + 1]
        assert (np.maximum.accumulate(rise) - rise).max() <= 3


@pytest.mark.parametrize("week", [[1] * 7, [1, 1, 1, 1, 1, 0.3, 0.3]])
def test_a_rise_and_a_fall_of_the_traffic(rng, pipeline, week):
    levels = 8 ** np.interp(np.arange(210), [30, 70, 130, 180], [0, 1, 1, 0.3])
    days = pd.date_range("2024-01-01", periods=210)
    detector = pipeline.fit(pd.Series(list(mail(rng, levels * (week * 30))), days))[-1]
    assert np.abs(detector.trends_ - [[30, 71], [130, 181]]).max() <= 8
    first, last = (day.date() for day in days[detector.trends_[0] - [0, 1]])
    assert f"The volume grew between {first} and {last}, shrank" in detector.describe()


def test_a_slide_beneath_a_deep_cycle(rng, pipeline, data_file):
    counts = np.load(data_file("backgrounds/baboons_4h.npz"))["snapshots"].astype(int)
    shares = 8 ** np.interp(np.arange(len(counts)), [85, 115], [0, -1])
    kept = np.tril(rng.binomial(counts, shares[:, None, None]), -1)
    trends = pipeline.fit(kept + kept.swapaxes(1, 2))[-1].trends_
    assert any(start < 95 and stop > 105 for start, stop in trends)


@pytest.mark.parametrize("levels", [[1, 1], [1, 5], [1, 1.5, 2.2, 3.3], [3, 0, 3]])
def test_steps_are_no_trend(rng, pipeline, levels):
    detector = pipeline.fit(mail(rng, np.repeat(levels, 40)))[-1]
    assert detector.trends_.shape == (0, 2)
    assert detector.trends_.dtype.kind == "i"


def test_no_trend_runs_across_a_collapse(rng, pipeline):
    levels = np.geomspace(1, 40, 160) / np.repeat([1, 20], 80)
    (_, stop), (start, _) = pipeline.fit(mail(rng, levels))[-1].trends_
    assert stop <= 80 <= start


def test_the_level_of_one_feature_among_many(rng):
    X = rng.normal(size=(200, 20))
    X[:, 3] += np.interp(np.arange(200), [70, 130], [0, 8])
    detector = FrechetChangePointDetector(random_state=0).fit(X)
    assert np.abs(detector.trends_ - [[70, 131]]).max() <= 12
    assert (
        "1 slow trend. The level moved one way between snapshot" in detector.describe()
    )
