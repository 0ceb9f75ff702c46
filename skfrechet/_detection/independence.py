"""Drift, or a few weak changes in independent noise, which the exact test can find?

Likelihoods decide. Both explanations take the rows for ``dimension`` independent
Gaussian series. A gain is twice the log likelihood ratio to plain noise, with each
stretch's mean and scale free.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from skfrechet._core.points import LONGEST, NEGLIGIBLE, Points
from skfrechet._core.robust import SHORTEST, softly_winsorised
from skfrechet._detection.drift import effective_dimension, step_spectrum
from skfrechet._detection.partition import SPACING, best_partitions, cumulative
from skfrechet._utils.typing import Floats, Indices, Span

_STRENGTHS = 2.0 ** np.arange(-70, 12, 0.5)[:, None]  # variances, over the noise's
_MEMORIES = np.array([0.3, 0.6, 0.8, 0.9, 0.97])[:, None]  # of AR(1) processes
# The lead that drift needs in the rows, and in a single series.
_MARGIN, _MARGIN_IN_ONE = 11.0, 18.0
# A few cuts can mimic any short stretch of one wandering series. So against them,
# drift needs a lead of no more than this for each snapshot.
_MARGIN_EACH = 0.12
_FEWEST = 9  # snapshots in which neighbours can be compared with others
_CLEAR = 3.0  # standard deviations
_CLOSEST = 1.5  # times the extreme of the others; two snapshots so close are one burst
# Rows are pulled in beyond this many median squared norms for each dimension.
_FAR = 9.0
_AXES = 32  # in a long sequence, drift that matters is among so many


def lingers(aspect: Points, spans: list[Span], *, bursts: bool = True) -> bool:
    """Tell whether neighbours are more alike than snapshots 3 to 5 apart.

    Drift shows in the mean and a burst of two in the extreme, but weak changes that
    were not found hardly show. The extreme errs more often, and counts only if
    ``bursts`` do.
    """
    excess, nearest, farther, length = 0.0, 0.0, 0.0, 0
    for start, stop in spans:
        n = min(stop - start, LONGEST)
        if n < _FEWEST:
            continue
        distances = aspect.cut(start, start + n).distances()
        # Less each snapshot's own part, the distances are nearly uncorrelated.
        effects = distances.sum(axis=0) / (n - 2)
        distances += effects.sum() / (n - 1) - effects - effects[:, None]
        np.fill_diagonal(distances, 0)
        noise = np.sqrt(np.square(distances).sum() / (n * (n - 3)))
        if noise**2 <= aspect.round_off:
            continue
        beside = distances.diagonal(1)
        apart = np.concatenate([distances.diagonal(lag) for lag in (3, 4, 5)])
        nearest = max(nearest, -beside.min() / noise)
        farther = max(farther, np.abs(apart).max() / noise)
        excess += n * (apart.mean() - beside.mean()) / noise
        length += n
    if bursts and nearest > _CLOSEST * farther:
        return True
    # Each gap is between a mean of n values and one of 3 n.
    return excess > _CLEAR * math.sqrt(4 / 3 * length)


def drifts(points: Points, spans: list[Span], volume: Points | None = None) -> bool:
    """Tell whether drift does clearly better than the best cuts.

    That is asked of a few single series, the volume of graphs among them, and then of
    the rows. Cuts that explain a series are paid for there. The rows, in which they may
    be too faint to be found, get them for nothing.
    """
    spans = [(a, b) for a, b in spans if b - a > 3 and not points.cut(a, b).is_constant]
    stretches = _centred_stretches(points, spans) if spans else []
    if not any(rows.any() for rows in stretches):
        return False
    far = _FAR / _dimension(stretches)
    calm = [softly_winsorised(rows, far) for rows in stretches]
    margin = min(_MARGIN_IN_ONE, _MARGIN_EACH * sum(map(len, stretches)))
    singles = list(_single_series(stretches, calm))
    if volume is not None:
        singles.append([_as_column(volume.rows[a:b, 0]) for a, b in spans])

    paid: list[list[Indices]] = [[] for _ in stretches]
    for series in singles:
        gain = drift_gain(series, 1.0)
        if gain > _MARGIN_IN_ONE:
            rivals = [_best_staircase(values, 1.0, []) for values in series]
            if gain - sum(rival for rival, _ in rivals) > margin:
                return True
            for known, (_, bounds) in zip(paid, rivals, strict=True):
                known.append(bounds)

    dimension = _dimension(calm)
    gain = drift_gain(calm, dimension)
    if gain <= _MARGIN:
        return False
    for rows, known in zip(calm, paid, strict=True):
        gain -= _best_staircase(rows, dimension, known)[0]
    return gain > _MARGIN


def _centred_stretches(points: Points, spans: list[Span]) -> list[Floats]:
    """Return them in common coordinates: main axes, if they are long."""
    first = spans[0][0]
    hull = points.cut(first, spans[-1][1])
    coordinates = hull.centred(float) if len(hull) <= LONGEST else hull.main_axes(_AXES)
    parts = (coordinates[start:stop] for start, stop in np.subtract(spans, first))
    return [rows - rows.mean(axis=0) for rows in parts]


def _single_series(
    stretches: list[Floats], calm: list[Floats]
) -> Iterator[list[Floats]]:
    """Yield the spread and three main directions; among all features, they are lost."""
    yield [_as_column(np.linalg.norm(rows, axis=1)) for rows in stretches]
    ends = np.cumsum([len(rows) for rows in calm])[:-1]
    for path in Points(np.vstack(calm)).main_axes(3).T:
        yield [_as_column(values) for values in np.split(path, ends)]


def _as_column(values: Floats) -> Floats:
    if values.std() <= NEGLIGIBLE * np.abs(values).max():
        return np.zeros((len(values), 1))
    return (values - values.mean())[:, None]


def _dimension(stretches: list[Floats]) -> float:
    return effective_dimension([Points(rows) for rows in stretches])


def drift_gain(stretches: list[Floats], dimension: float) -> float:
    """Return the gain of the best AR(1) process, walk or smooth path under noise."""
    gains = np.zeros(1)
    for rows in stretches:
        n = len(rows)
        if not np.ptp(rows, axis=0).any():
            continue
        # All are diagonal in the cosine basis, whose high orders are taken in bands.
        edges = np.unique(np.geomspace(1, n, 200).round().astype(np.intp))
        power = np.square(fft.dct(rows, axis=0, norm="ortho")).sum(axis=1)
        power = np.add.reduceat(power, edges[:-1])
        steps = step_spectrum((edges[:-1] + edges[1:] - 1) / 2, n)
        memories = (1 - _MEMORIES**2) / ((1 - _MEMORIES) ** 2 + _MEMORIES * steps)
        shapes = np.vstack([memories, 1 / steps, 1 / steps**2])
        spectra = 1 + _STRENGTHS * shapes[:, None]
        misfits = (1 / spectra) @ (power / power.sum())
        gains = gains - (n - 1) * np.log(misfits) - np.log(spectra) @ np.diff(edges)
    return dimension * float(gains.max())


def staircase_gain(rows: Floats, bounds: Indices, dimension: float) -> float:
    """Return the gain of random levels between bounds."""
    n, lengths = len(rows), np.diff(bounds)
    means = np.add.reduceat(rows, bounds[:-1]) / lengths[:, None]
    squares, total = np.square(means).sum(axis=1), np.vdot(rows, rows)
    weights = lengths / (1 + _STRENGTHS * lengths)
    overall = weights.sum(axis=1)
    between = weights @ squares - np.square(weights @ means).sum(axis=1) / overall
    misfits = np.maximum(1 - (lengths @ squares - between) / total, 1e-12)
    volumes = np.log(lengths / weights).sum(axis=1) + np.log(overall / n)
    return float(-dimension * ((n - 1) * np.log(misfits) + volumes).min())


def _best_staircase(
    rows: Floats, dimension: float, free: list[Indices]
) -> tuple[float, Indices]:
    """Cuts that are not ``free`` pay for their choice among all of their number."""
    n = len(rows)
    if not rows.any():
        return 0.0, np.array([0, n])
    most = max(min(n, LONGEST) // SPACING, 1)
    path = best_partitions(cumulative(rows), 0, n, SHORTEST, most)[0]
    prices = [2 * math.log(math.comb(n - 1, len(bounds) - 2)) for bounds in path]
    gains = np.array([staircase_gain(rows, b, dimension) for b in path + free])
    gains[: len(path)] -= prices
    return float(gains.max()), (path + free)[gains.argmax()]
