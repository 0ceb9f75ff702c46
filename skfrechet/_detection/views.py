"""The sequence as the scorer sees it: a few views of it, without the cycle."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from skfrechet._core.aspects import FEATURES, Aspect, rescaled_by_steps
from skfrechet._core.cycle import lively_phases, places_of_steps, without_cycle
from skfrechet._core.observations import Observations
from skfrechet._core.segment import Segment
from skfrechet._utils.typing import Indices


@dataclass(frozen=True)
class Views:
    """Quiet phases of a cycle are left out, so all points are of the kept snapshots."""

    names: list[str]  # of the aspect that each view shows
    points: list[Segment]
    aspects: dict[str, Segment]  # in their own units, for descriptions
    # For each kept snapshot: the earliest, the likeliest and the latest index of a
    # step just before it.
    places: Indices

    @property
    def are_graphs(self) -> bool:
        return FEATURES not in self.aspects

    @property
    def kept(self) -> Indices:
        return self.places[:, 2]


def views_of(
    observations: Observations, aspects: list[Aspect], period: int | None
) -> Views:
    whole = observations.whole
    kept = np.arange(len(whole))
    if period:
        is_lively = lively_phases(whole, period)
        kept, period = kept[is_lively[kept % period]], int(is_lively.sum())
    if aspects[0].name == FEATURES:
        views = rescaled_by_steps(observations)
        aspects = [Aspect(FEATURES, views[0], views)]

    @cache
    def plain(points: Segment) -> Segment:
        if not period:
            return points
        if points.is_constant:
            return points.take(kept)
        return without_cycle(points, period, kept)

    return Views(
        names=[aspect.name for aspect in aspects for _ in aspect.views],
        points=[plain(view) for aspect in aspects for view in aspect.views],
        aspects={aspect.name: plain(aspect.points) for aspect in aspects},
        places=places_of_steps(whole, kept),
    )
