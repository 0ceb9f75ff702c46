"""Recordings as loggers write them."""

import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skfrechet.__main__ import main
from skfrechet.io import read_signal, snapshots_from_signal

TIMES = pd.date_range("2024-03-14 23:58", periods=240, freq="s", name="time")
VALUES = np.random.default_rng(0).normal([20, 1150, 0], size=(240, 3)).round(3)
FRAME = pd.DataFrame(VALUES, TIMES, ["heat", "flow", "hum"])
EXPECTED = snapshots_from_signal(FRAME, 30)
HEADER, *ROWS = FRAME.to_csv().splitlines()
PLAIN, SECONDS = FRAME.reset_index(drop=True), np.arange(240)


@pytest.fixture
def read(tmp_path):
    def read(content, window="30s", **options):
        text = "\n".join(content) if isinstance(content, list) else content
        (tmp_path / "log").write_bytes(text if type(text) is bytes else text.encode())
        return read_signal(tmp_path / "log", window, **options)

    return read


def assert_same(data, times=EXPECTED.times, nodes=("heat", "flow", "hum")):
    assert_allclose(data.snapshots, EXPECTED.snapshots, atol=1e-9)
    assert data.nodes.tolist() == list(nodes)
    assert times is None or data.times.tolist() == list(times)


def timed(**columns):
    return pd.DataFrame(columns).join(PLAIN).to_csv(index=False)


def saved(frame, method, **options):
    getattr(frame, method)(file := io.BytesIO(), **options)
    return file.getvalue()


@given(
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), ("|", ".")]),
    st.sampled_from(["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %r"]),
    st.sampled_from(["utf-8", "utf-8-sig"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "Pump 7\n\n", "# a note\n", "Rate: 1 Hz\nBy: the plant\n"]),
    st.booleans(),
    st.booleans(),
)
def test_one_recording_in_many_dialects(
    tmp_path_factory, marks, form, encoding, ending, preamble, has_units, is_reversed
):
    frame = FRAME[::-1] if is_reversed else FRAME
    text = frame.to_csv(sep=marks[0], decimal=marks[1], date_format=form)
    header, _, rows = text.partition("\n")
    units = (marks[0].join(["", "°C", "l/min", "%"]) + "\n") * has_units
    text = f"{preamble}{header}\n{units}{rows}".replace("\n", ending)
    path = tmp_path_factory.getbasetemp() / "recording"
    path.write_bytes(text.encode(encoding))
    assert_same(read_signal(path, "30s"))


LONG = FRAME.melt(var_name="tag", ignore_index=False)
DATED = {
    "Unix times": timed(timestamp=TIMES.as_unit("s").asi8),
    "Unix milliseconds": timed(stamp=TIMES.as_unit("ms").asi8),
    "date and clock": timed(Date=TIMES.strftime("%d/%m/%Y"), Time=TIMES.time),
    "blanks": ["time heat flow hum", *(row.replace(",", " ") for row in ROWS)],
    "trailing comma": [HEADER, *(row + "," for row in ROWS)],
    "trailing comma in all": [row + "," for row in [HEADER, *ROWS]],
    "no name for the first": ["heat,flow,hum", *ROWS],
    "saved index": FRAME.reset_index().to_csv(),
    "four header lines": ["TOA5,a,CR1,7", HEADER, "TS,C,l/s,%", ",Avg,Avg,Smp", *ROWS],
    "levels": ["Price,Close,Close,Close", "Ticker,heat,flow,hum", "Date,,,", *ROWS],
    "commented header": ["# " + HEADER, *ROWS],
    "repeated header": [HEADER, *ROWS[:100], HEADER, *ROWS[100:]],
    "thousands": FRAME.map("{:,}".format).to_csv(sep="\t"),
    "long, by sensor": LONG.to_csv(),
    "long, by time": LONG.sort_index(kind="stable").to_csv(),
    "JSON": FRAME.reset_index().to_json(orient="records", date_format="iso"),
    "Parquet": saved(FRAME, "to_parquet"),
    "workbook": saved(FRAME, "to_excel"),
}
ELAPSED = {
    "seconds": timed(**{"Time (s)": SECONDS}),
    "milliseconds": timed(elapsed_ms=1000 * SECONDS),
    "unit row": timed(t=SECONDS).replace("hum\n", "hum\n[s],[K],[l],[%]\n"),
    "clock past midnight": timed(Uhrzeit=TIMES.time),
}


@pytest.mark.parametrize("name", DATED)
def test_layouts(read, name):
    assert_same(read(DATED[name]))


@pytest.mark.parametrize("name", ELAPSED)
def test_elapsed_times(read, name):
    assert_same(data := read(ELAPSED[name]), times=None)
    assert set(data.times.diff()[1:]) == {pd.Timedelta("30s")}


def test_advice_on_times_works(read):
    with pytest.raises(ValueError, match=r"unit='s'.*window=300"):
        read(timed(time=SECONDS))
    assert_same(read(timed(time=SECONDS), unit="s"), times=None)
    assert_same(read(timed(time=SECONDS), 30), times=range(0, 240, 30))


