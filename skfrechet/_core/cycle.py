"""Taking a cycle out of a sequence."""

from collections.abc import Iterable

import numpy as np
from scipy import fft, ndimage

from skfrechet._core.points import Points, spread_sample, squared_lengths
from skfrechet._core.robust import SHORTEST
from skfrechet._utils.typing import Floats, Indices

_ODD = 3.0  # times the distance between other rows of one phase
_QUIET = 0.2  # of the mean variance of a phase
_ENOUGH = 5  # turns that show the variance of a phase
_MOST_TURNS = 16  # beyond so many, one turn hardly moves their mean
_MOST_JUMPS = 8
_CLEAR = 8.0  # times the distance of two quartiles, or five standard deviations


def lively_snapshots(whole: Points, period: int) -> Indices:
    """Return those in the phases that vary, as an office's nights hardly do."""
    n = len(whole)
    if n >= _ENOUGH * period:
        phases = (whole.take(slice(phase, None, period)) for phase in range(period))
        variances = np.array([0 if p.is_constant else p.variance for p in phases])
    else:  # a change would set so few turns apart, so neighbours show it instead
        steps = ndimage.median_filter(whole.squared_steps(), _ENOUGH)
        phase_of = np.arange(n - 1) % period
        variances = np.bincount(phase_of, steps) / np.bincount(phase_of)
    is_lively = variances >= _QUIET * variances.mean()
    return np.flatnonzero(np.resize(is_lively, n))


def busy_snapshots(log_volume: Points, period: int) -> Indices:
    """Return those in the phases with more than a trickle, whose logarithm is wild."""
    phase_of = np.arange(len(log_volume)) % period
    sizes = np.bincount(phase_of, np.exp(log_volume.rows[:, 0])) / np.bincount(phase_of)
    return np.flatnonzero(sizes[phase_of] >= _QUIET * sizes.mean())


def places_of_steps(whole: Points, kept: Indices) -> Indices:
    """Return where a step before each kept snapshot may lie: from, likeliest, to."""
    places = np.column_stack([np.r_[0, kept[:-1] + 1], kept, kept])
    after_gaps = np.flatnonzero(places[1:, 0] < kept[1:]) + 1
    if len(after_gaps):
        sizes = whole.squared_steps()
        for row in after_gaps:
            first, _, last = places[row]
            places[row, 1] = last - sizes[first - 1 : last][::-1].argmax()
    return places


def without_cycles(
    points: Points, periods: Iterable[int], *, refined: bool = True
) -> Points:
    """Unless ``refined``, the cycle is the bare mean of its turns."""
    for period in periods:
        if not points.is_constant:
            points = _without_cycle(points, period, refined)
    return points


def without_phase_means(points: Points, period: int) -> Points:
    """Subtract each phase's mean, which no order within the phases can change."""
    rows = points.centred()
    for phase in range(min(period, len(rows))):
        rows[phase::period] -= rows[phase::period].mean(axis=0)
    return Points(rows, points.round_off)


def _without_cycle(points: Points, period: int, refined: bool) -> Points:
    calm = Points(_without_odd_rows(points, period), points.round_off)
    if refined:
        ripples = _without_level(
            _without_jumps(calm, period).rows, period, sloping=True
        )
        shape = _shared_shape(ripples, period)
    else:
        ripples = _without_level(calm.rows, period, sloping=False)
        shape = np.array(
            [ripples[phase::period].mean(axis=0) for phase in range(period)]
        )
        shape -= shape.mean(axis=0)
    cycle = _fitted_cycle(ripples, shape)
    rest = np.subtract(points.rows, cycle, out=cycle)

    # Where the rows stand still, as on an empty weekend, so must what is left.
    firsts = np.flatnonzero(np.r_[1, points.squared_steps()])
    lengths = np.diff(firsts, append=len(rest))
    for first, length in zip(firsts[lengths > 1], lengths[lengths > 1], strict=True):
        rest[first : first + length] = rest[first : first + length].mean(axis=0)
    return Points(rest, points.round_off)


def _fitted_cycle(ripples: Floats, shape: Floats) -> Floats:
    """Return the mean cycle, at the strength that it has at each time.

    A cycle can fade: the working day does at weekends, and the week in a lockdown.
    """
    period = len(shape)
    cycle = shape[np.arange(len(ripples)) % period]
    fit, size = (
        ndimage.uniform_filter1d(values, 2 * period, output=float)
        for values in (np.einsum("tf,tf->t", cycle, ripples), squared_lengths(cycle))
    )
    strength = np.divide(fit, size, out=0 * fit, where=size > 0).clip(0)
    return np.multiply(cycle, strength.astype(cycle.dtype)[:, None], out=cycle)


