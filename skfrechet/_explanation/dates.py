"""A known date: which snapshot it is, and how unusual it is among the other dates."""

import datetime
from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from skfrechet._core.cycle import without_cycles
from skfrechet._core.gaps import LocalGaps
from skfrechet._core.robust import SHORTEST
from skfrechet._core.timeline import (
    snapshot_labels,
    time_label,
    usual_step,
)
from skfrechet._detection.diagnosis import Diagnosis
from skfrechet._utils.checks import is_integer, is_real, require
from skfrechet._utils.extras import is_instance, pandas
from skfrechet._utils.times import dated_level, dates_in
from skfrechet._utils.typing import Floats, Span

_REACH = 7  # snapshots on each side of a date
UNUSUAL = 0.05  # the p-value at which a date is called so


class Rank(NamedTuple):
    p_value: float
    n_others: int  # the dates that it was compared with
    aspect: str  # in which it stands out most
    length: int  # of the spike or dip that it is; 0 if it is none


class DateRanker:
    """In a real network, the two sides of nearly any date differ more than by chance.

    So the gap between them is ranked among those of the network's other dates. So is
    the gap from its first one or two snapshots to both sides, for a spike or a dip.
    """

    def __init__(self, diagnosis: Diagnosis) -> None:
        self._length = len(diagnosis.points)
        self._aspects = {
            name: LocalGaps(without_cycles(points, diagnosis.periods), 2 * _REACH - 1)
            for name, points, *_ in diagnosis.aspects
        }
        self._shapes = list(product(self._aspects, range(1, SHORTEST)))
        self._pulses = np.array(
            [_pulses(self._aspects[name], length) for name, length in self._shapes]
        )

    def rank(self, index: int) -> Rank:
        n = self._length
        before, after = min(_REACH, index), min(_REACH, n - index)
        places = np.arange(before, n - after + 1)
        is_compared = (np.abs(places - index) >= _REACH) | (places == index)
        own = np.flatnonzero(places[is_compared] == index)[0]
        sides = range(-before, 0), range(after)
        gaps = np.array(
            [
                _sharpened(g.squared(*sides)[places].round(9))
                for g in self._aspects.values()
            ]
        )
        steps = _heights(gaps[:, is_compared])
        pulses = _heights(self._pulses[:, places[is_compared]])
        heights = np.vstack([steps, pulses.max(axis=0)])
        ranks = stats.rankdata(-heights, "max", axis=1)
        # The best of those ranks is ranked again. Ties go by the gaps' heights.
        scores = ranks.min(axis=0) - stats.rankdata(heights.max(axis=0)) / (n + 1)
        p_value = float(np.mean(scores <= scores[own]))
        aspect, length = list(self._aspects)[ranks[:-1, own].argmin()], 0
        is_pulse = ranks[-1, own] <= max(UNUSUAL * len(scores), 1)
        if is_pulse and heights[-1, own] > steps[:, own].max():
            aspect, length = self._shapes[pulses[:, own].argmax()]
        return Rank(p_value, len(scores) - 1, aspect, length)


def _heights(gaps: Floats) -> Floats:
    """Return each row of gaps in units of its large ones."""
    return gaps / np.maximum(np.quantile(gaps, 0.9, axis=1, keepdims=True), 1e-9)


def _pulses(gaps: LocalGaps, length: int) -> Floats:
    """Return how far so many snapshots from each date lie from those on both sides.

    It is the inner product of their mean's offsets from the two sides, so it is about 0
    at a step.
    """
    earlier, inside = range(-SHORTEST, 0), range(length)
    later, gap = range(length, length + SHORTEST), partial(gaps.squared, unbiased=False)
    products = (gap(inside, earlier) + gap(inside, later) - gap(earlier, later)) / 2
    return products.round(9)


def _sharpened(gaps: Floats) -> Floats:
    """Take off half of the gaps nearby, so that one change fills fewer ranks."""
    padded = np.pad(gaps, SHORTEST, mode="edge")
    return gaps - (padded[: len(gaps)] + padded[-len(gaps) :]) / 4


def event_pairs(events: Any, has_dates: bool) -> list[tuple[Any, Any]]:
    """Return the date or index of each known event, and its description."""
    if is_instance(events, "pandas", "DataFrame"):
        when = events["date" if has_dates else "index"]
        return list(zip(when, events["description"], strict=True))
    if isinstance(events, Mapping):
        return list(events.items())
    return [(moment, "") for moment in (() if events is None else events)]


def index_of(date: Any, times: Any, n: int) -> int:
    """Return the snapshot of a date, or in a gap the next; not too near an end."""
    index = int(date) if is_integer(date) else _search(date, times)
    if SHORTEST <= index <= n - SHORTEST:
        return index
    first, *_, last = snapshot_labels(times, n)
    name = f"Snapshot {date}" if is_integer(date) else time_label(date)
    if not 0 <= index < n:
        raise ValueError(
            f"{name} lies outside the data, whose {n:,} snapshots run from {first} to "
            f"{last}."
        )
    raise ValueError(
        f"{name} is too near the {'start' if index < SHORTEST else 'end'} of the data: "
        f"it needs {SHORTEST} snapshots on each side."
    )


def span_of(span: Any, times: Any, n: int, name: str) -> Span:
    """Return the snapshots from one date or index up to, but without, another."""
    is_pair = isinstance(span, tuple | list | np.ndarray) and len(span) == 2
    require(is_pair, name, span, "a (start, stop) of dates or indices")
    places = [
        int(end) if is_integer(end) else max(_search(end, times), 0) for end in span
    ]
    start, stop, _ = slice(*places).indices(n)
    require(start < stop, name, span, f"a span with some of the {n:,} snapshots")
    return start, stop


def _search(date: Any, times: Any) -> int:
    if times is None:
        raise ValueError(
            f"{date!r} is no index, and the snapshots have no dates. Pass times=."
        )
    starts = dated_level(times)
    if all(isinstance(start, str) for start in starts):
        starts = dates_in(list(starts)) or starts
    try:
        starts = pandas.Index(starts)
        if isinstance(starts, pandas.PeriodIndex):
            starts = starts.to_timestamp()
        elif starts.dtype.kind == "O":
            starts = pandas.to_datetime([getattr(s, "left", s) for s in starts])
        moment = _like(date, starts)
        if not starts.is_monotonic_increasing:
            raise ValueError("those are not in order")
        step = usual_step(starts[1:] - starts[:-1])
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{date!r} cannot be placed among the times of the snapshots ({error}). "
            "Give an index instead."
        ) from error
    later = int(starts.searchsorted(moment, "right"))
    if later == 0:
        return -1
    # A month or a day can be a little longer than the usual step, without any gap.
    has_gap = later == len(starts) or starts[later] - starts[later - 1] > 1.5 * step
    return later if has_gap and moment >= starts[later - 1] + step else later - 1


def _like(date: Any, starts: Any) -> Any:
    """Return a date as the same kind of time, and in the same zone."""
    if starts.dtype.kind == "m":
        return pandas.Timedelta(date, "s") if is_real(date) else pandas.Timedelta(date)
    if starts.dtype.kind != "M":
        if not is_real(date):
            raise TypeError("those are numbers")
        return date
    date = getattr(date, "start_time", date)  # of a pandas Period
    if not isinstance(date, str | datetime.date | np.datetime64) or pandas.isna(date):
        raise TypeError("those are dates")
    moment = pandas.Timestamp(date)
    if moment.tz is None or starts.tz is None:
        return moment.tz_localize(
            starts.tz, ambiguous=True, nonexistent="shift_forward"
        )
    return moment