def test_files_without_names(read):
    array = io.BytesIO()
    np.save(array, VALUES)
    bare = {"header": False, "index": False}
    for content in array.getvalue(), saved(FRAME, "to_excel", **bare):
        assert_same(read(content, 30), range(0, 240, 30), [0, 1, 2])
    assert_same(read(pd.DataFrame(VALUES).to_csv(), 30), None, "012")
    assert read(FRAME["hum"].to_csv(index=False), 30).nodes.tolist() == ["hum"]
    assert (
        read(
            FRAME.assign(x=np.nan).to_csv(header=False, na_rep="nan"), channels=[1]
        ).n_rows
        == 240
    )


@pytest.mark.parametrize("counter", [SECONDS + 7, SECONDS % 100, -0.5 * SECONDS])
def test_a_counter_is_left_out_with_a_warning(read, counter):
    text = FRAME.assign(RECORD=counter).to_csv()
    with pytest.warns(UserWarning, match="'RECORD' is a counter"):
        assert_same(data := read(text))
    assert list(data.left_out) == ["RECORD"]
    assert read(text, channels=["RECORD", "hum"]).nodes.tolist() == ["RECORD", "hum"]


def test_what_cannot_be_told_is_said(read):
    with pytest.warns(UserWarning, match="more fields than the header"):
        assert_same(read([HEADER, *(row + ",1" for row in ROWS)]))
    with pytest.raises(ValueError, match="decimal=','"):
        read(FRAME[["flow"]].astype(int).map("{:,}".format).to_csv(sep="\t"))
    with pytest.raises(ValueError, match=r"Line 4: the channel 'hum' holds 'ERR'"):
        read([HEADER, *ROWS[:2], ROWS[2].rpartition(",")[0] + ",ERR", *ROWS[3:]])
    numbered = LONG.assign(tag=np.repeat([4, 5, 6], 240)).sort_index(kind="stable")
    assert_same(read(numbered.to_csv()), nodes="456")


def test_fillers(read):
    frame = FRAME.copy()
    frame.iloc[100, 2] = -9999
    with pytest.warns(UserWarning, match="missing_values=-9999"):
        data = read(frame.to_csv())
    assert_allclose(data.snapshots[0], EXPECTED.snapshots[0], atol=0.05)
    data = read(frame.to_csv(), missing_values=[-9999], on_missing="skip")
    assert (data.n_missing, data.n_incomplete) == (1, 0)
    assert_allclose(data.snapshots, EXPECTED.snapshots, atol=0.2)


def test_scattered_holes_cost_no_windows(rng):
    x = rng.normal(size=(3600, 20))
    x[rng.random(x.shape) < 0.05] = np.nan
    data = snapshots_from_signal(x, 60, on_missing="skip", correlation=True)
    assert (len(data.snapshots), data.n_incomplete) == (60, 0)
    assert_allclose(data.snapshots[0], pd.DataFrame(x[:60]).corr(), atol=0.12)
    assert np.linalg.eigvalsh(data.snapshots).min() > 0


def noise(times):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 2)), times)


def test_closing_hours_are_no_gaps_but_an_outage_is():
    days = pd.bdate_range("2024-03-04", periods=10)
    minutes = pd.date_range(days[0], "2024-03-16", freq="min")
    market = noise(minutes[minutes.normalize().isin(days)]).between_time(
        "9:30", "15:59"
    )
    for window, count in (100, 39), ("30min", 130), ("D", 10):
        assert len(snapshots_from_signal(market, window).snapshots) == count
    for window in 100, "30min":
        with pytest.raises(ValueError, match="gap"):
            snapshots_from_signal(market.drop(market.index[450:540]), window)
    assert (
        len(snapshots_from_signal(noise(pd.bdate_range("2024", periods=90)), 3).times)
        == 30
    )


@pytest.mark.parametrize("window", [64, "2s"])
def test_rounded_stamps_are_no_gaps(window):
    times = pd.date_range("2024", periods=6400, freq="20ms").floor("s")
    assert len(snapshots_from_signal(noise(times), window).times) in (100, 64)


@pytest.mark.parametrize(("window", "count"), [("1D", 92), ("W", 13), ("M", 3)])
def test_long_windows_follow_the_calendar(window, count):
    times = pd.date_range(
        "2023-10-01", "2023-12-31 23:00", freq="h", tz="Europe/Berlin"
    )
    frame = pl.from_pandas(noise(times).add_prefix("c").reset_index())
    starts = snapshots_from_signal(frame, window).times
    assert (len(starts), set(starts.hour), str(starts.tz)) == (
        count,
        {0},
        "Europe/Berlin",
    )


def test_an_interval_covers_skipped_windows(tmp_path, capsys):
    frame = noise(pd.date_range("2024-03-01", periods=3600, freq="s"))
    frame.iloc[2400:] += 2
    frame.drop(frame.index[2100:2700]).to_csv(tmp_path / "a.csv")
    flags = f"--window 1min --on-missing skip --json {tmp_path / 'a.json'}"
    assert main(["signal", str(tmp_path / "a.csv"), *flags.split()]) == 0
    (change,) = json.loads((tmp_path / "a.json").read_text())["changes"]
    assert (change["earliest"][11:], change["latest"][11:]) == ("00:35:00", "00:45:00")
    assert "Channels: '0', '1'" in capsys.readouterr().err


def test_a_column_of_remarks_is_left_out(read):
    remarks = np.where(np.arange(len(FRAME)) % 50, "", "checked")
    with pytest.warns(UserWarning, match="'note' is text, and is left out"):
        data = read(FRAME.assign(note=remarks).to_csv())
    assert data.left_out == {"note": "text"}
    assert_allclose(data.snapshots, EXPECTED.snapshots)
