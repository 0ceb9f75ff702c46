"""The name and the group of each of the transformer's nodes."""

from typing import Any

import numpy as np

from skfrechet._embedding import labelled
from skfrechet._embedding.adapters import adapted, is_labelled
from skfrechet._embedding.names import (
    are_own_names,
    as_objects,
    is_keyed,
    names_for,
    warn_of_two_orders,
)
from skfrechet._utils.checks import require
from skfrechet._utils.layers import plain_name
from skfrechet._utils.lazy import is_lazy


def names_and_groups(
    transformer: Any, first: Any, nodes: Any, groups: Any
) -> tuple[np.ndarray, np.ndarray | None]:
    """Lists follow ``nodes_``, unless ``nodes`` lists the snapshots' own names."""
    ids, nodes, groups = transformer.nodes_, _settled(nodes), _settled(groups)
    names = node_names(transformer, nodes)
    if isinstance(nodes, np.ndarray) and are_own_names(ids, nodes):
        if isinstance(groups, np.ndarray) and len(groups) == len(nodes):
            groups = dict(zip(nodes, groups, strict=True))
    elif not is_lazy(first) and is_labelled(first := adapted(first)):
        for argument, given in ("nodes", nodes), ("groups", groups):
            if isinstance(given, np.ndarray):
                warn_of_two_orders(ids, labelled.node_names(first), argument)
    return names, None if groups is None else _groups(groups, names, transformer)


def node_names(transformer: Any, nodes: Any) -> np.ndarray:
    ids, nodes = transformer.nodes_, _settled(nodes)
    if nodes is None:
        return ids
    if transformer._has_constant and len(nodes) < len(ids):
        names = as_objects([*names_for(ids[:-1], nodes), None])
    else:
        names = names_for(ids, nodes)
    expected = f"one name for each of the {len(ids)} nodes"
    require(len(names) == len(ids), "nodes", len(nodes), expected)
    return names


def _settled(values: Any) -> Any:
    return values if values is None or is_keyed(values) else as_objects(values)


def _groups(groups: Any, names: np.ndarray, transformer: Any) -> np.ndarray:
    """Return the group of each node, by its name or else by its own label."""
    count = len(names) - transformer._has_constant
    if is_keyed(groups):
        known = {key: group for key, group in groups.items() if group == group}
        keys = list(map(plain_name, names.tolist()))
        if not any(key in known for key in keys):
            keys = transformer.nodes_.tolist()
        groups = [known.get(key) for key in keys[:count]]
        is_used = any(group is not None for group in groups)
        expected = f"keyed by nodes like {plain_name(names[0])!r}"
        require(is_used, "groups", list(known)[:3], expected)
    expected = f"one for each of the {count} nodes"
    require(len(groups) == count, "groups", len(groups), expected)
    return np.fromiter(groups, dtype=object)
