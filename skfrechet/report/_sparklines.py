"""Small lines of the movers' traffic, as coordinates in a box of 100 by 20."""

from typing import NamedTuple

import numpy as np

from skfrechet._explanation.networks import Network
from skfrechet._explanation.stretches import REACH, Pair
from skfrechet._utils.typing import Indices

_WIDTH, _HEIGHT = 100, 20


class Sparkline(NamedTuple):
    points: str  # as an SVG polyline takes them
    sides: list[tuple[float, float]]  # each compared stretch's left edge and width


def sparklines(data: Network, vertices: Indices, pair: Pair) -> list[Sparkline]:
    """Return one for each vertex, from 0 up, over the stretches and a little more."""
    if len(vertices) == 0:
        return []
    start, stop = max(pair[0][0] - REACH, 0), min(pair[1][1] + REACH, len(data.totals))
    values = np.array([each[vertices] for each in data.strengths(range(start, stop))])
    bins = np.array_split(values, min(len(values), _WIDTH))
    means = np.array([part.mean(axis=0) for part in bins])
    scale = _WIDTH / len(values)
    widths = scale * np.array(list(map(len, bins)))
    xs = widths.cumsum() - widths / 2
    sides = [
        (round(scale * (a - start), 1), round(scale * (b - a), 1)) for a, b in pair
    ]
    lines = []
    for path in means.T:
        ys = _HEIGHT - 1 - (_HEIGHT - 2) * path / (path.max() or 1)
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
        lines.append(Sparkline(points, sides))
    return lines
