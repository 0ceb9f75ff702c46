import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.covariance import oas

from skfrechet.__main__ import main
from skfrechet.explain import explain_changes
from skfrechet.io import snapshots_from_signal

TIMES = pd.date_range("2023-05-01", periods=3000, freq="100ms", tz="Europe/Paris")


@pytest.fixture
def recording(rng):
    """Channel c rises at sample 1000; a and b become correlated at 2000."""
    frame = pd.DataFrame(rng.normal(size=(3000, 4)), TIMES, list("abcd"))
    frame.iloc[1000:, 2] += 2
    frame.iloc[2000:, 1] = 0.8 * frame["a"].iloc[2000:] + 0.6 * frame["b"].iloc[2000:]
    return frame.assign(flat=0.1) * [1e-12, 1, 1e6, 1, 1]


@given(st.integers(5, 40), st.integers(1, 3))
def test_snapshots_are_the_second_moments(window, width):
    x = np.random.default_rng(window).normal(3, 2, size=(4 * window, width))
    z = np.column_stack([(x - x.mean(axis=0)) / x.std(axis=0), np.ones(len(x))])
    ridge = np.diag([1e-3] * width + [0])
    expected = [part.T @ part / window + ridge for part in np.split(z, 4)]
    assert_allclose(snapshots_from_signal(x, window).snapshots, expected, atol=1e-12)


def test_correlations_and_shrinkage(rng):
    x = rng.normal(size=(60, 8))
    found = snapshots_from_signal(x, 30, correlation=True).snapshots[1]
    assert_allclose(found, np.corrcoef(x[30:].T), atol=1e-3)
    short = snapshots_from_signal(x, 6).snapshots[0]
    covariance = short[:8, :8] - np.outer(short[8, :8], short[8, :8]) - 1e-3 * np.eye(8)
    assert_allclose(covariance, oas(x[:6] / x.std(axis=0))[0], atol=1e-12)


@pytest.mark.parametrize(("window", "step"), [("5s", "2s"), (50, "2s"), ("5s", 20)])
def test_counts_and_durations_agree(recording, window, step):
    expected = snapshots_from_signal(recording, 50, step=20)
    for signal, options in [
        (recording, {}),
        (recording.reset_index(names="when").astype({"when": str}), {}),
        (recording.to_numpy(), {"rate": 10}),
    ]:
        data = snapshots_from_signal(signal, window, step=step, **options)
        assert_allclose(data.snapshots, expected.snapshots, atol=1e-9)
        assert data.times[1] - data.times[0] == pd.Timedelta("2s")


def test_from_a_recording_to_its_changes(recording, pipeline):
    original, data = recording.copy(), snapshots_from_signal(recording, "5s")
    pipeline[-1].set_params(alpha=0.002)
    detector = pipeline.fit(data.snapshots)[-1]
    assert list(data.times[detector.change_points_]) == [TIMES[1000], TIMES[2000]]
    level, coupling = explain_changes(pipeline, nodes=data.nodes, top=None)
    assert level.nodes["node"][0] == "c"
    assert set(coupling.nodes["node"][:2]) == {"a", "b"}
    assert {*level.nodes["node"], *level.links["target"]} <= set(data.nodes)
    assert level.nodes["share"].sum() == pytest.approx(1)
    assert recording.equals(original)
    data = snapshots_from_signal(recording, "5s", correlation=True)
    assert pipeline.fit(data.snapshots)[-1].change_points_.tolist() == [40]


@pytest.mark.parametrize("window", [50, "5s"])
def test_gaps_and_missing_values(recording, window):
    holed = recording.copy()
    holed.iloc[120, 1] = np.nan
    for signal, message in (
        (holed, "Sample 120.*'b'"),
        (recording.drop(TIMES[110:145]), "gap"),
    ):
        with pytest.raises(ValueError, match=f"{message}.*on_missing='skip'"):
            snapshots_from_signal(signal, window)
        data = snapshots_from_signal(signal, window, on_missing="skip")
        assert data.n_incomplete + data.n_missing == 1
        assert np.isfinite(data.snapshots).all()


@pytest.mark.parametrize(
    ("signal", "window", "message"),
    [
        (
            pd.DataFrame({"a": range(9), "who": [1] * 8 + ["x"]}),
            3,
            "'who' holds 'x'.*channels=",
        ),
        (
            pd.DataFrame({"a": range(9)}, TIMES[[0, 1, 3, 2, 4, 5, 6, 7, 8]]),
            3,
            "out of order",
        ),
        (np.ones((9, 2)) * 1j, 3, "not a real number"),
        (np.ma.masked_equal(np.arange(9.0), 4), 3, "Sample 4"),
        (np.ones((3, 900)), 50, "Samples must be on the rows"),
        (np.ones((90, 2)), "5s", "rate="),
        (np.ones((90, 2)), 0, "at least 1"),
    ],
)
def test_bad_signals(signal, window, message):
    with pytest.raises(ValueError, match=message):
        snapshots_from_signal(signal, window)


@pytest.mark.parametrize("form", [{}, {"sep": ";", "decimal": ","}])
def test_the_command_line(recording, tmp_path, monkeypatch, capsys, form):
    monkeypatch.chdir(tmp_path)
    command = ["signal", "s.csv", "--window", "5s", "--alpha=0.002", "--plot", "o.png"]
    recording.to_csv("s.csv", **form)
    assert main([*command, "--json", "o.json", "--csv", "o.csv"]) == 0
    assert "2023-05-01 00:01:40+02:00" in capsys.readouterr().out
    changes = json.loads((tmp_path / "o.json").read_text())["changes"]
    assert ([c["index"] for c in changes], changes[0]["nodes"][0]["node"]) == (
        [20, 40],
        "c",
    )
    recording.to_csv("s.csv", header=False, index=False, **form)
    assert main([*command, "--rate", "10", "--quiet"]) == 0
    assert "100.0" in capsys.readouterr().out
