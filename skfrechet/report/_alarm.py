"""The page for a monitor's latest alarm."""

from collections.abc import Mapping
from typing import Any

from skfrechet._core.timeline import time_label
from skfrechet._explanation.tables import as_records, with_frames
from skfrechet._monitoring.monitor import FrechetMonitor
from skfrechet.plot import plot_monitor
from skfrechet.report._report import Report, as_png, new_figure, render

_EARLIER = 20


def alarm_page(monitor: FrechetMonitor, about: Mapping[str, Any]) -> Report:
    figure, alarms = new_figure(6), monitor.alarms_[::-1]
    plot_monitor(monitor, ax=figure.subplots())
    when = change = None
    if alarms:
        when = time_label(alarms[0].time, alarms[0].index)
        change = as_records(with_frames(alarms[0]._fields))
    return render(
        "alarm.html",
        when=when,
        change=change,
        bursts=[burst.describe() for burst in monitor.bursts_[::-1][:_EARLIER]],
        earlier=[alarm.describe() for alarm in alarms[1:][:_EARLIER]],
        monitor=monitor,
        overview=as_png(figure),
        facts=about,
        settings={},
        subject="signal" if monitor._stream.limits is None else "network",
    )
