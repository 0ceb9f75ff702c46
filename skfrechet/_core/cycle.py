"""Finding and removing a cycle, such as the week."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy import fft, ndimage, special

from skfrechet._core.aspects import Aspect
from skfrechet._core.robust import SHORTEST, inner_range
from skfrechet._core.segment import GramSegment, RowSegment, Segment
from skfrechet._core.streamed import StreamedSegment
from skfrechet._utils.checks import is_integer, require
from skfrechet._utils.typing import Floats, Indices

AXES = 10  # of an aspect, in which a cycle is looked for
_MIN_REPEATS = 5  # a few regimes that happen to recur are no cycle
_LEVEL = 1e-3  # the chance of finding a cycle where there is none
_HARMONICS = 6
_NEIGHBOURS = 4  # frequencies on each side of a harmonic that show its noise
_SHORTLIST = 4  # periods that are tested in full
_PADDING = 4
_ODD = 3.0  # times the distance between other rows of one phase
_QUIET = 0.2  # of the mean variance of a phase
_MOST_MEANS = 200  # in a longer cycle, neighbouring phases share one
_PAUSE = 1e-14  # of the largest squared step; up to this it is round-off


def check_period(period: Any) -> None:
    valid = period is None or (is_integer(period) and period >= 2)
    valid = valid or (isinstance(period, str) and period == "auto")
    require(valid, "period", period, "'auto', None or an integer of at least 2")


def period_of(aspects: Iterable[Aspect]) -> int | None:
    """Return the period of the first of these that has one."""
    views = (view for aspect in aspects for view in aspect.views)
    return first_period(view.main_axes(AXES) for view in views)


def first_period(paths: Iterable[Floats]) -> int | None:
    for path in paths:
        period = find_period(path)
        if period is not None:
            return period
    return None


def find_period(rows: Floats) -> int | None:
    """Return the period of a cycle that is still there without the running median.

    A few evenly spaced changes also put lines in the spectrum.
    """
    if len(rows) < 2 * _MIN_REPEATS:
        return None
    rows = rows.clip(*inner_range(rows, SHORTEST - 1))  # a burst fills the spectrum
    time = np.linspace(-1, 1, len(rows))  # a trend would leak into every frequency
    rows = rows - np.outer(time, time @ rows / (time @ time))
    period = _clear_period(rows)
    if period is None:
        return None
    level = [ndimage.median_filter(x, 2 * period, mode="mirror") for x in rows.T]
    return period if _clear_period(rows - np.transpose(level)) else None


def _clear_period(rows: Floats) -> int | None:
    """Return the period whose harmonics stand out from the frequencies beside them.

    Drift and changes raise whole bands of the spectrum, and a cycle single lines.
    """
    periods = np.arange(2, len(rows) // _MIN_REPEATS + 1)
    if not (periods.size and rows.size):
        return None
    bar = math.log(len(periods) / _LEVEL)
    scored = [(_line_evidence(rows, p), int(p)) for p in _shortlist(rows, periods)]
    evidence, best = max(scored)
    if evidence < bar:
        return None
    # Start from the shortest cycle within it, and lengthen that only as far as the
    # other harmonics demand: from the day to the week, but not to the fortnight.
    divisors = periods[best % periods == 0]
    period = next(int(p) for p in divisors if _line_evidence(rows, p) >= bar)
    while True:
        longer = {best, *range(2 * period, (_HARMONICS + 2) * period, period)}
        scored = [
            (_line_evidence(rows, p, known=period), p)
            for p in longer
            if period < p <= periods[-1] and p % period == 0
        ]
        clear = [p for evidence, p in scored if evidence >= bar]
        if not clear:
            return period if _returns_each_time(rows, period) else None
        period = min(clear)


def _returns_each_time(rows: Floats, period: int) -> bool:
    """Tell a cycle from a harmonic of something slower, such as A, B, A, B.

    In a cycle, snapshots are nearer after a period than half a period from there,
    and about as much so after the first as after later ones.
    """

    def distance(lag: int) -> float:
        steps = rows[lag:] - rows[:-lag]
        return float(np.vdot(steps, steps)) / len(steps)

    half, count = period // 2, min(len(rows) // period - 1, 2 * _HARMONICS)
    dips = [
        distance(lag - half) + distance(lag + half) - 2 * distance(lag)
        for lag in range(period, period * count + 1, period)
    ]
    return bool(dips[0] > max(np.quantile(dips, 0.75) / 2, 0))


def _shortlist(rows: Floats, periods: Indices) -> Indices:
    size = fft.next_fast_len(_PADDING * len(rows), real=True)
    power = sum(np.abs(fft.rfft(x - x.mean(), size)) ** 2 for x in rows.T)
    band = _PADDING * (2 * _NEIGHBOURS + 1)
    usual = ndimage.median_filter(power, band, mode="mirror")
    excess = power / (usual + 1e-12 * usual.max() + np.finfo(float).tiny) - 1
    harmonics = np.arange(1, _HARMONICS + 1)[:, None]
    exists = 2 * harmonics <= periods
    lines = excess.take(np.rint(size * harmonics / periods).astype(int), mode="clip")
    scores = (lines * exists).sum(axis=0) / np.sqrt(exists.sum(axis=0))
    return periods[np.argsort(-scores)[:_SHORTLIST]]


def _line_evidence(rows: Floats, period: int, known: int = 1) -> float:
    """Return -log p for the harmonics of ``period`` that ``known`` does not have."""
    repeats = len(rows) // period
    cycles = rows[: repeats * period].reshape(repeats, -1)
    reach = min(repeats // 2, _NEIGHBOURS)
    offsets = np.r_[0, -reach:0, 1 : reach + 1]
    # The transform at h / period + offset / n is taken in two steps, so that the
    # long one is shared by all harmonics.
    turns = 2 * np.pi * np.outer(offsets, np.arange(repeats)) / repeats
    folded = np.cos(turns) @ cycles - 1j * (np.sin(turns) @ cycles)
    folded = folded.reshape(len(offsets), period, -1)

    surprises = []
    for h in range(1, min(_HARMONICS, period // 2) + 1):
        if h * known % period:
            frequencies = (h + offsets / repeats) / period
            waves = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(period)))
            spectrum = (waves[:, None] @ folded)[:, 0]
            is_distinct = frequencies[1:] < 0.5
            beside = spectrum[1:][is_distinct]
            surprises.append(_surprise(spectrum[0], beside, is_real=2 * h == period))
    # Fisher's combination: the log of the gamma tail, which does not underflow.
    total, orders = sum(surprises), np.arange(len(surprises))
    terms = special.xlogy(orders, total) - special.gammaln(orders + 1)
    return float(total - special.logsumexp(terms))


def _surprise(line: np.ndarray, beside: np.ndarray, *, is_real: bool) -> float:
    """Return -log p of the F test of one frequency against those beside it."""
    products = np.abs(beside @ beside.conj().T)
    power = np.vdot(line, line).real
    powers = products.diagonal() + 1e-20 * power + np.finfo(float).tiny ** 0.25
    cosines = (products**2 / np.outer(powers, powers))[np.triu_indices(len(beside), 1)]
    # The effective dimension rests on a few pairs, so only half of it is trusted.
    dimension = max((len(cosines) - 1) / (2 * cosines.sum() + 1e-6), 1)
    degrees = dimension * (1 if is_real else 2), 2 * dimension * len(beside)
    return -math.log(max(special.fdtrc(*degrees, power / powers.mean()), 1e-300))


def lively_phases(whole: Segment, period: int) -> np.ndarray:
    """Tell for each phase whether it varies, as an office's nights hardly do."""
    phases = (whole.take(slice(phase, None, period)) for phase in range(period))
    variances = np.array([0 if part.is_constant else part.variance for part in phases])
    return variances >= _QUIET * variances.mean()


