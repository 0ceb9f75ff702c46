"""What ``freq="auto"`` chooses: the narrowest width whose snapshots can be compared."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from skfrechet._core.timeline import usual_step
from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet.io._edges.nodes import ROLES
from skfrechet.io._edges.rows import Rules
from skfrechet.io._tables.bins import assign_bins, within
from skfrechet.io._tables.cells import NoRowsError, is_blank, usual_shape
from skfrechet.io._tables.columns import joined_time
from skfrechet.io._tables.joining import joined
from skfrechet.io._tables.times import TimeFormat

SAMPLE_ROWS = 2**19
_FEWEST, _MOST = 50, 750  # snapshots
_LINKS = 60  # distinct ones in the median snapshot; or a quarter of all there are
_DAY = 86400
_MONTH = 365.25 * _DAY / 12
_UNITS = {"W": 7 * _DAY, "D": _DAY, "h": 3600, "min": 60, "s": 1, "ms": 0.001}
_CALENDAR = {"Y": 12 * _MONTH, "Q": 3 * _MONTH, "M": _MONTH}
_SECONDS = 0.001, 0.01, 0.1, 1, 10, 60, 300, 900, 3600, _DAY / 4, _DAY, 7 * _DAY
_JITTER = 0.02  # of the step between regular reports


def choose_width(chunks: Iterable[dict[str, Any]], rules: Rules) -> Any:
    """Return a width, or None if each distinct time should be a snapshot."""
    times, links = _timed_links(_sample(chunks), rules)
    enough = min(_LINKS, (links.max() + 1) / 4)
    # A few stray times must not decide the span.
    low, high = times.quantile([0.005, 0.995], interpolation="nearest")
    is_inner = times.between(low, high).to_numpy()
    times, links = times[is_inner], links[is_inner]
    if low == high:
        return None

    chosen = None
    for width in _widths(times):
        bins, starts = assign_bins(times, width, None, "keep")
        owners = np.unique(links.astype(np.int64) * len(starts) + bins) % len(starts)
        typical = np.median(np.bincount(owners, minlength=len(starts)))
        if len(starts) < _FEWEST and chosen is not None:
            break
        if typical > 0:
            chosen = width
        if typical >= enough:
            break
    return width if chosen is None else chosen


def are_dates(cells: Any, form: TimeFormat) -> bool:
    """Tell whether times are to be read as dates, where no width says so."""
    some = cells.iloc[:: len(cells) // 1000 + 1]
    if usual_shape(some.iloc[:50]) != "number":
        return True
    numbers = pandas.to_numeric(some.astype(str).str.split(",").str[0], errors="coerce")
    return form.calendar_form(numbers) not in (None, "%Y")


def _widths(times: Any) -> list[Any]:
    """Return those that do not make too many snapshots, the narrowest first."""
    span = times.max() - times.min()
    if times.dtype.kind == "M":
        sizes = _clock_widths(times).items()
        return [name for name, size in sizes if size >= span.total_seconds() / _MOST]
    # Multiples of the times' own step, so that each bin holds as many of those.
    step = float(np.diff(np.unique(times)).min())
    if span / step > 1e6:
        step = 10.0 ** np.floor(np.log10(span / _MOST))
    widths = (float(f"{step * m * 10**e:.9g}") for e in range(8) for m in (1, 2, 5))
    return [w if w % 1 else int(w) for w in widths if w >= span / _MOST]


def _clock_widths(times: Any) -> dict[str, float]:
    """Return the usual ones; where reports are regular, the nearest whole numbers."""
    gaps = times.drop_duplicates().sort_values().diff().dt.total_seconds().iloc[1:]
    step = usual_step(gaps.to_numpy())
    jitter, months = (gaps - step).abs().median(), sorted(_CALENDAR.values())
    if step >= 28 * _DAY and (gaps % step).any():  # months differ in length
        return _multiples(_MONTH * round(step / _MONTH), months, _CALENDAR)
    rounded = (size * round(step / size) for size in _UNITS.values())
    step = next((r for r in rounded if abs(r - step) <= 3 * jitter + 1e-9), 0)
    if not step or jitter > _JITTER * step:
        step = _UNITS["ms"]
    if step > _DAY:
        return _multiples(step, [*_SECONDS, *months], _UNITS)
    return _multiples(step, _SECONDS, _UNITS) | _multiples(_MONTH, months, _CALENDAR)


def _multiples(step: float, sizes: Any, units: dict[str, Any]) -> dict[str, float]:
    """Return the multiple nearest to each size, named in the largest unit that fits."""
    widths = {}
    for size in (step * max(round(size / step), 1) for size in sizes):
        counts = ((round(size / units[unit], 6), unit) for unit in units)
        count, unit = next(
            (int(n), unit) for n, unit in counts if n >= 1 and n % 1 == 0
        )
        widths[unit if count == 1 and size >= 3600 else f"{count}{unit}"] = size
    return widths


def _sample(chunks: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Keep every row, or of a large table every second, fourth and so on."""
    kept: dict[str, Any] = {}
    stride = 1
    for columns in chunks:
        part = {role: cells.iloc[::stride] for role, cells in columns.items()}
        kept = {role: joined([kept[role], part[role]]) for role in kept} or part
        while len(kept["time"]) > SAMPLE_ROWS:
            kept = {role: cells.iloc[::2] for role, cells in kept.items()}
            stride *= 2
    return kept


def _timed_links(columns: dict[str, Any], rules: Rules) -> tuple[Any, np.ndarray]:
    """Return the time of each row that has one, and a number for its link."""
    has_time = ~is_blank(columns["time"])
    if not has_time.any():
        raise NoRowsError("No row has a time.")
    columns = {role: cells[has_time] for role, cells in columns.items()}
    cells = joined_time(columns)
    times = rules.form.parse(cells, needs_dates=are_dates(cells, rules.form))
    times, _, _, inside = within(times, None, rules.start, rules.end, None)
    if not inside.any():
        raise NoRowsError(
            f"No row lies between {argument('start')} and {argument('end')}."
        )
    sources, targets = (
        pandas.factorize(columns[role].astype(str), use_na_sentinel=False)[0][inside]
        for role in ROLES
    )
    links = sources.astype(np.int64) * (targets.max() + 1) + targets
    return times, pandas.factorize(links)[0]
