"""Finding the periods of a sequence's cycles, such as the day and the week.

Drift and changes raise whole bands of the spectrum, and a cycle single lines. So a
period counts if its harmonics stand out from the frequencies beside them.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import fft, ndimage, special

from skfrechet._core.aspects import Aspect
from skfrechet._core.robust import SHORTEST, inner_range
from skfrechet._utils.checks import is_integer, require
from skfrechet._utils.typing import Floats, Indices

Periods = tuple[int, ...]  # the shortest first

AXES = 10  # of an aspect, in which a cycle is looked for
_MIN_REPEATS = 5  # without a calendar, a few regimes that happen to recur are no cycle
_LEVEL = 1e-3  # the chance of finding a cycle where there is none
_HARMONICS = 6
_NEIGHBOURS = 4  # frequencies on each side of a harmonic that show its noise
_SHORTLIST = 4  # periods that are tested in full
_PADDING = 4


def check_period(period: Any) -> None:
    valid = period is None or (is_integer(period) and period >= 2)
    valid = valid or (isinstance(period, str) and period == "auto")
    require(valid, "period", period, "'auto', None or an integer of at least 2")


def periods_of(aspects: Iterable[Aspect], calendar: Sequence[int] = ()) -> Periods:
    views = (view for aspect in aspects for view in aspect.orderless)
    return find_periods((view.main_axes(AXES) for view in views), calendar)


def find_periods(paths: Iterable[Floats], calendar: Sequence[int] = ()) -> Periods:
    """Return those of the first path that has any.

    The spectrum proposes one period, and the calendar others, which need to repeat only
    twice. A week stands for its days too, but a year has a period of its own.
    """
    for path in paths:
        if len(path) < 2 * _MIN_REPEATS or not path.size:
            continue
        rows = path.clip(*inner_range(path, SHORTEST - 1))  # a burst fills the spectrum
        found = _from_spectrum(rows, calendar)
        for period in calendar:
            is_new = 2 * period <= len(rows) and all(p % period for p in found)
            if is_new and _is_cycle(rows, period, found, len(calendar)):
                found = [p for p in found if period not in _multiples(p)] + [period]
        if found:
            return tuple(sorted(found))
    return ()


def _multiples(period: int) -> range:
    return range(2 * period, (_HARMONICS + 2) * period, period)


def _from_spectrum(rows: Floats, calendar: Sequence[int]) -> list[int]:
    """Return the period of the clearest lines, if they are clear enough."""
    n = len(rows)
    periods, time = np.arange(2, n // _MIN_REPEATS + 1), np.linspace(-1, 1, n)
    rows = rows - np.outer(time, time @ rows / (time @ time))
    bar = math.log(len(periods) / _LEVEL)
    shortlist = _most_powerful(rows, _shortlist(rows, periods))
    evidence, best = max((_evidence(rows, p), p) for p in shortlist)
    if evidence < bar:
        return []
    # One that slips against the calendar by under a quarter turn in all is that one.
    best = next((p for p in calendar if 4 * n * abs(p - best) < p**2), best)

    # Start from the shortest cycle within it, and lengthen that only as far as the
    # other harmonics demand: from the day to the week, but not to the fortnight.
    divisors = periods[best % periods == 0].tolist()
    period = next((p for p in divisors if _evidence(rows, p) >= bar), best)
    while True:
        longer = {best, *(p for p in _multiples(period) if p <= periods[-1])}
        longer = {p for p in longer if p > period and p % period == 0}
        clear = [p for p in longer if _evidence(rows, p, [period]) >= bar]
        if not clear:
            break
        period = min(clear)
    is_real = _returns_each_time(rows, period)
    return [period] if is_real and _is_cycle(rows, period, [], len(periods)) else []


def _is_cycle(rows: Floats, period: int, known: list[int], n_tried: int) -> bool:
    """Evenly spaced changes make lines too, but a running median follows them."""
    bar = math.log(n_tried / _LEVEL)
    if _evidence(rows, period, known) < bar:
        return False
    level = [ndimage.median_filter(x, 2 * period, mode="mirror") for x in rows.T]
    return _evidence(rows - np.transpose(level), period, known) >= bar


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


def _power(rows: Floats) -> tuple[Floats, int]:
    """Return the padded spectrum, and the index that the frequency 1 would have."""
    size = fft.next_fast_len(_PADDING * len(rows), real=True)
    return np.square(np.abs(fft.rfft(rows.T, size))).sum(axis=0), size


def _shortlist(rows: Floats, periods: Indices) -> list[int]:
    power, size = _power(rows - rows.mean(axis=0))
    band = _PADDING * (2 * _NEIGHBOURS + 1)
    usual = ndimage.median_filter(power, band, mode="mirror")
    excess = power / (usual + 1e-12 * usual.max() + np.finfo(float).tiny) - 1
    harmonics = np.arange(1, _HARMONICS + 1)[:, None]
    exists = 2 * harmonics <= periods
    lines = excess.take(np.rint(size * harmonics / periods).astype(int), mode="clip")
    scores = (lines * exists).sum(axis=0) / np.sqrt(exists.sum(axis=0))
    return periods[np.argsort(-scores)[:_SHORTLIST]].tolist()


def _most_powerful(rows: Floats, periods: list[int]) -> set[int]:
    """Many long periods share one line of the spectrum. Return the one at its peak.

    The rows are tapered, so that no other line leans on that peak.
    """
    n, best = len(rows), set()
    if max(periods) ** 2 < 2 * n:
        return set(periods)
    power, size = _power((rows - rows.mean(axis=0)) * np.hanning(n)[:, None])
    harmonics = np.arange(1, _HARMONICS + 1)[:, None]
    for period in periods:
        reach = period**2 // (2 * n)
        near = np.arange(period - reach, period + reach + 1)
        lines = ndimage.map_coordinates(power, [size * harmonics / near])
        best.add(int(near[lines.sum(axis=0).argmax()]))
    return best


def _evidence(rows: Floats, period: int, known: Sequence[int] = ()) -> float:
    """Return -log p for the harmonics of ``period`` that no known period has."""
    repeats = len(rows) // period
    turns = rows[: repeats * period].reshape(repeats, period, -1)
    # A trend would leak into every frequency. Whole turns show it without the cycle.
    time = np.arange(repeats * period).reshape(repeats, period, 1) / period
    turns = turns - time * np.polyfit(np.arange(repeats), turns.mean(axis=1), 1)[0]
    beyond = np.arange(1, 2 * _NEIGHBOURS)
    beyond = beyond[beyond % repeats > 0][:_NEIGHBOURS]  # the others are harmonics
    offsets = np.r_[0, -beyond, beyond]
    # The transform at h / period + offset / n is taken in two steps, so that the
    # long one is shared by all harmonics.
    angles = 2 * np.pi * np.outer(offsets, np.arange(repeats)) / repeats
    flat = turns.reshape(repeats, -1)
    folded = np.cos(angles) @ flat - 1j * (np.sin(angles) @ flat)
    folded = folded.reshape(len(offsets), period, -1)

    surprises = []
    for h in range(1, min(_HARMONICS, period // 2) + 1):
        if all(abs(math.remainder(h / period, 1 / p)) > 1 / len(rows) for p in known):
            frequencies = (h + offsets / repeats) / period
            waves = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(period)))
            spectrum = (waves[:, None] @ folded)[:, 0]
            is_distinct = (frequencies[1:] > 0) & (frequencies[1:] < 0.5)
            beside = spectrum[1:][is_distinct]
            surprises.append(_surprise(spectrum[0], beside, is_real=2 * h == period))
    if not surprises:
        return 0.0
    # Fisher's combination: the log of the gamma tail, which does not underflow.
    total, orders = sum(surprises), np.arange(len(surprises))
    terms = special.xlogy(orders, total) - special.gammaln(orders + 1)
    return float(total - np.logaddexp.reduce(terms))


def _surprise(line: np.ndarray, beside: np.ndarray, *, is_real: bool) -> float:
    """Return -log p of the F test of one frequency against those beside it."""
    products = np.abs(beside @ beside.conj().T)
    power = np.vdot(line, line).real
    powers = products.diagonal() + 1e-20 * power + np.finfo(float).tiny ** 0.25
    cosines = products**2 / powers / powers[:, None]
    n_pairs, total = math.comb(len(beside), 2), cosines.sum() - cosines.trace()
    # The effective dimension rests on a few pairs, so only half of it is trusted.
    dimension = max((n_pairs - 1) / (total + 1e-6), 1)
    degrees = dimension * (1 if is_real else 2), 2 * dimension * len(beside)
    return -math.log(max(special.fdtrc(*degrees, power / powers.mean()), 1e-300))
