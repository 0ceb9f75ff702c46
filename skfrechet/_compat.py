"""What keeps saved files opening. Only this module knows old paths and versions.

A pickle names public classes and `rebuild`, and holds plain data with a version. When
saved data change, raise ``VERSION`` and add a step to `upgraded`.

The package imports this module first, so it must import nothing heavy.
"""

import sys
import warnings
from collections import Counter
from importlib import import_module
from types import ModuleType
from typing import Any, TypeAlias

State: TypeAlias = dict[str, Any]

VERSION = 3  # of saved state; 2 in skfrechet 0.4.0, and before that 1
_VERSION_KEY = "_state_version"

# What `rebuild` makes, under names that never change.
_MAKERS = {
    "dated rows": "_utils.tags:attach_times",
    "measured snapshots": "_utils.tags:attach_units",
    "node in layer": "_utils.layers:NodeInLayer",
    "tests": "_detection.results:SegmentTree",
}

# Modules that pickles of version 1 name and that are gone, with what stands in.
_GONE: dict[str, dict[str, str]] = {
    "_detection.evidence": {},
    "_detection.evidence.scan": {"frechet_scan": "_detection.scan:frechet_scan"},
    "_monitoring.clock": {"Clock": "_compat:_Fields"},
    "_monitoring.views": {
        "Covariances": "_compat:_Fields",
        "Graphs": "_compat:_Fields",
        "Point": "_compat:_Pair",
        "Vectors": "_compat:_Fields",
    },
    "_utils.dates": {"attach_times": _MAKERS["dated rows"]},
    "_utils.units": {"attach_units": _MAKERS["measured snapshots"]},
}
# They name these too, which must stay where they are or move to the table above.
STILL_THERE = (
    "_detection.detector:FrechetChangePointDetector",
    "_detection.results:SegmentTest",
    "_detection.results:SegmentTree",
    "_embedding.spectral:LogMap",
    "_embedding.transformer:SPDLogEuclideanTransformer",
    "_monitoring.alarm:Alarm",
    "_monitoring.intake:Intake",
    "_monitoring.monitor:FrechetMonitor",
    "_monitoring.roster:Roster",
    "_monitoring.stream:Stream",
    "metrics:_f1_of_labels",
    "report._report:Report",
)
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


class Versioned:
    """A base for all that users may pickle."""

    def __getstate__(self) -> State:
        return {**vars(self), _VERSION_KEY: VERSION}

    def __setstate__(self, state: State) -> None:
        vars(self).update(upgraded(self, state))


def rebuild(kind: str, *parts: Any) -> Any:
    """Make an object whose class is private. Pickles name this function instead."""
    return resolve(_MAKERS[kind])(*parts)


def f1_of_labels(y_true: Any, y_pred: Any, margin: float) -> Any:
    """A pickled search names the function behind its scorer."""
    return resolve("metrics:_f1_of_labels")(y_true, y_pred, margin)


def resolve(path: str) -> Any:
    module, _, name = path.partition(":")
    return getattr(import_module(f"skfrechet.{module}"), name)


def check_version(version: int, name: str) -> None:
    if version > VERSION:
        raise ValueError(
            f"{name} has format version {version}, and this skfrechet reads up to "
            f"{VERSION}. Upgrade skfrechet."
        )


def upgraded(owner: object, state: State) -> State:
    """Return the pickled state of an object as the present version has it."""
    state = dict(state)
    version = state.pop(_VERSION_KEY, 1)
    check_version(version, f"This pickled {type(owner).__name__}")
    for old in range(version, VERSION):
        for kind in type(owner).__mro__:
            if kind.__name__ in _STEPS[old]:
                state = _STEPS[old][kind.__name__](state)
    return state


def upgraded_watch(state: State, version: int) -> State:
    """Return the same for a state of `watch`, whose records were read as dicts."""
    if version == 1:
        import numpy as np
        from scipy import sparse

        from skfrechet.io._tables.bins import parse_width

        no_sums = {"links": sparse.csr_array((1, 1)), "nodes": np.array([""], object)}
        n_open = state["ledger"]["counts"].get(state["ledger"]["unfinished"], 0)
        state |= {
            "settings": state["settings"] | {"roles": False},
            "dayfirst": None,
            "freq": parse_width(state["settings"]["freq"]),
            "stream": _stream(state["stream"]),
            "gone": no_sums | {"n_rows": 0},
            "seen": no_sums | {"n_rows": n_open},
        }
    if version <= 2:
        following = _of_edges(state) if "ledger" in state else _of_samples(state)
        stream = _stream_from_2(state["stream"])
        settings = {k: v for k, v in state["settings"].items() if k != "unit"}
        state = following | {"settings": settings, "stream": stream}
    return state


