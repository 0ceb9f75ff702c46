"""What a search found. Explanations, plots and the command read this."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from skfrechet._core.observations import Observations
from skfrechet._core.periods import Periods, periods_of
from skfrechet._detection.bursts import find_bursts
from skfrechet._detection.candidates import Candidate
from skfrechet._detection.diagnosis import Diagnosis
from skfrechet._detection.drift import autocorrelation, drift_share
from skfrechet._detection.intervals import Location, locate
from skfrechet._detection.score import segmentation_score
from skfrechet._detection.search import Search
from skfrechet._detection.states import find_states, undone_changes
from skfrechet._detection.tree import SegmentTree
from skfrechet._detection.trends import Trend, find_trends
from skfrechet._utils.typing import Floats, Indices
from skfrechet.metrics import change_points_to_labels


class Result:
    """Plain arrays and numbers, named as the detector's attributes where it has one.

    What describes the changes is worked out when it is first asked for. A saved result
    has all of that instead of the diagnosis, which is then None.
    """

    def __init__(
        self,
        search: Search,
        tests: SegmentTree,
        candidates: list[Candidate],
        given: Observations,
        calendar: Periods,
    ) -> None:
        self._diagnosis, self._settings = search.diagnosis, search.settings
        self._calendar, n, changes = calendar, len(given.whole), tests.changes()
        self._bounds = np.array([0, *changes, n])

        self.tests, self.statistic = tests, tests[0].statistic
        self.p_value = tests[0].p_value
        self.change_points = np.array(list(changes), dtype=np.intp)
        self.p_values = np.array(list(changes.values()))
        self.labels = change_points_to_labels(self.change_points, n)
        self.candidates = np.array([each.place for each in candidates], dtype=np.intp)
        self.candidate_p_values = np.array([each.p_value for each in candidates])
        moments = given.moments(self._bounds)
        self.segment_means, self.mean_squares = moments.means, moments.mean_squares
        self.segment_variances, self.mean_shifts = moments.variances, moments.shifts

        # What was allowed for.
        self.aspects = tuple(aspect.name for aspect in search.diagnosis.aspects)
        self.periods, self.partial = search.diagnosis.periods, search.partial
        self.adapts, self.shortest = search.settings.adapts, search.shortest
        self.allowed_for_drift = search.allows_for_drift

    def as_dict(self) -> dict[str, Any]:
        for name, member in vars(Result).items():
            if isinstance(member, cached_property) and not name.startswith("_"):
                getattr(self, name)
        return {k: v for k, v in vars(self).items() if not k.startswith("_")}

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Self:
        result = cls.__new__(cls)
        vars(result).update(values)
        return result

    @property
    def diagnosis(self) -> Diagnosis | None:
        return vars(self).get("_diagnosis")

    @property
    def period(self) -> int | None:
        return self.periods[0] if self.periods else None

    @cached_property
    def change_probabilities(self) -> Floats:
        return self._diagnosis.steps.probabilities(len(self.labels))

    @cached_property
    def intervals(self) -> Indices:
        ends = [(each.earliest, each.latest) for each in self._locations]
        return np.array(ends, dtype=np.intp).reshape(-1, 2)

    @cached_property
    def abrupt(self) -> np.ndarray:
        return np.array([each.is_abrupt for each in self._locations], dtype=bool)

    @cached_property
    def shown_by(self) -> list[str]:
        """The aspect that shows each change best."""
        return [
            self._diagnosis.steps.aspect(cut) for cut in self._bounds[1:-1].tolist()
        ]

    @cached_property
    def states(self) -> Indices:
        states = find_states(self._diagnosis, self._bounds, self.shown_by)
        return np.repeat(states, np.diff(self._bounds))

    @cached_property
    def undone(self) -> list[int | None]:
        """For each change, the earlier one that it undoes."""
        return undone_changes(self.states[self._bounds[:-1]], self._bounds[1:-1])

    @cached_property
    def trends(self) -> Indices:
        spans = [(trend.start, trend.stop) for trend in self._trends]
        return np.array(spans, dtype=np.intp).reshape(-1, 2)

    @cached_property
    def trend_moves(self) -> Floats:
        return np.array([trend.move for trend in self._trends])

    @cached_property
    def bursts(self) -> Indices:
        return self._bursts[0]

    @cached_property
    def burst_sizes(self) -> Floats:
        return self._bursts[1]

    @cached_property
    def drift(self) -> float:
        return drift_share(self._diagnosis.segments(self._bounds))

    @cached_property
    def autocorrelation(self) -> float:
        segments = self._diagnosis.segments(self._bounds)
        return autocorrelation(segments) if self.adapts else 0.0

    @cached_property
    def score(self) -> float:
        diagnosis, settings, cuts = self._diagnosis, self._settings, self._bounds[1:-1]
        if len(cuts) and settings.period == "auto" and not self.adapts:
            # Such a method did not look for a cycle, but all are scored by one rule.
            periods = periods_of(diagnosis.aspects, self._calendar)
            diagnosis = replace(diagnosis, periods=periods) if periods else diagnosis
        return segmentation_score(diagnosis, cuts, settings.drift)

    @cached_property
    def _locations(self) -> list[Location]:
        bounds, confidence = self._bounds.tolist(), self._settings.confidence
        spans = zip(bounds, bounds[1:], bounds[2:], strict=False)
        return [locate(self._diagnosis, *span, confidence) for span in spans]

    @cached_property
    def _trends(self) -> list[Trend]:
        return find_trends(self._diagnosis, self._bounds[1:-1])

    @cached_property
    def _bursts(self) -> tuple[Indices, Floats]:
        return find_bursts(self._diagnosis, self._bounds[1:-1], self.partial)


def result_of(detector: Any) -> Result:
    result: Result = detector._result
    return result
