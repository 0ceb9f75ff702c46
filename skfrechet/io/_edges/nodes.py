"""From the names at both ends of the edges to one numbering of the nodes."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import compress
from typing import Any

import numpy as np

from skfrechet._embedding.labelled import order_nodes
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Indices
from skfrechet.io._tables.cells import MISSING, place

ROLES = "source", "target"
_NUMBER = re.compile(r"-?\d{1,40}(\.\d{1,40})?([eE][-+]?\d\d?)?")


def as_text(name: Any) -> str:
    return str(int(name) if isinstance(name, float) and name.is_integer() else name)


def _blanks_and_ids(names: set[Any]) -> tuple[set[str], set[str]]:
    """Return words like NA, and the other names if those are all numbers."""
    if not all(isinstance(name, str) for name in names):
        return set(), set()
    blanks = {name for name in names if len(name) < 5 and name.lower() in MISSING}
    ids = names - blanks
    return blanks, ids if all(map(_NUMBER.fullmatch, ids)) else set()


def blank_names(names: set[Any]) -> frozenset[str]:
    """Where ids are numbers, NA is no name."""
    blanks, ids = _blanks_and_ids(names)
    return frozenset(blanks if ids else ())


def spellings(names: set[Any]) -> dict[str, str]:
    """Where ids are numbers, read 3.0 as 3 if both occur."""
    blanks, ids = _blanks_and_ids(names)
    for blank in sorted(blanks - {"Na", "na", "Nan", "Nat"})[:1]:  # those are names
        _warn(f"{blank!r} is read as a node. If it means none, empty those cells.")
    floats = {name: Decimal(name) for name in ids if not name.lstrip("-").isdecimal()}
    rounded = [n for n in sorted(floats) if "e+" in n.lower() and floats[n] >= 10**11]
    for name in rounded[:1]:
        _warn(
            f"The id {name!r} was saved as a float, so different ids may have merged."
        )
    if any(value != int(value) for value in floats.values()):
        return {}
    whole = {name: str(int(value)) for name, value in floats.items()}
    return whole if len({whole.get(name, name) for name in ids}) < len(ids) else {}


def respelled(names: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Give ids like 7, 007 and 7.0 the spelling in which they are known already."""
    own, earlier = set(names.tolist()), set(known.tolist())
    missed = {as_number(name): name for name in earlier - own}
    missed.pop(None, None)
    if not missed:
        return names
    spelled = (n if n in earlier else missed.pop(as_number(n), n) for n in names)
    return np.fromiter(spelled, dtype=object)


def as_number(name: Any) -> Decimal | None:
    return Decimal(name) if isinstance(name, str) and _NUMBER.fullmatch(name) else None


def number_nodes(
    ends: Sequence[list[Any]], are_used: Sequence[np.ndarray], kinds: list[str] | None
) -> tuple[np.ndarray, list[Indices]]:
    """Return the nodes that are used, and the position of each name of each end.

    With ``kinds``, the two ends are different nodes, named after their kind.
    """
    used = [dict.fromkeys(compress(*pair)) for pair in zip(ends, are_used, strict=True)]
    if kinds is None:
        nodes = _ordered(used[0] | used[1])
    else:
        pairs = zip(kinds, used, strict=True)
        nodes = np.array([f"{k}:{n}" for k, u in pairs for n in _ordered(u)], object)
        ends = [[f"{k}:{n}" for n in e] for k, e in zip(kinds, ends, strict=True)]
    position = {node: i for i, node in enumerate(nodes)}
    return nodes, [np.array([position.get(n, -1) for n in e], np.int32) for e in ends]


def _ordered(names: Iterable[Any]) -> np.ndarray:
    nodes = order_nodes(names)
    if all(isinstance(n, str) and n.isdecimal() and len(n) < 99 for n in nodes):
        nodes = np.array(sorted(nodes, key=int), dtype=object)
    seen: dict[str, str] = {}
    for name in (node for node in nodes if isinstance(node, str)):
        plain = unicodedata.normalize("NFKC", name).casefold().strip(" .")
        twin = seen.setdefault(plain, name)
        if twin != name:
            _warn(
                f"{twin!r} and {name!r} are read as two nodes. If they are one, "
                "spell them alike."
            )
            break
    return nodes


def warn_of_lists(ends: Sequence[list[Any]], known: set[Any]) -> None:
    """Warn of a cell that seems to name several nodes. "Doe, Jo" names one.

    Each end is a list of columns of cells.
    """
    if not any(map("".join(map(str, known)).__contains__, ";|, ")):
        return
    marks = re.compile(r"[;|,]|@\S++ ++(?=[^\s@]++@)")
    columns = [(r, c) for r, end in zip(ROLES, ends, strict=True) for c in end]
    for role, cells in sorted(columns, key=lambda pair: pair[0] == "source"):
        for row, cell in enumerate(cells.tolist()):
            if isinstance(cell, str) and (found := marks.search(cell)):
                mark = found[0][-1]
                has_known = any(part.strip() in known for part in cell.split(mark))
                if mark == ";" or cell.count("@") > 1 or has_known:
                    _warn(
                        f"{place(cells, row)}: the {role} {cell[:60]!r} is read as "
                        "one node. If it lists several, use "
                        f"{argument('split', mark)}."
                    )
                    return


def kinds_of_node(
    ends: Sequence[list[Any]], headers: list[Any], bipartite: bool | None
) -> list[str] | None:
    """Return what to call the two kinds of node, or None if there is one kind."""
    if bipartite:
        labels = [
            header.replace(":", " ") for header in headers if isinstance(header, str)
        ]
        return labels if len(set(labels)) == 2 else list(ROLES)
    people = r"user|customer|client|member|viewer|student|^u$"
    things = r"item|product|movie|film|page|article|tag|song|track|book|course|^i$"
    is_person = [bool(re.search(people, str(h).lower())) for h in headers]
    is_thing = [bool(re.search(things, str(h).lower())) for h in headers]
    is_mixed = is_person[0] != is_person[1] and is_thing[0] != is_thing[1]
    if bipartite is None and is_mixed and (shared := set(ends[0]) & set(ends[1])):
        _warn(
            f"{headers[0]!r} and {headers[1]!r} share ids like "
            f"{min(shared, key=str)!r}, which are read as one node. If they are two "
            f"kinds of node, use {argument('bipartite', True)}."
        )
    return None


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)