def places_of_steps(whole: Segment, kept: Indices) -> Indices:
    """Return where a step before each kept snapshot may lie: from, likeliest, to."""
    places = np.column_stack([np.r_[0, kept[:-1] + 1], kept, kept])
    sizes = whole.squared_steps()
    for row in np.flatnonzero(places[1:, 0] < kept[1:]) + 1:
        first, _, last = places[row]
        places[row, 1] = last - sizes[first - 1 : last][::-1].argmax()
    return places


def without_cycle(points: Segment, period: int, kept: Indices | None = None) -> Segment:
    """Remove the cycle from the points, or from those of some whole phases.

    It lies in the span of the phases' means, so streamed points change only there.
    """
    which = slice(None) if kept is None else kept
    if not isinstance(points, StreamedSegment):
        rest = remove_cycle(points.coordinates()[which], period)
        return RowSegment(rest.T, points.round_off)
    points, count = points.take(which), min(period, _MOST_MEANS)
    groups = np.arange(len(points)) % period * count // period
    members = groups[:, None] == np.arange(count)
    return points.changed_within(members * 1.0, partial(remove_cycle, period=period))


def remove_cycle(rows: Floats, period: int) -> Floats:
    """Subtract the mean cycle, at the strength that it has at each time.

    A cycle can fade: the working day does at weekends, and the week in a lockdown.
    """
    n, phases = len(rows), np.arange(len(rows)) % period
    ripples = _without_level(_without_odd_rows(rows, period), period)
    shape = np.array([ripples[phase::period].mean(axis=0) for phase in range(period)])
    shape -= shape.mean(axis=0)
    cycle = shape[phases]
    fit, size = (
        ndimage.uniform_filter1d(np.einsum("tf,tf->t", cycle, other), 2 * period)
        for other in (ripples, cycle)
    )
    cycle *= np.divide(fit, size, out=np.zeros(n), where=size > 0).clip(0)[:, None]
    return _level_in_pauses(np.subtract(rows, cycle, out=cycle), rows)


