"""Rolling windows: their echo is found, noise has no change, and a real one shows."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector
from skfrechet._core.observations import Rows
from skfrechet._detection.overlap import step_correlation, window_length


def rolling(samples, window):
    return pd.DataFrame(samples).rolling(window).mean().dropna().to_numpy()


@pytest.mark.parametrize("window", [3, 7, 40, 150])
def test_the_echo_tells_the_window(window, rng):
    rows = rolling(rng.standard_t(3, size=(600, 4)), window)
    assert window_length(Rows(rows).whole) == window


def test_drift_cycles_and_episodes_have_none(rng):
    noise, t = rng.normal(size=(400, 4)), np.arange(400)[:, None]
    episode = 50.0 * ((t > 100) & (t < 160)) * np.ones(4)
    for rows in [
        noise,
        episode,
        noise.cumsum(axis=0) + episode,
        lfilter([1], [1, -0.9], noise, axis=0),
        np.sin(t / 3.1 + np.arange(4)) + 0.01 * noise,
        np.log1p(t * np.arange(1, 5)) + episode,
    ]:
        assert window_length(Rows(rows).whole) == 1


@pytest.mark.parametrize("memory", [0.5, 0.9, 0.98])
@pytest.mark.parametrize(("n", "width"), [(150, 1000), (1100, 200)])
def test_nor_has_wide_drift_though_its_main_axes_are_waves(rng, memory, n, width):
    rows = lfilter([1], [1, -memory], rng.normal(size=(n, width)), axis=0)
    rows[n // 2 :] += 1
    assert window_length(Rows(rows).whole) == 1


def test_the_correlation_of_steps_is_the_literal_one(rng):
    rows = rolling(rng.standard_t(3, size=(80, 30)), 5)
    steps = np.diff(rows, axis=0)
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    steps /= np.maximum(lengths, np.median(lengths))
    for lag in 3, 5, 20:
        literal = np.sum(steps[lag:] * steps[:-lag]) / np.sum(steps**2)
        assert step_correlation(Rows(rows).whole, lag) == pytest.approx(literal)


def correlations(samples):
    return (
        pd.DataFrame(samples).rolling(50).corr().dropna().to_numpy().reshape(-1, 3, 3)
    )


def test_rolling_correlations(rng, pipeline):
    false, found = 0, 0
    for samples in rng.standard_t(5, size=(10, 500, 3)):
        false += len(pipeline.fit(correlations(samples))[-1].change_points_) > 0
        samples[300:, 1] += 3 * samples[300:, 0]
        starts = pipeline.fit(correlations(samples))[-1].summary()["index"]
        found += starts.between(245, 305).any()
    assert false <= 3  # under one is due
    assert found >= 7
    assert "windows that overlap, 50 at a time" in pipeline[-1].describe()


@pytest.mark.parametrize(
    "settings",
    [{"drift": "segment"}, {"n_change_points": 12}, {"dependence": "none"}, {"c": 0.3}],
)
def test_other_settings_describe_each_change(settings, rng):
    samples = rng.normal(size=(300, 3)) + 5 * (np.arange(300) > 170)[:, None]
    detector = FrechetChangePointDetector(n_resamples=99, random_state=0, **settings)
    rows = rolling(samples, 40)
    table = detector.fit(rows).summary()
    assert table["index"].between(130, 175).any()
    assert (table["earliest"] <= table["index"]).all()
    assert (table["index"] <= table["latest"]).all()
    assert np.isfinite(detector.score(rows))
