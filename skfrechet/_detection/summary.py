"""The table of changes."""

from typing import Any

import numpy as np

from skfrechet._utils.extras import import_extra


def resolve_times(detector: Any, times: Any) -> Any:
    """Return the given times or those seen at fit, one for each snapshot; or None."""
    if times is None:
        return detector.times_
    if len(times) != len(detector.labels_):
        raise ValueError(
            f"times has {len(times)} items, but the detector was fitted on "
            f"{len(detector.labels_)} snapshots."
        )
    return times


def change_table(detector: Any, times: Any) -> Any:
    pandas = import_extra("pandas", "summary")
    times, points = resolve_times(detector, times), detector.change_points_
    columns = {"index": points}
    if times is not None:
        columns["date"] = pandas.Index(times)[points]
    return pandas.DataFrame(
        columns
        | {
            "p_value": detector.p_values_,
            "mean_shift": detector.mean_shifts_,
            "variance_before": detector.segment_variances_[:-1],
            "variance_after": detector.segment_variances_[1:],
        },
        index=pandas.Index(np.arange(len(points)), name="change"),
    )
