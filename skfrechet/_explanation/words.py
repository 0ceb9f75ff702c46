"""Findings as sentences. Each clause must be true of the raw snapshots."""

import math
from collections import Counter, defaultdict

import numpy as np

from skfrechet._core.aspects import TIES, VOLUME
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import CORRELATION, Channels, Finding
from skfrechet._explanation.networks import Findings, Network
from skfrechet._explanation.stretches import is_about_equal
from skfrechet._utils.text import listed, plural, printable
from skfrechet._utils.typing import Floats, Indices

_NAMED = 3  # nodes in a clause, and clauses of one kind in a sentence
# What a node did: as a whole, as a sender and as a receiver.
_VERBS = {
    "left": ("left", "stopped sending", "stopped receiving"),
    "joined": ("joined", "started sending", "started receiving"),
    "shrank": ("became far less active", "sent far less", "received far less"),
    "grew": ("became far more active", "sent far more", "received far more"),
    "rewired": (
        "changed partners",
        "sent to other partners",
        "received from other partners",
    ),
}
_SMALL = "nothing stands out. The largest move is small:"


def amounts(before: float, after: float) -> tuple[str, str]:
    """Write two numbers with enough digits to show their difference."""
    gap, size = abs(after - before) or abs(after) or 1, max(abs(before), abs(after))
    decimals = max(1 - math.floor(math.log10(gap)), 0)
    if decimals > 6 or size >= 1e12:
        digits = 2 + max(math.ceil(math.log10((size or 1) / gap)), 1)
        return f"{before:.{digits}g}", f"{after:.{digits}g}"

    def written(value: float) -> str:
        if value == 0 or (before % 1 == 0 and after % 1 == 0):
            return f"{value:,.0f}"
        # A small number beside a large one keeps two digits of its own.
        own = min(1 - math.floor(math.log10(abs(value))), 3) if abs(value) < 10 else 0
        return f"{value:,.{max(decimals, own)}f}"

    return written(before), written(after)


def amount_of(data: Network) -> str:
    """Name the sum of the weights. With negative links it is no traffic."""
    return "absolute weight" if data.is_signed else "traffic"


def network_change(found: Findings, data: Network, unit: str) -> str:
    """Tell the rest of a sentence that starts with the date."""
    cast, amount = data.cast, amount_of(data)
    weight, _, active, *layers = found.totals
    clauses = [
        f"{amount} on {printable(cast.layers[i])} {_moved(*layers[i])}"
        for i in sorted(found.layers, key=lambda i: -np.ptp(layers[i]))[:_NAMED]
    ]
    clauses += _node_clauses(found, cast)[:_NAMED]
    if not clauses and TIES in found.aspects:
        clauses.append("many nodes changed partners a little")
    rest, span = listed(clauses), " to ".join(dict.fromkeys(amounts(*weight)))

    if VOLUME in found.aspects:
        text = f"{amount} {_moved(*weight)} {unit}"
        if abs(active[1] - active[0]) > 0.1 * active.max():
            text += f", and active nodes {_moved(*active)}"
        return f"{text}. {rest[0].upper()}{rest[1:]}." if rest else f"{text}."
    if is_about_equal(*weight):
        if rest:
            return f"{amount} stayed about the same ({span} {unit}), but {rest}."
        return _largest_move(found, cast, amount, unit)
    before, after = amounts(*weight)
    traffic = f"averaged {before} {unit} before and {after} after, without a clear step"
    return (
        f"{rest}. {amount.capitalize()} {traffic}." if rest else f"{amount} {traffic}."
    )


def signal_change(found: list[Finding], channels: Channels) -> str:
    if not found:
        return "no amount moved."
    clauses = [
        f"the {subject(f, channels)} {_moved(f.before, f.after)}"
        for f in found[:_NAMED]
    ]
    text = listed(clauses)
    if channels.is_standardised and any(f.quantity != CORRELATION for f in found):
        text += ", in standard units"
    if not found[0].is_clear:
        return (
            "nothing stands out. The largest move is small beside the usual ones: "
            f"{text}."
        )
    if len(found) > _NAMED:
        return f"{text}. {plural(len(found) - _NAMED, 'more amount')} moved too."
    return f"{text}."


