"""Going through all the rows: here, a chunk at a time, or where dask has them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

import numpy as np

from skfrechet._utils.extras import import_extra
from skfrechet._utils.lazy import as_task, call, each
from skfrechet._utils.memory import check_memory
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Indices, Matrix
from skfrechet.io._edges.ends import runs
from skfrechet.io._edges.links import Links, by_snapshot, snapshot, summed, together
from skfrechet.io._edges.rows import Rules, Summary, read_rows, timed_rows
from skfrechet.io._edges.tally import Places, Register, Tally, renumbered
from skfrechet.io._tables.cells import NoRowsError
from skfrechet.io._tables.delimited import UNMISTAKABLE
from skfrechet.io._tables.limits import BYTES_PER_EDGE, Budget
from skfrechet.io._tables.repeats import are_new, find_repeats
from skfrechet.io._tables.table import SAMPLE_ROWS, Table, frame_table

CHUNK_ROWS = 2**20
Chunks = Callable[[], Iterator[dict[str, Any]]]  # the columns of each, by their role


def advice() -> str:
    return (
        f"Choose a wider {argument('freq')}, or keep a shorter period with "
        f"{argument('start')} and {argument('end')}."
    )


def chunks_by_role(
    table: Table, found: dict[str, int], date_format: str | None
) -> Iterator[dict[str, Any]]:
    """Yield the columns at these positions, parsed if they have only one reading."""
    early = {"weight"}
    if not (date_format or {"until", "clock", "month"} & set(found)):
        early.add("time")
    parsers = {found[role]: UNMISTAKABLE for role in early & set(found)}
    for columns in table.chunks(list(found.values()), parsers, CHUNK_ROWS):
        yield dict(zip(found, columns, strict=True))


def repeats_among(chunks: Chunks, tally: Tally) -> dict[str, Indices]:
    """Return the lines of each file that an earlier one holds already."""
    form = replace(tally.rules.form, dayfirst=tally.day_is_first())
    rules = replace(tally.rules, form=form)
    extents = (extent for summary in tally.summaries for extent in summary.extents)
    return find_repeats(lambda: (timed_rows(c, rules) for c in chunks()), extents)


def without_repeats(
    chunks: Chunks, repeats: dict[str, Indices]
) -> Iterator[dict[str, Any]]:
    for chunk in chunks():
        is_new = are_new(chunk["time"].index, repeats)
        if is_new.any():
            yield {role: column[is_new] for role, column in chunk.items()}


@dataclass
class Chunked:
    """Memory follows the distinct links, which are summed each time they double."""

    chunks: Chunks
    _parts: list[Links] = field(default_factory=list)

    def count(self, tally: Tally) -> None:
        self._parts, repeats = [], False
        for columns in self.chunks():
            summary, links = read_rows(columns, tally.rules)
            numbers = tally.add(summary)
            if links is None:
                continue
            # Where links repeat, it is faster to sum each chunk by itself first.
            self._parts.append(renumbered(summed(links) if repeats else links, numbers))
            held = sum(len(part.when) for part in self._parts)
            if held > 2 * max(len(self._parts[0].when), CHUNK_ROWS):
                check_memory(BYTES_PER_EDGE * held, f"Summing {held:,} links", advice())
                self._parts = [together(self._parts)]
                self._parts = [summed(self._parts[0])]
                repeats = repeats or len(self._parts[0].when) < 0.8 * held

    def snapshots(
        self, tally: Tally, places: Places, shape: tuple[int, int], directed: bool
    ) -> list[Matrix]:
        count, n_nodes = shape
        work = f"Holding {count:,} snapshots of {n_nodes:,} nodes"
        check_memory(
            count * (4 * n_nodes + 1000), work, f"Choose a wider {argument('freq')}."
        )
        links, self._parts = places(together(self._parts)), []
        return [
            snapshot([part], n_nodes, directed) for part in by_snapshot(links, count)
        ]


class Partitioned:
    """Each partition's summed links stay where they were made."""

    def __init__(self, frame: Any, names: dict[str, Any]) -> None:
        outer = {str(name).partition(".")[0] for name in names.values()}
        used = [c for c in frame.columns if c in names.values() or c in outer]
        self._partitions, self._names = frame[used].to_delayed(), names
        self._parts: list[tuple[Any, Indices]] = []  # with the numbers of its spans

    def count(self, tally: Tally) -> None:
        persist = import_extra("dask", "A dask DataFrame").persist
        results = persist(
            *(
                call(_sum_partition, partition, number, self._names, tally.rules)
                for number, partition in enumerate(self._partitions)
            )
        )
        summaries = zip(results, each(itemgetter(0), results), strict=True)
        parts = [(result, tally.add(s)[0]) for result, s in summaries if s is not None]
        self._parts = [(result, spans) for result, spans in parts if len(spans)]

    def snapshots(
        self, tally: Tally, places: Places, shape: tuple[int, int], directed: bool
    ) -> list[Any]:
        dask = import_extra("dask", "A dask DataFrame")
        count, n_nodes = shape
        shared = as_task((tally.register, places))
        placed = dask.persist(
            *(call(_placed, r, shared, count) for r, _ in self._parts)
        )
        pieces: list[list[Any]] = [[] for _ in range(count)]
        for part, (_, spans) in zip(placed, self._parts, strict=True):
            for t in np.unique(runs(places.firsts[spans], places.lengths[spans])[1]):
                pieces[t].append(part[int(t)])
        return [call(snapshot, as_task(some), n_nodes, directed) for some in pieces]


def sample_table(frame: Any, named: list[Any]) -> Table:
    """Return the first rows of a dask DataFrame, by which to tell its columns."""
    for partition in frame.partitions:
        if len(head := partition.map_partitions(_head).compute()):
            return frame_table(head, Budget(advice()), named)
    raise NoRowsError("The edge list has no rows.")


def sampled(frame: Any, names: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Return about so many of a dask DataFrame's rows, as one chunk."""
    some = frame.sample(frac=min(count / len(frame), 1), random_state=0)
    return [_columns(some.compute(), names)]


def _columns(rows: Any, names: dict[str, Any]) -> dict[str, Any]:
    table = frame_table(rows, Budget(advice()), list(names.values()))
    table.add_fields(names.values())
    columns = table.load([list(table.sample).index(n) for n in names.values()], {})
    return dict(zip(names, columns, strict=True))


def _head(partition: Any) -> Any:
    return partition.iloc[:SAMPLE_ROWS]


def _sum_partition(
    partition: Any, number: int, names: dict[str, Any], rules: Rules
) -> tuple[Summary | None, Links | None]:
    if not len(partition):
        return None, None
    try:
        summary, links = read_rows(_columns(partition, names), rules)
    except ValueError as error:
        raise ValueError(f"Partition {number}: {error}") from error
    return summary, links and summed(links)


def _placed(
    result: tuple[Summary, Links], shared: tuple[Register, Places], count: int
) -> dict[int, Links]:
    (summary, links), (register, places) = result, shared
    parts = by_snapshot(places(renumbered(links, register.enter(summary))), count)
    return {t: part for t, part in enumerate(parts) if len(part.when)}
