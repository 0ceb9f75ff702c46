from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfrechet.io import snapshots_from_edges


def bins(times, **options):
    edges = pd.DataFrame({"time": times, "source": "a", "target": "b"})
    data = snapshots_from_edges(edges, directed=True, **options)
    labels = [str(time).removesuffix(" 00:00:00") for time in data.times]
    return dict(
        zip(labels, [snapshot.sum() for snapshot in data.snapshots], strict=True)
    )


node = st.integers(0, 4)


@given(
    st.lists(
        st.tuples(st.integers(-20, 20), node, node, st.integers(-3, 3)), min_size=1
    ),
    st.integers(1, 7),
    st.booleans(),
)
def test_snapshots_hold_the_sums_of_the_rows(rows, width, directed):
    edges = pd.DataFrame(rows, columns=list("ABCD"))
    original = edges.copy()
    data = snapshots_from_edges(
        edges,
        time="a",
        source=1,
        target="C",
        weight=-1,
        freq=width,
        directed=directed,
        empty="keep",
    )
    expected = Counter()
    for time, u, v, weight in rows:
        for pair in {(u, v)} if directed else {(u, v), (v, u)}:
            expected[time - time % width, *pair] += weight
    found = Counter(
        {
            (time, data.nodes[i], data.nodes[j]): weight
            for time, snapshot in zip(data.times, data.snapshots, strict=True)
            for (i, j), weight in snapshot.todok().items()
        }
    )
    assert found == expected
    assert (np.diff(data.times) == width).all()
    assert edges.equals(original)


DAYS = ["2024-01-07 23:59", "2024-01-08", "2024-01-22 12:00"]


@pytest.mark.parametrize(
    ("times", "options", "expected"),
    [
        (
            DAYS,
            {"freq": "W"},
            {"2024-01-01": 1, "2024-01-08": 1, "2024-01-15": 0, "2024-01-22": 1},
        ),
        (DAYS, {"freq": "2W"}, {"2024-01-01": 2, "2024-01-15": 1}),
        (DAYS, {"freq": "MS"}, {"2024-01-01": 3}),
        (
            DAYS,
            {"freq": "w", "empty": "drop", "start": "2024-01-08"},
            {"2024-01-08": 1, "2024-01-22": 1},
        ),
        (DAYS, {"freq": "h", "end": "2024-01-08"}, {"2024-01-07 23:00:00": 1}),
        (DAYS[:2], {"freq": pd.Timedelta("1D")}, {"2024-01-07": 1, "2024-01-08": 1}),
        ([5, 1, 5], {}, {"1": 1, "5": 2}),
        ([0.2, 0.3], {"freq": 0.1}, {"0.2": 1, "0.30000000000000004": 1}),
        ([3, 12, 13], {"freq": 10, "start": 3}, {"3": 2, "13": 1}),
        ([1704067200000], {"freq": "D"}, {"2024-01-01": 1}),
        (
            [1704067200],
            {"freq": "D", "tz": "America/New_York"},
            {"2023-12-31 00:00:00-05:00": 1},
        ),
        ([20240105], {"freq": "D", "date_format": "%Y%m%d"}, {"2024-01-05": 1}),
        (
            ["2024-01-02T00:30+01:00", "2024-01-01T20:00-02:00"],
            {"freq": "D"},
            {"2024-01-01 00:00:00+00:00": 2},
        ),
        (
            ["2024-03-31 23:30", "2024-04-01 00:30"],
            {"freq": "D", "tz": "Europe/Paris"},
            {"2024-03-31 00:00:00+01:00": 1, "2024-04-01 00:00:00+02:00": 1},
        ),
        (
            pd.period_range("2024-01", periods=2, freq="M"),
            {},
            {"2024-01-01": 1, "2024-02-01": 1},
        ),
    ],
)
def test_bins(times, options, expected):
    assert bins(times, **options) == expected


def test_times_can_be_the_index():
    edges = pd.DataFrame(
        {"u": [1, 2], "v": [2, 3]}, pd.to_datetime(["2024-01-01", "2024-01-03"])
    )
    assert len(snapshots_from_edges(edges, freq="D").snapshots) == 3


def test_stray_times_are_refused_until_the_user_decides():
    times = ["1979-12-31", *DAYS]
    with pytest.raises(ValueError, match=r"Row 0: .*2,295 empty.*start='2024-01-01'"):
        bins(times, freq="W")
    with pytest.raises(ValueError, match=r"Row 3: .*end='2024-01-29'"):
        bins([*DAYS, "2042-01-01"], freq="W")
    assert len(bins(times, freq="W", start="2024-01-01")) == 4
    assert len(bins(times, freq="W", empty="drop")) == 4
    assert len(bins(times, freq="Y", empty="keep")) == 46


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (np.arange(1000) * 1000, {"freq": 0.01}, "99,900,001 snapshots, and the limit"),
        (DAYS, {"freq": "5m"}, "'min' or in 'M'"),
        (DAYS, {"freq": "fortnight"}, "freq must be"),
        (DAYS, {"freq": 7}, "with a unit"),
        (DAYS, {"start": "01/02/2024"}, "start must be a date like"),
        (DAYS, {"start": "2030"}, "No row lies between"),
        (DAYS, {"tz": "Mars/Olympus"}, "not a known time zone"),
        (DAYS, {"weight": "size"}, "weight='size' does not name one column"),
        (DAYS, {"weight": "time", "time": 0}, "two parts"),
        ([1, np.nan], {}, "Row 1: the time is missing"),
        ([1.7e15], {"unit": "s"}, "not a date in unit='s'"),
        (["2024-01-01 10:00Z", "2024-01-01 11:00"], {}, "Row 1: .* has no zone"),
        (["13/01/2024", "01/13/2024"], {}, "Row 1: .*dayfirst"),
    ],
)
def test_errors_name_the_cause(times, options, message):
    with pytest.raises(ValueError, match=message):
        bins(times, **options)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_an_hour_that_clocks_skip_or_repeat_stays_in_its_day(day):
    edges = pd.DataFrame({"time": [f"{day} 02:30"], "from": "a", "to": "b"})
    with pytest.warns(UserWarning, match="skip or repeat"):
        data = snapshots_from_edges(edges, freq="D", tz="Europe/Paris")
    assert f"{data.times[0]:%Y-%m-%d}" == day
