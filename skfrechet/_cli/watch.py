"""``skfrechet watch``: one run of a monitor that lives in a file."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from skfrechet._cli import report
from skfrechet._cli.arguments import EMBEDDING, FLAGS, READING, SIGNAL, WATCHING, given
from skfrechet._cli.commands import (
    describe_edges,
    describe_signal,
    embedding_of,
    wants_progress,
)
from skfrechet._cli.state import locked
from skfrechet._compat import State
from skfrechet._embedding.transformer import SPDLogEuclideanTransformer
from skfrechet._explanation.tables import as_records, with_frames
from skfrechet._following.batch import Batch
from skfrechet._following.bins import Bins
from skfrechet._following.follower import Follower
from skfrechet._following.readers import EdgeReader, SampleReader
from skfrechet._following.windows import Windows
from skfrechet._monitoring.alarm import Alarm
from skfrechet._monitoring.bursts import Burst
from skfrechet._monitoring.monitor import FrechetMonitor
from skfrechet._monitoring.saving import saved
from skfrechet._utils.extras import import_extra
from skfrechet._utils.text import plural
from skfrechet.io._tables.files import FORM
from skfrechet.report._alarm import alarm_page

_ALARMED = 3
_FORMAT_VERSION = 1
# Flags that decide what a snapshot is. The others tell how a file is written.
_SHAPING = [
    "freq",
    "split",
    "bipartite",
    "start",
    "tz",
    "window",
    "step",
    "rate",
    "correlation",
]
_KEPT = "start", "roles"  # a later run that does not name these has the state's


def watch(options: Namespace) -> int:
    _check_kind(options)
    _monitor(options)  # whatever can be refused is refused before the long work
    with locked(options.state) as file:
        report.check_outputs(options)
        stored = file.read()
        for name in _KEPT:
            if stored and name not in options and stored["settings"][name] is not None:
                setattr(options, name, stored["settings"][name])
        monitor, settings = _monitor(options)
        if stored:
            _check_settings(options.state, stored["settings"], settings)
            monitor._resume(stored["stream"])
        follower, form = _follower(options, stored)
        before = follower.summary()
        batch = follower.advance(options.files, form, wants_progress(options))
        notices = _advance(monitor, batch, options)

        # Alarms are told before they are stored. A run that is killed in between
        # leaves the old state, and the next run tells them again.
        for notice in notices:
            print(_as_json(notice) if options.json else notice.describe(), flush=True)
        if options.report:
            about = {"file": ", ".join(options.files), "command": options.line}
            alarm_page(monitor, about).save(options.report)
        if follower.summary() != before:
            stream = saved(monitor._stream)
            file.write(follower.saved() | {"settings": settings, "stream": stream})
    _note(options, monitor.describe())
    return _ALARMED if notices else 0


def _check_kind(options: Namespace) -> None:
    """Refuse the flags of a log for a signal, and the other way round."""
    if "window" in options:
        foreign = (READING | EMBEDDING).keys() - SIGNAL.keys()
    else:
        foreign = SIGNAL.keys() - READING.keys()
    used = sorted(FLAGS[name] for name in foreign if name in options)
    if "window" in options and options.through:
        used.append("--through")
    if options.through and "until" in options:
        raise ValueError("--through cannot be used with --until.")
    if used:
        kind = "--window" if "window" in options else "--freq"
        raise ValueError(f"{used[0]} cannot be used with {kind}.")


def _monitor(options: Namespace) -> tuple[FrechetMonitor, dict[str, Any]]:
    """Return a new monitor, and the settings that a later run must repeat."""
    transformer = SPDLogEuclideanTransformer(
        **embedding_of(options),
        input_kind="spd" if "window" in options else "adjacency",
        verbose=wants_progress(options),
    )
    watching = given(options, WATCHING)
    monitor = FrechetMonitor(transformer, **watching, random_state=options.seed)
    transformer._check_parameters()
    monitor._check_parameters()
    return monitor, {
        **{name: vars(options).get(name) for name in _SHAPING},
        **{name: getattr(transformer, name) for name in EMBEDDING},
        **{name: getattr(monitor, name) for name in (*WATCHING, "random_state")},
        "directed": "directed" in options,
        "empty": "drop" if vars(options).get("empty") == "drop" else "keep",
    }


def _follower(options: Namespace, stored: State | None) -> tuple[Follower, State]:
    """Return it with the settings that tell how a file is written."""
    settings = given(options, SIGNAL if "window" in options else READING)
    form = {name: settings.pop(name) for name in FORM if name in settings}
    form["skips_short"] = settings.get("on_missing") == "skip"
    if "window" in options:
        follower = Follower(Windows(SampleReader(settings)))
    else:
        known = stored["stream"]["roster"]["names"] if stored else ()
        bins = Bins(EdgeReader(settings), options.through, known)
        follower = Follower(bins, is_whole=bool(options.through))
    if stored:
        follower.restore(stored)
    return follower, form


def _check_settings(path: Path, stored: dict[str, Any], own: dict[str, Any]) -> None:
    def spelled(name: str, value: Any) -> str:
        flag = FLAGS.get(name, name)
        if value is None or value is False:
            return f"without {flag}"
        return f"with {flag}" if value is True else f"with {flag} {value}"

    for name in sorted(stored | own, key=lambda name: name == "roles"):
        if stored.get(name) != own.get(name):
            raise ValueError(
                f"{path} was made {spelled(name, stored.get(name))}, but this run is "
                f"{spelled(name, own.get(name))}. Repeat its settings, or name a new "
                "state file."
            )


def _advance(
    monitor: FrechetMonitor, news: Batch, options: Namespace
) -> list[Alarm | Burst]:
    """Give the monitor what is new, and return what there is to tell, in order."""
    if not monitor.__sklearn_is_fitted__():
        if "window" in options:
            _note(options, describe_signal(news.data))
        else:
            _note(options, describe_edges(news.data, options.freq))
        monitor._check_length(len(news.snapshots))
        monitor.fit(news.snapshots, times=news.times, nodes=news.nodes)
        return []
    _note(options, f"Took {plural(len(news.snapshots), 'new snapshot')}.")
    n_bursts = len(monitor.bursts_)
    alarms = monitor.update(news.snapshots, times=news.times, nodes=news.nodes)
    bursts = monitor.bursts_[n_bursts:] if options.bursts else []
    notices: list[Alarm | Burst] = [*alarms, *bursts]
    return sorted(notices, key=lambda notice: notice.index)


def _as_json(notice: Alarm | Burst) -> str:
    index = import_extra("pandas", "skfrechet watch").Index
    kind = "burst" if isinstance(notice, Burst) else "alarm"
    record = {"format_version": _FORMAT_VERSION, "kind": kind, "index": notice.index}
    if isinstance(notice, Burst):
        [time] = report.format_times(index([notice.time]))
        rows = zip(notice.nodes, notice.amounts, notice.usual, strict=True)
        details = {
            "time": time,
            "description": notice.describe(),
            "nodes": [{"node": n, "amount": a, "usual": u} for n, a, u in rows],
        }
    else:
        time, change_time = report.format_times(
            index([notice.time, notice.change_time])
        )
        details = {
            "time": time,
            "change_point": notice.change_point,
            "change_time": change_time,
            **as_records(with_frames(notice._fields)),
        }
        del details["groups"], details["undoes"]
    return json.dumps(record | details, allow_nan=False)


def _note(options: Namespace, text: str) -> None:
    if not options.quiet:
        print(text, file=sys.stderr)
