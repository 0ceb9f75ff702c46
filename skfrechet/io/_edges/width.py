"""What ``freq="auto"`` chooses: the narrowest width whose snapshots can be compared."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from skfrechet._utils.extras import import_extra
from skfrechet.io._edges.nodes import ROLES
from skfrechet.io._edges.rows import Rules
from skfrechet.io._tables.bins import assign_bins, within
from skfrechet.io._tables.cells import NoRowsError, is_blank, usual_shape
from skfrechet.io._tables.columns import is_unix, joined_time
from skfrechet.io._tables.joining import joined

SAMPLE_ROWS = 2**19
_FEWEST, _MOST = 50, 750  # snapshots
_LINKS = 60  # distinct ones in the median snapshot; or a quarter of all there are
_DAY = 86400
_SECONDS = {
    "1ms": 0.001,
    "10ms": 0.01,
    "100ms": 0.1,
    "1s": 1,
    "10s": 10,
    "1min": 60,
    "5min": 300,
    "15min": 900,
    "h": 3600,
    "6h": _DAY / 4,
    "D": _DAY,
    "W": 7 * _DAY,
    "M": 30.4 * _DAY,
    "Q": 91.3 * _DAY,
    "Y": 365.25 * _DAY,
}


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


def are_dates(cells: Any) -> bool:
    """Tell whether times are to be read as dates, where no width says so."""
    return usual_shape(cells.iloc[:50]) != "number" or is_unix(cells)


def _widths(times: Any) -> list[Any]:
    """Return those that do not make too many snapshots, the narrowest first."""
    span = times.max() - times.min()
    if times.dtype.kind == "M":
        least = span.total_seconds() / _MOST
        return [name for name, seconds in _SECONDS.items() if seconds >= least]
    # Multiples of the times' own step, so that each bin holds as many of those.
    step = float(np.diff(np.unique(times)).min())
    if span / step > 1e6:
        step = 10.0 ** np.floor(np.log10(span / _MOST))
    widths = (float(f"{step * m * 10**e:.9g}") for e in range(8) for m in (1, 2, 5))
    return [w if w % 1 else int(w) for w in widths if w >= span / _MOST]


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
    pandas = import_extra("pandas", "Reading an edge list")
    has_time = ~is_blank(columns["time"])
    if not has_time.any():
        raise NoRowsError("No row has a time.")
    columns = {role: cells[has_time] for role, cells in columns.items()}
    cells = joined_time(columns)
    times = rules.form.parse(cells, needs_dates=are_dates(cells))
    times, _, _, inside = within(times, None, rules.start, rules.end, None)
    if not inside.any():
        raise NoRowsError("No row lies between start= and end=.")
    sources, targets = (
        pandas.factorize(columns[role].astype(str), use_na_sentinel=False)[0][inside]
        for role in ROLES
    )
    return times, pandas.factorize(
        sources.astype(np.int64) * (targets.max() + 1) + targets
    )[0]
