"""The sequence as the scorer sees it: a few views of it, without its cycles."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from skfrechet._core.aspects import FEATURES, VOLUME, Aspect
from skfrechet._core.cycle import (
    busy_snapshots,
    lively_snapshots,
    places_of_steps,
    without_cycles,
)
from skfrechet._core.periods import Periods
from skfrechet._core.points import Points
from skfrechet._utils.typing import Indices


@dataclass(frozen=True)
class Views:
    """Quiet phases of a cycle are left out, so all points are of the kept snapshots."""

    names: list[str]  # of the aspect that each view shows
    points: list[Points]
    aspects: dict[str, Points]  # in their own units, for descriptions
    # For each kept snapshot: the earliest, the likeliest and the latest index of a
    # step just before it.
    places: Indices

    @property
    def are_graphs(self) -> bool:
        return FEATURES not in self.aspects

    @property
    def kept(self) -> Indices:
        return self.places[:, 2]


def views_of(whole: Points, aspects: list[Aspect], periods: Periods) -> Views:
    kept = lively_snapshots(whole, periods[0]) if periods else np.arange(len(whole))
    if periods and aspects[0].name == VOLUME:
        kept = np.intersect1d(kept, busy_snapshots(aspects[0].points, periods[0]))
    periods = tuple(min(int(np.sum(kept < p)), len(kept) // 2) for p in periods)

    @cache
    def plain(points: Points) -> Points:
        lively = points.take(kept) if len(kept) < len(points) else points
        return without_cycles(lively, periods)

    return Views(
        names=[aspect.name for aspect in aspects for _ in aspect.views],
        points=[plain(view) for aspect in aspects for view in aspect.views],
        aspects={aspect.name: plain(aspect.points) for aspect in aspects},
        places=places_of_steps(whole, kept),
    )
