"""From rows to a result: rows, views, scores, cuts. Start reading here."""

from typing import Any

from skfrechet._core.aspects import Aspect, aspects_of
from skfrechet._core.layout import find_layout
from skfrechet._core.observations import Distances, Observations, Rows
from skfrechet._core.periods import Periods, periods_of
from skfrechet._core.robust import without_absurd_values
from skfrechet._core.validation import check_rows
from skfrechet._detection.candidates import find_candidates
from skfrechet._detection.diagnosis import MIN_LENGTH, Diagnosis
from skfrechet._detection.order import OrderTest, order_test
from skfrechet._detection.phases import find_count, find_phases
from skfrechet._detection.resampling import Resampler
from skfrechet._detection.result import Result, result_of
from skfrechet._detection.search import Search
from skfrechet._detection.settings import Settings
from skfrechet._detection.tree import SegmentTree
from skfrechet._utils.pipeline import detector_input, fitted_steps
from skfrechet._utils.typing import Matrix


def detect(
    rows: Matrix,
    settings: Settings,
    resampler: Resampler,
    calendar: Periods = (),
    partial: tuple[int, ...] = (),
) -> Result:
    """Find the changes in valid rows.

    ``calendar`` holds the periods that their dates suggest, and ``partial`` the bins
    that the log covers only in part.
    """
    given = observe(rows, settings)
    observations, aspects = look_at(given, settings)

    order = OrderTest()
    periods: Periods = ()
    if settings.adapts and len(given.whole) >= MIN_LENGTH:
        order = order_test(
            aspects, calendar, settings.alpha, settings.n_resamples, resampler
        )
    if not isinstance(settings.period, str):
        periods = (int(settings.period),) if settings.period else ()
    elif order.is_significant:  # where the order does not matter, there is no cycle
        periods = periods_of(aspects, calendar)
    diagnosis = Diagnosis(
        observations.whole, observations.unit, aspects, periods, settings.is_published
    )

    search = Search(observations, diagnosis, order, settings, resampler, partial)
    if settings.n_change_points is not None:
        tests = SegmentTree(find_count(search, settings.n_change_points))
    elif settings.drift == "segment" and search.allows_for_drift:
        tests = SegmentTree(find_phases(search))
    else:
        tests = SegmentTree(search.changes())
    return Result(search, tests, find_candidates(search, tests), given, calendar)


def observe(rows: Matrix, settings: Settings) -> Observations:
    if settings.metric == "precomputed":
        return Distances(rows)
    return Rows(rows, exact=settings.is_published)


def look_at(
    observations: Observations, settings: Settings
) -> tuple[Observations, list[Aspect]]:
    """Return them without absurd values, which no graph has, and their aspects."""
    layout = None
    if isinstance(observations, Rows):
        layout = find_layout(observations, settings.aspects)
        if layout is None and settings.adapts:
            rows = without_absurd_values(observations.rows)
            observations = observations if rows is observations.rows else Rows(rows)
    return observations, aspects_of(observations, layout)


def diagnosis_of(model: Any, X: Any) -> Diagnosis:
    """Return that of a model fitted on X. Only a saved model has to embed X again."""
    detector = fitted_steps(model)[-1]
    result, settings = result_of(detector), Settings.of(detector)
    if result.diagnosis is not None:
        return result.diagnosis
    rows = check_rows(detector_input(model, X))
    observations, aspects = look_at(observe(rows, settings), settings)
    return Diagnosis(
        observations.whole,
        observations.unit,
        aspects,
        result.periods,
        settings.is_published,
    )
