"""From what a user passes to single snapshots, each measured, named and timed."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator

from skfrechet._core.validation import check_magnitude, check_rows
from skfrechet._embedding.covariances import in_units
from skfrechet._embedding.inference import check_kind
from skfrechet._embedding.labelled import is_labelled
from skfrechet._embedding.snapshots import (
    check_matrix,
    check_snapshots,
    loaded,
    to_dense,
)
from skfrechet._embedding.transformer import SPDLogEuclideanTransformer
from skfrechet._monitoring.embeddings import Covariances, Graphs, Vectors
from skfrechet._monitoring.roster import Roster, widened
from skfrechet._monitoring.stream import Arrival
from skfrechet._utils.checks import is_integer, require
from skfrechet._utils.extras import is_instance
from skfrechet._utils.lazy import is_lazy
from skfrechet._utils.memory import check_memory
from skfrechet._utils.parallel import progress_bar, run_batches
from skfrechet._utils.tags import units_of
from skfrechet._utils.typing import Matrix


@dataclass(frozen=True)
class Intake:
    transformer: Any  # fitted; None if the snapshots are rows already
    embedding: Graphs | Vectors
    names: np.ndarray | None  # those given with the history
    kinds: frozenset[str] = frozenset(["names"])  # of its nodes

    @classmethod
    def of(
        cls, step: Any, history: Any, nodes: Any, owner: BaseEstimator
    ) -> tuple["Intake", list[Any]]:
        """Fit the transformer, and return what `read` would for the history too."""
        names = _check_names(nodes)
        if not isinstance(step, SPDLogEuclideanTransformer):
            rows = history if step is None else step.fit_transform(history)
            return cls(step, Vectors(), names), _rows(rows, owner, reset=True)
        items = loaded(history)
        has_own = any(map(is_labelled, items))
        step.fit(items if has_own else _of_one_size(items))
        kinds = _kinds(step.nodes_ if has_own or names is None else names)
        embedding: Graphs | Vectors
        if step.input_kind_ == "spd":
            units = units_of(history)
            embedding = Covariances(
                step._log_map, step.units_, step._has_constant, units
            )
        else:
            embedding = Graphs(step._log_map, step.n_probes_, step._seed, step.roles)
            step.nodes_ = step.nodes_[:0].copy()  # the roster has them, and can forget
        intake = cls(step, embedding, names, kinds)
        return intake, intake.read(items, None, owner)

    def first_roster(self, patience: int, owner: Any) -> Roster:
        """That of graphs starts empty; channels and features are there for good."""
        if isinstance(self.embedding, Graphs):
            return Roster(patience)
        spare = isinstance(self.embedding, Covariances) and self.embedding.has_constant
        if isinstance(self.embedding, Covariances):
            own = self.transformer.nodes_.tolist()[: -1 if spare else None]
        else:
            numbered = [f"feature {i}" for i in range(owner.n_features_in_)]
            own = list(getattr(owner, "feature_names_in_", numbered))
        names = np.fromiter(own, object) if self.names is None else self.names
        expected = f"one name for each of the {len(own)} channels or features"
        require(len(names) - len(own) in (0, spare), "nodes", len(names), expected)
        return Roster(patience, names)

    def as_batch(self, X: Any) -> Any:
        """Let one snapshot stand for a batch of one."""
        if isinstance(X, Iterator):
            return list(X)
        if self.transformer is None:
            if is_instance(X, "pandas", "Series") and X.dtype.kind != "O":
                return X.to_frame().T
            is_flat = isinstance(X, list | tuple | np.ndarray) and len(X) > 0
            return [X] if is_flat and np.isscalar(X[0]) else X
        if not isinstance(self.transformer, SPDLogEuclideanTransformer):
            return X
        shape: Any = () if is_lazy(X) else getattr(X, "shape", ())
        is_square = len(shape) == 2 and shape[0] == shape[1] > 1
        is_one = is_square or is_lazy(X) or is_instance(X, "networkx", "Graph")
        return [X] if is_one else X

    def read(self, X: Any, nodes: Any, owner: BaseEstimator) -> list[Any]:
        """Return graphs with their names, or copies of rows or SPD matrices."""
        if (isinstance(X, list | tuple) or hasattr(X, "shape")) and _count(X) == 0:
            return []
        step, embedding = self.transformer, self.embedding
        names = self.names if nodes is None else _check_names(nodes)
        if isinstance(embedding, Graphs):
            graphs = _named_matrices(loaded(X), names, step.weight)
            _, first_names = graphs[0]
            kinds = _kinds(first_names[[0, -1]])
            if kinds and not kinds & self.kinds:
                raise ValueError(
                    f"These nodes have {min(kinds)}, but those of the history had "
                    f"{min(self.kinds)}, so all would seem new. Name the rows of "
                    "matrices with nodes=, in fit and in update."
                )
            check_kind([matrix for matrix, _ in graphs], embedding.log_map.kind)
            return graphs
        if not (self.names is None or names is None or list(names) == list(self.names)):
            raise ValueError(
                "nodes must be those of the history; only graphs get new ones."
            )
        if not isinstance(embedding, Covariances):
            return _rows(X if step is None else step.transform(X), owner, reset=False)
        matrices = [np.array(to_dense(matrix)) for matrix in step._read(loaded(X))]
        check_kind(matrices, "spd")
        own = units_of(X)
        if own and embedding.units:
            return [in_units(matrix, own, embedding.units) for matrix in matrices]
        return matrices

    def arrivals(
        self, items: list[Any], roster: Roster, times: list[Any], ticks: list[int]
    ) -> Iterator[Arrival]:
        rosters, snapshots = [], []
        for snapshot in items:
            if isinstance(self.embedding, Graphs):
                roster, snapshot = roster.admit(*snapshot)
            rosters.append(roster)
            snapshots.append(snapshot)
        n_jobs = getattr(self.transformer, "n_jobs", None) if items[1:] else 1
        cost = 1e3 * sum(snapshot.size for snapshot in snapshots)
        points = run_batches(
            self.embedding.measure, snapshots, n_jobs=n_jobs, cost=cost
        )
        verbose = getattr(self.transformer, "verbose", 0)
        with progress_bar(verbose, "Watching", "snapshots", len(items)) as advance:
            for arrival in zip(snapshots, points, rosters, times, ticks, strict=True):
                yield Arrival(*arrival)
                advance(1)


def _kinds(nodes: np.ndarray) -> frozenset[str]:
    known = (node for node in nodes if node is not None)
    return frozenset("numbers" if is_integer(node) else "names" for node in known)


def _count(X: Any) -> int:
    return len(X) if isinstance(X, list | tuple) else next(iter(X.shape), 1)


def _check_names(nodes: Any) -> np.ndarray | None:
    if nodes is None:
        return None
    names = np.fromiter(nodes.tolist() if hasattr(nodes, "tolist") else nodes, object)
    require(len(names) > 0, "nodes", nodes, "one name for each node")
    if len(set(names)) < len(names):
        raise ValueError(f"nodes lists {Counter(names).most_common(1)[0][0]!r} twice.")
    return names


def _rows(X: Any, owner: BaseEstimator, *, reset: bool) -> list[np.ndarray]:
    rows = check_rows(X, owner, reset=reset)
    work = f"Holding {rows.shape[0]:,} dense rows of {rows.shape[1]:,} features"
    advice = "Give the monitor the graphs themselves, with transformer=None."
    check_memory(16 * rows.shape[0] * rows.shape[1], work, advice)
    rows = to_dense(rows)
    check_magnitude(rows, 1e-140 if reset else 0)
    return [row.astype(float) for row in rows]


def _matrices(items: list[Any]) -> list[Matrix]:
    return [check_matrix(item, f"Snapshot {t}", True) for t, item in enumerate(items)]


def _of_one_size(items: list[Any]) -> list[Matrix]:
    matrices = _matrices(items)
    size = max(matrix.shape[0] for matrix in matrices)
    return [
        m if m.shape[0] == size else widened(sparse.csr_array(m), size)
        for m in matrices
    ]


def _named_matrices(
    items: list[Any], names: np.ndarray | None, weight: str | None
) -> list[tuple[Matrix, np.ndarray]]:
    """Return each snapshot with the names of its rows: its own, these, or positions."""
    if all(is_labelled(item) and len(item) == 0 for item in items):
        return [(sparse.csr_array((1, 1)), np.array([None]))] * len(items)
    if any(map(is_labelled, items)):
        matrices, own = check_snapshots(items, weight=weight)
        return [(matrix, own) for matrix in matrices]
    matrices = _matrices(items)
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
