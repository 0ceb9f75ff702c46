"""For ``watch``: the windows of a recording that have become complete."""

from argparse import Namespace

import numpy as np

from skfrechet._cli.arguments import SIGNAL, given
from skfrechet._cli.commands import describe_signal, wants_progress
from skfrechet._cli.follow_log import News, pop_form
from skfrechet._compat import State
from skfrechet._utils.tags import attach_units, units_of
from skfrechet.io._signals.recording import ADVICE
from skfrechet.io._signals.snapshots import snapshots_from_signal
from skfrechet.io._tables.cells import NoRowsError
from skfrechet.io._tables.files import find_files, growing_file, reading
from skfrechet.io._tables.header import SampleLayout
from skfrechet.io._tables.limits import Budget


def follow_signal(options: Namespace, stored: State | None) -> News:
    settings = given(options, SIGNAL)
    if stored:
        # Windows count on from the last one that was taken.
        last, chosen = stored["stream"]["times"][-1], stored["chosen"]
        zone = getattr(last, "tz", None)
        known = {
            "start": last,
            "tz": zone,
            "dayfirst": stored["dayfirst"],
            "channels": chosen,
        }
        settings = known | settings
    form = pop_form(settings)
    growing = growing_file(list(find_files(options.files)))
    verbose = wants_progress(options)
    try:
        with reading(
            options.files,
            Budget(ADVICE),
            verbose,
            (),
            growing,
            kind=SampleLayout,
            **form,
        ) as table:
            data = snapshots_from_signal(table, **settings)
    except NoRowsError:
        if not stored:
            raise
        return News([], [], None, {"columns": stored["columns"]}, False, "")

    channels = data.columns.pop("channels")
    data.skipped_lines, names = table.skipped_lines, list(map(str, channels))
    is_new = np.arange(len(data.times)) < len(data.times) - data.is_open
    snapshots = data.snapshots
    if stored:
        is_new &= data.times > last
        snapshots = _in_order(
            snapshots, names, stored["stream"]["roster"]["names"].tolist()
        )
    memory = {
        "columns": data.columns,
        "dayfirst": data.dayfirst,
        "chosen": None if "sensor" in data.columns else channels,
    }
    times, nodes = list(data.times[is_new]), None if stored else names
    description = "" if stored else describe_signal(data)
    return News(snapshots[is_new], times, nodes, memory, bool(times), description)


def _in_order(snapshots: np.ndarray, names: list[str], known: list[str]) -> np.ndarray:
    """Put the channels as the history had them; sensors may report in another order."""
    if names == known:
        return snapshots
    if not set(known) <= set(names):
        raise ValueError(
            f"The channels are now {names}, but the state was made with {known}. Wait "
            "until all have reported, or name a new state file."
        )
    order = [names.index(name) for name in known]
    units = units_of(snapshots)
    if units is None:
        return snapshots[:, order][:, :, order]
    with_constant = [*order, len(names)]
    snapshots = snapshots[:, with_constant][:, :, with_constant]
    return attach_units(snapshots, (units[0][order], units[1][order]))
