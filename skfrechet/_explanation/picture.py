"""The part of a network that a picture of a change shows."""

from collections import Counter
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from skfrechet._explanation.cast import Cast
from skfrechet._explanation.channels import CORRELATION, Channels
from skfrechet._explanation.stretches import Comparison
from skfrechet._utils.typing import Floats, Indices, Matrix

Picture: TypeAlias = dict[str, Any]  # plain data, since an `Explanation` holds it

WHOLE = 120  # up to so many active nodes are all drawn
_PART = 60  # of a larger network, so many are
_MARKED = 10
_GROUPS = 10  # that get a colour, the same in all pictures
_LINKS = 500  # on each side


def network_picture(
    cast: Cast, scores: Floats, strengths: Floats, rows: Indices, means: list[Matrix]
) -> Picture:
    """``means`` has the links of the vertices in ``rows``, before and after."""
    scores, strengths = (
        cast.by_node(scores),
        np.array(list(map(cast.by_node, strengths))),
    )
    links = [_between_nodes(cast, rows, mean) for mean in means]
    marked = np.argsort(-scores, kind="stable")[
        : min(_MARKED, np.count_nonzero(scores))
    ]
    shown = np.flatnonzero(strengths.any(axis=0))
    n_active = len(shown)
    if n_active > WHOLE:
        # Those who moved, then their partners, and then the busiest.
        closeness = (links[0] + links[1])[marked].sum(axis=0)
        closeness[marked] = np.inf
        shown = np.lexsort([-strengths.sum(axis=0), -closeness])[:_PART]
    links = [side[shown][:, shown] for side in links]
    return _picture(cast, shown, marked, strengths[:, shown], links, n_active)


def signal_picture(
    data: Channels, compared: Comparison, scores: Floats
) -> Picture | None:
    """Channels are the nodes, and the sizes of their correlations the links."""
    if CORRELATION not in data.series:
        return None
    order = np.argsort(-scores, kind="stable")
    shown, marked = order[:WHOLE], order[: min(_MARKED, np.count_nonzero(scores))]
    links = [
        sparse.csr_array((np.abs(mean), data.pairs), (data.width, data.width))
        for mean in data.means(CORRELATION, compared)
    ]
    links = [(side + side.T)[shown][:, shown] for side in links]
    return _picture(
        data.cast, shown, marked, np.ones((2, len(shown))), links, data.width
    )


def _between_nodes(cast: Cast, rows: Indices, mean: Matrix) -> Matrix:
    """Sum the links over roles and layers, each of them once."""
    links = sparse.coo_array(mean)
    first, second = rows[links.row], links.col
    once = (first < second) | ~np.isin(second, rows)
    ends = cast.node_of[first[once]], cast.node_of[second[once]]
    total = sparse.csr_array((np.abs(links.data[once]), ends), (len(cast.nodes),) * 2)
    return total + total.T


def _picture(
    cast: Cast,
    shown: Indices,
    marked: Indices,
    strengths: Floats,
    links: list[Matrix],
    n_active: int,
) -> Picture:
    sides = []
    for side in links:
        upper = sparse.triu(side, 1, format="coo")
        heaviest = np.argsort(-upper.data, kind="stable")[:_LINKS]
        sides.append([part[heaviest] for part in (upper.row, upper.col, upper.data)])
    groups = () if cast.groups is None else cast.groups
    counts = Counter(group for group in groups if group is not None)
    return {
        "names": cast.nodes[shown].tolist(),
        "groups": None if cast.groups is None else cast.groups[shown].tolist(),
        "largest_groups": [g for g, _ in counts.most_common(_GROUPS)],
        "marked": np.flatnonzero(np.isin(shown, marked)),
        "strengths": strengths,
        "links": sides,
        "n_active": n_active,
    }
