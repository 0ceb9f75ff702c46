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
    plot_monitor(monitor, ax=(figure := new_figure(6)).subplots())
    alarms = monitor.alarms_[::-1]
    latest = alarms[0] if alarms else None
    return render(
        "alarm.html",
        when=latest and time_label(latest.time, latest.index),
        change=latest and as_records(with_frames(latest._fields)),
        earlier=[alarm.describe() for alarm in alarms[1:][:_EARLIER]],
        monitor=monitor,
        overview=as_png(figure),
        facts=about,
        settings={},
        subject="network",
    )
