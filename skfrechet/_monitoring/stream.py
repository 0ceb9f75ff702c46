"""All that a monitor remembers, and the step from one snapshot to the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from skfrechet._core.aspects import ROUND_OFF
from skfrechet._core.robust import SHORTEST, winsorised_mean
from skfrechet._core.timeline import Bins, Timeline, time_label
from skfrechet._monitoring import shifts
from skfrechet._monitoring.alarm import Alarm, account
from skfrechet._monitoring.bursts import Burst, burst_of
from skfrechet._monitoring.embeddings import Graphs, Point, Vectors, stacked
from skfrechet._monitoring.habits import Habits
from skfrechet._monitoring.limits import Limits
from skfrechet._monitoring.roster import Roster
from skfrechet._monitoring.shifts import NEWEST
from skfrechet._utils.typing import Floats, Indices

TRACED = 1000  # snapshots of which a few numbers are kept
NOISE_MEMORY = 100  # snapshots from which the noise is estimated
_SHIFT_MEMORY = 500  # and the usual shift
# So many alarms in close succession show that the usual shift itself has changed, and
# it is learnt anew. A dip raises two.
_STORM = 4
_CHANCES = 1.5  # that an aspect's four windows amount to, as they mostly move together
_SAME_SHIFT = 1e-6  # they are kept in single precision


class Arrival(NamedTuple):
    snapshot: Any
    point: Point
    loads: Floats  # the amounts in which a burst would show
    roster: Roster
    time: Any
    tick: int  # its steps since the first snapshot


class _Recent(NamedTuple):
    """The snapshots that bear on the newest, because they share a phase with one."""

    grams: Floats  # one for each aspect
    phases: Indices
    ages: Indices  # 0 for the newest
    noise: Floats

    def deviations(self, old: int, new: int) -> Floats | None:
        is_old = (self.ages >= new) & (self.ages < new + old)
        sides = np.flatnonzero(is_old), np.flatnonzero(self.ages < new)
        noise = np.maximum(self.noise, self._noise_in_phases(new))
        return shifts.deviations(self.grams, self.phases, noise, *sides)

    def _noise_in_phases(self, new: int) -> Floats | float:
        """Return what earlier cycles had at these phases: quiet hours are noisier."""
        is_earlier = np.isin(self.phases, self.phases[self.ages < new])
        is_earlier &= self.ages >= new
        are_alike = (self.phases[:, None] == self.phases) & is_earlier
        i, j = np.triu(are_alike & is_earlier[:, None], 1).nonzero()
        if len(i) == 0 or not self.phases.any():
            return 0.0
        grams = self.grams
        return (grams[:, i, i] + grams[:, j, j] - 2 * grams[:, i, j]).mean(axis=1) / 2


def _nothing() -> Floats:
    return np.zeros(0)


@dataclass
class Stream:
    """A step rebinds fields and changes none in place, so a shallow copy is a backup.

    The sequences end at the newest snapshot, and reach back as far as each is needed.
    """

    embedding: Graphs | Vectors
    timeline: Timeline | None
    period: int  # 1 without a cycle
    roster: Roster
    count: int  # of the snapshots seen
    start: int  # the first snapshot that is surely after the last change
    n_history: int
    feature_noise: Floats
    habits: Habits
    limits: Limits | None  # for graphs
    # For the newest few snapshots: how many odd ones in a row end with each.
    odd_runs: tuple[int, ...] = (0,) * SHORTEST
    bursts: tuple[Burst, ...] = ()
    streak: int = 0  # alarms in close succession
    alarms: tuple[Alarm, ...] = ()
    snapshots: tuple[Any, ...] = ()
    points: tuple[Point, ...] = ()
    ticks: tuple[int, ...] = ()
    times: tuple[Any, ...] = ()
    steps: Floats = field(default_factory=_nothing)  # squared, in each aspect
    # The shifts by aspect and window, with NaN for those of a change.
    past: Floats = field(default_factory=_nothing)
    levels: Floats = field(default_factory=_nothing)  # by aspect; 1 raises an alarm
    totals: Floats = field(default_factory=_nothing)  # traffic and active nodes

    @property
    def reach(self) -> int:
        """The snapshots that the longest window takes."""
        return sum(shifts.windows(self.period)[-1])

    @property
    def n_blind(self) -> int:
        """The snapshots still to come before an alarm is possible."""
        return max(self.start + sum(shifts.windows(self.period)[0]) - self.count, 0)

    @property
    def knows_little(self) -> bool:
        """Whether so few shifts are known that only a huge one would stand out."""
        return bool(np.isfinite(self._usual).sum(axis=0).max() < shifts.FEWEST)

    @property
    def _usual(self) -> Floats:
        """The past shifts. What moves is not judged by times when it stood still."""
        is_moving = 2 * (self.steps[-NEWEST:] > ROUND_OFF).sum(axis=0) > NEWEST
        is_moving = is_moving.repeat(len(shifts.windows(self.period)))
        return np.where(self._is_still & is_moving, np.nan, self.past)

    @property
    def _is_still(self) -> np.ndarray:
        at_rest = np.tile(shifts.at_rest(self.period), len(self.embedding.aspect_names))
        return np.abs(self.past - at_rest) < _SAME_SHIFT

    def learn(self, history: Sequence[Arrival], run_length: float) -> None:
        """Go through the history, and leave its own changes out of what is usual."""
        bar, rows = self.habits.bar(run_length), []
        for arrival in history:
            is_burst = self._is_burst(self.habits.excess(arrival.loads).max() > bar)
            rows.append(self._take(arrival, is_burst)[1])
        moves = np.array(rows)
        rough = shifts.rough_range(moves)
        for index, row in enumerate(moves, self.count - len(moves)):
            self._judge(row, index, *rough)
        levels = self._levels(moves, *self._usual_range(run_length))
        self.levels = levels.max(axis=-1).astype(np.float32)[-TRACED:]

    def advance(self, arrival: Arrival, run_length: float) -> None:
        bar = self.habits.bar(run_length)
        is_burst = self._is_burst(self.habits.excess(arrival.loads).max() > bar)
        if not is_burst:
            pair = self.points[-1], arrival.point
            self.feature_noise = next_noise(
                self.embedding, self.feature_noise, pair, self.count
            )
        recent, moves = self._take(arrival, is_burst)
        if is_burst:
            culprits = self.embedding.culprits(
                self.snapshots, arrival.loads, self.habits, self.roster.names
            )
            self.bursts += (burst_of(self.count - 1, arrival.time, culprits),)
        self.habits = self.habits.after(arrival.loads, bar, self.odd_runs[-1])
        before = self.start
        levels = self._judge(moves, self.count - 1, *self._usual_range(run_length))
        self.levels = _appended(self.levels, levels.astype(np.float32), TRACED)
        if self.start > before:
            self.alarms += (self._alarm(recent, int(levels.argmax()), before),)

    def _is_burst(self, is_odd: bool) -> bool:
        """Count the next snapshot. The third odd one in a row is no burst any more."""
        # A burst is kept while it may yet prove to be the start of a change.
        has_alarmed = self.count - self.start <= SHORTEST
        if self.odd_runs[0] and max(self.odd_runs) < SHORTEST and not has_alarmed:
            self._forget()
        run = self.odd_runs[-1] + 1 if is_odd else 0
        self.odd_runs = (*self.odd_runs[1:], run)
        return 0 < run < SHORTEST

    def _forget(self) -> None:
        """Let an earlier snapshot in the same phase stand in for the third newest."""
        back = SHORTEST + self.period * math.ceil(NEWEST / self.period)
        if len(self.points) >= back:
            points, snapshots = list(self.points), list(self.snapshots)
            points[-SHORTEST], snapshots[-SHORTEST] = points[-back], snapshots[-back]
            self.points, self.snapshots = tuple(points), tuple(snapshots)

    def _take(self, arrival: Arrival, is_burst: bool) -> tuple[_Recent, Floats]:
        """Remember a snapshot, and return the shift in each aspect and window.

        A burst has none, and its step does not count as noise.
        """
        self.count, self.roster = self.count + 1, arrival.roster
        self.points = (*self.points, arrival.point)[-self.reach :]
        # An explanation also needs to see how much usually moves.
        self.snapshots = (*self.snapshots, arrival.snapshot)[-2 * self.reach :]
        self.ticks = (*self.ticks, arrival.tick)[-2 * self.reach :]
        self.times = (*self.times, arrival.time)[-TRACED:]
        self.totals = _appended(
            self.totals, self.embedding.totals(arrival.snapshot), TRACED
        )

        recent, windows = self._recent(is_burst), shifts.windows(self.period)
        moves = np.full((len(recent.grams), len(windows)), np.nan)
        for column, (old, new) in zip(moves.T, windows, strict=True):
            if is_burst or old + new > len(self.points):
                continue
            products = recent.deviations(old, new)
            if products is not None:
                column[:] = shifts.shift(products)
        return recent, moves.ravel()

    def _recent(self, is_burst: bool) -> _Recent:
        phases = np.array(self.ticks[-len(self.points) :]) % self.period
        chosen = np.flatnonzero((phases[:, None] == phases[-NEWEST - 1 :]).any(axis=1))
        points, phases = [self.points[i] for i in chosen], phases[chosen]
        aspects = self.embedding.aspects(points, self.feature_noise)
        grams = np.array([aspect.points.inner_products() for aspect in aspects])
        in_phase = np.flatnonzero(phases[:-1] == phases[-1])
        if len(in_phase) and not is_burst:
            last = in_phase[-1]
            steps = grams[:, -1, -1] + grams[:, last, last] - 2 * grams[:, last, -1]
            self.steps = _appended(self.steps, steps.clip(0), NOISE_MEMORY)
        ages = len(self.points) - 1 - chosen
        return _Recent(grams, phases, ages, self._noise() + ROUND_OFF)

    def _noise(self) -> Floats:
        """Return the variance of a snapshot in each aspect: half a squared step."""
        if len(self.steps) == 0:
            return np.ones(len(self.embedding.aspect_names))
        squares = winsorised_mean(self.steps, ROUND_OFF)
        since = self.count - self.start - self.period
        if 0 < since < len(self.steps):
            # A change may have made the snapshots noisier, as thinner traffic does.
            lately = winsorised_mean(self.steps[-since:], ROUND_OFF)
            squares = np.maximum(squares, lately)
        return squares / 2

    def _usual_range(self, run_length: float) -> tuple[Floats, Floats]:
        count = len(shifts.windows(self.period))
        chances = np.repeat(self.embedding.shares, count) / (_CHANCES * run_length)
        # The last few shifts may already hold the beginning of a change.
        past, is_still = self._usual[: 1 - NEWEST], self._is_still[: 1 - NEWEST]
        return shifts.usual_range(past.astype(float), chances, is_still)

    def _levels(self, moves: Floats, centre: Floats, bar: Floats) -> Floats:
        """Return how far each shift goes towards its bar, by aspect and window."""
        levels = np.nan_to_num((moves - centre) / (bar - centre)).clip(0)
        return levels.reshape(*moves.shape[:-1], len(self.embedding.aspect_names), -1)

    def _judge(self, moves: Floats, index: int, centre: Floats, bar: Floats) -> Floats:
        """Return each aspect's level, and start anew if one is above 1."""
        lengths = np.sum(
            shifts.windows(self.period) * len(self.embedding.aspect_names), axis=1
        )
        moves = np.where(index + 1 - lengths >= self.start, moves, np.nan)
        self.past = _appended(self.past, moves.astype(np.float32), _SHIFT_MEMORY)
        levels = self._levels(moves, centre, bar).max(axis=-1)
        if levels.max() > 1:
            is_soon = index - self.start <= self.reach + NEWEST
            self.streak = self.streak + 1 if is_soon else 1
            self.start, self.past[-NEWEST:] = index + 1 - SHORTEST, np.nan
            if self.streak == _STORM:
                self.streak, self.past = 0, self.past[-NEWEST:]
        return levels

    def _alarm(self, recent: _Recent, aspect: int, start: int) -> Alarm:
        """Date and explain a change; the one before it was over at ``start``."""
        old = shifts.windows(self.period)[0][0]
        most, new = min(NEWEST + 1, self.count - start - old), SHORTEST
        products = recent.deviations(old, most) if most > new else None
        if products is not None:
            new = shifts.count_changed(products[aspect])
        phases = np.array(self.ticks) % self.period
        alike = np.flatnonzero(np.isin(phases, phases[-new:]))
        earlier = np.count_nonzero(alike < len(phases) - (self.count - start))
        bounds = sorted({0, int(earlier), len(alike) - new, len(alike)})
        ages = np.minimum(len(phases) - alike, len(self.times))  # none older is named
        point, time = self.count - new, self.times[-new]
        fields = account(
            self.embedding.amounts(
                [self.snapshots[i] for i in alike], self.roster.names
            ),
            bounds,
            len(set(phases[-new:])),
            self.embedding.aspect_names[aspect],
            [time_label(self.times[-age], self.count - age) for age in ages],
            Bins.of(self.times),
        )
        return Alarm(self.count - 1, self.times[-1], point, time, fields)


def next_noise(
    embedding: Graphs | Vectors, noise: Floats, pair: tuple[Point, Point], count: int
) -> Floats:
    """Return each feature's running noise, after the ``count``-th pair of snapshots."""
    squares = embedding.noise_in(*pair, noise)
    noise, squares = stacked([noise, squares], max(len(noise), len(squares)), float)
    return noise + (squares - noise) / min(count, NOISE_MEMORY)


def _appended(rows: Floats, row: Floats, most: int) -> Floats:
    return np.vstack([rows[1 - most :], row]) if len(rows) else row[None]
