"""The result as a table, and in words."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skfrechet._core.aspects import FEATURES
from skfrechet._core.robust import SHORTEST
from skfrechet._core.timeline import (
    Bins,
    earliest_times,
    resolve_times,
    snapshot_labels,
    time_labels,
)
from skfrechet._detection.result import result_of
from skfrechet._utils.extras import import_extra
from skfrechet._utils.spelling import argument
from skfrechet._utils.text import plural
from skfrechet._utils.typing import Floats, Indices

_VISIBLE_DRIFT = 0.1
_LISTED = 10
FIRST_CANDIDATES = 3
_HOPELESS = 0.5  # a p-value; from here on, noise has such a candidate as often as not


def change_table(detector: Any, times: Any) -> Any:
    pandas = import_extra("pandas", "summary")
    times, points = resolve_times(detector, times), detector.change_points_
    columns = {"index": points}
    labels = pandas.Index(np.arange(len(detector.labels_)) if times is None else times)
    if times is not None:
        columns["date"] = labels[points]
    table = pandas.DataFrame(
        columns
        | {
            "p_value": detector.p_values_,
            "mean_shift": detector.mean_shifts_,
            "variance_before": detector.segment_variances_[:-1],
            "variance_after": detector.segment_variances_[1:],
            "abrupt": detector.abrupt_,
            "earliest": earliest_times(labels, detector.intervals_[:, 0]),
            "latest": labels[detector.intervals_[:, 1]],
            "state": detector.states_[points],
        },
        index=pandas.Index(np.arange(len(points)), name="change"),
    )
    table.attrs = {"period": detector.period_, "drift": detector.drift_}
    return table


def labelled_changes(
    detector: Any, times: Any, spell: Callable[[Any], list[Any]]
) -> list[dict[str, Any]]:
    """Return the table's rows, with their dates spelled as all the times would be."""
    pandas, table = import_extra("pandas", "summary"), detector.summary(times)
    if table.empty:
        return []
    for name in "date", "earliest", "latest":
        together = pandas.Index(times).append(pandas.Index(table[name]))
        table[name] = spell(together)[len(times) :]
    return table.to_dict("records")


def describe(detector: Any) -> str:
    def labels(indices: Indices) -> list[str]:
        times = detector.times_
        return time_labels(indices if times is None else times[indices])

    sentences = [verdict(detector)]
    if len(detector.trends_):
        sentences.append(_trends(detector))
    places = shown_candidates(detector)
    if len(places):
        sentences.append(uncertain(labels(places), detector.candidate_p_values_))
    sentences += allowances(detector)
    if detector.aspects_:
        sentences.append(_taken_for(detector))
    if len(detector.bursts_):
        listed = _first_few(labels(largest_bursts(detector)))
        sentences.append(f"Odd snapshots that are no change: {listed}.")
    return " ".join(sentences)


def largest_bursts(detector: Any) -> Indices:
    """Return them all, the oddest first."""
    return detector.bursts_[np.argsort(-result_of(detector).burst_sizes, kind="stable")]


def _first_few(items: list[str]) -> str:
    text = ", ".join(items[:_LISTED])
    if len(items) > _LISTED:
        text += f" and {len(items) - _LISTED:,} more"
    return text


def _trends(detector: Any) -> str:
    """Return the sentence that lists them, the largest first."""
    labels = snapshot_labels(detector.times_, len(detector.labels_))
    moves, phrases = result_of(detector).trend_moves, []
    are_features = detector.aspects_ == (FEATURES,)
    for i in np.argsort(-np.abs(moves), kind="stable"):
        start, stop = detector.trends_[i]
        span = f"between {labels[start]} and {labels[stop - 1]}"
        if are_features:  # their axis has no up or down
            phrases.append(f"moved one way {span}")
        else:
            phrases.append(f"{'grew' if moves[i] > 0 else 'shrank'} {span}")
    subject = "The level" if are_features else "The volume"
    return f"{subject} {_first_few(phrases)}."


