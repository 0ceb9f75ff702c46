"""The steps of one stretch, on the evidence of all its aspects together."""

from dataclasses import dataclass, field

import numpy as np

from skfrechet._core.segment import first_peak
from skfrechet._detection.local_level import Series, single_steps, steps_in
from skfrechet._utils.typing import Floats, Indices

# Each other aspect adds this share of its cautious evidence beyond the neutral amount.
# It is only a share, since the aspects of a graph also drift together, as when people
# come and go.
_SHARE, _NEUTRAL = 0.3, 3.5


@dataclass(frozen=True, order=True)
class Step:
    """A transition from before ``first`` to ``last``, which are equal for a jump."""

    evidence: float
    first: int
    last: int
    aspect: str = field(compare=False)  # the one that proposed it
    # The places at which it was tried, and its evidence at each, without the credit.
    positions: Indices = field(compare=False, repr=False)
    scan: Floats = field(compare=False, repr=False)
    credit: float = 0.0  # the part of its evidence that it owes to the steps beside it
    scale: int = 1  # the snapshots in each of the means that showed it

    @property
    def cut(self) -> int:
        return (self.first + self.last) // 2


def proposed_steps(
    series: list[tuple[str, Series]], start: int, stop: int, bar: float
) -> list[Step]:
    """Return the steps of each series, where all aspects together favour them most."""
    curves = {aspect: np.zeros(stop - start) for aspect, _ in series}
    if len(curves) > 1:
        for aspect, each in series:
            alone = single_steps(each, cautious=True)
            np.maximum.at(curves[aspect], alone.cuts, alone.evidence)

    steps = []
    for aspect, each in series:
        support = np.zeros(stop - start)
        for other, curve in curves.items():
            if other != aspect:
                support += _SHARE * (curve - _NEUTRAL)
        for options in steps_in(each, bar):
            pooled = options.evidence + support[options.cuts]
            best = first_peak(pooled)
            first, last = int(options.first[best]), int(options.last[best])
            positions, scan = envelope(start + options.cuts, pooled)
            evidence = float(scan.max())
            steps.append(
                Step(evidence, start + first, start + last, aspect, positions, scan)
            )
    return steps


def envelope(places: Indices, evidence: Floats) -> tuple[Indices, Floats]:
    """Return each place once, in order, with its highest evidence; at least 0."""
    positions, which = np.unique(places, return_inverse=True)
    highest = np.zeros(len(positions))
    np.maximum.at(highest, which, evidence)
    return positions, highest
