"""The estimator of the detection stage."""

from typing import Any, Self

import joblib
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfrechet._compat import State, Versioned
from skfrechet._core.timeline import calendar_periods
from skfrechet._core.validation import check_rows
from skfrechet._detection import summary
from skfrechet._detection.detect import detect
from skfrechet._detection.resampling import Resampler
from skfrechet._detection.result import Result
from skfrechet._detection.settings import Settings
from skfrechet._utils import checks
from skfrechet._utils.parallel import progress_bar
from skfrechet._utils.state import all_or_nothing
from skfrechet._utils.tags import partial_rows, times_of
from skfrechet._utils.times import check_order
from skfrechet._utils.typing import Indices, Matrix, Seed


class _FromResult:
    """A fitted attribute, which is the result's of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name.removesuffix("_")

    def __get__(self, detector: Any, owner: type) -> Any:
        if detector is None:
            return self
        check_is_fitted(detector)
        return getattr(detector._result, self._name)


class FrechetChangePointDetector(Versioned, BaseEstimator):
    """Find changes in the Fréchet mean or variance of a sequence.

    By default a change is what stands out from the sequence's own drift, cycle and
    bursts. A small network that was trained on simulations judges that; where nothing
    drifts, an exact permutation test does. A change point is the 0-based index of the
    first snapshot of a new segment.

    Parameters
    ----------
    alpha : float, default=0.05
        With ``method="permutation"``, the chance of reporting any false change.
        With the other methods, the level of each segment's test.
    c : "auto", float or int, default="auto"
        How short a regime may be: a fraction is the least share of the sequence, an
        integer the least number of snapshots, and "auto" three snapshots. Shorter
        regimes are passed over. The published methods read it as the paper does: the
        splits of a segment of m snapshots run from ceil(c m) to m - ceil(c m), and
        "auto" is 0.1.
    method : {"permutation", "bootstrap", "asymptotic"}, default="permutation"
        "permutation" holds its level in any dimension. "bootstrap" is the
        published algorithm. "asymptotic" takes its threshold from the Brownian
        bridge, and warns where the dimension is too high for that.
    n_resamples : int, default=999
        Replicates for each test (the paper's B). The permutation test draws more
        where a level needs them, and fewer where there is clearly no change.
    resample_size : int, default=None
        The length of a bootstrap sample (the paper's m); by default the segment's.
        Other methods ignore it.
    dependence : {"auto", "none"}, default="auto"
        With "auto", the permutation test gives way to the scorer where snapshots
        resemble their neighbours. With "none", and with the other methods, they are
        taken to be independent.
    drift : {"ignore", "segment"}, default="ignore"
        What to do if ``dependence="auto"`` finds drift. "ignore" reports only what
        stands out from it. "segment" divides the sequence into phases that differ,
        abruptly or not.
    period : int, "auto" or None, default="auto"
        The length in snapshots of a cycle to remove. "auto" looks for one that
        repeats five times and, if the snapshots have dates, for a day, a week and a
        year that repeat twice. It does not where they are taken to be independent.
    n_change_points : int, default=None
        Return the best partition with this many changes, significant or not.
    confidence : float, default=0.95
        The level of ``intervals_``. It has no effect on the changes or their p-values.
    max_change_points : int, default=None
        Stop after this many splits, the strongest first.
    metric : {"euclidean", "precomputed"}, default="euclidean"
        With "precomputed", X holds the distances, not squared, of a
        Euclidean-embeddable metric.
    aspects : {"auto", "graph", "features"}, default="auto"
        What the rows are. The transformer's rows of graphs are looked at in volume,
        membership and ties, which share one ``alpha``. "auto" tells by the rows.
    n_jobs : int, default=None
        The number of joblib workers; threads, unless a backend is configured.
    random_state : int, NumPy generator or None, default=None
        One integer gives one result, whatever ``n_jobs`` and the backend are.
    verbose : int, default=0
        Show a progress bar if positive.

    Attributes
    ----------
    change_points_ : ndarray of shape (n_changes,)
        In increasing order; never 0 or n_snapshots.
    p_values_ : ndarray of shape (n_changes,)
        The p-value of the test that found each change.
    change_probabilities_ : ndarray of shape (n_snapshots,)
        The scorer's chance that a change lies just before each snapshot, whatever the
        method. A change of uncertain date shares its chance among several. These are
        no p-values: they take changes to be as common as in the simulations.
    candidates_ : ndarray of shape (n_candidates,)
        Up to 10 places that are no change, the strongest first. They are uncertain: a
        sequence without any change has them too.
    candidate_p_values_ : ndarray of shape (n_candidates,)
        Each one's own, on the scale of ``alpha``. Words and pictures leave out those of
        0.5 or more.
    mean_shifts_ : ndarray of shape (n_changes,)
        The distance between the means on the two sides of each change.
    abrupt_ : ndarray of bool of shape (n_changes,)
        Whether each change is a step, rather than a stretch of fast drift.
    intervals_ : ndarray of shape (n_changes, 2)
        The earliest and the latest plausible index of each change, both included. For
        a gradual change it spans the transition.
    labels_ : ndarray of shape (n_snapshots,)
        The segment of each snapshot, from 0.
    states_ : ndarray of shape (n_snapshots,)
        The state of each snapshot. Segments that are alike, such as two holidays, have
        one state. States are numbered from 0, as they first appear.
    trends_ : ndarray of shape (n_trends, 2)
        The start and the stop, which is excluded, of each slow rise or fall: in the
        volume of graphs, by a factor of two or more, or along the main direction of
        features. A trend is no change, and has no p-value.
    bursts_ : ndarray of shape (n_bursts,)
        The indices of odd snapshots, one or two in a row, that are no change.
    aspects_ : tuple of str
        What the rows were taken for: ``("volume", "membership", "ties")`` if they look
        like the transformer's rows of graphs, and else ``("features",)``, as after
        centring or PCA.
    period_ : int or None
        The length of the cycle that was removed; of a week and a year, the shorter.
    drift_ : float
        From 0 to 1: the share of the variation within segments that is slow drift.
    statistic_, p_value_ : float
        The result of the test on the whole sequence.
    tests_ : tuple of SegmentTest
        The segments tested, split or not. It prints as a tree.
    segment_means_ : ndarray or CSR array of shape (n_changes + 1, n_features)
        Sparse if X is; None with ``metric="precomputed"``.
    segment_variances_ : ndarray of shape (n_changes + 1,)
        The mean squared distance to each segment's mean.
    autocorrelation_ : float
        The lag-1 autocorrelation within segments; 0 where independence is assumed.
    times_ : pandas Index or None
        The index of X, or of the Series that the transformer was given.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if X has string column names.

    Notes
    -----
    With n snapshots of d features, the default takes O(n d) time and memory for a given
    number of changes. A bootstrap replicate costs O(n d) if n > 4 d, and otherwise
    O(n^2). Intervals, states, trends, bursts and the score are worked out when they are
    first read. For that the detector keeps a few compact copies of X, which a pickle
    leaves out.

    References
    ----------
    .. [1] R. Luo and V. Krishnamurthy, "Fréchet-Statistics-Based Change Point Detection
       in Dynamic Social Networks", IEEE Transactions on Computational Social Systems,
       2023. This is ``method="bootstrap"``. https://doi.org/10.1109/TCSS.2023.3297233
    .. [2] P. Dubey and H.-G. Müller, "Fréchet change-point detection", Annals of
       Statistics 48(6), 2020. https://arxiv.org/abs/1911.11864
    .. [3] J. Li, P. Fearnhead, P. Fryzlewicz and T. Wang, "Automatic change-point
       detection in time series via deep learning", 2022: a detector that is fitted to
       simulations. https://arxiv.org/abs/2211.03860

    Examples
    --------
    >>> import numpy as np
    >>> from skfrechet import FrechetChangePointDetector
    >>> X = np.random.default_rng(0).normal(size=(60, 20))
    >>> X[25:] += 1
    >>> detector = FrechetChangePointDetector(random_state=0).fit(X)
    >>> detector.change_points_, detector.p_values_
    (array([25]), array([0.001]))
    """

    __module__ = "skfrechet"

    change_points_ = _FromResult()
    p_values_ = _FromResult()
    change_probabilities_ = _FromResult()
    candidates_ = _FromResult()
    candidate_p_values_ = _FromResult()
    mean_shifts_ = _FromResult()
    abrupt_ = _FromResult()
    intervals_ = _FromResult()
    labels_ = _FromResult()
    states_ = _FromResult()
    trends_ = _FromResult()
    bursts_ = _FromResult()
    aspects_ = _FromResult()
    period_ = _FromResult()
    drift_ = _FromResult()
    statistic_ = _FromResult()
    p_value_ = _FromResult()
    tests_ = _FromResult()
    segment_means_ = _FromResult()
    segment_variances_ = _FromResult()
    autocorrelation_ = _FromResult()

    def __init__(
        self,
        alpha: float = 0.05,
        c: float | str = "auto",
        *,
        method: str = "permutation",
        n_resamples: int = 999,
        resample_size: int | None = None,
        dependence: str = "auto",
        max_change_points: int | None = None,
        drift: str = "ignore",
        period: int | str | None = "auto",
        n_change_points: int | None = None,
        confidence: float = 0.95,
        metric: str = "euclidean",
        aspects: str = "auto",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.alpha = alpha
        self.c = c
        self.method = method
        self.n_resamples = n_resamples
        self.resample_size = resample_size
        self.dependence = dependence
        self.max_change_points = max_change_points
        self.drift = drift
        self.period = period
        self.n_change_points = n_change_points
        self.confidence = confidence
        self.metric = metric
        self.aspects = aspects
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Segment a sequence.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_snapshots, n_features)
            Rows in time order, or the square matrix of distances between them. A pandas
            Series of numbers is one feature.
        y : ignored

        Returns
        -------
        self
        """
        with all_or_nothing(self):
            settings = Settings.of(self)
            rows = self._check_rows(X, reset=True)
            settings.check_length(rows.shape[0])
            self._seed = checks.draw_seed(self.random_state)
            self._result = self._detect(X, rows, settings)
            settings.warn_if_too_short(rows.shape[0])
            # A search scores the rows that it has just fitted. A digest tells them.
            self._digest, self.times_ = _digest(X, rows, settings), times_of(X)
        return self

    def fit_predict(self, X: ArrayLike, y: object = None) -> Indices:
        """Segment a sequence and return ``labels_``."""
        return self.fit(X).labels_

    def predict(self, X: ArrayLike) -> Indices:
        """Segment the given sequence, with the seed that ``fit`` used.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_snapshots, n_features)
            A sequence too short to be tested is one segment.

        Returns
        -------
        labels : ndarray of shape (n_snapshots,)
            The segment of each snapshot, from 0.
        """
        n, result = self._result_for(X)
        return np.zeros(n, dtype=np.intp) if result is None else result.labels.copy()

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: None = None
    ) -> float:
        """Segment the given sequence and judge the result; higher is better.

        Where the sequence drifts and ``drift="ignore"``, each change earns its
        evidence of being a step. Otherwise it earns the fall in the log error of
        predicting each snapshot by the others of its segment. Either way it is charged
        what a needless split would earn. Of two equal segmentations, the one with the
        lower ``alpha`` wins by a hair. The rows of ``fit`` are not searched again.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_snapshots, n_features)
        y : ignored
        sample_weight : None
            Accepted because Pipeline passes it; weights are not supported.

        Returns
        -------
        score : float
            About 0 for no change, and negative for changes that do not pay.
        """
        checks.require(sample_weight is None, "sample_weight", sample_weight, "None")
        _, result = self._result_for(X)
        return (0.0 if result is None else result.score) - 1e-10 * self.alpha

    def summary(self, times: Any = None) -> Any:
        """Return a table with one row for each change.

        Parameters
        ----------
        times : sequence of length n_snapshots, default=None
            The date of each snapshot; by default ``times_``.

        Returns
        -------
        table : DataFrame
            The columns are ``index``, ``date`` (if there are times), ``p_value``,
            ``mean_shift``, ``variance_before``, ``variance_after``, ``abrupt``,
            ``earliest`` and ``latest`` (dates if there are times, and else indices),
            and the ``state`` after the change. Its ``attrs`` hold the ``period`` and
            the ``drift``.
        """
        check_is_fitted(self)
        return summary.change_table(self, times)

    def describe(self) -> str:
        """Return the answer in plain sentences, with what was allowed for."""
        check_is_fitted(self)
        return summary.describe(self)

    def _check_rows(self, X: Any, *, reset: bool) -> Matrix:
        is_free = self.metric == "precomputed" and not reset  # to have another length
        rows = check_rows(X, None if is_free else self, reset=reset)
        check_order(times_of(X))
        return rows

    def _detect(self, X: Any, rows: Matrix, settings: Settings) -> Result:
        with progress_bar(self.verbose, "Resampling", "replicates") as advance:
            resampler = Resampler(self._seed, self.n_jobs, advance)
            return detect(rows, settings, resampler, *_known_of(X, settings))

    def _result_for(self, X: Any) -> tuple[int, Result | None]:
        """Return its length, and its result unless it is too short to be tested."""
        check_is_fitted(self)
        settings, rows = Settings.of(self), self._check_rows(X, reset=False)
        n = rows.shape[0]
        if _digest(X, rows, settings) == self._digest:
            return n, self._result
        try:
            settings.check_length(n)
        except ValueError:
            return n, None
        return n, self._detect(X, rows, settings)

    def __getstate__(self) -> State:
        state = super().__getstate__()
        if "_result" in state:
            state["_result"] = self._result.as_dict()
        return state

    def __setstate__(self, state: State) -> None:
        super().__setstate__(state)
        if "_result" in vars(self):
            self._result = Result.from_dict(vars(self)["_result"])

    def __sklearn_is_fitted__(self) -> bool:
        return "_result" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.metric == "precomputed"
        tags.input_tags.sparse = not tags.input_tags.pairwise
        return tags


def _known_of(X: Any, settings: Settings) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Return the calendar's periods, and the partial bins, which the paper has not."""
    partial = () if settings.is_published else partial_rows(X)
    return calendar_periods(times_of(X)), partial


def _digest(X: Any, rows: Matrix, settings: Settings) -> str:
    """Return a hash of all that the answer depends on, but for the seed."""
    arrays = [rows.data, rows.indices, rows.indptr] if sparse.issparse(rows) else [rows]
    return joblib.hash([repr(settings), _known_of(X, settings), arrays], "sha1")
