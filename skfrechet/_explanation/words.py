"""Findings as sentences. Each number is a typical amount, and each verb is earned."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from skfrechet._core.aspects import VOLUME
from skfrechet._core.timeline import Bins
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import CORRELATION, MEAN, Channels, Finding
from skfrechet._explanation.claims import FELL, ROSE, STAYED, WENT, Claim
from skfrechet._explanation.links import signed_root
from skfrechet._explanation.networks import MINOR, NAMED, Findings, Network
from skfrechet._explanation.stretches import Comparison, is_about_equal
from skfrechet._utils.text import listed, plural, printable
from skfrechet._utils.typing import Floats, Indices, Span

# What a node did: as a whole, as a sender and as a receiver.
_VERBS = {
    "left": ("left", "stopped sending", "stopped receiving"),
    "joined": ("joined", "started sending", "started receiving"),
    "paused": ("fell silent", "paused sending", "paused receiving"),
    "returned": ("returned", "resumed sending", "resumed receiving"),
    "shrank": ("became far less active", "sent far less", "received far less"),
    "grew": ("became far more active", "sent far more", "received far more"),
    "rewired": (
        "changed partners",
        "sent to other partners",
        "received from other partners",
    ),
}
# The same between two spans, where nobody is known to come or go.
_APART = {
    "left": "had links only in the first",
    "joined": "had links only in the second",
}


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


def change(
    found: Any, data: Network | Channels, links: Any, bins: Bins, labels: Sequence[str]
) -> str:
    """Tell the rest of a sentence that starts with the date.

    ``links`` is the table of those that moved, and ``labels`` names the snapshots.
    """
    if isinstance(data, Channels):
        return _signal_moves(found, data)
    amount, (traffic, _, active, *layers) = amount_of(data), found.claims
    whole, cause = f"{amount} {_told(traffic, bins.each)}", _cause(found, data.cast)
    moved = [i for i, layer in enumerate(layers) if layer.has_moved]
    moved.sort(key=lambda i: -abs(layers[i].after - layers[i].before))
    clauses = [
        f"{amount} on {printable(data.cast.layers[i])} {_told(layers[i])}"
        for i in moved[:NAMED]
    ]
    clauses += _node_clauses(found, data.cast, labels)[:NAMED]
    rest = listed(clauses)
    if traffic.has_moved and (VOLUME in found.aspects or not rest):
        text = f"{whole}{_active_nodes(active)}.{cause}"
        return f"{text} {rest[0].upper()}{rest[1:]}." if rest else text
    largest = _largest_move(found, data, links, 0 if rest else _root_gap(*traffic[1:]))
    if rest:
        example = f" {largest[0].upper()}{largest[1:]}." if largest else ""
        return f"{rest}, while {whole}.{example}"
    return f"{largest}, while all {whole}." if largest else f"{whole}."


def trend(found: Any, data: Network | Channels, bins: Bins) -> str:
    """Tell the rest of a sentence that starts with the two dates."""
    if isinstance(data, Channels):
        levels_first = sorted(found, key=lambda finding: finding.quantity != MEAN)
        return _signal_moves(levels_first, data)
    traffic, _, active, *_ = found.claims
    verb = "grew" if traffic.after > traffic.before else "shrank"
    text = f"{amount_of(data)} {_told(traffic._replace(verb=verb), bins.each)}"
    return f"{text}{_active_nodes(active)}.{_cause(found, data.cast)}"


def compared_over(
    compared: Comparison, found: Any, bins: Bins, labels: Sequence[str]
) -> str:
    """Tell over what the amounts are means."""
    one, other = (bins.span(*side) for side in compared.pair)
    if compared.is_dated:
        both, each = f"{one} on each side", f"{one} before with {other} after"
    else:
        both, each = f"{one} at each end", f"{one} at its start with {other} at its end"
    text = both if one == other else each
    return f"That compares {text}{without_odd(found, labels)}."


def without_odd(found: Any, labels: Sequence[str]) -> str:
    if not (isinstance(found, Findings) and len(found.odd)):
        return ""
    return f", without the odd {listed([labels[t] for t in found.odd])}"


def _told(claim: Claim, unit: str = "") -> str:
    before, after = amounts(claim.before, claim.after)
    if claim.verb == STAYED:
        span = before if before == after else f"{before} to {after}"
        return f"{STAYED} ({f'{span} {unit}'.strip()})"
    return f"{claim.verb} from {before} to {after} {unit}".strip()


def _active_nodes(active: Claim) -> str:
    """Return a clause to add, unless their number is about the same."""
    if not active.has_moved or is_about_equal(active.before, active.after):
        return ""
    return f", and active nodes {_told(active)}"


def _cause(found: Findings, cast: Cast) -> str:
    """Return a sentence to add, if there is a cause."""
    if found.cause is None:
        return ""
    went = _told(Claim(WENT, *found.strengths[:, found.cause]))
    return f" Most of that is due to {_vertex(found.cause, cast)}, whose part {went}."


def _vertex(vertex: int, cast: Cast) -> str:
    return _name(cast.nodes[cast.node_of[vertex]]) + _facet(vertex, cast)


def _facet(vertex: int, cast: Cast) -> str:
    role = f" as a {cast.role(vertex)}" if cast.has_roles else ""
    return f"{role} on {printable(cast.layer(vertex))}" if cast.layers else role


def _name(node: Any) -> str:
    text = printable(node)
    return f"node {text}" if text.isdigit() else text  # or it would seem an amount


def _signal_moves(found: list[Finding], channels: Channels) -> str:
    if not found:
        return "no amount moved."
    clauses = []
    for finding in found[:NAMED]:
        verb = ROSE if finding.after > finding.before else FELL
        claim = Claim(verb if finding.is_clear else WENT, finding.before, finding.after)
        clauses.append(f"the {subject(finding, channels)} {_told(claim)}")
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
    if own_excess > 2 * abs(excess):
        return size, f"{amount} around {name} {against(*strengths)}"
    if own_excess > excess / 2 > 0:
        text += f", with the excess mostly around {name}"
    return size, text


def _node_clauses(found: Findings, cast: Cast, labels: Sequence[str]) -> list[str]:
    """Return one for each thing that nodes did, the weightiest first."""
    doers: dict[tuple[str, str], list[int]] = defaultdict(list)
    for deed, vertices in found.moved.items():
        is_whole = np.isin(cast.node_of[vertices], whole_nodes(found, cast, deed))
        for vertex, whole in zip(vertices.tolist(), is_whole, strict=True):
            verb = _VERBS[deed][0] if whole else _verb(deed, vertex, cast)
            if deed in _APART and vertex not in found.next_seen:
                verb = _APART[deed] + ("" if whole else _facet(vertex, cast))
            doers[deed, verb].append(vertex)

    scores = found.scores.copy()
    if found.cause is not None and found.strengths[:, found.cause].all():
        scores[found.cause] = 0  # its own sentence tells all, unless it came or went
    weights = {key: scores[vertices].sum() for key, vertices in doers.items()}
    # Unless the traffic moved, the clauses are all that did, and the rest is noise.
    whole = found.scores.sum() if VOLUME in found.aspects else sum(weights.values())
    return [
        _clause(verb, np.array(doers[deed, verb]), found.scores, cast)
        + _own_dates(deed, doers[deed, verb], found, labels)
        for deed, verb in sorted(doers, key=lambda key: -weights[key])
        if weights[deed, verb] > MINOR * whole
    ]


def _own_dates(
    deed: str, vertices: list[int], found: Findings, labels: Sequence[str]
) -> str:
    """Return words to add, if these nodes are next seen at another date."""
    places = [found.next_seen[v] for v in vertices if v in found.next_seen]
    if deed == "left" or not places or max(places) == found.times[1][0]:
        return ""
    first, last = labels[min(places)], labels[max(places)]
    if deed == "paused":
        return f" until {first}" + ("" if first == last else " or later")
    return f" at {first}" if first == last else f" between {first} and {last}"


def whole_nodes(found: Findings, cast: Cast, deed: str) -> Indices:
    """Return the nodes that left or joined in all their roles and layers."""
    if deed not in ("left", "paused", "joined", "returned"):
        return np.zeros(0, dtype=np.intp)
    other_side = found.strengths[int(deed in ("left", "paused"))]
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


def _largest_move(found: Findings, data: Network, links: Any, least: float) -> str:
    """Tell of the link that moved most, or else of a node; "" if none moved so far."""
    cast, moves = data.cast, {}
    if len(links["source"]):
        one, other = (_name(links[end][0]) for end in ("source", "target"))
        link = (
            f"from {one} to {other}" if cast.has_roles else f"between {one} and {other}"
        )
        if cast.layers:
            link += f" on {printable(links['layer'][0])}"
        amount = "the weight" if data.is_signed else "traffic"
        moves[f"{amount} {link}"] = np.array([links["before"][0], links["after"][0]])
    else:
        vertex = int(np.ptp(found.strengths, axis=0).argmax())
        around = f"{amount_of(data)} around {_vertex(vertex, cast)}"
        moves[around] = found.strengths[:, vertex]
    sent = None if any(map(len, found.moved.values())) else data.mean_sent(found.times)
    if sent is not None:
        vertex = int(np.ptp(sent, axis=0).argmax())
        moves[f"what {_vertex(vertex, cast)} sent"] = sent[:, vertex]
    subject = max(moves, key=lambda subject: _root_gap(*moves[subject]))
    if _root_gap(*moves[subject]) <= least:
        return ""
    return f"{subject} {_told(Claim(WENT, *moves[subject]))}"


def _root_gap(before: float, after: float) -> float:
    return float(np.ptp(signed_root(np.array([before, after]))))
