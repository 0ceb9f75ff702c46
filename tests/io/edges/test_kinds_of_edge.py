from collections import Counter

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfrechet.io import snapshots_from_edges


def test_several_nodes_in_a_cell(read_text, listed):
    data = read_text("t,from,to,weight\n1,a,b; c;,2\n2,b;c,d;a,1\n", split=";")
    assert listed(data) == ["1 a>b 2", "1 a>c 2", "2 b>a", "2 b>d", "2 c>a", "2 c>d"]
    assert data.n_rows == 2
    data = read_text('{"t": 1, "from": "a", "to": ["b", 7]}\n')
    assert listed(data) == ["1 a>7", "1 a>b"]


def test_two_kinds_of_node(read_text, listed):
    data = read_text("t,user,item\n2023-06-14,1,1\n2023-06-14,1,2\n", bipartite=True)
    assert data.nodes.tolist() == ["user:1", "item:1", "item:2"]
    konect = "% bip unweighted\n% 1 1 1\n1 1 1 1686700000\n"
    assert listed(read_text(konect)) == ["1686700000 source:1>target:1"]
    assert listed(read_text(konect, bipartite=False)) == ["1686700000 1>1"]


def test_incomplete_rows_are_counted(read_text, listed):
    rows = "1,a,b,1\n,a,b,1\n2,,q,1\n2,a,b,NaN\n2,a\n9,a,b,1\n3,b,c,1\n"
    data = read_text("t,from,to,weight\n" + rows, on_missing="skip", end=5)
    assert listed(data) == ["1 a>b", "3 b>c"]
    assert (data.n_rows, data.n_incomplete, data.n_outside) == (7, 4, 1)
    assert data.nodes.tolist() == ["a", "b", "c"]


span = st.tuples(st.integers(0, 30), st.none() | st.integers(0, 15))


@given(st.lists(span, max_size=6), st.integers(1, 5), st.booleans(), st.booleans())
def test_an_edge_counts_in_every_bin_that_it_touches(spans, width, is_cut, is_dated):
    spans = [(12, 0), *spans]
    low, high = (8, 25) if is_cut else (0, 99)
    origin, day = (
        (pd.Timestamp("2023-01-01"), pd.Timedelta("1D")) if is_dated else (0, 1)
    )
    rows = [
        (origin + t * day, "a", "b", None if n is None else origin + (t + n) * day)
        for t, n in spans
    ]
    data = snapshots_from_edges(
        pd.DataFrame(rows, columns=["time", "from", "to", "last"]),
        until="last",
        freq=width * day,
        start=origin + low * day,
        end=origin + high * day,
        directed=True,
    )
    kept = [(t, n) for t, n in spans if t < high and (n is None or t + n >= low)]
    last = min(max(max(t + (n or 0) for t, n in kept), low), high - 1)
    expected = Counter(
        number
        for t, n in kept
        for number in {
            (d - low) // width
            for d in range(max(t, low), (last if n is None else min(t + n, last)) + 1)
        }
    )
    numbers = [(time - origin - low * day) // (width * day) for time in data.times]
    assert (
        Counter(dict(zip(numbers, (s.sum() for s in data.snapshots), strict=True)))
        == expected
    )


@pytest.mark.parametrize(("empty", "count"), [("auto", 20), ("drop", 4)])
def test_both_ends_share_one_order_of_day_and_month(read_text, empty, count):
    text = "from,to,begin,end\na,b,01/06/2023,03/06/2023\nb,c,20/06/2023,\n"
    data = read_text(text, time="begin", until="end", freq="D", empty=empty)
    assert len(data.times) == count
