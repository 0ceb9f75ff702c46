"""What is read from names and values, and what draws a warning or an error."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest

from skfrechet.io import snapshots_from_edges

TWO = ["2023-06-14 x>y", "2023-06-15 y>z"]
DAYS = ["2023-06-14", "2023-06-15"]
ENDS = {"from": ["x", "y"], "to": ["y", "z"]}


def table(header, first, second):
    return f"{header},from,to\n{first},x,y\n{second},y,z\n"


@pytest.mark.parametrize(
    ("header", "first", "second", "options"),
    [
        ("time,duration", "2023-06-14 23:00,02:30", "2023-06-15 09:00,00:45", {}),
        ("date,Talk time", "2023-06-14,25:30", "2023-06-15,00:45", {}),
        ("date,Week", "2023-06-14,24", "2023-06-15,24", {}),
        ("Year,Month,Day", "2023,6,14", "2023,6,15", {}),
        ("day,month,year,hour", "14,June,2023,5", "15,June,2023,23", {}),
        ("date", "45091", "45092.99", {"unit": "excel"}),
        ("date", "45091.9", "45092", {"unit": "excel", "tz": "Asia/Tokyo"}),
        (
            "t",
            "Wed Jun 14 2023 23:30:00 GMT+0200 (CEST)",
            "Thu Jun 15 2023 01:00:00 GMT-0500",
            {"tz": "UTC"},
        ),
        ("t", "2023-06-15 01:00 UTC+2", "2023-06-14 23:00 GMT-02:30", {"tz": "UTC"}),
        ("t", "Wed Jun 14 10:00:00 +0000 2023", "Wed Jun 14 20:00:00 PDT 2023", {}),
        ("t", '"Wed, 14 Jun 2023 02:00:00 -0000"', "14 Jun 2023 22:00 -0700 (PDT)", {}),
        ("t", "1686690000", "1686776400", {"tz": "UTC+05:30"}),
    ],
)
def test_times(read_text, listed, header, first, second, options):
    assert listed(read_text(table(header, first, second), freq="D", **options)) == TWO


def test_a_clock_completes_only_a_bare_date(read_text, listed):
    text = table("Time,Date", "23:10,2023-06-14", "09:00,2023-06-15")
    assert listed(read_text(text))[0] == "2023-06-14 23:10 x>y"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            table("sent,Month", "2023-06-14,6", "2023-06-15,6"),
            "time='sent'.*it is 'sent'",
        ),
        (table("t,born", "1,1990-06-14", "2,1991-06-15"), "time='born'.*it is 't'"),
        ("from,to,round\na,b,1\n", "time='round'"),
        ("t,source,author,to\n1,web,a,b\n2,ios,b,a\n", "source='author'"),
        ("t,from,to\n1,a,b; c\n", "Line 2.*split=';'"),
        ('t,from,to\n1,a,b\n2,b,"a,c"\n', "Line 3.*split=','"),
        ("t,from,to\n1,a@x,b@x c@x\n", "split=' '"),
        ("t,from,to\n1,a,NULL\n", "'NULL' is read as a node"),
        ("t,from,to\n1,7,1.23457E+18\n", "saved as a float"),
        ("t,user_id,movie_id\n2023-06-14,1,1\n", "bipartite=True"),
    ],
)
def test_a_second_reading_draws_a_warning(read_text, text, message):
    with pytest.warns(UserWarning, match=message):
        read_text(text)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to,count\na,b,3\n", {}, "which column is the time"),
        ("amount,from,to\n3,a,b\n", {}, "which column is the time"),
        (table("time", 45091, 45092), {"freq": "D"}, "unit='excel'"),
        (
            "t,from,to\n1,3,4\n2,4,NA\n",
            {},
            "Line 3: the target 'NA' is missing.*on_missing",
        ),
        ("t,from,to\n1,a,b\n2,b,c\n3,a\n", {}, "Line 4.*on_missing='skip'"),
        (table("t,end", "5,6", "7,2"), {"until": "end"}, "Line 3.*before it starts"),
        *[
            (table("date", *DAYS), {"freq": freq}, f"freq must be.*{freq}")
            for freq in ["1,5h", "1.5M", "1 5h", "2.5 MS", "3 m"]
        ],
    ],
)
def test_refusals(read_text, text, options, message):
    with pytest.raises(ValueError, match=message):
        read_text(text, **options)


@pytest.mark.parametrize(
    ("freq", "second"),
    [
        ("2 M", "2023-08-01"),
        (np.timedelta64(1, "M"), "2023-07-01"),
        (np.timedelta64(36, "h"), "2023-06-15 12:00"),
        (pd.offsets.MonthBegin(), "2023-07-01"),
        (pd.offsets.Hour(30), "2023-06-15 06:00"),
        ("1.5 days", "2023-06-15 12:00"),
    ],
)
def test_widths(read_text, freq, second):
    data = read_text(table("date", DAYS[0], "2023-09-01"), freq=freq, empty="keep")
    assert data.times[1] == pd.Timestamp(second)


def test_years_fractions_and_midnights_that_do_not_exist(read_text):
    assert read_text(table("year", 1999, 2001), freq="Y").times.year.tolist() == [
        1999,
        2000,
        2001,
    ]
    rows = "".join(f"{1686700000 + i / 100:.2f},a,b\n" for i in range(50))
    assert {s.sum() for s in read_text(rows, freq="10ms").snapshots} == {1}
    text = table("time", "2018-11-04 09:00", "2018-11-04 15:00")
    data = read_text(text, freq="6h", tz="America/Sao_Paulo", start="2018-11-04")
    assert data.times.hour.tolist() == [7, 13]


def test_users_and_items(read_text):
    data = read_text(",u,i,ts,label\n0,1,8,0.0,0\n1,2,9,5.0,0\n")
    assert data.columns == {"time": "ts", "source": "u", "target": "i"}


def test_ids_that_are_numbers(read_text, listed):
    text = "t,from,to\n1,3,4.0\n2,4,3.0\n3,200000,03\n4,3,2e+05\n"
    assert read_text(text).nodes.tolist() == ["03", "3", "4", "200000"]
    assert listed(read_text('t,from,to\n1,"Doe, Jo",1.10\n')) == ["1 Doe, Jo>1.10"]
    assert read_text("t,u,v,w\n1,a,b,10000000000000000000\n").snapshots[0].sum() == 1e19
    for kind, large in (float, 2**60), (np.float32, 2**25):
        edges = pd.DataFrame({"t": [1], "u": np.array([large], kind), "v": [1]})
        with pytest.raises(ValueError, match=r"Row 0.*float"):
            snapshots_from_edges(edges)


@pytest.mark.parametrize(
    "index",
    [
        pd.PeriodIndex(DAYS, freq="D"),
        pd.Index(map(datetime.date.fromisoformat, DAYS)),
        pd.Index(DAYS, name="sent"),
        pd.MultiIndex.from_arrays([[7, 8], pd.to_datetime(DAYS)]),
    ],
)
def test_the_time_in_any_index(listed, index):
    edges = pd.DataFrame(ENDS | {"size": [5, 6]}, index=index)
    with warnings.catch_warnings(action="error"):
        assert listed(snapshots_from_edges(edges, directed=True)) == TWO
    assert list(edges) == ["from", "to", "size"]
