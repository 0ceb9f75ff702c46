"""From what a user passes to single snapshots, each measured, named and timed."""

import copy
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator

from skfrechet._core.timeline import time_label
from skfrechet._core.validation import check_magnitude, check_rows
from skfrechet._embedding.adapters import is_labelled
from skfrechet._embedding.containers import as_list, unpacked
from skfrechet._embedding.covariances import in_units, is_flat, with_first_moves
from skfrechet._embedding.inference import check_kind
from skfrechet._embedding.names import as_objects, is_keyed, names_for
from skfrechet._embedding.snapshots import (
    check_matrix,
    check_snapshots,
    loaded,
    to_dense,
)
from skfrechet._embedding.transformer import SPDLogEuclideanTransformer
from skfrechet._monitoring.batches import batch_of_rows, batch_of_snapshots
from skfrechet._monitoring.embeddings import Covariances, Graphs, Vectors
from skfrechet._monitoring.limits import OTHERS, Limits, node_weights
from skfrechet._monitoring.roster import Roster, widened
from skfrechet._monitoring.stream import Arrival
from skfrechet._utils.checks import is_integer, require
from skfrechet._utils.layers import NodeInLayer
from skfrechet._utils.memory import check_memory
from skfrechet._utils.parallel import progress_bar, run_batches
from skfrechet._utils.pipeline import find_transformer, flat_steps
from skfrechet._utils.tags import units_of
from skfrechet._utils.typing import Matrix

_LOST_UNITS = (
    "The history or these snapshots have lost the scale of their signal, as they do in "
    "numpy.array() or numpy.stack(). Unless both are from one reading, a change of "
    "level or spread cannot be seen. Give them as snapshots_from_signal does, or in "
    "slices, lists or copies."
)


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
        is_frozen = isinstance(step, FrozenEstimator)
        if is_frozen:
            step = copy.deepcopy(step.estimator)
        if not isinstance(step, SPDLogEuclideanTransformer):
            names = _check_names(nodes)
        if step is None:
            return cls(None, Vectors(), names), _rows(history, owner, reset=True)
        if not isinstance(step, SPDLogEuclideanTransformer):
            rows = step.transform(history) if is_frozen else step.fit_transform(history)
            for fact in "n_features_in_", "feature_names_in_":
                if hasattr(step, fact):
                    setattr(owner, fact, getattr(step, fact))
            if names is None and hasattr(rows, "columns"):
                names = _check_names(list(rows.columns))
            return cls(step, Vectors(), names), _rows(rows, None, reset=True)
        items = loaded(history)
        has_own = any(map(is_labelled, items))
        if not is_frozen:
            step.fit(items if has_own else _of_one_size(items))
        names = _check_names(nodes, _channels(step))
        kinds = _kinds(step.nodes_ if has_own or names is None else names)
        embedding: Graphs | Vectors
        if step.input_kind_ == "spd":
            units = units_of(items[0])
            embedding = Covariances(
                step._log_map, step.units_, step._has_constant or bool(units), units
            )
        else:
            embedding = Graphs(step._log_map, step.n_probes_, step._seed, step.roles)
            step.nodes_ = step.nodes_[:0].copy()  # the roster has them, and can forget
        intake = cls(step, embedding, names, kinds)
        return intake, intake.read(items, None, owner)

    def first_roster(self, items: list[Any], owner: Any) -> Roster:
        """That of graphs starts empty; channels and features are there for good."""
        if isinstance(self.embedding, Graphs):
            return Roster(len(items))
        spare = isinstance(self.embedding, Covariances) and self.embedding.has_constant
        if isinstance(self.embedding, Covariances):
            own = self.transformer.nodes_.tolist()[: -1 if spare else None]
        else:
            own = [f"feature {i}" for i in range(len(items[0]))]
            if self.transformer is None:
                own = list(getattr(owner, "feature_names_in_", own))
        names = np.fromiter(own, object) if self.names is None else self.names
        expected = f"one name for each of the {len(own)} channels or features"
        require(len(names) - len(own) in (0, spare), "nodes", len(names), expected)
        return Roster(len(items), names)

    def as_batch(self, X: Any) -> Any:
        """Let one snapshot stand for a batch of one."""
        if isinstance(X, Iterator):
            return list(X)
        if find_transformer(flat_steps(self.transformer)) is None:
            return batch_of_rows(X)
        return batch_of_snapshots(for_step(self.transformer, X))

    def read(self, X: Any, nodes: Any, owner: BaseEstimator) -> list[Any]:
        """Return graphs with their names, or copies of rows or SPD matrices."""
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
        if nodes is not None and isinstance(embedding, Covariances):
            names = _check_names(nodes, _channels(step))
        if not (self.names is None or names is None or list(names) == list(self.names)):
            raise ValueError(
                "nodes must be those of the history; only graphs get new ones."
            )
        if not isinstance(embedding, Covariances):
            if step is None:
                return _rows(X, owner, reset=False)
            return _rows(step.transform(X), None, reset=False)
        items = loaded(X)
        matrices = [np.array(to_dense(matrix)) for matrix in step._read(items)]
        check_kind(matrices, "spd")
        for t, own in enumerate(map(units_of, items)):
            if own and embedding.units:
                matrices[t] = in_units(matrices[t], own, embedding.units)
            elif own or embedding.units:
                warnings.warn(_LOST_UNITS, stacklevel=3)
        return matrices

    def after(self, X: Any) -> "Intake":
        """Give a unit to the channels of a signal that move here for the first time."""
        embedding = self.embedding
        if not isinstance(embedding, Covariances) or embedding.units is None:
            return self
        units = embedding.units
        for snapshot in as_list(X):
            own = units_of(snapshot)
            if own and len(own[0]) == len(units[0]) and is_flat(*units).any():
                units = with_first_moves(np.asarray(snapshot), own, units)
        return replace(self, embedding=replace(embedding, units=units))

    def limits(self, items: list[Any]) -> Limits | None:
        if not isinstance(self.embedding, Graphs):
            return None
        eps, is_sketch = self.embedding.log_map.eps, bool(self.embedding.n_probes)
        return Limits.of([matrix for matrix, _ in items], eps, is_sketch)

    def arrivals(
        self,
        items: list[Any],
        roster: Roster,
        limits: Limits | None,
        times: list[Any],
        ticks: list[int],
    ) -> Iterator[Arrival]:
        rosters, snapshots = [], []
        for snapshot, time in zip(items, times, strict=True):
            if limits is not None:
                matrix, names = snapshot
                roster, snapshot = roster.admit(*_within(limits, matrix, names, time))
            rosters.append(roster)
            snapshots.append(snapshot)
        n_jobs = getattr(self.transformer, "n_jobs", None) if len(items) > 1 else 1
        cost = 1e3 * sum(snapshot.size for snapshot in snapshots)
        capped = snapshots if limits is None else list(map(limits.capped, snapshots))
        points = run_batches(self.embedding.measure, capped, n_jobs=n_jobs, cost=cost)
        verbose = getattr(self.transformer, "verbose", 0)
        with progress_bar(verbose, "Watching", "snapshots", len(items)) as advance:
            for t, point in enumerate(points):
                loads = self.embedding.loads(snapshots[t], rosters[t].names)
                yield Arrival(
                    snapshots[t], point, loads, rosters[t], times[t], ticks[t]
                )
                advance(1)


