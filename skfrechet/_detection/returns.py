"""Which changes undo an earlier one."""

import numpy as np

from skfrechet._detection.steps import Source, StepSearch
from skfrechet._utils.typing import Floats

_REACH = 7  # snapshots on each side of a date, over which its shift is measured
_EARLIER = 10  # changes that are looked at
_LEFT = 0.5  # of the first shift's square; the second must leave less


def find_returns(
    search: StepSearch, bounds: list[int], aspects: list[str]
) -> list[int | None]:
    """Return for each change the latest earlier one that it undoes, or None.

    Both are looked at in the aspect that showed the earlier one.
    """
    sources = {source.aspect: source for source in search.sources}
    places = np.searchsorted(search.places[:, 2], bounds).tolist()
    sides = [
        (range(max(start, cut - _REACH), cut), range(cut, min(stop, cut + _REACH)))
        for start, cut, stop in zip(places, places[1:], places[2:], strict=False)
    ]
    undone: list[int | None] = []
    for later in range(len(sides)):
        undone.append(None)
        for earlier in reversed(range(max(later - _EARLIER, 0), later)):
            source, point = sources.get(aspects[earlier]), bounds[earlier + 1]
            if source is None or point in undone:
                continue
            if _returns(source, [*sides[earlier], *sides[later]]):
                undone[-1] = point
                break
    return undone


def _returns(source: Source, sides: list[range]) -> bool:
    """Tell whether the shifts cancel, and the sequence is nearer to where it was."""
    if min(map(len, sides)) < 2:
        return False
    products = _mean_products(source, sides)

    def square(*weights: int) -> float:
        return float(weights @ products @ weights)

    cancel = square(-1, 1, -1, 1) < _LEFT * square(-1, 1, 0, 0)
    return cancel and square(-1, 0, 0, 1) < square(-1, 0, 1, 0)


def _mean_products(source: Source, sides: list[range]) -> Floats:
    """Return the inner products of the sides' means, without their own noise."""
    members, first = np.concatenate(sides), sides[0].start
    gram = source.cut(first, sides[-1].stop).take(members - first).inner_products()
    is_pair = members[:, None] != members
    belongs = np.repeat(np.eye(len(sides)), list(map(len, sides)), axis=1)
    return (belongs @ (gram * is_pair) @ belongs.T) / (belongs @ is_pair @ belongs.T)
