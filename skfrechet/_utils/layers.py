"""The name of a node within one layer of a network."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from skfrechet._compat import rebuild


class NodeInLayer(NamedTuple):
    node: Any
    layer: Any

    def __str__(self) -> str:
        return f"{self.node} ({self.layer})"

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, ("node in layer", *self)


def in_layers(nodes: Sequence[Any] | np.ndarray, layers: Sequence[Any]) -> np.ndarray:
    """Return all the nodes in the first layer, then all in the second, and so on."""
    pairs = (NodeInLayer(node, layer) for layer in layers for node in nodes)
    return np.fromiter(pairs, dtype=object)


def plain_name(name: Any) -> Any:
    return name.node if isinstance(name, NodeInLayer) else name
