"""From the open rows of a log of edges to the bins that they complete."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import Bunch

from skfrechet._compat import State
from skfrechet._compat.open_bin import sums_out_of_sight
from skfrechet._core.timeline import time_label
from skfrechet._following.batch import Batch
from skfrechet._following.ledger import Ledger
from skfrechet._following.nodes import under_known_names
from skfrechet._following.readers import Reader
from skfrechet._following.times import as_numbers, n_credible, passed_until, whole_until
from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet.io._edges.snapshots import snapshots_from_edges
from skfrechet.io._tables.bins import assign_bins, parse_limit
from skfrechet.io._tables.cells import NoRowsError
from skfrechet.io._tables.joining import gathered
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.table import Chunks, Parsers, Table

_PASSED_ON = (
    "freq",
    "start",
    "end",
    "empty",
    "directed",
    "bipartite",
    "split",
    "on_missing",
)


@dataclass
class Bins:
    """A bin is named by the time at which it starts."""

    reader: Reader
    through: str | None = None  # the log is whole up to this time
    known: Any = ()  # the nodes so far
    # What is remembered; None before the first run.
    freq: Any = None
    origin: Any = None  # the first bin, from which all are counted
    unfinished: Any = None  # the first bin that is not complete
    # An older state held sums of the open bin. Those that no file has are carried on.
    summed: tuple[State, State] | None = None
    carried: list[State] = field(default_factory=list)

    def saved(self) -> State:
        return {
            k: getattr(self, k) for k in ("freq", "origin", "unfinished", "carried")
        }

    def take(self, ledger: Ledger) -> Batch:
        data, is_first = self._sums(ledger), self.origin is None
        if is_first:
            self.freq = data.freq
            self.origin = self.unfinished = data.times[0]
        first, nodes = self.unfinished, data.nodes
        counts = {t: n for t, n in zip(data.times, data.row_counts, strict=True) if n}
        links = dict(zip(data.times, data.snapshots, strict=True))
        if self.summed:
            [now], names = under_known_names(
                [links.get(first, _silence(nodes))], nodes, self.known
            )
            present = {"n_rows": counts.get(first, 0), "links": now, "nodes": names}
            self.carried = sums_out_of_sight(self.summed, present, time_label(first))

        ends = pandas.Series([first, self._latest(counts, ledger)])
        starts = assign_bins(ends, self.freq, self.origin, "keep")[1]
        *complete, self.unfinished = starts
        while complete and self.carried:  # equal names are merged below
            part = self.carried.pop()
            links[first] = sparse.block_diag(
                [links.get(first, _silence(nodes)), part["links"]]
            )
            nodes = np.concatenate([nodes, part["nodes"]])
        if self.reader.settings.get("empty") == "drop":
            complete = [start for start in complete if start in links]
        silence = _silence(nodes)
        snapshots = [links.get(start, silence) for start in complete]
        if not is_first:
            snapshots, nodes = under_known_names(snapshots, nodes, self.known)
        return Batch(snapshots, complete, nodes, as_numbers(starts), data=data)

    def _latest(self, counts: dict[Any, int], ledger: Ledger) -> Any:
        """Return a time in the first bin that stays open, from the rows of each."""
        latest = self.unfinished
        if self.through:
            latest = max(latest, whole_until(self.through, latest))
        later = [start for start in counts if start > latest]
        earlier = [self.unfinished, latest, *(t for t in counts if t <= latest)]
        n = n_credible(
            pandas.Index(later),
            [counts[start] for start in later],
            np.r_[ledger.filled_bins(), as_numbers(earlier)],
        )
        known = [*earlier, *later[:n]]
        starts = np.r_[ledger.starts, as_numbers(known)]
        passed = passed_until(ledger.spans(), max(known), starts)
        latest = max([latest, *(t for t in later[:n] if as_numbers([t])[0] <= passed)])
        end = self.reader.settings.get("end")
        if end is not None:  # the rows from there on were left out, and are no silence
            latest = min(latest, parse_limit("--end", end, pandas.Series([latest])))
        return max(latest, self.unfinished)

    def _sums(self, ledger: Ledger) -> Bunch:
        """Return the snapshots of all the open rows, which are thereby checked."""
        reader, is_first = self.reader, self.origin is None
        names = {r: n for r, n in reader.columns.names.items() if r in reader.parts}
        if len(set(names.values())) < len(names):
            names = {role: role for role in names}
        settings: State = {"weight": False, "bipartite": reader.bipartite} | names
        settings |= {k: v for k, v in reader.settings.items() if k in _PASSED_ON}
        if not is_first:  # the bins stay where they were
            settings |= {"freq": self.freq, "start": self.origin, "empty": "drop"}
        settings["tz"] = reader.zone if is_first else getattr(self.origin, "tz", None)
        try:
            data = snapshots_from_edges(self._table(ledger, names), **settings)
        except NoRowsError:
            if is_first:
                raise
            nobody = np.array([""], object)
            return Bunch(times=[], snapshots=[], row_counts=[], nodes=nobody)
        data.n_rows += reader.n_passed.total()
        for name, count in reader.n_passed.items():
            data[name] += count
        data.columns, data.skipped_lines = reader.columns.names, reader.skipped_lines
        return data

    def _table(self, ledger: Ledger, names: dict[str, Any]) -> Table:
        roles, first = list(names), next(ledger.open_rows(), None)
        if first is None:
            raise NoRowsError(
                f"The files hold no rows, or none from {argument('start')} to "
                f"{argument('end')}."
            )

        def pieces(positions: list[int]) -> Iterator[list[Any]]:
            for rows in ledger.open_rows():
                if "until" in rows and self.unfinished is not None:
                    # The earlier bins of an edge that lasts are finished.
                    rows = rows.assign(time=rows["time"].clip(self.unfinished))
                yield [_with_lists(rows[roles[i]]) for i in positions]

        def chunks(positions: list[int], parsers: Parsers, size: float) -> Chunks:
            return gathered(pieces(positions), size / 2)

        sample = first.head()[roles].set_axis(list(names.values()), axis=1)
        budget = Budget(self.reader.advice)
        return Table(sample, chunks, budget, is_file=True)


def _with_lists(column: Any) -> Any:
    """A tuple would be taken for the name of one node."""
    kinds = getattr(column.dtype, "categories", ())
    if not any(isinstance(kind, tuple) for kind in kinds):
        return column
    return column.astype(object).map(lambda c: list(c) if isinstance(c, tuple) else c)


def _silence(nodes: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((len(nodes), len(nodes)))
