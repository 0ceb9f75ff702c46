"""Matching what the user knows of each node, such as its name, with the nodes."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from skfrechet._utils.extras import is_instance
from skfrechet._utils.times import plain_labels


def is_keyed(values: Any) -> bool:
    return isinstance(values, Mapping) or is_instance(values, "pandas", "Series")


def as_objects(values: Any) -> np.ndarray:
    values = plain_labels(values)
    return np.fromiter(values.tolist() if hasattr(values, "tolist") else values, object)


def names_for(nodes: np.ndarray, names: Any) -> np.ndarray:
    """Return the names in the order of ``nodes``. A node without one keeps its id."""
    if is_keyed(names):
        table = _table_for(list(map(str, nodes)), names)
        if table is not None:
            return as_objects(table.get(str(node), node) for node in nodes.tolist())
    listed = as_objects(names)
    return nodes if are_own_names(nodes, listed) else listed


def are_own_names(nodes: np.ndarray, names: np.ndarray) -> bool:
    """Tell whether these are the names that the snapshots had, in whatever order."""
    were_labelled = nodes.dtype == object
    return were_labelled and len(names) == len(nodes) and set(names) == set(nodes)


def _table_for(ids: list[str], names: Any) -> dict[str, Any] | None:
    """Return the name of each id, as text; None if the names only come in a row."""
    table = {str(key): name for key, name in names.items() if name == name}
    if isinstance(names, Mapping):
        if table.keys().isdisjoint(ids):  # from each name to its id
            table = {str(key): name for name, key in names.items()}
    elif len(names) == len(ids) and not set(map(str, names.index)) >= set(ids):
        return None  # the index only numbers the rows of a table
    return None if table.keys().isdisjoint(ids) else table


def warn_of_two_orders(nodes: np.ndarray, own: list[Any], argument: str) -> None:
    """A list may follow the sorted ``nodes``, or the first snapshot's ``own`` order."""
    if len(own) == len(nodes) and own != nodes.tolist():
        warnings.warn(
            f"{argument} is taken to follow the sorted order of nodes_, {nodes[0]!r}, "
            f"{nodes[1]!r}, ..., and not that of the snapshots, {own[0]!r}, "
            f"{own[1]!r}, ... To leave no doubt, give a dict by node.",
            stacklevel=5,
        )
