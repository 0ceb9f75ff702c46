"""From what a user passes to single snapshots, each with its names and its time."""

from collections import Counter
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._embedding.labelled import as_frame, is_labelled
from skfrechet._embedding.snapshots import as_list, check_matrix, check_snapshots
from skfrechet._utils.checks import require
from skfrechet._utils.dates import dated_level, times_of
from skfrechet._utils.extras import is_instance
from skfrechet._utils.lazy import gather, is_lazy
from skfrechet._utils.typing import Matrix


def as_batch(X: Any, *, are_rows: bool) -> Any:
    """Let one snapshot stand for a batch of one."""
    if are_rows:
        if is_instance(X, "pandas", "Series") and X.dtype.kind != "O":
            return X.to_frame().T
        is_flat = isinstance(X, list | tuple) and len(X) and np.isscalar(X[0])
        is_flat = is_flat or (isinstance(X, np.ndarray) and X.ndim == 1)
        return [X] if is_flat else X
    is_square = len(shape := getattr(X, "shape", ())) == 2 and shape[0] == shape[1] > 1
    return [X] if is_lazy(X) or is_square or is_instance(X, "networkx", "Graph") else X


def loaded(X: Any) -> list[Any]:
    return [as_frame(item) for item in gather(as_list(X))]


def check_names(nodes: Any) -> np.ndarray | None:
    if nodes is None:
        return None
    names = np.fromiter(nodes.tolist() if hasattr(nodes, "tolist") else nodes, object)
    if len(set(names)) < len(names):
        raise ValueError(f"nodes lists {Counter(names).most_common(1)[0][0]!r} twice.")
    return names


def named_matrices(
    items: list[Any], names: np.ndarray | None, weight: str | None
) -> list[tuple[Matrix, np.ndarray]]:
    """Return each snapshot with the names of its rows: its own, these, or positions."""
    if all(is_labelled(item) and len(item) == 0 for item in items):
        return [(sparse.csr_array((1, 1)), np.array([None]))] * len(items)
    if any(map(is_labelled, items)):
        matrices, own = check_snapshots(items, weight=weight)
        return [(matrix, own) for matrix in matrices]
    matrices = [check_matrix(m, f"Snapshot {t}", True) for t, m in enumerate(items)]
    if names is None:
        positions = np.arange(max(m.shape[0] for m in matrices)).astype(object)
        return [(matrix, positions) for matrix in matrices]
    for t, matrix in enumerate(matrices):
        if matrix.shape[0] != len(names):
            raise ValueError(
                f"Snapshot {t} has {matrix.shape[0]} nodes, but there are {len(names)} "
                "names. Pass one for each row as nodes=."
            )
    return [(matrix, names) for matrix in matrices]


def check_times(times: Any, X: Any, count: int) -> list[Any] | None:
    """Return the given times, or else those in the index of X, if it holds any."""
    if times is None:
        times = times_of(X)
        if times is None or not _tells_time(times := dated_level(times)):
            return None
    times = [times] if np.ndim(times) == 0 else list(times)
    require(
        len(times) == count,
        "times",
        len(times),
        f"one for each of the {count} snapshots",
    )
    return [
        t.item()
        if isinstance(t, np.integer | np.floating) and not isinstance(t, np.timedelta64)
        else t
        for t in times
    ]


def _tells_time(index: Any) -> bool:
    """An index of whole numbers may only count the rows of this batch."""
    return (
        is_instance(index, "pandas", "PeriodIndex")
        or (hasattr(index, "dtype") and index.dtype.kind in "mM")
        or all(hasattr(time, "isoformat") for time in index)
    )
