"""Embedding a whole sequence, chunk by chunk, into dense or sparse rows."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._embedding.components import Components, find_components, sparse_row
from skfrechet._embedding.sketch import SLOW, Sketch, costs_more, cubes
from skfrechet._embedding.snapshots import to_dense
from skfrechet._embedding.spectral import LogMap, check_decomposable
from skfrechet._embedding.survey import Survey
from skfrechet._embedding.triangle import flatten, row_width
from skfrechet._utils.lazy import call, each, is_lazy
from skfrechet._utils.memory import check_memory
from skfrechet._utils.parallel import progress_bar, run_batches
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Floats, Indices, Matrix

_CHUNK_ENTRIES = 2**16  # a chunk's matrices stay in the processor's cache
_FEW_NODES = 64  # up to here, looking for components costs more than it saves


def _split_advice() -> str:
    return (
        f"For graphs, use {argument('n_probes', 'auto')}, which sketches the logarithm."
    )


def dense_rows(
    matrices: list[Matrix],
    n_nodes: int,
    log_map: LogMap,
    n_jobs: int | None,
    verbose: int,
) -> Floats:
    shape = len(matrices), row_width(n_nodes)
    work = f"Holding {shape[0]:,} dense rows for {n_nodes:,} nodes"
    advice = (
        f"Use {argument('n_probes', 'auto')} for connected graphs, and "
        "sparse_output=True otherwise."
    )
    check_memory(8 * shape[0] * shape[1], work, advice)
    if not is_lazy(matrices[0]):  # a warning is not worth a load of each
        _warn_if_slow(log_map, costs_more(Survey(matrices, n_nodes), SLOW))
    rows = np.empty(shape)
    embed = partial(_dense_chunk, log_map=log_map)
    cost = len(matrices) * n_nodes**3
    for t, row in enumerate(_run(embed, matrices, shape[1], cost, n_jobs, verbose)):
        rows[t] = row
    return rows


def sparse_rows(
    snapshots: list[Components], log_map: LogMap, n_jobs: int | None, verbose: int
) -> Matrix:
    for t, snapshot in enumerate(snapshots):
        check_components(snapshot, f"snapshot {t}")
    bounds = np.cumsum([0] + [snapshot.n_stored for snapshot in snapshots])
    n_stored, width = int(bounds[-1]), row_width(snapshots[0].n_nodes)
    work = f"Holding sparse rows with {n_stored:,} entries"
    check_memory(16 * n_stored, work, _split_advice())

    _warn_if_slow(log_map, sum(cubes(snapshot) for snapshot in snapshots) > SLOW)

    index_type = np.int32 if max(n_stored, width) < 2**31 else np.int64
    columns, values = np.empty(n_stored, dtype=index_type), np.empty(n_stored)
    embed = partial(_sparse_chunk, log_map=log_map)
    cost = sum(float(np.sum(snapshot.sizes**3.0)) for snapshot in snapshots)
    rows = _run(embed, snapshots, n_stored // len(snapshots), cost, n_jobs, verbose)
    for t, row in enumerate(rows):
        columns[bounds[t] : bounds[t + 1]], values[bounds[t] : bounds[t + 1]] = row
    parts = values, columns, bounds.astype(index_type)
    return sparse.csr_array(parts, shape=(len(snapshots), width))


def lazy_sparse_rows(
    matrices: list[Any], n_nodes: int, log_map: LogMap, verbose: int
) -> Matrix:
    """Do as `sparse_rows`, without knowing the size of the rows beforehand."""
    snapshots = [call(_checked_components, m, t) for t, m in enumerate(matrices)]
    embed = partial(_sparse_chunk, log_map=log_map)
    columns, values, bounds = [], [], [0]
    for places, entries in _run(embed, snapshots, _CHUNK_ENTRIES, 0, None, verbose):
        columns.append(places)
        values.append(entries)
        bounds.append(bounds[-1] + len(entries))
        work = f"Holding sparse rows with {bounds[-1]:,} entries or more"
        check_memory(32 * bounds[-1], work, _split_advice())
    parts = np.concatenate(values), np.concatenate(columns), bounds
    return sparse.csr_array(parts, shape=(len(matrices), row_width(n_nodes)))


def _checked_components(matrix: Matrix, t: int) -> Components:
    check_components(components := find_components(matrix), f"snapshot {t}")
    return components


def sketched_rows(
    matrices: list[Matrix],
    n_nodes: int,
    sketch: Sketch,
    n_jobs: int | None,
    verbose: int,
) -> np.ndarray:
    shape = len(matrices), n_nodes * sketch.n_probes
    work = f"Holding {shape[0]:,} sketches of {n_nodes:,} nodes"
    check_memory(4 * shape[0] * shape[1], work, "Use fewer probes or wider time bins.")
    rows = np.empty(shape, dtype=np.float32)
    cost = 200.0 * sketch.n_probes * sum(m.size for m in matrices if not is_lazy(m))
    for t, row in enumerate(_run(sketch, matrices, shape[1], cost, n_jobs, verbose)):
        rows[t] = row
    return rows


def _warn_if_slow(log_map: LogMap, is_slow: bool) -> None:
    if is_slow and log_map.kind != "spd":
        warnings.warn(
            "The exact logarithms of these graphs may take minutes or more. "
            f"{argument('n_probes', 'auto')} sketches them, in a small part of that "
            "time.",
            stacklevel=6,
        )


def _run(
    embed: Callable[[Any], Sequence[Any] | Floats],
    snapshots: Sequence[Any],
    row_size: int,
    cost: float,
    n_jobs: int | None,
    verbose: int,
) -> Iterator[Any]:
    """Yield the row of each snapshot, in order."""
    step = max(1, _CHUNK_ENTRIES // row_size)
    chunks = [snapshots[t : t + step] for t in range(0, len(snapshots), step)]
    if is_lazy(snapshots[0]):
        results = each(embed, chunks)
    else:
        results = run_batches(embed, chunks, n_jobs=n_jobs, cost=cost)
    with progress_bar(verbose, "Embedding", "snapshots", len(snapshots)) as advance:
        for rows in results:
            yield from rows
            advance(len(rows))


def _sparse_chunk(
    snapshots: Sequence[Components], log_map: LogMap
) -> list[tuple[Indices, Floats]]:
    return [sparse_row(snapshot, log_map) for snapshot in snapshots]


def _dense_chunk(matrices: Sequence[Matrix], log_map: LogMap) -> Floats:
    n_nodes = matrices[0].shape[0]
    if n_nodes <= _FEW_NODES or all(map(_is_plainly_connected, matrices)):
        work = f"The logarithm of a connected snapshot of {n_nodes:,} nodes"
        check_decomposable(n_nodes, work, _split_advice())
        return flatten(log_map(np.stack([to_dense(matrix) for matrix in matrices])))
    rows = np.zeros((len(matrices), row_width(n_nodes)))
    for row, matrix in zip(rows, matrices, strict=True):
        components = find_components(matrix)
        check_components(components, "a snapshot")
        columns, values = sparse_row(components, log_map)
        row[columns] = values
    return rows


def _is_plainly_connected(matrix: Matrix) -> bool:
    """Tell cheaply whether node 0 reaches every node within four steps."""
    if sparse.issparse(matrix):
        if 50 * matrix.nnz < matrix.shape[0] ** 2:
            return False
        matrix = matrix.toarray()
    linked = matrix != 0
    reached = linked[0].copy()
    for _ in range(3):
        reached |= linked[reached].any(axis=0)
        if reached.all():
            return True
    return False


def check_components(components: Components, name: str) -> None:
    size = int(components.sizes.max(initial=0))
    work = f"The logarithm of a connected component of {size:,} nodes in {name}"
    check_decomposable(size, work, _split_advice())