def _shared_shape(ripples: Floats, period: int) -> Floats:
    """Return the mean turn, with each harmonic only as far as the turns agree on it.

    That is Wiener's filter. The plain mean of a few turns would hold much of the noise.
    """
    count = len(ripples) // period
    phases = (ripples[phase::period] for phase in range(period))
    spectrum = fft.rfft([rows.mean(axis=0, dtype=float) for rows in phases], axis=0)
    turns = ripples[: count * period].reshape(count, period, -1)
    turns = fft.rfft(turns[spread_sample(count, _MOST_TURNS)], axis=1)
    noise = np.square(np.abs(turns - spectrum)).sum(axis=2).mean(axis=0) / (count - 1)
    power = np.square(np.abs(spectrum)).sum(axis=1)
    gains = np.divide(power - noise, power, out=0 * power, where=power > noise)
    gains[0] = 0  # the level is no part of the cycle
    return fft.irfft(gains[:, None] * spectrum, period, axis=0).astype(ripples.dtype)


def _without_jumps(points: Points, period: int) -> Points:
    """Take out the jumps that stand out from those of the same phase in other turns.

    The mean of a few turns holds a part of any jump, and would echo it in each turn.
    Beside that mean an echo may be as large as the jump, but it explains far less.
    """
    n, reach = len(points), max(period // 8, SHORTEST)
    if not 2 * reach < n < _MOST_TURNS * period:
        return points
    (turn, phase), cuts = np.divmod(np.arange(n), period), np.arange(reach, n - reach)
    # The squared norm of a unit jump at each cut, less its phases' means.
    norms = np.cumsum(1 - (2 * turn + 1) / np.bincount(phase)[phase])[cuts - 1]
    for _ in range(_MOST_JUMPS):
        sums = np.pad(points.centred(float).cumsum(axis=0), [(1, 0), (0, 0)])
        jumps = (sums[cuts + reach] - 2 * sums[cuts] + sums[cuts - reach]) / reach
        jumps = without_phase_means(Points(jumps), period).rows
        sizes = np.sqrt(squared_lengths(jumps))
        low, middle = np.quantile(sizes, [0.25, 0.5])
        is_clear = sizes > middle + _CLEAR * (middle - low) + points.round_off**0.5
        if not is_clear.any():
            break
        gains = without_phase_means(points, period).prefix_norms()[cuts] / norms
        best = np.argmax(is_clear * sizes**2 * gains)
        count = np.count_nonzero(phase[cuts] == phase[cuts[best]])
        rows = points.rows.copy()
        rows[cuts[best] :] -= jumps[best] * count / max(count - 1, 1)
        points = Points(rows, points.round_off)
    return points


def _without_odd_rows(points: Points, period: int) -> Floats:
    """Replace each row that is far from those a period before and after it."""
    n, rows = len(points), points.rows
    if n < 3 * period:
        return rows
    # At the ends, the same phase two periods further in stands in for the missing one.
    time = np.arange(n)
    before = np.where(time >= period, time - period, time + 2 * period)
    after = np.where(time + period < n, time + period, time - 2 * period)
    once, twice = (
        np.pad(points.squared_steps(k), (0, k)) for k in (period, 2 * period)
    )

    def distances(one: Indices, other: Indices) -> Floats:
        first = np.minimum(one, other)
        return np.sqrt(np.where(abs(one - other) == period, once[first], twice[first]))

    between = distances(before, after)
    nearer = np.minimum(distances(time, before), distances(time, after))
    is_odd = nearer > _ODD * np.maximum(between, between.mean())
    if is_odd.any():
        rows = rows.copy()
        rows[is_odd] = (rows[before[is_odd]] + rows[after[is_odd]]) / 2
    return rows


def _without_level(rows: Floats, period: int, *, sloping: bool) -> Floats:
    """Subtract the mean of the one whole cycle around each row."""
    level = ndimage.uniform_filter1d(rows, period, axis=0)
    first, last = period // 2, len(rows) - (period + 1) // 2
    for end, inner, beyond in [
        (first, first + period, np.arange(first)),
        (last, last - period, np.arange(last, len(rows))),
    ]:  # there it goes on in a straight line
        slope = (level[inner] - level[end]) / (inner - end) if sloping else 0
        level[beyond] = level[end] + (beyond - end)[:, None] * slope
    return np.subtract(rows, level, out=level)
