"""``skfrechet watch``: one run of a monitor that lives in a file."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from scipy import sparse
from sklearn.utils import Bunch

from skfrechet._cli import report
from skfrechet._cli.arguments import EMBEDDING, FLAGS, READING, WATCHING, given
from skfrechet._cli.commands import describe_edges, embedding_of, wants_progress
from skfrechet._cli.ledger import Ledger
from skfrechet._cli.state import locked
from skfrechet._core.timeline import time_label
from skfrechet._embedding.transformer import SPDLogEuclideanTransformer
from skfrechet._explanation.tables import as_records, with_frames
from skfrechet._monitoring.alarm import Alarm
from skfrechet._monitoring.monitor import FrechetMonitor
from skfrechet._monitoring.saving import saved
from skfrechet._utils.extras import import_extra
from skfrechet.io import read_edge_list
from skfrechet.io._tables.bins import parse_width
from skfrechet.io._tables.cells import NoRowsError
from skfrechet.report._alarm import alarm_page

_ALARMED = 3
_FORMAT_VERSION = 1
# Flags that decide what a snapshot is. The others tell how a file is written.
_SHAPING = "freq", "split", "bipartite", "start", "unit", "tz"


def watch(options: Namespace) -> int:
    monitor, settings = _monitor(options)
    if options.through and "until" in options:
        raise ValueError("--through cannot be used with --until.")
    with locked(options.state) as file:
        report.check_outputs(options)
        stored = file.read()
        if stored:
            if "roles" not in options:  # a state keeps what it has
                settings["roles"] = stored["settings"]["roles"]
            _check_settings(options.state, stored["settings"], settings)
            monitor._resume(stored["stream"])
        data = _read(options, stored)
        before = (
            Ledger(**stored["ledger"])
            if stored
            else Ledger(data.times[0], data.times[0])
        )
        ledger, alarms = _advance(monitor, before, data, options)

        # Alarms are told before they are stored. A run that is killed in between
        # leaves the old state, and the next run tells them again.
        for alarm in alarms:
            print(_as_json(alarm) if options.json else alarm.describe(), flush=True)
        if options.report:
            about = {"file": ", ".join(options.files), "command": options.line}
            alarm_page(monitor, about).save(options.report)
        if ledger != before:
            state = {
                "settings": settings,
                "columns": data.columns,
                "ledger": vars(ledger),
            }
            file.write(state | {"stream": saved(monitor._stream)})
    _note(options, monitor.describe())
    return _ALARMED if alarms else 0


def _monitor(options: Namespace) -> tuple[FrechetMonitor, dict[str, Any]]:
    """Return a new monitor, and the settings that a later run must repeat."""
    transformer = SPDLogEuclideanTransformer(
        **embedding_of(options), input_kind="adjacency", verbose=wants_progress(options)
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


def _check_settings(path: Path, stored: dict[str, Any], own: dict[str, Any]) -> None:
    def spelled(name: str, value: Any) -> str:
        flag = FLAGS.get(name, name)
        if value is None or value is False:
            return f"without {flag}"
        return f"with {flag}" + f" {value}" * (value is not True)

    for name in stored | own:
        if stored.get(name) != own.get(name):
            raise ValueError(
                f"{path} was made {spelled(name, stored.get(name))}, but this run is "
                f"{spelled(name, own.get(name))}. Repeat its settings, or name a new "
                "state file."
            )


def _read(options: Namespace, stored: dict[str, Any] | None) -> Bunch:
    reading = given(options, READING)
    reading["verbose"] = wants_progress(options)
    if not stored:
        data = read_edge_list(options.files, **reading)
        _note(options, describe_edges(data))
        return data
    # The bins stay where they were, whichever row now comes first.
    origin = stored["ledger"]["origin"]
    reading |= {"start": origin, "tz": reading.get("tz") or getattr(origin, "tz", None)}
    try:
        data = read_edge_list(options.files, **reading)
    except NoRowsError:
        nothing = {"times": [], "snapshots": [], "row_counts": [], "nodes": [""]}
        return Bunch(**nothing, n_outside=0, columns=stored["columns"])
    columns = [
        {f"the {r} column": c for r, c in d["columns"].items()} for d in (stored, data)
    ]
    _check_settings(options.state, *columns)
    return data


def _advance(
    monitor: FrechetMonitor, before: Ledger, data: Bunch, options: Namespace
) -> tuple[Ledger, list[Alarm]]:
    """Give the monitor the bins that have become complete."""
    pairs = zip(data.times, data.row_counts, strict=True)
    counts = {start: int(count) for start, count in pairs if count}
    before.check(counts)
    freq = parse_width(options.freq)
    *complete, following = before.complete_bins(counts, freq, options.through)
    is_bounded = "start" in options or "end" in options
    ledger, late = before.entered(
        counts, 0 if is_bounded else data.n_outside, following
    )
    if late:
        rows = "1 row" if late == 1 else f"{late:,} rows"
        print(
            f"skfrechet: warning: {rows} came for bins that were already finished "
            f"(before {time_label(before.unfinished)}), too late to count.",
            file=sys.stderr,
        )

    known = dict(zip(data.times, data.snapshots, strict=True))
    if vars(options).get("empty") == "drop":
        complete = [start for start in complete if start in known]
    silence = sparse.csr_array((len(data.nodes),) * 2)
    snapshots = [known.get(start, silence) for start in complete]
    if monitor.__sklearn_is_fitted__():
        _note(
            options, f"Took {len(complete):,} new snapshot{'s' * (len(complete) != 1)}."
        )
        return ledger, monitor.update(snapshots, times=complete, nodes=data.nodes)
    monitor._check_length(len(snapshots))
    monitor.fit(snapshots, times=complete, nodes=data.nodes)
    return ledger, []


def _as_json(alarm: Alarm) -> str:
    index = import_extra("pandas", "skfrechet watch").Index
    time, change_time = report.format_times(index([alarm.time, alarm.change_time]))
    record = {
        "format_version": _FORMAT_VERSION,
        "index": alarm.index,
        "time": time,
        "change_point": alarm.change_point,
        "change_time": change_time,
    }
    details = as_records(with_frames(alarm._fields))
    del details["groups"], details["undoes"]
    return json.dumps(record | details, allow_nan=False)


def _note(options: Namespace, text: str) -> None:
    if not options.quiet:
        print(text, file=sys.stderr)