def subject(finding: Finding, channels: Channels) -> str:
    ends = channels.cast.names(channels.channels_of(finding))
    return f"{finding.quantity} of {' and '.join(map(printable, ends))}"


def burst(data: Network | Channels, t: int) -> str:
    if isinstance(data, Channels):
        found = data.burst(t)
        value, usual = amounts(found.after, found.before)
        return f"the {subject(found, data)} was {value}, against {usual} nearby"
    weight, nearby, leader = data.burst(t)
    text = "{} was {}, against {} nearby".format(
        amount_of(data), *amounts(weight, nearby)
    )
    if leader is not None:
        [name] = data.cast.names([leader])
        text += f", with the excess mostly around {printable(name)}"
    return text


def _moved(before: float, after: float) -> str:
    verb = "rose" if after > before else "fell"
    return "{} from {} to {}".format(verb, *amounts(before, after))


def _went(before: float, after: float) -> str:
    """Unlike "rose" and "fell", this does not say that it did so at the date."""
    return "went from {} to {}".format(*amounts(before, after))


def _node_clauses(found: Findings, cast: Cast) -> list[str]:
    """Return one for each thing that nodes did, the weightiest first."""
    doers: dict[str, list[int]] = defaultdict(list)
    for deed, vertices in found.moved.items():
        is_whole = np.isin(cast.node_of[vertices], whole_nodes(found, cast, deed))
        for vertex, whole in zip(vertices.tolist(), is_whole, strict=True):
            verb = _VERBS[deed][0] if whole else _verb(deed, vertex, cast)
            doers[verb].append(vertex)

    def leads(verb: str) -> float:
        return -found.scores[doers[verb]].sum()

    return [
        _clause(verb, np.array(doers[verb]), found.scores, cast)
        for verb in sorted(doers, key=leads)
    ]


def whole_nodes(found: Findings, cast: Cast, deed: str) -> Indices:
    """Return the nodes that left or joined in all their roles and layers."""
    if deed not in ("left", "joined"):
        return np.zeros(0, dtype=np.intp)
    other_side = found.strengths[1 if deed == "left" else 0]
    nodes = np.unique(cast.node_of[found.moved[deed]])
    return nodes[cast.by_node(other_side)[nodes] == 0]


def _verb(deed: str, vertex: int, cast: Cast) -> str:
    verb = _VERBS[deed][("", "sender", "receiver").index(cast.role(vertex))]
    if not cast.layers:
        return verb
    layer = printable(cast.layer(vertex))
    return f"{verb} {layer}" if verb in ("left", "joined") else f"{verb} on {layer}"


def _clause(verb: str, vertices: Indices, scores: Floats, cast: Cast) -> str:
    ranked = vertices[np.argsort(-scores[vertices], kind="stable")]
    nodes = list(dict.fromkeys(cast.node_of[ranked].tolist()))
    who = listed([printable(name) for name in cast.nodes[nodes[:_NAMED]]])
    if len(nodes) > _NAMED:
        who = f"above all {who}"
    groups = Counter(() if cast.groups is None else cast.groups[nodes])
    groups.pop(None, None)
    for group, count in groups.most_common(1):
        if count > 1 and 2 * count >= len(nodes):
            share = "all" if count == len(nodes) else f"{count:,} of them"
            who += f"; {share} in {printable(group)}"
    return f"{plural(len(nodes), 'node')} {verb} ({who})"


def _largest_move(found: Findings, cast: Cast, amount: str, unit: str) -> str:
    """Tell it where nothing stands out, and the traffic is about the same."""
    weight, strengths = (
        found.totals[0],
        np.array(list(map(cast.by_node, found.strengths))),
    )
    node = int(np.ptp(strengths, axis=0).argmax())
    move = np.ptp(strengths[:, node])
    if np.ptp(weight) > move:
        return f"{_SMALL} {amount} {_went(*weight)} {unit}."
    if move == 0:
        return f"neither the {amount} nor any node's part of it moved."
    text = f"{amount} around {printable(cast.nodes[node])} {_went(*strengths[:, node])}"
    if is_about_equal(weight.max() - move, weight.max()):
        return f"{_SMALL} {text} {unit}."
    return f"{text} {unit}, though such moves occur at other times too."
