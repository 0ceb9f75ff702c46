"""Facts about each snapshot, for the "auto" settings, without moving lazy snapshots."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from skfrechet._embedding.adapters import adapted, is_labelled
from skfrechet._embedding.labelled import order_nodes
from skfrechet._embedding.snapshots import check_snapshots, mixed_error, size_error
from skfrechet._utils.lazy import as_task, call, each, gather
from skfrechet._utils.typing import Matrix

Question: TypeAlias = Callable[[Matrix], Any]


@dataclass
class Survey:
    """Asking costs a pass over the snapshots, unless the answers are known."""

    matrices: list[Matrix]
    n_nodes: int
    known: dict[Question, Any] = field(default_factory=dict)

    def __call__(self, question: Question) -> Iterable[Any]:
        return self.known.get(question) or each(question, self.matrices)


def lazy_snapshots(
    items: list[Any], nodes: np.ndarray, weight: str | None, keep_csr: bool
) -> list[Any]:
    """Return tasks that validate each snapshot, and put it in the order of nodes."""
    shared = as_task(nodes)
    return [
        call(_read, item, t, shared, weight, keep_csr) for t, item in enumerate(items)
    ]


def first_pass(
    items: list[Any], questions: list[Question], weight: str | None
) -> tuple[np.ndarray, dict[Question, Any]]:
    """Return the nodes of lazy snapshots and all the answers, from one load of each."""
    ask = partial(_ask, questions=tuple(questions), weight=weight)
    if not questions:  # the first matrix tells the size of all
        [(own, _)] = gather([call(ask, items[0], 0)])
        if isinstance(own, int):
            return np.arange(own), {}
    names: set[Any] = set()
    sizes, answers = [], []
    for own, answer in gather(call(ask, x, t) for t, x in enumerate(items)):
        names.update(() if isinstance(own, int) else own)
        sizes.append(own if isinstance(own, int) else None)
        answers.append(answer)
    if None in sizes and any(sizes):
        raise mixed_error([size is None for size in sizes])
    for t, size in enumerate(sizes):
        if size != sizes[0]:
            raise size_error(t, size, f"snapshot 0 has {sizes[0]}")
    if not (names or sizes[0]):
        raise ValueError("The snapshots have no nodes.")
    nodes = order_nodes(names) if sizes[0] is None else np.arange(sizes[0])
    return nodes, dict(zip(questions, zip(*answers, strict=True), strict=True))


def _ask(
    item: Any, t: int, questions: tuple[Question, ...], weight: str | None
) -> tuple[int | list[Any], list[Any]]:
    """Return the names of its nodes or else their number, and the answers."""
    has_names = is_labelled(item := adapted(item))
    is_empty = has_names and len(item) == 0
    nobody = np.array([None]) if is_empty else None
    [matrix], nodes = check_snapshots(
        [item], nobody, weight=weight, keep_csr=True, first=t
    )
    own = nodes.tolist()[is_empty:] if has_names else len(nodes)
    return own, [question(matrix) for question in questions]


def _read(
    item: Any, t: int, nodes: np.ndarray, weight: str | None, keep_csr: bool
) -> Matrix:
    read = check_snapshots([item], nodes, weight=weight, keep_csr=keep_csr, first=t)
    return read.matrices[0]
