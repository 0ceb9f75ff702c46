"""The method that the paper compares with."""

from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfrechet._compat import Versioned
from skfrechet._embedding.components import active_part
from skfrechet._embedding.containers import unpacked
from skfrechet._embedding.inference import KINDS, check_kind, infer_kind
from skfrechet._embedding.snapshots import check_snapshots
from skfrechet._embedding.spectral import check_decomposable, graph_laplacian
from skfrechet._embedding.survey import Survey
from skfrechet._utils.checks import check_count, check_option
from skfrechet._utils.tags import times_of
from skfrechet._utils.times import check_order
from skfrechet._utils.typing import Floats, Indices, Matrix
from skfrechet.metrics import change_points_to_labels

__all__ = ["LaplacianAnomalyDetector"]

_ROUND_OFF = 1e-12


class LaplacianAnomalyDetector(Versioned, BaseEstimator):
    """Laplacian Anomaly Detection (LAD; Huang, Hitti, Rabusseau and Rabbany, 2020).

    A snapshot's signature is its largest Laplacian singular values, at unit length.
    For each of two windows of earlier signatures, Z is 1 - abs(cosine) to the window's
    leading singular vector. The score is the larger of the two one-step rises in Z.
    LAD ranks snapshots and makes no test, so it has no p-values.

    Parameters
    ----------
    n_change_points : int, default=10
        How many of the top scores to report. Only positive scores count.
    n_components : int or None, default=6
        The number of singular values; None for all.
    short_window, long_window : int, default=5 and 10
        The numbers of earlier snapshots.
    input_kind : {"auto", "adjacency", "laplacian", "spd"}, default="auto"
        As in :class:`~skfrechet.SPDLogEuclideanTransformer`. Directed graphs get
        the out-degree Laplacian.
    weight : str or None, default="weight"
        The edge attribute of networkx graphs that holds the weight; None for 1.

    Attributes
    ----------
    change_points_ : ndarray of shape (n_changes,)
        The 0-based index of the first snapshot of each new segment, in order.
    labels_ : ndarray of shape (n_snapshots,)
        The segment of each snapshot.
    scores_ : ndarray of shape (n_snapshots,)
        0 up to and including snapshot ``long_window``, where no rise is defined.
    input_kind_ : str
    nodes_ : ndarray of shape (n_nodes,)
    times_ : pandas Index or None

    References
    ----------
    .. [1] S. Huang, Y. Hitti, G. Rabusseau and R. Rabbany, "Laplacian Change Point
       Detection for Dynamic Graphs", KDD 2020. https://doi.org/10.1145/3394486.3403077

    Examples
    --------
    >>> from skfrechet.datasets import make_dynamic_sbm
    >>> data = make_dynamic_sbm(40, change_points=[25], keep=1, random_state=0)
    >>> LaplacianAnomalyDetector().fit(data.snapshots).change_points_
    array([25])
    """

    def __init__(
        self,
        n_change_points: int = 10,
        *,
        n_components: int | None = 6,
        short_window: int = 5,
        long_window: int = 10,
        input_kind: str = "auto",
        weight: str | None = "weight",
    ) -> None:
        self.n_change_points = n_change_points
        self.n_components = n_components
        self.short_window = short_window
        self.long_window = long_window
        self.input_kind = input_kind
        self.weight = weight

    def fit(self, X: Any, y: object = None) -> Self:
        """Score a sequence of snapshots, in any form that the transformer takes."""
        check_count("n_change_points", self.n_change_points, 1)
        check_count("n_components", self.n_components, 2, optional=True)
        check_count("short_window", self.short_window, 1)
        check_count("long_window", self.long_window, self.short_window)
        check_option("input_kind", self.input_kind, ("auto", *KINDS))
        X = unpacked(X)
        check_order(times_of(X))
        matrices, nodes = check_snapshots(X, weight=self.weight)
        if len(matrices) < self.long_window + 2:
            raise ValueError(
                f"Too few snapshots: with long_window={self.long_window}, at least "
                f"{self.long_window + 2} are needed; got {len(matrices)}."
            )
        survey = Survey(matrices, len(nodes))
        kind = infer_kind(survey) if self.input_kind == "auto" else self.input_kind
        self.scores_, self.change_points_ = self._rank(matrices, kind)
        self.labels_ = change_points_to_labels(self.change_points_, len(matrices))
        self.input_kind_, self.nodes_, self.times_ = kind, nodes, times_of(X)
        return self

    def fit_predict(self, X: Any, y: object = None) -> Indices:
        """Score a sequence and return ``labels_``."""
        return self.fit(X).labels_

    def predict(self, X: Any) -> Indices:
        """Score the given sequence and return the segment of each snapshot."""
        check_is_fitted(self)
        X = unpacked(X)
        check_order(times_of(X))
        matrices = check_snapshots(X, self.nodes_, weight=self.weight).matrices
        _, change_points = self._rank(matrices, self.input_kind_)
        return change_points_to_labels(change_points, len(matrices))

    def _rank(self, matrices: list[Matrix], kind: str) -> tuple[Floats, Indices]:
        check_kind(matrices, kind)
        n_nodes = matrices[0].shape[0]
        count = min(self.n_components or n_nodes, n_nodes)
        signatures = np.array([_signature(m, kind, count) for m in matrices])
        deviations = [
            _deviations(signatures, window, first=self.long_window)
            for window in (self.short_window, self.long_window)
        ]
        scores = np.zeros(len(matrices))
        scores[self.long_window + 1 :] = np.diff(deviations).max(axis=0)
        top = np.argsort(-scores, kind="stable")[: self.n_change_points]
        return scores, np.sort(top[scores[top] > _ROUND_OFF])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


def _signature(matrix: Matrix, kind: str, count: int) -> Floats:
    _, active = active_part(matrix)
    laplacian = graph_laplacian(active) if kind == "adjacency" else active
    size, signature = active.shape[0], np.zeros(count)
    if not laplacian.count_nonzero():
        return signature
    laplacian = sparse.csr_array(laplacian / abs(laplacian).max())
    if size > max(200, 10 * count):
        start = np.random.default_rng(0).standard_normal(size)
        values = svds(laplacian, count, v0=start, return_singular_vectors=False)
    else:
        work = f"The singular values of a snapshot of {size:,} nodes"
        check_decomposable(size, work, "Lower n_components.")
        values = np.linalg.svd(laplacian.toarray(), compute_uv=False)
    signature[:size] = np.sort(values)[::-1][:count]
    return signature / np.linalg.norm(signature)


def _deviations(signatures: Floats, window: int, first: int) -> Floats:
    """Return Z for each snapshot from ``first`` on."""
    deviations = np.zeros(max(len(signatures) - first, 0))
    for t in range(first, len(signatures)):
        earlier = signatures[t - window : t]
        if earlier.any():
            typical = np.linalg.svd(earlier, full_matrices=False)[2][0]
            deviations[t - first] = 1 - abs(typical @ signatures[t])
        else:  # after empty snapshots, only another empty one is normal
            deviations[t - first] = signatures[t].any()
    return deviations
