"""The small tables beside a log: who the nodes are, and what happened when."""

import re
from collections import Counter
from typing import Any

import numpy as np

from skfrechet._explanation.cast import Cast
from skfrechet._utils.extras import import_extra
from skfrechet._utils.layers import NodeInLayer, in_layers
from skfrechet._utils.times import word_of
from skfrechet.io._edges.nodes import respelled
from skfrechet.io._tables.cells import is_blank, usual_shape
from skfrechet.io._tables.files import reading
from skfrechet.io._tables.header import LabelLayout
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.times import TimeFormat

_ROLES = {
    "id": "id|nodeid|userid|node",
    "label": "name|label|fullname",
    "group": "group|class|department|dept|team|community|unit|division|role",
}


def _read(path: str, flag: str) -> tuple[Any, bool]:
    """Return a table of text, and whether its first row may yet be a header."""
    pandas = import_extra("pandas", flag)
    try:
        with reading(
            path,
            Budget(""),
            0,
            kind=LabelLayout,
            header=False,
            skips_short=False,
        ) as table:
            names = table.sample.columns
            columns = table.load(list(range(len(names))), {})
    except ValueError as error:
        raise ValueError(f"{flag} {path!r}: {error}") from error
    frame = pandas.concat(
        [c.astype(object).fillna("").map(str) for c in columns], axis=1
    )
    return frame.set_axis(names, axis=1), not isinstance(names[0], str)


def _with_header(frame: Any) -> Any:
    return frame[1:].set_axis(frame.iloc[0].tolist(), axis=1)


def read_nodes(
    path: str, nodes: np.ndarray
) -> tuple[np.ndarray, list[Any] | None, str]:
    """Return each node's label and group, and a note on the columns that were used."""
    if isinstance(nodes[0], NodeInLayer):
        cast = Cast(nodes)
        names, groups, note = read_nodes(path, cast.nodes)
        in_all = None if groups is None else groups * len(cast.layers)
        return in_layers(names, cast.layers), in_all, note
    frame, may_have_header = _read(path, "--nodes")
    ids = list(map(str, nodes))
    known = np.array(ids, dtype=object)
    if may_have_header and not set(
        respelled(frame.iloc[0].to_numpy(object), known)
    ) & set(ids):
        frame = _with_header(frame)
    words, width = list(map(word_of, frame.columns)), frame.shape[1]
    found = {
        role: next(
            (i for i, word in enumerate(words) if re.fullmatch(names, word)), None
        )
        for role, names in _ROLES.items()
    }
    keys = [respelled(frame.iloc[:, i].to_numpy(object), known) for i in range(width)]
    matches = [len(set(column) & set(ids)) for column in keys]
    if not any(matches):
        raise ValueError(f"--nodes {path!r} has no column with ids like {ids[0]!r}.")
    key = found["id"]
    found["id"] = key = (
        key if key is not None and matches[key] else int(np.argmax(matches))
    )
    for i in (i for i in range(width) if i not in found.values()):
        role = "label" if 2 * frame.iloc[:, i].nunique() > len(frame) else "group"
        found[role] = i if found[role] is None else found[role]
    frame.isetitem(key, keys[key])
    frame = frame.drop_duplicates()
    if (repeats := frame.iloc[:, key].duplicated()).any():
        raise ValueError(
            f"--nodes {path!r} lists {frame.iloc[repeats.argmax(), key]!r} twice."
        )

    def values(role: str) -> list[Any]:
        if found[role] is None:
            return [None] * len(ids)
        cells = frame.iloc[:, found[role]]
        is_known = ~is_blank(cells, are_names=role == "group")
        table = dict(zip(frame.iloc[is_known, key], cells[is_known], strict=True))
        return list(map(table.get, ids))

    labels = [label or i for label, i in zip(values("label"), ids, strict=True)]
    counts = Counter(labels)  # namesakes keep their ids
    labels = [
        name if counts[name] == 1 else f"{name} [{i}]"
        for name, i in zip(labels, ids, strict=True)
    ]
    roles = ", ".join(
        f"{r} {frame.columns.tolist()[i]!r}" for r, i in found.items() if i is not None
    )
    note = f"Nodes: {roles}; {matches[key]:,} of {len(ids):,} are listed."
    groups = values("group")
    return np.array(labels, dtype=object), groups if any(groups) else None, note


def read_events(path: str, times: Any, dayfirst: bool | None) -> dict[Any, str]:
    """Return what happened at each date, or at each time if those are numbers."""
    frame, may_have_header = _read(path, "--events")
    shape = "date" if times.dtype.kind == "M" else "number"
    if may_have_header and all(usual_shape([cell]) != shape for cell in frame.iloc[0]):
        frame = _with_header(frame)
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    when = next((c for c in columns if usual_shape(c) == shape), None)
    if when is None:
        raise ValueError(
            f"--events {path!r} needs a column of {shape}s, like the times."
        )
    what = next((c for c in columns if usual_shape(c) == "text"), [""] * len(when))
    try:
        moments = TimeFormat(None, None, dayfirst, None, None, False).parse(
            when, needs_dates=False
        )
    except ValueError as error:
        raise ValueError(f"--events {path!r}: {error}") from error
    if shape == "number":
        moments = moments.astype(float)  # an integer would be an index
    events: dict[Any, str] = {}
    for moment, text in zip(moments, what, strict=True):
        events[moment] = "; ".join(filter(None, [events.get(moment), text]))
    return events
