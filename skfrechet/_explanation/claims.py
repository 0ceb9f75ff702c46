"""All that may be said of an amount: two typical values, and the verb they earn."""

from typing import NamedTuple

import numpy as np

from skfrechet._core.aspects import log_volume
from skfrechet._explanation.stretches import Comparison, is_step, is_wild
from skfrechet._utils.typing import Floats, Indices

ROSE, FELL, STAYED, WENT = "rose", "fell", "stayed about the same", "went"
_SURE = 2.0  # standard errors
_SAME = 0.95  # of one amount; below that, another is not about the same


class Claim(NamedTuple):
    """Only "rose" and "fell" say that it moved beyond its noise, and at the date."""

    verb: str
    before: float
    after: float

    @property
    def has_moved(self) -> bool:
        return self.verb in (ROSE, FELL)


def claim_of(series: Floats, compared: Comparison, is_odd: np.ndarray) -> Claim:
    """Compare the means of the two sides, without the odd snapshots."""
    times = calm_times(compared, is_odd)
    before, after = (float(series[t].mean()) for t in times)
    logs = log_volume(series)  # in which busy and quiet times are about as noisy
    variance = sum(_noise(logs[t], t % compared.period) / len(t) for t in times)
    move = np.sign(after - before) * (logs[times[1]].mean() - logs[times[0]].mean())
    if move <= _SURE * np.sqrt(variance) + 1e-10:
        is_same = min(before, after) >= _SAME * max(before, after)
        return Claim(STAYED if is_same else WENT, before, after)
    if not is_step(series[times[0]], series[times[1]], compared.near):
        return Claim(WENT, before, after)
    return Claim(ROSE if after > before else FELL, before, after)


def odd_snapshots(traffic: Floats, compared: Comparison) -> np.ndarray:
    """Tell which of the compared ones are floods or outages."""
    is_odd = np.zeros(len(traffic), dtype=bool)
    for start, stop in compared.pair:
        is_odd[start:stop] = is_wild(traffic[start:stop])
    return is_odd


def calm_times(compared: Comparison, is_odd: np.ndarray) -> list[Indices]:
    return [
        start + np.flatnonzero(~is_odd[start:stop]) for start, stop in compared.pair
    ]


def _noise(values: Floats, phases: np.ndarray) -> float:
    """Return the variance about the mean of each phase, if the phases recur."""
    _, phases, counts = np.unique(phases, return_inverse=True, return_counts=True)
    if counts.min() < 2:
        return float(values.var(ddof=int(len(values) > 1)))
    rest = values - (np.bincount(phases, values) / counts)[phases]
    return float(rest @ rest / (len(values) - len(counts)))
