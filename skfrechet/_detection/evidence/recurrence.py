"""Many short regimes, none of which stands out alone.

If two states take turns, some random order holds a run as long as any one regime. No
order holds as many, so this test averages over windows where the scan takes the best.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from skfrechet._detection.data.observations import Observations
from skfrechet._detection.data.segment import Segment, Windows, running_sums
from skfrechet._detection.evidence import resampling
from skfrechet._detection.evidence.contrast import (
    Stretches,
    covariance_energy,
    split_scores,
)
from skfrechet._detection.noise.dependence import Dependence
from skfrechet._detection.results import SegmentTest
from skfrechet._utils.typing import Floats, Indices

_WINDOW = 4
_MIN_CUTS = 3  # the scan itself finds a single regime, which has two


@dataclass(frozen=True)
class Recurrence:
    observations: Observations
    dependence: Dependence
    resampler: resampling.Resampler

    def test(
        self, start: int, stop: int, side: int, level: float, count: int
    ) -> SegmentTest | None:
        """Test a segment with ``count`` replicates, if it seems to hold many regimes.

        Persistence would pass this test too. So it is made only where the estimate
        of persistence kept cuts that it could not explain.
        """
        bounds = [start, *(c for c in self.dependence.cuts if start < c < stop), stop]
        # An outlier has cuts too, but no regime lies between them.
        pairs = [
            (first, last)
            for (first, cut), (_, last) in pairwise(pairwise(bounds))
            if min(cut - first, last - cut) >= max(_WINDOW + 1, side)
        ]
        if len(pairs) < _MIN_CUTS:
            return None

        segment = self.observations.segment(start, stop)
        average = _WindowAverage(self.dependence.whiten(segment))
        n = len(average.segment)
        drawn = self.resampler.draw(
            average.replicates,
            count,
            key=(start, stop, 0),
            length=2 * n,
            cost=segment.cost,
        )
        values = np.append(average(np.arange(n)[None]), drawn)
        scores = np.square(np.maximum(values, 0) / (drawn.std() or 1))

        scan = np.zeros(len(segment) + 1)
        for first, last in pairs:
            local = scan[first - start : last - start + 1]
            pair = self.observations.segment(first, last)
            np.maximum(local, split_scores(pair), out=local)
        positions = np.arange(start + side, stop - side + 1)
        return SegmentTest(
            start=start,
            stop=stop,
            location=int(positions[resampling.first_peak(scan[side:-side])]),
            statistic=float(scores[0]),
            threshold=resampling.threshold(scores[1:], level),
            p_value=resampling.p_value(scores[0], scores[1:]),
            level=level,
            n_resamples=count,
            positions=positions,
            scan=scan[side:-side],
            evidence="recurrence",
        )


class _WindowAverage:
    """The mean part of the score, averaged over all short windows."""

    def __init__(self, segment: Segment) -> None:
        self.segment = segment
        self.windows = Windows(len(segment), {_WINDOW: 1})
        energy = covariance_energy(segment)
        self.stretches = Stretches(segment, energy, self.windows.lengths)

    def __call__(self, orders: Indices) -> Floats:
        _, sums = self.segment.permute(orders, self.windows)
        norms = self.windows.sums(running_sums(self.segment.norms.take(orders)))
        return self.stretches.mean_part(sums, norms).mean(axis=1)

    def replicates(self, rng: np.random.Generator, count: int) -> Floats:
        return self(resampling.random_orders(rng, count, len(self.segment)))
