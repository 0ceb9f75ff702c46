"""The steps from each version of a pickled estimator to the next."""

from typing import Any, TypeAlias

State: TypeAlias = dict[str, Any]


def _detector_from_1(state: State) -> State:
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


_RESULT_OF_3 = """
    tests_ statistic_ p_value_ change_points_ p_values_ labels_ candidates_
    candidate_p_values_ segment_means_ _mean_squares segment_variances_ mean_shifts_
    aspects_ _partial _shortest _allowed_for_drift intervals_ abrupt_ states_ _undone
    trends_ _trend_moves bursts_ _burst_sizes drift_ autocorrelation_
"""


def _detector_from_3(state: State) -> State:
    import numpy as np

    state = {name: state[name] for name in state if name != "_overlap"}
    c = state["c"]
    # A fraction above 0.1 stood for its square, and a smaller one for three snapshots.
    if state["method"] == "permutation" and isinstance(c, float | np.floating):
        state["c"] = round(float(c) ** 2, 7) if round(float(c), 7) > 0.1 else "auto"
    state["aspects"] = "auto"
    if "change_points_" not in state:
        return state

    # What it found moves into one result, under names without underscores.
    del state["_fitted_digest"], state["_fitted_score"]
    period, shown_by = state.pop("period_"), state.pop("_aspects")
    length = len(state["labels_"])
    result = {name.strip("_"): state.pop(name) for name in _RESULT_OF_3.split()} | {
        "periods": (period,) if period else (),
        "shown_by": shown_by,
        "adapts": state["method"] == "permutation" and state["dependence"] == "auto",
        "score": None,
    }
    # Without the data, these are not known.
    result["change_probabilities"] = np.full(length, np.nan)
    return state | {"_result": result, "_digest": None}


def _transformer_from_1(state: State) -> State:
    added: State = {
        "weight": "weight",
        "n_probes": None,
        "random_state": None,
        "roles": False,
    }
    if "nodes_" in state:
        added |= {"n_probes_": None, "units_": None, "_has_constant": False}
    return added | state


def _baseline_from_1(state: State) -> State:
    return {"weight": "weight"} | state


def _monitor_from_1(state: State) -> State:
    if "_stream" not in state:
        return state
    intake, stream = vars(state["_intake"]), dict(vars(state["_stream"]))
    return state | {
        "_intake": {
            "transformer": intake["transformer"],
            "names": intake["names"],
            "kinds": intake["kinds"],
        },
        "_stream": stream_from_1(stream),
    }


def stream_from_1(stream: State) -> State:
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
    return kept | {
        "embedding": embedding,
        "timeline": None if stream["clock"] is None else fields(stream["clock"]),
        "roster": fields(stream["roster"]),
        "points": [fields(point) for point in stream["points"]],
        "alarms": [fields(alarm) for alarm in stream["alarms"]],
        "habits": None,
        "limits": None,
        "bursts": [],
    }


def _monitor_from_2(state: State) -> State:
    if "_stream" not in state:
        return state
    return state | {"_stream": stream_from_2(state["_stream"])}


def stream_from_2(stream: State) -> State:
    """The habits of features took another form, so those count as not yet learnt."""
    habits = stream["habits"]
    if habits is None or habits["standardised"]:
        return stream | {"habits": None}
    habits = {name: habits[name] for name in habits if name != "standardised"}
    return stream | {"habits": habits}


# For each version, the steps to the next one.
STEPS = {
    1: {
        "FrechetChangePointDetector": _detector_from_1,
        "FrechetMonitor": _monitor_from_1,
        "LaplacianAnomalyDetector": _baseline_from_1,
        "SPDLogEuclideanTransformer": _transformer_from_1,
    },
    2: {
        "FrechetChangePointDetector": _detector_from_2,
        "FrechetMonitor": _monitor_from_2,
    },
    3: {"FrechetChangePointDetector": _detector_from_3},
}
