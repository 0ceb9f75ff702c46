"""Findings as tables. They are plain columns, until pandas is asked for."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from skfrechet._explanation import words
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import CORRELATION, MEAN, SPREAD, Channels, Finding
from skfrechet._explanation.networks import Findings, Network
from skfrechet._explanation.picture import (
    marked_nodes,
    network_picture,
    root_gaps,
    signal_picture,
)
from skfrechet._explanation.stretches import Comparison, is_about_equal
from skfrechet._utils.extras import import_extra
from skfrechet._utils.typing import Floats, Indices, Matrix

Columns: TypeAlias = dict[str, Any]
Fields: TypeAlias = dict[str, Any]  # those of an `Explanation`

_LEADING = 1000  # nodes whose links are listed
_TOTALS = "weight", "links", "active nodes"


def share_columns(
    labels: dict[str, np.ndarray], shares: Any, growth: Floats, **more: Any
) -> Columns:
    """Return labels, shares, directions and more columns, the largest share first."""
    directions = np.select([growth < 0, growth > 0], ["weaker", "stronger"], "rewired")
    columns = labels | {"share": shares, "direction": directions} | more
    order = np.argsort(-shares, kind="stable")
    return {name: column[order] for name, column in columns.items()}


def fields_of(data: Network | Channels, found: Any, compared: Comparison) -> Fields:
    """They lack the description. The nodes also have a ``number`` in the cast."""
    if isinstance(data, Channels):
        return _channel_fields(data, found, compared)
    return _network_fields(data, found)


def leading(fields: Fields, top: int | None) -> Fields:
    """Keep so many nodes and links."""
    return fields | {
        table: {k: v[:top].copy() for k, v in fields[table].items() if k != "number"}
        for table in ("nodes", "links")
    }


def with_frames(fields: Fields) -> Fields:
    pandas = import_extra("pandas", "An explanation's tables")
    fields = dict(fields)
    rows = [*_TOTALS, *(f"weight on {layer}" for layer in fields.pop("layers", ()))]
    for table in {"nodes", "links", "groups"} & fields.keys():
        fields[table] = pandas.DataFrame(fields[table])
    if "totals" in fields:
        fields["totals"] = pandas.DataFrame(fields["totals"], rows, ["before", "after"])
    return fields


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
        "size": fields.get("size"),
        "undoes": fields.get("undoes"),
    }


def _network_fields(data: Network, found: Findings) -> Fields:
    cast, moved = data.cast, np.flatnonzero(found.scores)
    before, after = found.strengths[:, moved]
    nodes = share_columns(
        {"node": cast.names(moved)},
        found.scores[moved] / (found.scores.sum() or 1),
        np.where(is_about_equal(before, after), 0, after - before),
        before=before,
        after=after,
        **cast.facets(moved),
        number=moved,
    )
    # One pass fetches the links for the table and for the picture.
    leaders = nodes["number"][:_LEADING]
    marked = marked_nodes(cast.by_node(found.scores))
    rows = np.union1d(leaders, np.flatnonzero(np.isin(cast.node_of, marked)))
    means = list(data.mean_links(found.times, rows))
    of_leaders = [mean[np.searchsorted(rows, leaders)] for mean in means]
    fields = {
        "nodes": nodes,
        "links": _link_columns(cast, leaders, *of_leaders),
        "aspects": found.aspects,
        "totals": np.array([claim[1:] for claim in found.claims]),
        "layers": cast.layers,
        "size": found.size,
        "_picture": network_picture(cast, marked, found.strengths, rows, means),
    }
    for deed in "joined", "left":
        fields[deed] = tuple(cast.nodes[words.whole_nodes(found, cast, deed)].tolist())
    return fields | _groups(cast, nodes)


def _link_columns(
    cast: Cast, leaders: Indices, before: Matrix, after: Matrix
) -> Columns:
    """Return the links of these vertices that moved. With roles, senders come first."""
    moved = sparse.coo_array(after - before)
    largest = max(np.abs(mean.data).max(initial=0) for mean in (before, after))
    is_real = np.abs(moved.data) > 1e-9 * largest
    rows, columns = moved.row[is_real], moved.col[is_real]
    ends = np.sort([leaders[rows], columns], axis=0)
    _, once = np.unique(ends, axis=1, return_index=True)
    means = np.zeros((2, 0))
    if len(once):
        means = np.array(
            [np.ravel(m[rows[once], columns[once]]) for m in (before, after)]
        )
    first, second = ends[:, once]
    gaps = root_gaps(*means)
    layers = {k: v for k, v in cast.facets(first).items() if k == "layer"}
    return share_columns(
        {"source": cast.names(first), "target": cast.names(second)},
        gaps**2 / (gaps @ gaps or 1),
        gaps,
        before=means[0],
        after=means[1],
        **layers,
    )


def _groups(cast: Cast, nodes: Columns) -> Fields:
    """Return the table of groups, if there are any."""
    if cast.groups is None:
        return {}
    moved = cast.node_of[nodes["number"]]
    shares = np.bincount(moved, nodes["share"], len(cast.nodes))
    table: dict[Any, list[Any]] = {}
    for group, share in zip(cast.groups, shares.tolist(), strict=True):
        row = table.setdefault(group, [group, 0.0, 0, 0])
        row[1:] = row[1] + share, row[2] + int(share > 0), row[3] + 1
    rows = [row for row in table.values() if row[0] is not None and row[2]]
    rows.sort(key=lambda row: -row[1])
    names = "group", "share", "moved", "size"
    return {"groups": {name: [row[i] for row in rows] for i, name in enumerate(names)}}


def _channel_fields(
    data: Channels, found: list[Finding], compared: Comparison
) -> Fields:
    names = data.cast.nodes
    found = [finding for finding in found if finding.is_clear]
    scores, growth = np.zeros((2, data.width))
    changed: list[dict[str, None]] = [{} for _ in scores]
    for finding in found:
        ends = data.channels_of(finding)
        for i in ends:
            scores[i] += finding.size**2 / len(ends)
            changed[i][finding.quantity] = None
            if finding.quantity != CORRELATION and not growth[i]:
                growth[i] = finding.after - finding.before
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
    return {
        "nodes": nodes,
        "links": links,
        "aspects": tuple(dict.fromkeys(finding.quantity for finding in found)),
        "size": data.size(compared),
        "_picture": signal_picture(data, compared, scores),
    } | _groups(data.cast, nodes)
