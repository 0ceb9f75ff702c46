"""The part of a network that a picture of a change shows."""

from collections import Counter
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import CORRELATION, Channels
from skfrechet._explanation.links import signed_root
from skfrechet._explanation.stretches import Comparison
from skfrechet._utils.typing import Floats, Indices, Matrix

Picture: TypeAlias = dict[str, Any]  # plain data, since an `Explanation` holds it

_MARKED = 10  # nodes that moved most
_PARTNERS = 60  # of theirs, whose links to them changed most
_GROUPS = 10  # that get a colour, the same in all pictures


def network_picture(
    cast: Cast, marked: Indices, strengths: Floats, rows: Indices, means: list[Matrix]
) -> Picture:
    """``means`` has the links of the vertices in ``rows``, before and after."""
    strengths = np.array(list(map(cast.by_node, strengths)))
    links = [_between_nodes(cast, rows, mean) for mean in means]
    return _picture(cast, marked, strengths, links)


def signal_picture(
    data: Channels, compared: Comparison, scores: Floats
) -> Picture | None:
    """Channels are the nodes, and their correlations the links."""
    if CORRELATION not in data.series:
        return None
    uppers = [
        sparse.csr_array((mean, data.pairs), (data.width, data.width))
        for mean in data.means(CORRELATION, compared)
    ]
    links = [upper + upper.T for upper in uppers]
    return _picture(data.cast, marked_nodes(scores), np.ones((2, data.width)), links)


def marked_nodes(scores: Floats, count: int = _MARKED) -> Indices:
    """Return up to so many that moved, the highest score first."""
    order = np.argsort(-scores, kind="stable")[:count]
    return order[scores[order] > 0]


def root_gaps(before: Floats, after: Floats) -> Floats:
    """Return how far links moved."""
    return signed_root(after) - signed_root(before)


def _between_nodes(cast: Cast, rows: Indices, mean: Matrix) -> Matrix:
    """Sum the links over roles and layers, each of them once."""
    links = sparse.coo_array(mean)
    first, second = rows[links.row], links.col
    once = (first < second) | ~np.isin(second, rows)
    ends = cast.node_of[first[once]], cast.node_of[second[once]]
    total = sparse.csr_array((np.abs(links.data[once]), ends), (len(cast.nodes),) * 2)
    return total + total.T


def _picture(
    cast: Cast, marked: Indices, strengths: Floats, links: list[Matrix]
) -> Picture:
    rows = [side[marked].toarray() for side in links]
    moved = np.abs(root_gaps(*rows)).max(axis=0, initial=0)
    moved[marked] = 0
    partners = np.argsort(-moved, kind="stable")[:_PARTNERS]
    shown = np.r_[marked, partners[moved[partners] > 0]]
    uppers = [np.triu(side[:, shown], 1) for side in rows]
    groups = () if cast.groups is None else cast.groups
    counts = Counter(group for group in groups if group is not None)
    return {
        "names": cast.nodes[shown].tolist(),
        "groups": None if cast.groups is None else cast.groups[shown].tolist(),
        "largest_groups": [g for g, _ in counts.most_common(_GROUPS)],
        "marked": np.arange(len(marked)),
        "strengths": strengths[:, shown],
        "links": [[*upper.nonzero(), upper[upper != 0]] for upper in uppers],
    }
