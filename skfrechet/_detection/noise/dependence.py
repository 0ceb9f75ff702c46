"""What ``dependence="auto"`` decides: whether to whiten, and how much."""

from dataclasses import dataclass, replace

from skfrechet._detection.data.segment import Segment
from skfrechet._detection.noise import autocorrelation
from skfrechet._detection.noise.jumps import Jumps, measure_jumps

_MIN_LENGTH = 12  # in fewer snapshots, a change cannot be told from persistence
_EVIDENCE = 2.0  # standard errors from zero
_SAFETY = 1.5  # standard errors added
_MISFIT = 0.1  # an allowance, times phi^2 (1 - phi), for features that differ in phi
_STRONG = 0.5


@dataclass(frozen=True)
class Dependence:
    autocorrelation: float = 0.0
    phi: float = 0.0  # x[t] - phi x[t - 1] is tested
    jumps: Jumps | None = None
    cuts: tuple[int, ...] = ()  # the likely changes that the estimate left out

    @property
    def lost(self) -> int:
        """The number of snapshots that whitening takes from a segment's start."""
        return 1 if self.phi else 0

    def whiten(self, segment: Segment) -> Segment:
        return segment.whitened(self.phi) if self.phi else segment


def estimate_dependence(segment: Segment) -> Dependence:
    if len(segment) < _MIN_LENGTH or segment.is_constant:
        return Dependence()
    moves = segment.lag_distances(1) > 0
    if not (moves[1:] & moves[:-1]).any():  # constant stretches, without noise
        return Dependence(cuts=tuple(moves.nonzero()[0] + 1))

    # Changes only add to the estimate: if it is small with them, there is no more
    # to do.
    estimate = autocorrelation.fit(segment, cuts=[])
    if not _is_clear(estimate):
        return Dependence(estimate.lag_one)
    jumps = measure_jumps(segment)
    estimate = autocorrelation.fit_with_cuts(segment, set(jumps.candidates().tolist()))
    lag_one, cuts = estimate.lag_one, tuple(estimate.cuts)
    if not _is_clear(estimate):
        return Dependence(lag_one, cuts=cuts)

    # Too much whitening costs a little power, too little raises false alarms.
    safety = _SAFETY * estimate.error + _MISFIT * lag_one**2 * (1 - lag_one)
    phi = min(estimate.long_run + safety, autocorrelation.MAX_PHI)
    if lag_one <= _STRONG:
        return Dependence(lag_one, phi, cuts=cuts)
    # A jump must cover half the squared distance between unrelated snapshots.
    least = max(jumps.least, 0.5 / (1 - lag_one))
    return Dependence(lag_one, phi, replace(jumps, least=least), cuts)


def _is_clear(estimate: autocorrelation.Autocorrelation) -> bool:
    return estimate.lag_one > _EVIDENCE * estimate.error
