"""Keeping a node whole when a later file writes its id otherwise."""

from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._utils.typing import Matrix
from skfrechet.io._edges.nodes import as_number


def under_known_names(
    snapshots: list[Matrix], nodes: np.ndarray, known: Any
) -> tuple[list[Matrix], np.ndarray]:
    """Give ids like 7, 007 and 7.0 their first spelling, and merge equal names."""
    names, is_known = nodes.tolist(), set(known).__contains__
    if not all(map(is_known, names)):
        spellings = {_value(name): name for name in reversed(known)}
        names = [
            n if is_known(n) else spellings.setdefault(_value(n), n) for n in names
        ]
    position: dict[Any, int] = {}
    places = np.array([position.setdefault(name, len(position)) for name in names])
    merged, size = [], len(position)
    for links in map(sparse.coo_array, snapshots):
        ends = places[links.row], places[links.col]
        merged.append(sparse.coo_array((links.data, ends), (size, size)).tocsr())
    return merged, np.fromiter(position, dtype=object)


def _value(name: Any) -> Any:
    """Return what all spellings of a name share. It may have a layer or a kind."""
    if isinstance(name, tuple):
        return tuple(map(_value, name))
    kind, _, own = str(name).rpartition(":")
    number = as_number(own)
    return name if number is None or number != int(number) else (kind, number)
