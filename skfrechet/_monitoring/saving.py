"""A monitor's stream as plain data: dicts, lists, arrays, numbers, text and dates."""

from skfrechet._compat import State
from skfrechet._core.timeline import Timeline
from skfrechet._embedding.spectral import LogMap
from skfrechet._monitoring.alarm import Alarm
from skfrechet._monitoring.bursts import Burst
from skfrechet._monitoring.embeddings import Covariances, Graphs, Point, Vectors
from skfrechet._monitoring.habits import Habits
from skfrechet._monitoring.limits import Limits
from skfrechet._monitoring.roster import Roster
from skfrechet._monitoring.stream import Stream

_EMBEDDINGS: dict[str, type[Graphs | Vectors]] = {
    kind.kind: kind for kind in (Graphs, Vectors, Covariances)
}


def saved(stream: Stream) -> State:
    embedding = {"kind": stream.embedding.kind, **vars(stream.embedding)}
    if "log_map" in embedding:
        embedding["log_map"] = vars(embedding["log_map"])
    return vars(stream) | {
        "embedding": embedding,
        "timeline": None if stream.timeline is None else vars(stream.timeline),
        "roster": vars(stream.roster),
        "habits": vars(stream.habits),
        "limits": None if stream.limits is None else vars(stream.limits),
        "bursts": [vars(burst) for burst in stream.bursts],
        "points": [point._asdict() for point in stream.points],
        "alarms": [vars(alarm) for alarm in stream.alarms],
    }


def _restored_embedding(state: State) -> Graphs | Vectors:
    parts = dict(state)
    if "log_map" in parts:
        parts["log_map"] = LogMap(**parts["log_map"])
    return _EMBEDDINGS[parts.pop("kind")](**parts)


def _restored_habits(state: State, embedding: Graphs | Vectors) -> Habits:
    if state["habits"] is not None:
        return embedding.habits(**state["habits"])
    names = state["roster"]["names"]
    loads = [embedding.loads(s, names[: s.shape[0]]) for s in state["snapshots"]]
    return embedding.habits.of(loads)


def _restored_limits(state: State, embedding: Graphs | Vectors) -> Limits | None:
    if not isinstance(embedding, Graphs):
        return None
    if state["limits"] is not None:
        return Limits(**state["limits"])
    is_sketch = embedding.n_probes is not None
    return Limits.of(state["snapshots"], embedding.log_map.eps, is_sketch)


def restored(state: State) -> Stream:
    """Habits and limits that are None are learnt from the snapshots that it kept."""
    embedding, timeline = _restored_embedding(state["embedding"]), state["timeline"]
    parts: State = {
        "embedding": embedding,
        "timeline": None if timeline is None else Timeline(**timeline),
        "roster": Roster(**state["roster"]),
        "habits": _restored_habits(state, embedding),
        "limits": _restored_limits(state, embedding),
        "bursts": tuple(Burst(**burst) for burst in state["bursts"]),
        "points": tuple(Point(**point) for point in state["points"]),
        "alarms": tuple(Alarm(**alarm) for alarm in state["alarms"]),
    }
    return Stream(**state | parts)
