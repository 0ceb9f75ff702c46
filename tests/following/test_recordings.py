from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfrechet.io import read_signal

SKIP = "--on-missing", "skip"


@pytest.fixture
def samples(rng):
    """Three channels, by the hour for 60 days."""
    table = pd.DataFrame(rng.normal(size=(1440, 3)).round(5), columns=[*"abc"])
    table.insert(0, "time", pd.date_range("2024-03-01", periods=1440, freq="h"))
    return table


def write(rows, name="log.csv"):
    rows.to_csv(name, index=False)


def long(table):
    rows = table.melt("time", var_name="sensor")
    return rows.sort_values("time", kind="stable", ignore_index=True)


FORMS = {
    "calendar": (lambda f: f, {"window": "D"}),
    "overlapping": (lambda f: f, {"window": "30h", "step": "20h"}),
    "counted": (lambda f: f, {"window": 10, "step": 23}),
    "series": (lambda f: f[:100], {"window": 1}),
    "ties": (lambda f: f.assign(time=f["time"].dt.floor("4h")), {"window": 23}),
    "rate": (lambda f: f.drop(columns="time"), {"window": "2s", "rate": 11}),
    "sensors": (long, {"window": "20h"}),
    "sensors' series": (lambda f: long(f[:100]), {"window": 1}),
    "offsets": (
        lambda f: f.assign(time=f["time"].dt.tz_localize("UTC").dt.tz_convert("CET")),
        {"window": "20h"},
    ),
    "nights": (lambda f: f[f["time"].dt.hour.between(8, 15)], {"window": "4h"}),
    "idle columns": (lambda f: f.assign(n=f.index, note=""), {"window": 20}),
}


@pytest.mark.filterwarnings("ignore:The column .* is left out")
@pytest.mark.parametrize("form", FORMS)
def test_files_that_come_and_go_read_as_one_recording(runs, samples, form):
    change, options = FORMS[form]
    samples, flags = change(samples), [f"--{k}={v}" for k, v in options.items()]
    write(samples)
    data = read_signal("log.csv", **options)
    Path("logs").mkdir()
    cuts = np.array([0.75, 0.76, 0.803, 0.9]) * len(samples)
    for number, rows in samples.groupby(
        cuts.searchsorted(range(len(samples)), "right")
    ):
        write(rows.replace("", "some words" if number else ""), f"logs/{number}.csv")
        told = runs("logs", *flags)
        assert "left out" in told if form == "idle columns" and not number else not told
        Path(f"logs/{number - 1}.csv").unlink(missing_ok=True)
    assert runs.times() == list(data.times)
    assert_allclose(runs.means(), runs.means_of(data.snapshots), atol=1e-9)


@pytest.mark.parametrize("flags", [[], ["--correlation"]])
def test_shrunk_windows_do_not_depend_on_when_it_runs(runs, samples, flags):
    def snapshots(state, stops):
        runs.batches.clear()
        for stop in stops:
            write(samples[:stop])
            runs("log.csv", "--window", 4, "--state", state, *flags)
        return np.vstack([batch.snapshots for batch in runs.batches])

    assert_allclose(snapshots("a", [200, 207, 220, 300]), snapshots("b", [200, 300]))


@pytest.mark.parametrize("form", [long, lambda f: f, lambda f: f.dropna(axis=1)])
def test_a_dead_channel_is_held_until_it_comes_back(runs, samples, form):
    expected = samples.copy()
    expected.loc[1100:1299, "b"] = samples.loc[1099, "b"]
    samples.loc[1100:1299, "b"] = np.nan
    Path("logs").mkdir()
    for start, stop in (
        (0, 1100),
        (1100, 1200),
        (1200, 1225),
        (1225, 1300),
        (1300, 1440),
    ):
        write(form(samples[start:stop]).dropna(subset=[]), f"logs/{start}.csv")
        told = runs("logs", "--window", 20, *SKIP)
        assert ("The channel 'b' has had no values" in told) == (start > 0)
    means = expected[[*"abc"]].to_numpy().reshape(-1, 20, 3).mean(axis=1)
    assert_allclose(runs.means(), means, atol=1e-9)


def test_windows_that_are_all_passed_over_are_told(runs, samples):
    write(samples[:1100]), runs("log.csv", "--window", 20, *SKIP)
    samples.loc[1100:, [*"abc"]] = np.nan
    write(samples)
    assert "The last 17 windows lack" in runs("log.csv", "--window", 20, *SKIP)


@pytest.mark.parametrize("year", [2025, 2204])
def test_a_mistyped_year_that_stays_only_loses_its_sample(runs, samples, year):
    samples = samples[:100].copy()
    samples.loc[70, "time"] = samples.loc[70, "time"].replace(year=year)
    for stop in 60, 71, 100:
        write(samples[:stop])
        told = runs("log.csv", "--window", 1)
        assert (f"Not counted yet: 1 row from {year}" in told) == (stop > 70)
    assert runs.times() == list(samples["time"].drop(70))


@pytest.mark.parametrize("late", [1090, 1010])
def test_late_samples_are_told_once(runs, samples, late):
    write(samples[:1104].drop(late)), runs("log.csv", "--window", "D")
    write(samples[:1110])
    assert "1 row came for bins" in runs("log.csv", "--window", "D")
    assert runs("log.csv", "--window", "D") == ""


def test_fewer_channels_are_refused(runs, samples):
    write(samples), runs("log.csv", "--window", 20)
    told = runs("log.csv", "--window", 20, "--channels", "a", "c", status=1)
    assert "made with the channel 'b'" in told


def test_samples_without_times_may_be_copied_from_the_middle_of_a_file(runs, samples):
    samples = samples.drop(columns="time")
    write(samples, "a.csv"), write(samples[500:600], "b.csv")
    assert runs("?.csv", "--window", 20) == ""
    assert_allclose(runs.means(), samples.to_numpy().reshape(-1, 20, 3).mean(axis=1))


def test_equal_samples_without_times_are_no_copies(runs):
    values = np.arange(50) % 3
    Path("logs").mkdir()
    for day, value in enumerate(values):
        Path(f"logs/{day:02}.csv").write_text(f"errors\n{value}\n")
        if day > 44:
            assert runs("logs", "--window", 1) == ""
    assert_allclose(runs.means()[:, 0], values, atol=1e-9)
