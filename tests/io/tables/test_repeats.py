"""Rows that several files hold count once, and separate sources add up."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skfrechet.io import read_edge_list, read_signal, snapshots_from_edges

each_log = pytest.mark.parametrize(
    ("stamp", "people"), [("s", 40), ("s", 4), ("D", 40), ("D", 12), ("D", 4)]
)


def log(rng, stamp="s", people=40, n=3000):
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(
        np.sort(rng.random(n)) * 10, "D"
    )
    ends = rng.integers(people, size=(2, n))
    return pd.DataFrame({"time": times.floor(stamp), "from": ends[0], "to": ends[1]})


@pytest.fixture
def read(tmp_path):
    def saved_and_read(*parts):
        for i, part in enumerate(parts):
            part.to_csv(tmp_path / f"{i}.csv", index=False)
        return read_edge_list(tmp_path, freq="D", directed=True)

    return saved_and_read


def assert_holds(data, rows):
    expected = snapshots_from_edges(rows, freq="D", directed=True).snapshots
    assert_array_equal(*([m.toarray() for m in x] for x in (data.snapshots, expected)))


@each_log
def test_exports_that_overlap_count_once(rng, read, stamp, people):
    rows = log(rng, stamp, people, 6000)
    day = rows["time"].dt.day
    parts = (
        rows[day <= 6],
        rows[day >= 4].sample(frac=1, random_state=0),
        rows[day == 5],
    )
    data = read(*parts)
    assert_holds(data, rows)
    assert data.n_repeated == sum(map(len, parts)) - len(rows)


@pytest.mark.parametrize("stamp", ["s", "D"])
def test_a_late_row_and_half_a_day_do_not_double_the_overlap(rng, read, stamp):
    rows = log(rng, stamp)
    assert_holds(read(rows[:1650].drop(index=1400), rows[1230:]), rows)


@each_log
def test_hosts_that_share_some_jobs_add_up(rng, read, stamp, people):
    jobs = log(rng, stamp, people, 80)
    hosts = [pd.concat([log(rng, stamp, people), jobs]) for _ in range(3)]
    assert_holds(read(*hosts), pd.concat(hosts))


@each_log
@pytest.mark.parametrize("cut", [1510, 1650])
def test_a_rotation_within_a_day_loses_nothing(rng, read, stamp, people, cut):
    rows = log(rng, stamp, people)
    assert_holds(read(rows[:cut], rows[cut:]), rows)


def test_a_copy_in_any_form_counts_once(rng, read, tmp_path):
    rows = log(rng, n=4)
    (tmp_path / "old.gz").write_bytes(gzip.compress(rows.to_csv(sep=";").encode()))
    rows.to_parquet(tmp_path / "same.parquet")
    assert_holds(read(rows), rows)


def test_files_in_doubt_are_named(rng, read):
    rows = log(rng)
    with pytest.raises(ValueError, match=r"0.csv' and .*1.csv' share .* leave out"):
        read(*(rows.sample(frac=0.8, random_state=seed) for seed in (0, 1)))


def test_a_recording_counts_each_sample_once(rng, tmp_path):
    times = pd.date_range("2024", periods=600, freq="s", name="time")
    samples = pd.DataFrame(rng.normal(size=(600, 2)), times, ["a", "b"])
    samples.to_csv(tmp_path / "whole.txt")
    samples[:400].to_csv(tmp_path / "0.csv")
    samples[300:].to_csv(tmp_path / "1.csv")
    whole, parts = (read_signal(tmp_path / name, 50) for name in ("whole.txt", "*.csv"))
    assert_allclose(parts.snapshots, whole.snapshots)


def test_small_files_of_one_day_may_be_alike_by_chance(rng, read):
    rows = log(rng, "D", people=2, n=80)
    assert_holds(read(*(rows[i : i + 1] for i in range(80))), rows)
