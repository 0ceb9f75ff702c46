"""An open bin of which a state holds only the sums, and not the rows."""

import warnings
from collections import Counter
from typing import Any

from skfrechet._compat.estimators import State


def sums_out_of_sight(
    summed: tuple[State, State], now: State, time: str
) -> list[State]:
    """Return those sums of the open bin whose rows no file has now.

    The rows of the first had left the files already, and those of the second had not.
    Each has ``n_rows``, ``links`` and ``nodes``.
    """

    def weights(parts: list[State]) -> Counter[Any]:
        sums: Counter[Any] = Counter()
        for part in parts:
            links, nodes = part["links"].tocoo(), part["nodes"]
            ends = zip(nodes[links.row], nodes[links.col], strict=True)
            sums.update(dict(zip(ends, links.data, strict=True)))
        return sums

    def are_there(parts: list[State]) -> bool:
        if now["n_rows"] < sum(part["n_rows"] for part in parts):
            return False
        earlier = weights(parts)
        if min([0, *earlier.values(), *present.values()]) < 0:  # then sums may shrink
            return True
        return all(present[link] >= w * (1 - 1e-9) for link, w in earlier.items())

    (gone, seen), present = summed, weights([now])
    if are_there([gone, seen]):
        return []
    if are_there([seen]):
        return [gone]
    warnings.warn(
        f"Rows of the unfinished bin {time} have left the files since the last run, as "
        "by a rotation, so that bin may lack some.",
        stacklevel=2,
    )
    return [part for part in (gone, seen) if part["links"].nnz]