def for_step(step: Any, X: Any) -> Any:
    """Unpack a container of snapshots, unless some other step gets it first."""
    first = flat_steps(step.estimator if isinstance(step, FrozenEstimator) else step)[0]
    return unpacked(X) if isinstance(first, SPDLogEuclideanTransformer) else X


def _within(
    limits: Limits, matrix: Matrix, names: np.ndarray, time: Any
) -> tuple[Matrix, np.ndarray]:
    """Merge the lightest of too many nodes into one, so that no weight is lost."""
    if len(names) <= limits.nodes:
        return matrix, names
    weights = node_weights(matrix).sum(axis=1)
    kept = limits.heaviest(weights)
    if kept is None:
        return matrix, names
    which = "A snapshot" if time is None else f"The snapshot of {time_label(time)}"
    warnings.warn(
        f"{which} has {np.count_nonzero(weights):,} active nodes, so all but the "
        f"{len(kept):,} heaviest count as one, {OTHERS!r}. If the network has "
        "grown for good, learn afresh from its recent snapshots.",
        stacklevel=4,
    )
    merged = [_others_like(name) for name in names.tolist()]
    others = {name: len(kept) + i for i, name in enumerate(dict.fromkeys(merged))}
    places = np.array([others[name] for name in merged])
    places[kept] = np.arange(len(kept))
    links, size = sparse.coo_array(matrix), len(kept) + len(others)
    ends = places[links.row], places[links.col]
    names = np.fromiter([*names[kept], *others], dtype=object)
    return sparse.csr_array((links.data, ends), (size, size)), names


def _others_like(name: Any) -> Any:
    """Each layer has its own."""
    return NodeInLayer(OTHERS, name.layer) if isinstance(name, NodeInLayer) else OTHERS


def _kinds(nodes: np.ndarray) -> frozenset[str]:
    known = (node for node in nodes if node is not None)
    return frozenset("numbers" if is_integer(node) else "names" for node in known)


def _channels(step: Any) -> np.ndarray:
    return step.nodes_[:-1] if step._has_constant else step.nodes_


def _check_names(nodes: Any, ids: np.ndarray | None = None) -> np.ndarray | None:
    """Return them in the order of ``ids``, which by default are positions."""
    if nodes is None:
        return None
    nodes = nodes if is_keyed(nodes) else as_objects(nodes)
    names = as_objects(names_for(np.arange(len(nodes)) if ids is None else ids, nodes))
    require(len(names) > 0, "nodes", nodes, "one name for each node")
    if len(set(names)) < len(names):
        raise ValueError(f"nodes lists {Counter(names).most_common(1)[0][0]!r} twice.")
    return names


def _rows(X: Any, owner: BaseEstimator | None, *, reset: bool) -> list[np.ndarray]:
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
