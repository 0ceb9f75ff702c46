"""Steps that are too large for a persistent sequence.

When links persist strongly, most of the evidence for a change lies in one step. No
permutation test can see that, since every order holds the same step.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from skfrechet._detection.data.segment import Segment
from skfrechet._detection.results import SegmentTest
from skfrechet._utils.typing import Floats, Indices

_NEARBY = 5  # steps on each side
_UPPER_QUANTILE = 0.85


@dataclass(frozen=True)
class Jumps:
    """The log of an ordinary step's ratio is taken to follow Student's t."""

    ratios: Floats  # of the squared step into each snapshot, to the steps nearby
    centre: float
    scale: float
    degrees: float
    least: float = 2.0  # no smaller ratio is a jump, however regular the others are

    def candidates(self) -> Indices:
        bar = max(math.log(self.least), self.centre + 3.5 * self.scale)
        return np.flatnonzero(self.ratios > math.exp(bar))

    def test(
        self, start: int, stop: int, side: int, level: float, share: float
    ) -> SegmentTest:
        """Test the largest step of a segment, with ``share`` of the level."""
        positions = np.arange(start + side, stop - side + 1)
        ratios = self.ratios[positions]
        largest, multiplicity = float(ratios.max()), len(positions) / share
        p_value = 1.0
        if largest > self.least:
            deviation = (math.log(largest) - self.centre) / self.scale
            p_value = multiplicity * special.stdtr(self.degrees, -deviation)
        critical = -special.stdtrit(self.degrees, level / multiplicity)
        return SegmentTest(
            start=start,
            stop=stop,
            location=int(positions[ratios.argmax()]),
            statistic=largest,
            threshold=max(
                self.least, math.exp(min(self.centre + critical * self.scale, 700))
            ),
            p_value=float(np.clip(p_value, np.finfo(float).eps, 1)),
            level=level,
            n_resamples=0,
            positions=positions,
            scan=ratios,
            evidence="jump",
        )


def measure_jumps(segment: Segment) -> Jumps:
    """Compare each step with its neighbours; the segment must have some step."""
    n, steps, strides = len(segment), segment.lag_distances(1), segment.lag_distances(2)
    padded = np.pad(steps, _NEARBY, mode="reflect")
    medians = np.median(sliding_window_view(padded, _NEARBY), axis=1)
    # The livelier side counts, so that a burst of large steps is no run of jumps.
    nearby = np.maximum(medians[: n - 1], medians[_NEARBY + 1 :])
    nearby[nearby == 0] = np.median(steps[steps > 0])

    # A lone odd snapshot is no jump: the sequence must stay away for a second step.
    lasting = np.minimum(steps[1:-1], np.minimum(strides[:-1], strides[1:]))
    ratios = np.zeros(n + 1)
    ratios[2 : n - 1] = lasting / nearby[1:-1]

    logs = np.log((steps / nearby)[steps > 0])
    centre, upper = np.quantile(logs, [0.5, _UPPER_QUANTILE])
    scale = max((upper - centre) / special.ndtri(_UPPER_QUANTILE), 0.01)
    return Jumps(ratios, centre, scale, degrees=(_UPPER_QUANTILE - 0.5) * len(logs))
