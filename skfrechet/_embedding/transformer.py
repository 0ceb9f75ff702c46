"""The estimator of the embedding stage."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted

from skfrechet._compat import Versioned
from skfrechet._embedding.components import Components, find_components
from skfrechet._embedding.containers import as_list, unpacked
from skfrechet._embedding.covariances import (
    has_constant_channel,
    rescaled,
    spd_floor,
    variances_of,
)
from skfrechet._embedding.inference import (
    EPS_QUESTIONS,
    KIND_QUESTIONS,
    KINDS,
    check_kind,
    graph_eps,
    infer_kind,
)
from skfrechet._embedding.names import names_for
from skfrechet._embedding.roles import role_names, with_roles
from skfrechet._embedding.rows import (
    dense_rows,
    lazy_sparse_rows,
    sketched_rows,
    sparse_rows,
)
from skfrechet._embedding.sketch import (
    AUTO_PROBES,
    WORTH_SKETCHING,
    Sketch,
    component_costs,
    costs_more,
)
from skfrechet._embedding.snapshots import (
    as_entries,
    check_snapshots,
    to_dense,
)
from skfrechet._embedding.spectral import REGULARIZATIONS, LogMap, symmetric_exp
from skfrechet._embedding.survey import Question, Survey, first_pass, lazy_snapshots
from skfrechet._embedding.triangle import row_width, unflatten
from skfrechet._utils.checks import (
    check_option,
    check_runtime,
    draw_seed,
    is_integer,
    is_real,
    require,
)
from skfrechet._utils.extras import import_extra
from skfrechet._utils.lazy import call, is_lazy
from skfrechet._utils.memory import check_memory
from skfrechet._utils.spelling import argument
from skfrechet._utils.state import all_or_nothing
from skfrechet._utils.tags import attach_times, partial_among, times_of, units_of
from skfrechet._utils.typing import Floats, Matrix, Seed

_SPARSE_SHARE = 0.25


class SPDLogEuclideanTransformer(Versioned, TransformerMixin, BaseEstimator):
    """Turn snapshots into rows whose distances are Log-Euclidean distances.

    A graph becomes its Laplacian, that becomes the nearest symmetric positive
    definite (SPD) matrix, and the row is the upper triangle of its logarithm,
    with the entries off the diagonal times sqrt(2).

    Parameters
    ----------
    input_kind : {"auto", "adjacency", "laplacian", "spd"}, default="auto"
        What the matrices are. "auto" raises where more than one reading fits.
        Adjacency matrices may be weighted, directed (out-degrees are used) or
        signed (absolute degrees); self-loops are ignored.
    eps : float or "auto", default="auto"
        The smallest eigenvalue. It is a model parameter: the smaller it is, the
        more it counts that a node is isolated or a graph falls apart. "auto" is
        0.1 times the median link weight for graphs, 0.1 if ``normalized``, and
        for SPD matrices it lies above their round-off and below every real eigenvalue.
        If their channels differ too much in unit for that, it also rescales them.
    regularization : {"nearest", "shift"}, default="nearest"
        "nearest" raises eigenvalues below ``eps`` to ``eps``. "shift" raises
        negative ones to 0 and then adds ``eps`` to all.
    normalized : bool, default=False
        Use the normalized Laplacian, D^(-1/2) L D^(-1/2).
    sparse_output : bool or "auto", default="auto"
        Return a CSR array. "auto" does so if the snapshots are not dense arrays,
        less than a quarter of the entries would be stored, and ``set_output``
        has not asked for a DataFrame.
    weight : str or None, default="weight"
        The edge attribute of graphs that holds the weight; None for 1.
    n_probes : int, "auto" or None, default="auto"
        None gives the exact rows. An integer gives a sketch, for graphs only: this
        many numbers for each node, in single precision and never sparse, with nearly
        the same distances. "auto" takes 8 where components of more than 800 nodes
        would make the exact rows slow, and None otherwise.
    random_state : int, NumPy generator or None, default=None
        Decides the probes, which are fixed at ``fit``.
    n_jobs : int, default=None
        The number of joblib workers; threads, unless a backend is configured.
    verbose : int, default=0
        Show a progress bar if positive.
    roles : bool, default=False
        Tell sending from receiving: an adjacency matrix A becomes the graph
        [[0, A], [A', 0]], in which each node is once a sender and once a receiver. Rows
        are then those of twice as many nodes, the senders first.

    Attributes
    ----------
    input_kind_ : str
        The kind of matrix, as given or inferred.
    eps_ : float
        The smallest eigenvalue, as given or inferred.
    sparse_output_ : bool
        Whether ``transform`` returns a CSR array.
    nodes_ : ndarray of shape (n_nodes,)
        The sorted union of the node names, or 0 to n_nodes - 1 for matrices.
    units_ : ndarray of shape (n_nodes,) or None
        What the channels of SPD matrices are divided by, before ``eps_`` applies.
    n_probes_ : int or None
        The numbers for each node in a sketch; None for exact rows.

    Notes
    -----
    A snapshot costs the cube of the size of each connected component in time,
    and its square in memory. An isolated node costs one entry. A sketch costs the
    number of links, times ``n_probes``, times the root of the largest degree over
    ``eps``.

    References
    ----------
    .. [1] V. Arsigny, P. Fillard, X. Pennec and N. Ayache, "Geometric means in a novel
       vector space structure on symmetric positive-definite matrices", SIAM Journal on
       Matrix Analysis and Applications 29(1), 2007. https://doi.org/10.1137/050637996
    .. [2] N. J. Higham, "Computing a nearest symmetric positive semidefinite matrix",
       Linear Algebra and its Applications 103, 1988.
       https://doi.org/10.1016/0024-3795(88)90223-6

    Examples
    --------
    >>> from skfrechet import SPDLogEuclideanTransformer
    >>> path = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> triangle = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    >>> transformer = SPDLogEuclideanTransformer()
    >>> transformer.fit_transform([path, triangle]).shape
    (2, 6)
    >>> transformer.input_kind_, transformer.eps_
    ('adjacency', 0.1)
    """

    __module__ = "skfrechet"

    def __init__(
        self,
        *,
        input_kind: str = "auto",
        eps: float | str = "auto",
        regularization: str = "nearest",
        normalized: bool = False,
        sparse_output: bool | str = "auto",
        weight: str | None = "weight",
        n_probes: int | str | None = "auto",
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: int = 0,
        roles: bool = False,
    ) -> None:
        self.input_kind = input_kind
        self.eps = eps
        self.regularization = regularization
        self.normalized = normalized
        self.sparse_output = sparse_output
        self.weight = weight
        self.n_probes = n_probes
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.roles = roles

    def fit(self, X: Any, y: object = None) -> Self:
        """Fix the node order and every "auto" setting.

        Parameters
        ----------
        X : sequence of snapshots
            An array of shape (n_snapshots, n_nodes, n_nodes); a list, Series or dict
            of dense or sparse matrices, networkx or igraph graphs, or DataFrames; a
            DataFrame by time and node; a DataArray; or a temporal graph. Names of
            nodes are aligned, and times are kept. Each snapshot may be a
            ``dask.delayed``, which is loaded and embedded where dask runs it.
        y : ignored

        Returns
        -------
        self
        """
        with all_or_nothing(self):
            self._fit(X)
        return self

    def fit_transform(self, X: Any, y: object = None) -> Matrix:
        """Do ``fit`` and ``transform``, validating the snapshots once."""
        X = unpacked(X)
        items = as_list(X)
        with all_or_nothing(self):
            return self._labelled(self._embed(*self._fit(items)), X, items)

    def transform(self, X: Any) -> Matrix:
        """Embed snapshots with the settings and the node order fixed at ``fit``.

        Parameters
        ----------
        X : sequence of snapshots
            As for ``fit``. Nodes may be absent, but not new.

        Returns
        -------
        rows : ndarray or CSR array of shape (n_snapshots, n_nodes * (n_nodes + 1) / 2)
            A sketch has ``n_probes_`` columns for each node in turn.
        """
        check_is_fitted(self)
        X = unpacked(X)
        items = as_list(X)
        matrices = check_kind(self._read(items), self.input_kind_)
        return self._labelled(self._embed(self._graphs(matrices), []), X, items)

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """Turn rows, such as the means of segments, back into SPD matrices.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_rows, n_features) or (n_features,)

        Returns
        -------
        matrices : ndarray of shape (n_rows, n_nodes, n_nodes) or (n_nodes, n_nodes)
            For graphs these are regularized Laplacians, in the order of ``nodes_``.
        """
        check_is_fitted(self)
        if self.n_probes_:
            raise ValueError(
                "A sketch does not hold the whole matrix, so it cannot be turned "
                f"back. Fit with {argument('n_probes', None)}, or use "
                "skfrechet.explain."
            )
        rows = check_array(X, accept_sparse=True, ensure_2d=False, input_name="X")
        n_nodes, width = self._n_vertices, row_width(self._n_vertices)
        if rows.shape[-1] != width:
            raise ValueError(
                f"X has {rows.shape[-1]} features, but a row for {n_nodes} nodes "
                f"has {width}."
            )
        n_rows = 1 if rows.ndim == 1 else rows.shape[0]
        work = f"Rebuilding {n_rows:,} dense matrices of {n_nodes:,} nodes"
        advice = "Pass fewer rows, or use skfrechet.explain, which stays sparse."
        check_memory(5 * 8 * n_rows * n_nodes**2, work, advice)
        matrices = symmetric_exp(unflatten(np.atleast_2d(to_dense(rows)), n_nodes))
        if self.units_ is not None:
            matrices *= np.outer(self.units_, self.units_)
        return matrices[0] if rows.ndim == 1 else matrices

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name each column ``"a--b"`` after its pair of nodes.

        In a sketch, a node's columns are ``"a--a"``, ``"a--probe1"`` and so on.

        Parameters
        ----------
        input_features : array-like of shape (n_nodes,), default=None
            Node names to use in place of ``nodes_``.

        Returns
        -------
        names : ndarray of str objects
        """
        check_is_fitted(self)
        # A ColumnTransformer passes the name of the one column that held the snapshots.
        is_named = input_features is not None and (
            len(input_features) > 1 or len(self.nodes_) == 1
        )
        nodes = names_for(self.nodes_, input_features) if is_named else self.nodes_
        names, n_nodes = [str(node) for node in nodes], len(self.nodes_)
        expected = f"one name for each of the {n_nodes} nodes"
        require(len(names) == n_nodes, "input_features", len(names), expected)
        if self.roles:
            names, n_nodes = role_names(np.array(names)).tolist(), 2 * n_nodes
        if self.n_probes_:
            probes = [f"probe{r}" for r in range(1, self.n_probes_)]
            return np.array(
                [f"{a}--{b}" for a in names for b in (a, *probes)], dtype=object
            )
        work = f"Naming every pair of {n_nodes:,} nodes"
        check_memory(80 * row_width(n_nodes), work, "Use skfrechet.explain instead.")
        pairs = [f"{a}--{b}" for i, a in enumerate(names) for b in names[i:]]
        return np.array(pairs, dtype=object)

    def _check_parameters(self) -> None:
        eps: Any = self.eps
        valid = eps == "auto" if isinstance(eps, str) else is_real(eps) and eps > 0
        require(valid, "eps", eps, "a positive number or 'auto'")
        check_option("input_kind", self.input_kind, ("auto", *KINDS))
        check_option("regularization", self.regularization, REGULARIZATIONS)
        check_option("normalized", self.normalized, (True, False))
        check_option("roles", self.roles, (True, False))
        check_option("sparse_output", self.sparse_output, ("auto", True, False))
        probes: Any = self.n_probes
        valid = probes is None or (
            probes >= 1
            if is_integer(probes)
            else isinstance(probes, str) and probes == "auto"
        )
        require(valid, "n_probes", probes, "a positive integer, 'auto' or None")
        check_runtime(self.n_jobs, self.verbose)

    def _fit(self, X: Any) -> tuple[list[Matrix], list[Components]]:
        """Fit, and return the matrices and, if they were needed, the components."""
        self._check_parameters()
        items, keep_csr = as_list(X), self.n_probes is not None
        if is_deferred := is_lazy(items[0]):
            nodes, known = first_pass(items, self._questions(), self.weight)
            matrices = lazy_snapshots(items, nodes, self.weight, keep_csr)
        else:
            known = {}
            matrices, nodes = check_snapshots(
                items, weight=self.weight, keep_csr=keep_csr
            )
        survey = Survey(matrices, len(nodes), known)
        kind = self.input_kind
        if kind == "auto":  # the windows of a signal are known by their units
            kind = "spd" if units_of(items) else infer_kind(survey)
        matrices = check_kind(matrices, kind)
        if self.normalized and kind == "spd":
            raise ValueError(
                f"{argument('normalized', True)} applies to graphs, not to SPD "
                "matrices."
            )
        if self.roles and kind != "adjacency":
            raise ValueError(
                f"{argument('roles', True)} needs adjacency matrices, but got {kind!r}."
            )

        weights = survey
        if self.roles:
            matrices = self._graphs(matrices)
            survey = Survey(matrices, 2 * len(nodes))
        n_probes = self._choose_probes(survey, kind)
        if keep_csr and not n_probes:
            matrices = [call(as_entries, matrix) for matrix in matrices]

        components = []
        use_sparse = self.sparse_output != "auto" and bool(self.sparse_output)
        if self._is_output_free and not n_probes and any(survey(sparse.issparse)):
            if is_deferred:
                stored = [
                    survey.n_nodes + pairs for pairs, _ in survey(component_costs)
                ]
            else:
                components = [find_components(matrix) for matrix in matrices]
                stored = [snapshot.n_stored for snapshot in components]
            use_sparse = bool(
                np.mean(stored) < _SPARSE_SHARE * row_width(survey.n_nodes)
            )

        variances = np.array(list(survey(variances_of)) if kind == "spd" else [])
        if self.eps != "auto":
            self.eps_, self.units_ = float(self.eps), None
        elif kind == "spd":
            self.eps_, self.units_ = spd_floor(matrices, variances)
        else:
            self.eps_, self.units_ = graph_eps(weights, self.normalized), None
        self._has_constant = kind == "spd" and has_constant_channel(variances)
        self._seed = draw_seed(self.random_state) if n_probes else 0
        self.nodes_, self.input_kind_, self.n_probes_ = nodes, kind, n_probes
        self.sparse_output_ = use_sparse and not n_probes
        return matrices, components if self.units_ is None else []

    def _graphs(self, matrices: list[Matrix]) -> list[Matrix]:
        return [call(with_roles, m) for m in matrices] if self.roles else matrices

    @property
    def _n_vertices(self) -> int:
        return len(self.nodes_) * (2 if self.roles else 1)

    @property
    def _is_output_free(self) -> bool:
        return self.sparse_output == "auto" and self._container() == "default"

    def _questions(self) -> list[Question]:
        """Return what `_fit` will want to know of each snapshot."""
        may_be_exact = not is_integer(self.n_probes)
        wants_costs = self.n_probes == "auto" or (may_be_exact and self._is_output_free)
        return [
            *KIND_QUESTIONS * (self.input_kind == "auto"),
            *EPS_QUESTIONS * (self.eps == "auto" and not self.normalized),
            *[variances_of] * (self.input_kind == "spd"),
            *[sparse.issparse, component_costs] * wants_costs,
        ]

    def _read(self, X: Any) -> list[Matrix]:
        """Return the snapshots in the order of ``nodes_``. Lazy ones stay lazy."""
        items, is_sketch = as_list(X), self.n_probes_ is not None
        if is_lazy(items[0]):
            return lazy_snapshots(items, self.nodes_, self.weight, is_sketch)
        return check_snapshots(
            items, self.nodes_, weight=self.weight, keep_csr=is_sketch
        ).matrices

    def _choose_probes(self, survey: Survey, kind: str) -> int | None:
        if self.n_probes is None:
            return None
        if self.n_probes == "auto":
            is_large = kind != "spd" and costs_more(survey, WORTH_SKETCHING)
            return AUTO_PROBES if is_large else None
        require(
            kind != "spd", "n_probes", self.n_probes, "None or 'auto' for SPD matrices"
        )
        return int(self.n_probes)

    @property
    def _log_map(self) -> LogMap:
        return LogMap(self.input_kind_, self.eps_, self.regularization, self.normalized)

    def _container(self) -> str:
        # scikit-learn has no public way to read back what set_output chose.
        own = getattr(self, "_sklearn_output_config", {})
        return own.get("transform", get_config()["transform_output"])

    def _labelled(self, rows: Matrix, X: Any, items: list[Any]) -> Matrix:
        if self._container() == "pandas" and not sparse.issparse(rows):
            # scikit-learn 1.6 takes the index from a DataFrame, but not from a Series.
            pandas = import_extra("pandas", "set_output")
            return pandas.DataFrame(rows, index=times_of(X), copy=False)
        return attach_times(rows, times_of(X), partial_among(items))

    def _embed(self, matrices: list[Matrix], components: list[Components]) -> Matrix:
        log_map, n_nodes = self._log_map, self._n_vertices
        if self.units_ is not None:
            matrices = [call(rescaled, matrix, self.units_) for matrix in matrices]
        if self.n_probes_:
            sketch = Sketch(log_map, self.n_probes_, self._seed)
            return sketched_rows(matrices, n_nodes, sketch, self.n_jobs, self.verbose)
        yields_to_frame = (
            self.sparse_output == "auto" and self._container() != "default"
        )
        if yields_to_frame or not self.sparse_output_:
            return dense_rows(matrices, n_nodes, log_map, self.n_jobs, self.verbose)
        if is_lazy(matrices[0]):
            return lazy_sparse_rows(matrices, n_nodes, log_map, self.verbose)
        components = components or [find_components(matrix) for matrix in matrices]
        return sparse_rows(components, log_map, self.n_jobs, self.verbose)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        if self.n_probes not in (None, "auto"):  # a sketch is in single precision
            tags.transformer_tags.preserves_dtype = []
        return tags
