"""The rows of a table as times, ends and weights, without the incomplete ones."""

from collections.abc import Collection
from typing import Any

import numpy as np

from skfrechet._utils.extras import import_extra
from skfrechet.io._edges.columns import UnclearEndsError, find_columns
from skfrechet.io._edges.nodes import End
from skfrechet.io._tables.cells import SKIP_HINT, is_blank, refuse_rows
from skfrechet.io._tables.delimited import UNMISTAKABLE
from skfrechet.io._tables.table import Table
from skfrechet.io._tables.times import TimeFormat


def load_columns(
    table: Table, given: dict[str, Any], parsed: Collection[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the values and the name of the column that plays each part."""
    pandas = import_extra("pandas", "Reading an edge list")
    table.add_fields(given.values())
    sample = table.sample
    if sample.empty:
        raise ValueError("The edge list has no rows.")
    if given["source"] is None and given["target"] is None:
        given = given | {k: v for k, v in table.defaults.items() if k in given}
    try:
        found = find_columns(sample, given)
    except UnclearEndsError:
        every = table.load(list(range(sample.shape[1])), {})
        whole = pandas.DataFrame({i: column.array for i, column in enumerate(every)})
        found = find_columns(whole.set_axis(sample.columns, axis=1), given)
        columns = [every[i] for i in found.values()]
    else:
        is_joined = "clock" in found or "month" in found
        early = [found[role] for role in parsed if role in found and not is_joined]
        columns = table.load(list(found.values()), dict.fromkeys(early, UNMISTAKABLE))
    names = {role: sample.columns.tolist()[i] for role, i in found.items()}
    return dict(zip(found, columns, strict=True)), names


def complete_rows(
    columns: dict[str, Any], ends: list[End], on_missing: str
) -> np.ndarray:
    """Tell which rows have everything that an edge needs."""
    gaps = {end.role: end.is_missing() for end in ends}
    gaps |= {r: is_blank(c) for r, c in columns.items() if r not in (*gaps, "until")}
    if on_missing == "raise":
        for role, is_missing in gaps.items():
            problem = f"the {role} is missing."
            if role == "weight":
                problem = "the weight {} is not a finite number."
            elif is_missing.any():
                value = columns[role].iloc[is_missing.argmax()]
                problem = (
                    f"the {role} {{}} is missing."
                    if isinstance(value, str) and value
                    else problem
                )
            refuse_rows(columns[role], is_missing, problem + SKIP_HINT)
    is_complete = ~np.logical_or.reduce(list(gaps.values()))
    if not is_complete.any():
        raise ValueError(f"All {len(is_complete):,} rows are incomplete.")
    return is_complete


def parse_spans(
    form: TimeFormat, starts: Any, ends: Any, needs_dates: bool
) -> tuple[Any, Any]:
    """Parse both columns as one, so that they share an order of day and month."""
    pandas = import_extra("pandas", "Reading an edge list")
    is_known = ~is_blank(ends)
    parts = [starts, ends[is_known]] if is_known.any() else [starts]
    if len({part.dtype.kind for part in parts}) > 1:
        parts = [part.astype(str) for part in parts]
    both = form.parse(pandas.concat(parts), needs_dates=needs_dates)
    times = both.iloc[: len(starts)]
    places = np.where(is_known, len(starts) + np.cumsum(is_known) - 1, 0)
    until = both.iloc[places].set_axis(times.index)
    refuse_rows(
        ends,
        is_known & (until < times).to_numpy(),
        "the edge ends at {}, before it starts.",
    )
    return times, until.where(is_known)
