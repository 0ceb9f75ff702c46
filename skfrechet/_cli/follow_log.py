"""For ``watch``: the snapshots of an edge list that have become complete."""

import warnings
from argparse import Namespace
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.utils import Bunch

from skfrechet._cli.arguments import READING, given
from skfrechet._cli.commands import describe_edges, wants_progress
from skfrechet._cli.ledger import Counts, Ledger, whole_until
from skfrechet._cli.open_bin import NOTHING, Part, rotated_away, united
from skfrechet._compat import State
from skfrechet._core.timeline import time_label
from skfrechet._monitoring.roster import widened
from skfrechet._utils.extras import import_extra
from skfrechet._utils.text import plural
from skfrechet.io import snapshots_from_edges
from skfrechet.io._edges.nodes import respelled
from skfrechet.io._edges.sources import ADVICE
from skfrechet.io._tables.bins import parse_limit
from skfrechet.io._tables.cells import NoRowsError
from skfrechet.io._tables.files import FORM, find_files, growing_file, reading
from skfrechet.io._tables.header import Layout
from skfrechet.io._tables.limits import Budget


class News(NamedTuple):
    snapshots: Any
    times: Any
    nodes: Any
    memory: State  # what the next run must know; it includes the ``columns``
    has_changed: bool
    description: str  # of what was read


def follow_log(options: Namespace, stored: State | None) -> News:
    if options.through and "until" in options:
        raise ValueError("--through cannot be used with --until.")
    paths = list(find_files(options.files))
    growing = growing_file(paths)
    signatures = {path: _signature(path) for path in paths if path != growing}
    finished = stored["ledger"]["files"] if stored else {}
    skipped = {path for path, mark in signatures.items() if mark in finished}
    data = _read(options, stored, skipped, growing)
    before = (
        Ledger(**stored["ledger"]) if stored else Ledger(data.times[0], data.times[0])
    )

    just_read = _counts(data)
    counts: Counts = Counter(just_read)
    for path in skipped:
        counts.update(finished[signatures[path]])
    gone = _add_rotated_rows(data, counts, before.unfinished, stored)
    *complete, following = _bins(options, data.freq, before, counts)
    counts = {start: n for start, n in counts.items() if start <= following}
    is_bounded = "start" in options or "end" in options
    ledger, late = before.entered(
        counts, 0 if is_bounded else data.n_outside, following
    )
    if late:
        warnings.warn(
            f"{plural(late, 'row')} came for bins that were already finished (before "
            f"{time_label(before.unfinished)}), too late to count.",
            stacklevel=2,
        )

    files = {signatures[path]: finished[signatures[path]] for path in skipped}
    if not ("end" in options or "until" in options):  # those hide or stretch rows
        unread = [path for path in paths if path not in skipped]
        for path in unread:
            own = just_read if len(unread) == 1 else data.file_counts.get(str(path), {})
            if signatures.get(path) and all(start < following for start in own):
                files[signatures[path]] = own
    size, known = len(data.nodes), dict(zip(data.times, data.snapshots, strict=True))
    silence = sparse.csr_array((size, size))
    seen = Part.of(
        just_read.get(following, 0), known.get(following, silence), data.nodes
    )
    if gone.n_rows:
        known[before.unfinished] = known.get(before.unfinished, silence) + gone.among(
            data.nodes
        )
    memory = {
        "columns": data.columns,
        "dayfirst": data.dayfirst,
        "freq": data.freq,
        "ledger": vars(ledger) | {"files": files},
        "gone": (NOTHING if complete else gone)._asdict(),
        "seen": seen._asdict(),
    }
    if vars(options).get("empty") == "drop":
        complete = [start for start in complete if start in known]
    has_changed = (
        not stored
        or memory["ledger"] != stored["ledger"]
        or any(memory[k]["n_rows"] != stored[k]["n_rows"] for k in ("gone", "seen"))
    )
    snapshots = [known.get(start, silence) for start in complete]
    description = "" if stored else describe_edges(data, options.freq)
    return News(snapshots, complete, data.nodes, memory, has_changed, description)


