"""From the source and target columns to one numbering of the nodes."""

import unicodedata
import warnings
from typing import Any

import numpy as np

from skfrechet._embedding.labelled import order_nodes
from skfrechet._utils.extras import import_extra
from skfrechet._utils.typing import Indices
from skfrechet.io._cells import refuse_rows


def number_nodes(
    sources: Any, targets: Any, inside: np.ndarray
) -> tuple[Indices, Indices, np.ndarray]:
    """Return the numbers of both ends of the rows that are inside, and the names."""
    pandas = import_extra("pandas", "Reading an edge list")
    for role, column in ("source", sources), ("target", targets):
        refuse_rows(column, column.isna() | column.eq(""), f"the {role} is missing.")
        if column.dtype.kind == "O":
            spans_lines = column.astype(str).str.contains("\n", regex=False)
            problem = f"the {role} {{}} holds a line break. Is a quote left open?"
            refuse_rows(column, spans_lines, problem)
    ends = np.concatenate(
        [end.to_numpy(dtype=object)[inside] for end in (sources, targets)]
    )
    codes, names = pandas.factorize(ends)
    nodes = order_nodes(names)
    if all(isinstance(node, str) and node.isdecimal() for node in nodes):
        nodes = np.array(sorted(nodes, key=int), dtype=object)
    _warn_of_twins(nodes)
    position = {node: i for i, node in enumerate(nodes)}
    numbers = np.array([position[name] for name in names], dtype=np.int32)[codes]
    return numbers[: len(ends) // 2], numbers[len(ends) // 2 :], nodes


def _warn_of_twins(nodes: np.ndarray) -> None:
    spellings: dict[str, str] = {}
    for name in (node for node in nodes if isinstance(node, str)):
        plain = unicodedata.normalize("NFKC", name).casefold().strip(" .")
        twin = spellings.setdefault(plain, name)
        if twin != name:
            warnings.warn(
                f"{twin!r} and {name!r} are read as two nodes. If they are one, spell "
                "them alike.",
                stacklevel=4,
            )
            return
