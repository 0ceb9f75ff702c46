"""Findings as sentences. Each clause must be true of the raw snapshots."""

import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from skfrechet._core.aspects import TIES, VOLUME
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import CORRELATION, MEAN, Channels, Finding
from skfrechet._explanation.networks import MINOR, NAMED, Findings, Network
from skfrechet._explanation.stretches import Pair, is_about_equal, lengths_of
from skfrechet._utils.text import listed, plural, printable
from skfrechet._utils.typing import Floats, Indices, Span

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


def change(found: Any, data: Network | Channels, unit: str) -> str:
    """Tell the rest of a sentence that starts with the date."""
    if isinstance(data, Channels):
        return _signal_change(found, data)
    return _network_change(found, data, unit)


def _network_change(found: Findings, data: Network, unit: str) -> str:
    cast, amount = data.cast, amount_of(data)
    weight, _, active, *layers = found.totals
    clauses = [
        f"{amount} on {printable(cast.layers[i])} {_moved(*layers[i])}"
        for i in sorted(found.layers, key=lambda i: -np.ptp(layers[i]))[:NAMED]
    ]
    clauses += _node_clauses(found, cast)[:NAMED]
    if not clauses and found.aspects == (TIES,) and found.cause is None:
        clauses.append("many nodes changed partners a little")
    rest, cause = listed(clauses), _cause(found, cast)

    if VOLUME in found.aspects and not (rest and is_about_equal(*weight)):
        text = f"{amount} {_moved(*weight)} {unit}{_active_nodes(*active)}.{cause}"
        return f"{text} {rest[0].upper()}{rest[1:]}." if rest else text
    if is_about_equal(*weight):
        if rest:
            span = " to ".join(dict.fromkeys(amounts(*weight)))
            return f"{amount} stayed about the same ({span} {unit}), but {rest}."
        return _largest_move(found, cast, amount, unit)
    before, after = amounts(*weight)
    traffic = f"averaged {before} {unit} before and {after} after"
    if rest:
        return f"{rest}. {amount.capitalize()} {traffic}.{cause}"
    if cause:
        return f"{amount} {traffic}.{cause}"
    return f"{amount} {traffic}, without a clear step."


def trend(found: Any, data: Network | Channels, unit: str) -> str:
    """Tell the rest of a sentence that starts with the two dates."""
    if isinstance(data, Channels):
        levels_first = sorted(found, key=lambda finding: finding.quantity != MEAN)
        return _signal_moves(levels_first, data)
    (before, after), _, active, *_ = found.totals
    amount, verb = amount_of(data), "grew" if after > before else "shrank"
    text = "{} {} from {} to {}".format(amount, verb, *amounts(before, after))
    return f"{text} {unit}{_active_nodes(*active)}.{_cause(found, data.cast)}"


def compared_at(pair: Pair, name: str) -> str:
    """Tell over what the amounts are means. ``name`` is that of a snapshot."""
    before, after = lengths_of(pair)
    if before == after:
        return f"That compares {plural(before, name)} on each side."
    return f"That compares {plural(before, name)} before with {after:,} after."


def compared_at_ends(pair: Pair, name: str) -> str:
    first, last = lengths_of(pair)
    if first == last:
        return f"That compares {plural(first, name)} at each end."
    return f"That compares {plural(first, name)} at its start with {last:,} at its end."


def _active_nodes(before: float, after: float) -> str:
    """Return a clause to add, unless their number is about the same."""
    if is_about_equal(before, after):
        return ""
    return f", and active nodes {_moved(before, after)}"


def _cause(found: Findings, cast: Cast) -> str:
    """Return a sentence to add, if there is a cause."""
    if found.cause is None:
        return ""
    went = _went(*found.strengths[:, found.cause])
    return f" Most of that is due to {_vertex(found.cause, cast)}, whose part {went}."


def _vertex(vertex: int, cast: Cast) -> str:
    text = printable(cast.nodes[cast.node_of[vertex]])
    if text.isdigit():  # or it would be taken for an amount
        text = f"node {text}"
    if cast.has_roles:
        text += f" as a {cast.role(vertex)}"
    if cast.layers:
        text += f" on {printable(cast.layer(vertex))}"
    return text


def _signal_change(found: list[Finding], channels: Channels) -> str:
    text = _signal_moves(found, channels)
    if found and not found[0].is_clear:
        return f"nothing stands out at that date. Around it, {text}"
    return text


def _signal_moves(found: list[Finding], channels: Channels) -> str:
    if not found:
        return "no amount moved."
    clauses = [
        f"the {subject(f, channels)} {_moved(f.before, f.after)}" for f in found[:NAMED]
    ]
    text = listed(clauses)
    if channels.is_standardised and any(f.quantity != CORRELATION for f in found):
        text += ", in standard units"
    if len(found) > NAMED:
        return f"{text}. {plural(len(found) - NAMED, 'more amount')} moved too."
    return f"{text}."


def subject(finding: Finding, channels: Channels) -> str:
    ends = channels.cast.names(channels.channels_of(finding))
    return f"{finding.quantity} of {' and '.join(map(printable, ends))}"


def burst(data: Network | Channels, span: Span, near: Indices) -> tuple[float, str]:
    """Return its size, and the rest of a sentence that starts with the date."""
    verb = "averaged" if span[1] - span[0] > 1 else "was"

    def against(value: float, usual: float) -> str:
        own, other = amounts(value, usual)
        return f"{verb} {own}, against a usual {other}"

    if isinstance(data, Channels):
        found = data.burst(span, near)
        text = f"the {subject(found, data)} {against(found.after, found.before)}"
        return found.size, text
    size, weights, leader, strengths = data.burst(span, near)
    name, amount = _vertex(leader, data.cast), amount_of(data)
    text = f"{amount} {against(*weights)}"
    excess, own_excess = weights[0] - weights[1], strengths[0] - strengths[1]
    if is_about_equal(*weights):
        if is_about_equal(*strengths):
            return size, f"other links than usual were used, and {text}"
        return size, f"{amount} around {name} {against(*strengths)}"
    if own_excess > excess / 2 > 0:
        text += f", with the excess mostly around {name}"
    return size, text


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

    scores = found.scores.copy()
    if found.cause is not None and found.strengths[:, found.cause].all():
        scores[found.cause] = 0  # its own sentence tells all, unless it came or went
    weights = {verb: scores[vertices].sum() for verb, vertices in doers.items()}
    # At the same traffic the clauses are all that moved, and the rest is noise.
    is_same = is_about_equal(*found.totals[0])
    least = MINOR * (sum(weights.values()) if is_same else found.scores.sum())
    return [
        _clause(verb, np.array(doers[verb]), found.scores, cast)
        for verb in sorted(doers, key=lambda verb: -weights[verb])
        if weights[verb] >= least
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
    who = listed([printable(name) for name in cast.nodes[nodes[:NAMED]]])
    if len(nodes) > NAMED:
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
