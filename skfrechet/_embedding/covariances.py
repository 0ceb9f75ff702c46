"""What ``eps="auto"`` decides for SPD matrices: a floor, and units for the channels.

The floor must lie above the round-off in null directions and below every real one.
Where no number does both, because channels differ in unit, they are rescaled first.
"""

import numpy as np

from skfrechet._embedding.snapshots import to_dense
from skfrechet._utils.lazy import each
from skfrechet._utils.typing import Floats, Matrix

_DOUBLE = 1e-12  # of the scale: above the round-off of a decomposition
_MARGIN = 10  # between round-off and the floor, and between the floor and what is real
_HIGHEST = 0.01  # of the scale; beyond it, negative eigenvalues are not round-off
_MIXED = 1e4  # a ratio of variances
_SAMPLE, _SAMPLE_COST = 100, 1e9  # snapshots, and the cubes of their sizes in all
FIRST_MOVE = 10  # units; so far goes the first move of a channel that was flat
RIDGE = 1e-3  # of a channel's variance, in the snapshots of a signal


def variances_of(matrix: Matrix) -> Floats:
    return np.array(matrix.diagonal(), dtype=float)


def spd_floor(matrices: list[Matrix], variances: Floats) -> tuple[float, Floats | None]:
    """Return ``eps``, and the units to divide the channels by, if that is needed."""
    largest = variances.max(axis=1)
    usual = _DOUBLE * float(largest[largest > 0].min() if (largest > 0).any() else 1)
    typical = np.median(variances, axis=0)
    is_live = typical > 0
    count = int(min(_SAMPLE, len(matrices), _SAMPLE_COST / len(typical) ** 3))
    if count == 0 or not is_live.any():
        return usual, None

    picks = np.linspace(0, len(matrices) - 1, count).astype(int)
    sample = np.array(list(each(to_dense, [matrices[t] for t in picks])))
    units = np.sqrt(np.where(is_live, typical, typical.max()))
    floor, least = _floor_and_least(sample / units / units[:, None], _is_single(sample))
    is_mixed = typical.max() > _MIXED * typical[is_live].min()
    if is_mixed and least * typical[is_live].min() < _MARGIN * max(
        usual, floor * typical.max()
    ):
        return max(floor, _DOUBLE), units
    floor, _ = _floor_and_least(sample, _is_single(sample))
    return max(floor, usual), None


def rescaled(matrix: Matrix, units: Floats) -> Matrix:
    return matrix / units / units[:, None]


def _is_single(sample: Floats) -> bool:
    with np.errstate(over="ignore"):
        return bool(
            (sample.astype(np.float32) == sample).all() and (sample * 2**10 % 1).any()
        )


def _floor_and_least(sample: Floats, is_single: bool) -> tuple[float, float]:
    """Return the floor that they need, or 0, and their least real eigenvalue."""
    sample = (sample + sample.swapaxes(1, 2)) / 2
    values = np.linalg.eigvalsh(sample)
    scale = float(np.median(sample.diagonal(axis1=1, axis2=2).max(axis=1)))
    # Round-off turns a null direction negative as often as not, whatever the precision.
    noise = max(-float(np.quantile(values[:, 0], 0.1)), 0)
    single = float(np.finfo(np.float32).eps) * scale
    if is_single and np.median(values[:, 0]) < single:
        noise = max(noise, single)
    floor = min(_MARGIN * noise, _HIGHEST * scale)
    bar = max(floor, _DOUBLE * scale)
    least = float(values[values > bar].min(initial=scale))

    # In windows too short for their channels the null directions move, and a floor far
    # below the rest would make them the loudest thing.
    rank = np.median((values > bar).sum(axis=1))
    if len(sample) > 2 and (np.linalg.eigvalsh(sample.mean(axis=0)) > bar).sum() > rank:
        floor = max(floor, least / 2)
    return floor, least


def has_constant_channel(diagonals: Floats) -> bool:
    """Tell whether the last channel is the 1 that `snapshots_from_signal` adds."""
    return bool(
        (diagonals[:, -1] == 1).all() and np.ptp(diagonals, axis=0).max() > 1e-4
    )


def is_flat(level: Floats, spread: Floats) -> np.ndarray:
    """What is left of a flat channel is the round-off of its mean."""
    return spread <= 1e-14 * np.abs(level)


def with_first_moves(
    moments: Floats, own: tuple[Floats, Floats], units: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Give each channel that was flat in ``units`` a spread, if it moves here.

    Its earlier snapshots hold zeros, which are right for any spread.
    """
    (own_level, own_spread), (level, spread) = own, units
    means = moments[:-1, -1]
    variances = (moments.diagonal()[:-1] - means**2 - RIDGE).clip(0) * own_spread**2
    moves = np.sqrt((own_level + own_spread * means - level) ** 2 + variances)
    is_real = moves > 1e-6 * own_spread + 1e-12 * np.abs(level)
    return level, np.where(is_flat(*units) & is_real, moves / FIRST_MOVE, spread)


def in_units(
    moments: Floats, own: tuple[Floats, Floats], wanted: tuple[Floats, Floats]
) -> Floats:
    """Restate a signal's snapshot as standardised by another level and spread."""
    (level, spread), (other_level, other_spread) = own, wanted
    ridge = np.diag(np.r_[np.full(len(moments) - 1, RIDGE), 0])
    other_spread = np.where(is_flat(*wanted), np.inf, other_spread)
    change = np.diag(np.r_[spread / other_spread, 1])
    change[:-1, -1] = (level - other_level) / other_spread
    return change @ (moments - ridge) @ change.T + ridge