def _taken_for(detector: Any) -> str:
    """Return the sentence that tells what the detector made of its input."""
    if detector.metric == "precomputed":
        return "The distances were compared as they are."
    if detector.aspects_ == (FEATURES,):
        return "The rows were compared as plain features."
    if not result_of(detector).adapts:
        return "The rows were taken for graphs, which these settings compare whole."
    return "The rows were compared as graphs, in volume, membership and ties."


def shown_candidates(detector: Any) -> Indices:
    """Return the first few candidates, without the hopeless ones, which come last."""
    has_hope = detector.candidate_p_values_ < _HOPELESS
    return detector.candidates_[has_hope][:FIRST_CANDIDATES]


def uncertain(labels: list[str], p_values: Floats) -> str:
    """Return the sentence that names the candidates with these labels."""
    pairs = zip(labels, p_values, strict=False)
    listed = ", ".join(f"{label} (p = {p_value:.2g})" for label, p_value in pairs)
    return f"Uncertain candidates, which are not counted as changes: {listed}."


def labelled_candidates(detector: Any, labels: list[Any]) -> list[dict[str, Any]]:
    """Return the index, the date and the p-value of the first few."""
    pairs = zip(detector.candidates_, detector.candidate_p_values_, strict=True)
    return [
        {"index": int(place), "date": labels[place], "p_value": float(p_value)}
        for place, p_value in list(pairs)[:FIRST_CANDIDATES]
    ]


def verdict(detector: Any) -> str:
    count, alpha = len(detector.change_points_), f"alpha = {detector.alpha}"
    changes, trends = plural(count, "change"), ""
    if len(detector.trends_):
        slow = plural(len(detector.trends_), "slow trend")
        trends = f", {'and' if count else 'but'} {slow}"
    if detector.n_change_points is not None:
        sure = np.count_nonzero(detector.p_values_ <= detector.alpha)
        return f"{changes} asked for; {sure} significant at {alpha}{trends}."
    if count:
        return f"{changes} found ({alpha}){trends}."
    if detector.p_value_ <= detector.alpha:  # all its regimes were too short for c
        return f"No lasting change found ({alpha}){trends}."
    return f"No change found (p = {detector.p_value_:.2g}, {alpha}){trends}."


def allowances(detector: Any) -> list[str]:
    """Return a sentence for each thing that was allowed for, or was not."""
    result, sentences = result_of(detector), []
    if result.shortest > SHORTEST:
        sentences.append(
            f"With {argument('c', detector.c)}, regimes of under {result.shortest:,} "
            "snapshots are passed over."
        )
    ends = {0: "The first snapshot", len(detector.labels_) - 1: "The last snapshot"}
    for index in result.partial:
        name = ends.get(index, f"Snapshot {index}")
        sentences.append(
            f"{name} is incomplete, since the log covers only a part of its bin. It "
            "counts as no change or burst."
        )
    for period in result.periods:
        sentences.append(
            f"A cycle of {Bins.of(detector.times_).span(0, period)} was removed; "
            f"{argument('period', None)} keeps it."
        )
    is_clear = detector.drift_ >= _VISIBLE_DRIFT
    share = f" ({detector.drift_:.0%} of the variation within segments)"
    drifts = "The sequence drifts" + (share if is_clear else " a little")
    if not result.allowed_for_drift:
        if is_clear and not result.adapts:
            sentences.append(f"{drifts}, which these settings do not allow for.")
    elif detector.drift == "segment":
        sentences.append(
            f"{drifts}, and was divided into phases; {argument('drift', 'ignore')} "
            "reports only what stands out from that drift."
        )
    elif is_clear or not detector.period_:
        sentences.append(
            f"{drifts}, and only what stands out from that counts; "
            f"{argument('drift', 'segment')} divides it into phases."
        )
    if result.allowed_for_drift and not (is_clear or detector.period_):
        sentences.append(
            "Several weak changes can look like such drift; "
            f"{argument('dependence', 'none')} looks for them."
        )
    return sentences
