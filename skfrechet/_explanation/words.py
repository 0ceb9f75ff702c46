"""Findings as sentences."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from skfrechet._explanation.channels import CORRELATION, Channels, Finding
from skfrechet._explanation.networks import Findings, Network
from skfrechet._utils.text import printable

_NAMED = 3
NOTHING = "the snapshots differ, but no single amount moved more than it usually does."


def amounts(before: float, after: float) -> tuple[str, str]:
    """Write two numbers with enough digits to show their difference."""
    gap, size = abs(after - before) or abs(after) or 1, max(abs(before), abs(after))
    decimals = max(1 - math.floor(math.log10(gap)), 0)
    if decimals > 6 or size >= 1e12:
        digits = 2 + max(math.ceil(math.log10((size or 1) / gap)), 1)
        return f"{before:.{digits}g}", f"{after:.{digits}g}"
    # A small number beside a large one keeps two digits of its own.
    has_parts = bool(before % 1 or after % 1)
    first, second = (
        f"{v:,.{max(decimals, int(abs(v) < 10)) * has_parts}f}" if v else "0"
        for v in (before, after)
    )
    return first, second


def _moved(before: float, after: float) -> str:
    verb = "rose" if after > before else "fell"
    return "{} from {} to {}".format(verb, *amounts(before, after))


def _listed(items: Sequence[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]] if items[1:] else items)


def _who(nodes: Any, scores: Any, names: Any, groups: Any) -> str:
    leaders = nodes[np.argsort(-scores[nodes], kind="stable")[:_NAMED]]
    text = _listed([printable(names[i]) for i in leaders])
    text = f"above all {text}" if len(nodes) > _NAMED else text
    if groups is not None and len(nodes) > 1:
        counts = Counter(group for group in groups[nodes] if group is not None)
        group, count = next(iter(counts.most_common(1)), (None, 0))
        if count > 1:
            share = "all" if count == len(nodes) else f"{count:,} of them"
            text += f"; {share} in {printable(group)}"
    return f"({text})"


def change(
    data: Network | Channels, found: Any, names: Any, groups: Any, unit: str
) -> str:
    """Tell the rest of a sentence that starts with the date."""
    if isinstance(data, Channels):
        return _signal_change(found, data, names)
    return _network_change(found, names, groups, unit)


def _network_change(found: Findings, names: Any, groups: Any, unit: str) -> str:
    (weight, _, active), clauses = found.totals, []
    for nodes, verb in (
        (found.left, "left"),
        (found.joined, "joined"),
        (found.rewired, "changed partners"),
    ):
        if len(nodes):
            count = f"{len(nodes):,} node{'s' * (len(nodes) > 1)}"
            clauses.append(f"{count} {verb} {_who(nodes, found.scores, names, groups)}")
    if "ties" in found.aspects and not len(found.rewired):
        clauses.append("many nodes changed partners a little")
    if "volume" in found.aspects:
        text = f"traffic {_moved(*weight)} {unit}"
        if abs(active[1] - active[0]) > 0.1 * active.max():
            text += f", and active nodes {_moved(*active)}"
        rest = _listed(clauses)
        return f"{text}. {rest[0].upper()}{rest[1:]}." if rest else f"{text}."
    if not clauses and "membership" in found.aspects:
        clauses.append("some nodes became more active and others less")
    if not clauses:
        return NOTHING
    level, rest = " to ".join(dict.fromkeys(amounts(*weight))), _listed(clauses)
    if weight.min() > 0.8 * weight.max():
        return f"traffic stayed about the same ({level} {unit}), but {rest}."
    return f"{rest}. Traffic went from {level} {unit}, within its usual swings."


def subject(finding: Finding, channels: Channels, names: Any) -> str:
    ends = " and ".join(printable(names[i]) for i in channels.channels_of(finding))
    return f"{finding.quantity} of {ends}"


def _signal_change(found: list[Finding], channels: Channels, names: Any) -> str:
    if not found:
        return NOTHING
    clauses = [
        f"the {subject(f, channels, names)} {_moved(f.before, f.after)}"
        for f in found[:_NAMED]
    ]
    text = _listed(clauses)
    if channels.is_standardised and any(f.quantity != CORRELATION for f in found):
        text += ", in standard units"
    more = len(found) - _NAMED
    return f"{text}." + f" {more:,} more amount{'s' * (more > 1)} moved too." * (
        more > 0
    )


def burst(data: Network | Channels, t: int, names: Any) -> str:
    if isinstance(data, Channels):
        found = data.burst(t)
        value, usual = amounts(found.after, found.before)
        return f"the {subject(found, data, names)} was {value}, against {usual} nearby"
    weight, nearby, leader = data.burst(t)
    cause = (
        ""
        if leader is None
        else f", with the excess mostly around {printable(names[leader])}"
    )
    return "traffic was {}, against {} nearby".format(*amounts(weight, nearby)) + cause
