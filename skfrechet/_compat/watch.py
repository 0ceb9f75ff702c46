"""The steps from each version of the state of `watch` to the next."""

import re
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._compat.estimators import State, stream_from_1, stream_from_2

# The keys under which a state of `watch` held its classes, in version 1.
OLD_RECORDS = [
    "Alarm",
    "Clock",
    "Graphs",
    "Ledger",
    "LogMap",
    "Point",
    "Roster",
    "Stream",
]


def upgraded_watch(state: State, version: int) -> State:
    """Return the state as the present version has it. Its records are dicts."""
    for step in (_from_1, _from_2, _from_3)[version - 1 :]:
        state = step(state)
    return state


def _from_1(state: State) -> State:
    no_sums = {"links": sparse.csr_array((1, 1)), "nodes": np.array([""], object)}
    n_open = state["ledger"]["counts"].get(state["ledger"]["unfinished"], 0)
    freq = state["settings"]["freq"]
    if isinstance(freq, str):  # "2 M" became "2M"
        freq = re.sub(r"^\s*(\d+) +(?=[MQY][SE]?$)", r"\1", freq)
    return state | {
        "settings": state["settings"] | {"roles": False},
        "dayfirst": None,
        "freq": freq,
        "stream": stream_from_1(state["stream"]),
        "gone": no_sums | {"n_rows": 0},
        "seen": no_sums | {"n_rows": n_open},
    }


def _from_2(state: State) -> State:
    following = _of_edges(state) if "ledger" in state else _of_samples(state)
    settings = {k: v for k, v in state["settings"].items() if k != "unit"}
    return following | {"settings": settings, "stream": stream_from_2(state["stream"])}


def _from_3(state: State) -> State:
    """Its files were known by runs of rows. Now their open rows must tell."""
    ledger, entries = state["ledger"], []
    for old in ledger["entries"]:
        entry = {k: old[k] for k in old.keys() - {"digest", "head", "tail", "repeats"}}
        if entry["signatures"] and not entry["counts"].all():
            entry["signatures"] = ["none"]  # so its file is read and compared again
        entry["begun"] = entry["first"] + (entry["last"] - entry["first"]) / 4
        entries.append(entry | {"since": float(ledger["starts"][-1])})
    return state | {"ledger": ledger | {"entries": entries}}


def _of_edges(state: State) -> State:
    """It knew how many rows each bin had, and the open bin's sums."""
    old = state["ledger"]
    finished = {t: n for t, n in old["counts"].items() if t < old["unfinished"]}
    cutter = {name: old[name] for name in ("origin", "unfinished")}
    cutter["freq"] = state["freq"]
    cutter["summed"] = state["gone"], state["seen"]
    # No file is known yet, so only finished rows beyond that number are late.
    n_late = -old["n_older"] - sum(finished.values())
    return {
        "reader": _reader(state, state["columns"], old["origin"]),
        "cutter": cutter,
        "ledger": _ledger([*finished, old["unfinished"]]) | {"n_late": n_late},
    }


def _of_samples(state: State) -> State:
    """It knew only the last window, so all samples are open until the next one."""
    last, names = state["stream"]["times"][-1], state["stream"]["roster"]["names"]
    channels = dict(enumerate(state["chosen"] or ()))
    units = state["stream"]["embedding"]["units"]
    first_time = last if state["settings"]["rate"] is None else None
    return {
        "reader": _reader(state, channels | state["columns"], first_time),
        "cutter": {"unfinished": last, "channels": names.tolist(), "units": units},
        "ledger": _ledger([]),
    }


def _reader(state: State, names: dict[Any, Any], time: Any) -> State:
    columns = {"names": names}
    return {"columns": columns, "dayfirst": state["dayfirst"], "first_time": time}


def _ledger(bins: list[Any]) -> State:
    """Return one that knows no file, and the last 1,000 of the bins that start thus."""
    starts = np.array([_as_number(time) for time in bins])
    starts -= 8 * np.spacing(np.abs(starts))  # a time may fall short by round-off
    starts = np.union1d([-np.inf], starts)[-1000:]
    return {"entries": [], "starts": starts, "rowless": [], "n_numbered": 0}


def _as_number(time: Any) -> float:
    """Return a number as it is, and a date or a duration in seconds."""
    if not hasattr(time, "as_unit"):
        return float(time)
    return int(time.as_unit("us").to_numpy().astype(np.int64)) / 1e6