def pop_form(settings: dict[str, Any]) -> dict[str, Any]:
    """Take out the settings that tell how a file is written."""
    form = {name: settings.pop(name) for name in FORM if name in settings}
    form["skips_short"] = settings.get("on_missing") == "skip"
    return form


def _signature(path: Path) -> str:
    """Return what tells that a file is as it was, under any name; not for a pipe."""
    stat = path.stat()
    return f"{stat.st_ino} {stat.st_size} {stat.st_mtime_ns}" if path.is_file() else ""


def _counts(data: Bunch) -> Counts:
    pairs = zip(data.times, data.row_counts, strict=True)
    return {start: int(count) for start, count in pairs if count}


def _read(
    options: Namespace, stored: State | None, skipped: set[Path], growing: Path | None
) -> Bunch:
    settings = given(options, READING)
    if stored:
        # The bins stay where they were, whichever row now comes first.
        origin = stored["ledger"]["origin"]
        zone = getattr(origin, "tz", None)
        known = {"start": origin, "tz": zone, "dayfirst": stored["dayfirst"]}
        settings = known | settings | {"empty": "drop", "freq": stored["freq"]}
    form = pop_form(settings)

    def read(growing: Path | None) -> Bunch:
        budget, verbose = Budget(ADVICE, holds_rows=False), wants_progress(options)
        with reading(
            options.files, budget, verbose, skipped, growing, kind=Layout, **form
        ) as table:
            data = snapshots_from_edges(table, **settings)
        data.skipped_lines = table.skipped_lines
        return data

    try:
        data = None
        if growing and options.through:  # a last line that can be read is then whole
            with suppress(ValueError):
                data = read(None)
        data = data or read(growing)
    except NoRowsError:
        if not stored:
            raise
        nothing: State = {
            "times": [],
            "snapshots": [],
            "row_counts": [],
            "file_counts": {},
        }
        known = {name: stored[name] for name in ("columns", "dayfirst", "freq")}
        return Bunch(**nothing, **known, nodes=np.array([""], object), n_outside=0)
    if stored:
        names = [stored["stream"]["roster"]["names"], stored["seen"]["nodes"]]
        data.nodes = respelled(data.nodes, np.concatenate(names))
    return data


def _add_rotated_rows(
    data: Bunch, counts: Counts, unfinished: Any, stored: State | None
) -> Part:
    """Return the open bin's rows that have left the log; add their nodes and count."""
    if not stored:
        return NOTHING
    now = NOTHING
    for start, count, links in zip(
        data.times, data.row_counts, data.snapshots, strict=True
    ):
        if start == unfinished:
            now = Part.of(int(count), links, data.nodes)
    gone = rotated_away(Part(**stored["gone"]), Part(**stored["seen"]), now)
    if gone.n_rows > stored["gone"]["n_rows"] and now.n_rows:
        warnings.warn(
            f"{plural(gone.n_rows, 'row')} of the unfinished bin "
            f"{time_label(unfinished)} "
            "have left the log, as by a rotation, and still count. To be sure of rows "
            "that came just before it, name the earlier file too.",
            stacklevel=2,
        )
    if gone.n_rows:
        counts[unfinished] += gone.n_rows
        data.nodes = united(data.nodes, gone.nodes)
        data.snapshots = [widened(links, len(data.nodes)) for links in data.snapshots]
    return gone


def _bins(options: Namespace, freq: Any, ledger: Ledger, counts: Counts) -> Any:
    """Return the bins that are now complete, and after them the next."""
    latest = ledger.unfinished
    if options.through:
        latest = max(latest, whole_until(options.through, latest))
    reached = replace(ledger, unfinished=latest)
    latest = max([latest, *reached.credible(counts)])
    if "end" in options:  # the rows from there on were left out, and are no silence
        like = import_extra("pandas", "skfrechet watch").Series([latest])
        latest = min(latest, parse_limit("--end", options.end, like))
    return ledger.bins(latest, freq)
