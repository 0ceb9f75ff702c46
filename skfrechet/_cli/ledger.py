"""Which bins of a log are finished, and how many rows they had."""

import re
import warnings
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from skfrechet._core.timeline import time_label
from skfrechet._utils.checks import is_integer
from skfrechet._utils.extras import import_extra
from skfrechet._utils.text import plural
from skfrechet.io._tables.bins import assign_bins, parse_limit

Counts: TypeAlias = dict[Any, int]  # rows, by the time at which their bin starts

_TRACKED = 1000  # finished bins whose rows are counted one by one
_LONG_GAP = 12  # bins; and three times the longest so far
_EARLIEST_ZONE = "Etc/GMT-14"  # no clock on earth is further on


@dataclass(frozen=True)
class Ledger:
    """A bin is named by the time at which it starts."""

    origin: Any  # the first bin, from which all are counted
    unfinished: Any  # the first bin that is not complete
    counts: Counts = field(default_factory=dict)  # of the later bins with rows
    n_older: int = 0  # the rows before those
    # The counts of each file whose bins are all finished, by its signature.
    files: dict[str, Counts] = field(default_factory=dict)

    def credible(self, counts: Counts) -> Counts:
        """Leave out, for now, rows whose time would close bins that are still open.

        Those are rows from the future, and a last bin far beyond all others.
        """
        starts = sorted({self.unfinished, *self.counts, *counts})
        while starts[-1] > self.unfinished and self._is_stray(starts):
            starts.pop()
        strays = sorted(start for start in counts if start > starts[-1])
        if strays:
            rows = plural(sum(counts[start] for start in strays), "row")
            warnings.warn(
                f"Not counted yet: {rows} from {time_label(strays[0])} on, in the "
                "future "
                "or far beyond the rest. If the log was only silent, later rows or "
                "--through settle it. Otherwise correct the time.",
                stacklevel=2,
            )
        return {start: count for start, count in counts.items() if start not in strays}

    def bins(self, latest: Any, freq: Any) -> Any:
        """Return those from the unfinished one to the one that holds ``latest``."""
        pandas = import_extra("pandas", "skfrechet watch")
        ends = pandas.Series([self.unfinished, max(latest, self.unfinished)])
        return assign_bins(ends, freq, self.origin, "keep")[1]

    def entered(
        self, counts: Counts, n_earlier: int, unfinished: Any
    ) -> tuple["Ledger", int]:
        """Return the ledger after a run, and how many rows came too late.

        Bins that have left the log keep their counts.
        """
        oldest = min(self.counts, default=self.unfinished)
        older = n_earlier + sum(n for start, n in counts.items() if start < oldest)
        merged, late = dict(self.counts), max(older - self.n_older, 0)
        for start, count in counts.items():
            more = count - merged.get(start, 0)
            if start >= oldest and more > 0:
                merged[start] = count
                if start < self.unfinished:
                    late += more
        starts = sorted(merged)
        older = max(older, self.n_older) + sum(merged[s] for s in starts[:-_TRACKED])
        kept = {start: merged[start] for start in starts[-_TRACKED:]}
        return replace(self, unfinished=unfinished, counts=kept, n_older=older), late

    def _is_stray(self, starts: list[Any]) -> bool:
        """Tell whether the last of these bins is."""
        last = starts[-1]
        if hasattr(last, "tz") and last > _now(last.tz, _EARLIEST_ZONE):
            return True
        if len(starts) < 3:
            return False
        gaps = np.array([b - a for a, b in pairwise(starts)])
        return bool(gaps[-1] > max(_LONG_GAP * gaps.min(), 3 * gaps[:-1].max()))


def whole_until(through: str, like: Any) -> Any:
    """Return the time before which the log is whole. A day or a whole number counts."""
    pandas = import_extra("pandas", "skfrechet watch")
    times = pandas.Series([like])
    if times.dtype.kind != "M":
        bound = parse_limit("--through", through, times)
        return bound + 1 if is_integer(bound) else bound
    now = _now(like.tz, None)
    if through == "yesterday":
        return parse_limit("--through", now.tz_localize(None).normalize(), times)
    bound = parse_limit("--through", through, times)
    if re.fullmatch(r"\d{4}(-\d\d?){0,2}", through):
        following = (pandas.Period(through) + 1).start_time
        bound = parse_limit("--through", following, times)
    if bound > now + pandas.Timedelta(days=2):
        raise ValueError(
            f"--through {through} lies in the future. Name a day that is over."
        )
    return min(bound, now)  # what has not happened yet cannot be whole


def _now(zone: Any, otherwise: str | None) -> Any:
    """For times without a zone, take the clock of ``otherwise`` or this machine."""
    now = import_extra("pandas", "skfrechet watch").Timestamp.now
    return now(otherwise).tz_localize(None) if zone is None else now(zone)
