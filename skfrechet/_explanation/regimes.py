"""What each segment was like, and what a cycle does."""

import calendar
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from skfrechet._core.timeline import calendar_periods
from skfrechet._explanation import words
from skfrechet._explanation.channels import MEAN, SPREAD, Channels
from skfrechet._explanation.networks import NAMED, Network
from skfrechet._explanation.source import Source
from skfrechet._explanation.stretches import is_wild, typical
from skfrechet._utils.times import is_date, moments


def regime_rows(source: Source, detector: Any) -> list[dict[str, Any]]:
    rows, data = [], source.data
    for start, stop in pairwise(
        [0, *detector.change_points_.tolist(), len(source.labels)]
    ):
        row = {"start": start, "stop": stop, "state": int(detector.states_[start])}
        if isinstance(data, Channels):
            rows.append(row | _of_channels(data, start, stop))
        else:
            rows.append(row | _of_network(data, start, stop))
    return rows


def _of_network(data: Network, start: int, stop: int) -> dict[str, Any]:
    times = start + np.flatnonzero(~is_wild(data.totals[start:stop, 0]))
    traffic, links, nodes = data.totals[times, :3].mean(axis=0).tolist()
    strengths = data.cast.by_node(sum(data.strengths(times), np.zeros(1)))
    leaders = np.argsort(-strengths, kind="stable")[:NAMED]
    names = tuple(data.cast.nodes[leaders[strengths[leaders] > 0]].tolist())
    return {"traffic": traffic, "nodes": nodes, "links": links, "leading_nodes": names}


def _of_channels(data: Channels, start: int, stop: int) -> dict[str, Any]:
    """The leading channels are those furthest from their usual values."""
    quantity = MEAN if MEAN in data.series else SPREAD
    series, names = data.series[quantity], data.cast.nodes[: data.width]
    own, usual = typical(series[start:stop]), np.median(series, axis=0)
    sizes = np.abs(own - usual) / (typical(np.abs(series - usual)) + 1e-300)
    leaders = tuple(names[np.argsort(-sizes, kind="stable")[:NAMED]].tolist())
    amounts = zip(names, own.tolist(), strict=True)
    return {f"{quantity} of {n}": v for n, v in amounts} | {"leading_nodes": leaders}


def cycle_sentences(source: Source, periods: tuple[int, ...]) -> list[str]:
    """Tell when the traffic is low in the day, the week or the year."""
    dates = moments(source.times) if source.times is not None else None
    if not (isinstance(source.data, Network) and dates and is_date(dates[0])):
        return []
    sentences = []
    for period in set(periods) & set(calendar_periods(source.times)):
        days = np.median([(b - a).total_seconds() for a, b in pairwise(dates)]) / 86400
        by_phase = defaultdict(list)
        for date, traffic in zip(dates, source.data.totals[:, 0], strict=True):
            by_phase[_phase(date, round(period * days))].append(traffic)
        means = {name: float(typical(np.array(v))) for name, v in by_phase.items()}
        low, high = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
        least, most = words.amounts(means[low], means[high])
        if means[low] < means[high]:
            sentences.append(
                f"{low} are quieter than {high[0].lower()}{high[1:]}: {least} against "
                f"{most} {source.bins.each}."
            )
    return sentences


def _phase(date: Any, days: int) -> str:
    if days == 1:
        return f"The hours from {date.hour:02}:00"
    if days == 7:
        return "Weekends" if date.weekday() > 4 else "Weekdays"
    return f"The months of {calendar.month_name[date.month]}"