def _of_edges(state: State) -> State:
    """It knew how many rows each bin had, and from version 2 on the open bin's sums."""
    from skfrechet._following.ledger import Ledger
    from skfrechet._following.times import as_numbers

    old, ledger = state["ledger"], Ledger()
    finished = {t: n for t, n in old["counts"].items() if t < old["unfinished"]}
    ledger.finish(as_numbers([*finished, old["unfinished"]]))
    cutter = {name: old[name] for name in ("origin", "unfinished")}
    cutter["freq"] = state["freq"]
    cutter["summed"] = state["gone"], state["seen"]
    # No file is known yet, so only finished rows beyond that number are late.
    n_late = -old["n_older"] - sum(finished.values())
    return {
        "reader": _reader(state, state["columns"], old["origin"]),
        "cutter": cutter,
        "ledger": ledger.saved() | {"n_late": n_late},
    }


def _of_samples(state: State) -> State:
    """It knew only the last window, so all samples are open until the next one."""
    from skfrechet._following.ledger import Ledger

    last, names = state["stream"]["times"][-1], state["stream"]["roster"]["names"]
    channels = dict(enumerate(state["chosen"] or ()))
    units = state["stream"]["embedding"]["units"]
    first_time = last if state["settings"]["rate"] is None else None
    return {
        "reader": _reader(state, channels | state["columns"], first_time),
        "cutter": {"unfinished": last, "channels": names.tolist(), "units": units},
        "ledger": Ledger().saved(),
    }


def _reader(state: State, names: dict[Any, Any], time: Any) -> State:
    columns = {"names": names}
    return {"columns": columns, "dayfirst": state["dayfirst"], "first_time": time}


def sums_out_of_sight(
    summed: tuple[State, State], now: State, time: str
) -> list[State]:
    """Return those sums of the open bin, in version 2, whose rows no file has now.

    The rows of the first had left the files already, and those of the second had not.
    Each has ``n_rows``, ``links`` and ``nodes``.
    """

    def weights(parts: list[State]) -> Counter[Any]:
        sums: Counter[Any] = Counter()
        for part in parts:
            links, nodes = part["links"].tocoo(), part["nodes"]
            ends = zip(nodes[links.row], nodes[links.col], strict=True)
            sums.update(dict(zip(ends, links.data, strict=True)))
        return sums

    def are_there(parts: list[State]) -> bool:
        if now["n_rows"] < sum(part["n_rows"] for part in parts):
            return False
        earlier = weights(parts)
        if min([0, *earlier.values(), *present.values()]) < 0:  # then sums may shrink
            return True
        return all(present[link] >= w * (1 - 1e-9) for link, w in earlier.items())

    (gone, seen), present = summed, weights([now])
    if are_there([gone, seen]):
        return []
    if are_there([seen]):
        return [gone]
    warnings.warn(
        f"Rows of the unfinished bin {time} have left the files since the last run, as "
        "by a rotation, so that bin may lack some.",
        stacklevel=2,
    )
    return [part for part in (gone, seen) if part["links"].nnz]


def _detector(state: State) -> State:
    import numpy as np

    added: State = {
        "drift": "ignore",
        "period": "auto",
        "n_change_points": None,
        "confidence": 0.95,
    }
    if "change_points_" in state:
        count = len(state["change_points_"])
        # Without the data, a change is only known to lie between its neighbours.
        bounds = np.array([0, *state["change_points_"], len(state["labels_"])])
        added |= {
            "intervals_": np.column_stack([bounds[:-2] + 1, bounds[2:] - 1]),
            "period_": None,
            "bursts_": np.zeros(0, dtype=np.intp),
            "drift_": max(state["autocorrelation_"], 0.0),
            "abrupt_": np.ones(count, dtype=bool),
            "candidates_": np.zeros(0, dtype=np.intp),
            "candidate_p_values_": np.zeros(0),
            "_allowed_for_drift": False,
            "_aspects": [""] * count,
            "_undone": [None] * count,
        }
    return added | state


