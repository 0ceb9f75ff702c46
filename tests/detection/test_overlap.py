"""Rolling windows: noise has no change, and a real one shows."""

import numpy as np
import pandas as pd
import pytest

from skfrechet import FrechetChangePointDetector


def rolling(samples, window):
    return pd.DataFrame(samples).rolling(window).mean().dropna().to_numpy()


def correlations(samples):
    return (
        pd.DataFrame(samples).rolling(50).corr().dropna().to_numpy().reshape(-1, 3, 3)
    )


def test_rolling_correlations(rng, pipeline):
    false, found = 0, 0
    for samples in rng.standard_t(5, size=(30, 500, 3)):
        false += len(pipeline.fit(correlations(samples))[-1].change_points_) > 0
        samples[300:, 1] += 3 * samples[300:, 0]
        starts = pipeline.fit(correlations(samples))[-1].summary()["index"]
        found += starts.between(245, 305).any()
    assert false <= 6  # under two are due
    assert found >= 21


def test_exponential_windows_of_noise(rng, pipeline):
    false = 0
    for samples in rng.normal(size=(10, 400, 3)):
        windows = pd.DataFrame(samples).ewm(span=40, min_periods=40).corr().dropna()
        false += len(pipeline.fit(windows)[-1].change_points_) > 0
    assert false <= 3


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