def without_phase_means(points: Segment, period: int) -> Segment:
    """Subtract each phase's mean, which no order within the phases can change."""

    def centred(rows: Floats) -> Floats:
        rows = rows.copy()
        for phase in range(min(period, len(rows))):
            rows[phase::period] -= rows[phase::period].mean(axis=0)
        return rows

    if isinstance(points, RowSegment):
        return RowSegment(centred(points.coordinates()).T, points.round_off)
    return GramSegment(centred(centred(points.inner_products()).T), points.round_off)


def _without_odd_rows(rows: Floats, period: int) -> Floats:
    """Replace each row that is far from those a period before and after it."""
    if len(rows) < 3 * period:
        return rows
    # At the ends, the same phase two periods further in stands in for the missing one.
    time = np.arange(len(rows))
    before = np.where(time >= period, time - period, time + 2 * period)
    after = np.where(time + period < len(rows), time + period, time - 2 * period)

    def distances(first: Indices, second: Indices) -> Floats:
        return np.linalg.norm(rows[first] - rows[second], axis=1)

    between = distances(before, after)
    nearer = np.minimum(distances(time, before), distances(time, after))
    is_odd = nearer > _ODD * np.maximum(between, between.mean())
    rows = rows.copy()
    rows[is_odd] = (rows[before[is_odd]] + rows[after[is_odd]]) / 2
    return rows


def _level_in_pauses(rest: Floats, rows: Floats) -> Floats:
    """Where the rows stand still, as on an empty weekend, so must what is left."""
    steps = np.square(np.diff(rows, axis=0)).sum(axis=1)
    firsts = np.flatnonzero(np.r_[True, steps > _PAUSE * steps.max()])
    lengths = np.diff(firsts, append=len(rows))
    return np.repeat(np.add.reduceat(rest, firsts) / lengths[:, None], lengths, axis=0)


def _without_level(rows: Floats, period: int) -> Floats:
    """Subtract the mean of the one whole cycle around each row."""
    level = ndimage.uniform_filter1d(rows, period, axis=0)
    first, last = period // 2, len(rows) - (period + 1) // 2
    level[:first], level[last:] = level[first], level[last]
    return np.subtract(rows, level, out=level)
