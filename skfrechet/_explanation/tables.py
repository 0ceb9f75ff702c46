"""Findings as tables. They are plain columns, until pandas is asked for."""

from typing import Any, TypeAlias

import numpy as np

from skfrechet._explanation.channels import CORRELATION, MEAN, SPREAD, Channels, Finding
from skfrechet._explanation.networks import Findings, Network
from skfrechet._explanation.stretches import Comparison
from skfrechet._utils.extras import import_extra
from skfrechet._utils.typing import Floats, Indices

Columns: TypeAlias = dict[str, Any]
Fields: TypeAlias = dict[str, Any]  # those of an `Explanation`

_LEADING = 1000  # nodes whose links are listed


def share_columns(
    labels: dict[str, np.ndarray], shares: Any, growth: Floats, **more: Any
) -> Columns:
    """Return labels, shares, directions and more columns, the largest share first."""
    words = np.array(["weaker", "rewired", "stronger"])
    directions = words[np.sign(growth).astype(int) + 1]
    columns = labels | {"share": shares, "direction": directions} | more
    order = np.argsort(-shares, kind="stable")
    return {name: column[order] for name, column in columns.items()}


def fields_of(
    data: Network | Channels, found: Any, compared: Comparison, names: np.ndarray
) -> Fields:
    """The nodes also have a ``number``: their position in ``names``."""
    if isinstance(data, Channels):
        return _channel_fields(data, found, compared, names)
    return _network_fields(data, found, compared, names)


def leading(fields: Fields, top: int | None) -> Fields:
    """Keep so many nodes and links."""
    return fields | {
        table: {k: v[:top].copy() for k, v in fields[table].items() if k != "number"}
        for table in ("nodes", "links")
    }


def with_frames(fields: Fields) -> Fields:
    pandas = import_extra("pandas", "An explanation's tables")
    frames = {table: pandas.DataFrame(fields[table]) for table in ("nodes", "links")}
    if "totals" in fields:
        frames["totals"] = pandas.DataFrame(
            fields["totals"], ["weight", "links", "active nodes"], ["before", "after"]
        )
    return fields | frames


def as_records(fields: Fields) -> dict[str, Any]:
    """Turn fields with frames into plain lists and dictionaries."""
    totals, groups = fields.get("totals"), fields.get("groups")
    return {
        "nodes": fields["nodes"].to_dict("records"),
        "links": fields["links"].to_dict("records"),
        "description": fields["_description"],
        "aspects": list(fields["aspects"]),
        "totals": {} if totals is None else totals.to_dict("index"),
        "groups": [] if groups is None else groups.to_dict("records"),
        "joined": list(fields.get("joined", ())),
        "left": list(fields.get("left", ())),
    }


def _network_fields(
    data: Network, found: Findings, compared: Comparison, names: np.ndarray
) -> Fields:
    moved = np.flatnonzero(found.scores)
    nodes = share_columns(
        {"node": names[moved]},
        found.scores[moved] / (found.scores.sum() or 1),
        found.growth[moved],
        before=found.strengths[0, moved],
        after=found.strengths[1, moved],
        number=moved,
    )
    first: Indices = moved[:0]
    second: Indices = first
    means = np.zeros((2, 0))
    if len(moved):
        leaders = nodes["number"][:_LEADING]
        first, second, means = data.changed_links(compared.pair, leaders)
    gaps = np.diff(np.sign(means) * np.sqrt(np.abs(means)), axis=0)[0]
    ends = {"source": names[first], "target": names[second]}
    shares = gaps**2 / (gaps @ gaps or 1)
    return {
        "nodes": nodes,
        "links": share_columns(ends, shares, gaps, before=means[0], after=means[1]),
        "aspects": found.aspects,
        "totals": found.totals,
        "joined": tuple(names[found.joined].tolist()),
        "left": tuple(names[found.left].tolist()),
    }


def _channel_fields(
    data: Channels, found: list[Finding], compared: Comparison, names: np.ndarray
) -> Fields:
    scores, growth = np.zeros((2, data.width))
    changed: list[list[str]] = [[] for _ in scores]
    for finding in found:
        for i in (ends := data.channels_of(finding)):
            scores[i] += finding.size**2 / len(ends)
            changed[i] += [finding.quantity] * (finding.quantity not in changed[i])
            if finding.quantity != CORRELATION:
                growth[i] = growth[i] or finding.after - finding.before
    moved, total = np.flatnonzero(scores), scores.sum() or 1
    spreads = data.means(SPREAD, compared)[:, moved]
    means = data.means(MEAN, compared)[:, moved] if MEAN in data.series else spreads
    nodes = share_columns(
        {"node": names[moved]},
        scores[moved] / total,
        growth[moved],
        before=means[0],
        after=means[1],
        std_before=spreads[0],
        std_after=spreads[1],
        changed=np.array([", ".join(changed[i]) for i in moved], dtype=object),
        number=moved,
    )
    pairs = [f for f in found if f.quantity == CORRELATION]
    pair = np.array(list(map(data.channels_of, pairs)), dtype=int).reshape(-1, 2)
    amounts = [(f.size, f.before, f.after) for f in pairs]
    sizes, before, after = np.reshape(amounts, (-1, 3)).T
    links = share_columns(
        {"source": names[pair[:, 0]], "target": names[pair[:, 1]]},
        sizes**2 / total,
        after - before,
        before=before,
        after=after,
    )
    aspects = tuple(dict.fromkeys(finding.quantity for finding in found))
    return {"nodes": nodes, "links": links, "aspects": aspects}