def _detector_from_2(state: State) -> State:
    import numpy as np

    if "change_points_" not in state:
        return state
    # The aspects that showed its changes, if any did, tell what it took the rows for.
    aspects: tuple[str, ...] = ()
    for known in ("volume", "membership", "ties"), ("features",):
        if set(known) & set(state["_aspects"]):
            aspects = known
    return state | {
        "aspects_": aspects,
        "states_": np.array(state["labels_"]),
        "trends_": np.zeros((0, 2), dtype=np.intp),
        "_trend_moves": np.zeros(0),
        "_burst_sizes": np.zeros(len(state["bursts_"])),
        "_shortest": 0,
        "_partial": (),
        "_overlap": 1,
        "_fitted_digest": None,
        "_fitted_score": None,
    }


def _transformer(state: State) -> State:
    added: State = {
        "weight": "weight",
        "n_probes": None,
        "random_state": None,
        "roles": False,
    }
    if "nodes_" in state:
        added |= {"n_probes_": None, "units_": None, "_has_constant": False}
    return added | state


def _baseline(state: State) -> State:
    return {"weight": "weight"} | state


def _monitor(state: State) -> State:
    if "_stream" not in state:
        return state
    intake, stream = vars(state["_intake"]), dict(vars(state["_stream"]))
    return state | {
        "_intake": {
            "transformer": intake["transformer"],
            "names": intake["names"],
            "kinds": intake["kinds"],
        },
        "_stream": _stream(stream),
    }


def _stream(stream: State) -> State:
    """Its parts are objects if it was pickled, and dicts if `watch` wrote it."""

    def fields(part: Any) -> State:
        return dict(part if isinstance(part, dict) else vars(part))

    embedding = fields(stream["view"])
    if "log_map" in embedding:
        embedding["log_map"] = fields(embedding["log_map"])
        embedding["kind"] = "graphs" if "seed" in embedding else "covariances"
    else:
        embedding["kind"] = "vectors"
    kept = {k: v for k, v in stream.items() if k not in ("view", "clock")}
    points = [fields(point) for point in stream["points"]]
    return (
        kept
        | _bursts(embedding, stream["snapshots"])
        | {
            "embedding": embedding,
            "timeline": None if stream["clock"] is None else fields(stream["clock"]),
            "roster": fields(stream["roster"]),
            "points": points,
            "alarms": [fields(alarm) for alarm in stream["alarms"]],
        }
    )


def _bursts(embedding: State, snapshots: Any) -> State:
    """Return what version 2 added. The habits are left to the step from there."""
    from skfrechet._monitoring.limits import Limits

    limits = None
    if embedding["kind"] == "graphs":
        is_sketch = embedding["n_probes"] is not None
        limits = vars(Limits.of(snapshots, embedding["log_map"]["eps"], is_sketch))
    return {"habits": None, "limits": limits, "bursts": []}


def _monitor_from_2(state: State) -> State:
    if "_stream" not in state:
        return state
    return state | {"_stream": _stream_from_2(state["_stream"])}


def _stream_from_2(stream: State) -> State:
    """What is usual for features is learnt anew, from the snapshots that it kept."""
    from skfrechet._monitoring.saving import restored_embedding

    habits, names = stream["habits"], stream["roster"]["names"]
    if habits is not None and not habits["standardised"]:
        habits = {name: habits[name] for name in habits if name != "standardised"}
    else:
        embedding = restored_embedding(stream["embedding"])
        loads = [embedding.loads(s, names[: s.shape[0]]) for s in stream["snapshots"]]
        habits = vars(embedding.habits.of(loads))
    return stream | {"habits": habits}


# For each version, the steps to the next one.
_STEPS = {
    1: {
        "FrechetChangePointDetector": _detector,
        "FrechetMonitor": _monitor,
        "LaplacianAnomalyDetector": _baseline,
        "SPDLogEuclideanTransformer": _transformer,
    },
    2: {
        "FrechetChangePointDetector": _detector_from_2,
        "FrechetMonitor": _monitor_from_2,
    },
}


class _Fields:
    """Holds the attributes of an object whose class is gone."""


class _Pair:
    """Does the same for a monitor's point, which was a named tuple."""

    def __new__(cls, features: Any, diagonal: Any) -> "_Pair":
        pair = super().__new__(cls)
        vars(pair).update(features=features, diagonal=diagonal)
        return pair


class _GoneModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        names = _GONE[self.__name__.removeprefix("skfrechet.")]
        if name not in names:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return resolve(names[name])


for _name in _GONE:
    sys.modules[f"skfrechet.{_name}"] = _GoneModule(f"skfrechet.{_name}")
