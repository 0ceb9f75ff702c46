"""Which bins of a log are finished, and how many rows they had."""

import re
from dataclasses import dataclass, field
from typing import Any

from skfrechet._core.timeline import time_label
from skfrechet._utils.checks import is_integer
from skfrechet._utils.extras import import_extra
from skfrechet.io._tables.bins import assign_bins, parse_limit

_TRACKED = 1000  # finished bins whose rows are counted one by one


@dataclass(frozen=True)
class Ledger:
    """A bin is named by the time at which it starts."""

    origin: Any  # the first bin, from which all are counted
    unfinished: Any  # the first bin that is not complete
    counts: dict[Any, int] = field(default_factory=dict)  # of the later bins with rows
    n_older: int = 0  # the rows before those

    def complete_bins(self, counts: dict[Any, int], freq: Any, through: Any) -> Any:
        """Return the bins that are now complete, and after them the next."""
        pandas = import_extra("pandas", "skfrechet watch")
        latest = max([self.unfinished, *counts])
        if through is not None:
            latest = max(latest, _bound(through, pandas.Series([latest])))
        ends = pandas.Series([self.unfinished, latest])
        return assign_bins(ends, freq, self.origin, "keep")[1]

    def check(self, counts: dict[Any, int]) -> None:
        """Refuse a log that has lost rows which were seen, but not yet taken."""
        had, has = (c.get(self.unfinished, 0) for c in (self.counts, counts))
        if has < had:
            raise ValueError(
                f"The unfinished bin {time_label(self.unfinished)} had {had:,} rows at "
                f"the last run, and now has {has:,}. If the log was rotated, name "
                "the earlier file too."
            )

    def entered(
        self, counts: dict[Any, int], n_earlier: int, unfinished: Any
    ) -> tuple["Ledger", int]:
        """Return the ledger after a run, and how many rows came too late.

        Bins that have left the log keep their counts.
        """
        oldest = min(self.counts, default=self.unfinished)
        older = n_earlier + sum(n for start, n in counts.items() if start < oldest)
        merged, late = dict(self.counts), max(older - self.n_older, 0)
        for start, count in counts.items():
            if start >= oldest and (more := count - merged.get(start, 0)) > 0:
                merged[start] = count
                late += more * (start < self.unfinished)
        starts = sorted(merged)
        older = max(older, self.n_older) + sum(merged[s] for s in starts[:-_TRACKED])
        kept = {start: merged[start] for start in starts[-_TRACKED:]}
        return Ledger(self.origin, unfinished, kept, older), late


def _bound(through: str, latest: Any) -> Any:
    """Return the time before which the log is whole. A day or a whole number counts."""
    pandas = import_extra("pandas", "skfrechet watch")
    bound = parse_limit("--through", through, latest)
    if latest.dtype.kind != "M":
        return bound + is_integer(bound)
    if re.fullmatch(r"\d{4}(-\d\d?){0,2}", through):
        following = (pandas.Period(through) + 1).start_time
        bound = parse_limit("--through", following, latest)
    soon = pandas.Timestamp.now(bound.tz) + pandas.Timedelta(days=2)
    if latest[0] < soon < bound:
        raise ValueError(f"--through {through} lies in the future.")
    return bound
