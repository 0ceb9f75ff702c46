"""The estimator of the detection stage."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, Self

import joblib
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfrechet._compat import Versioned
from skfrechet._core.aspects import aspects_of, without_absurd_features
from skfrechet._core.cycle import check_period, period_of
from skfrechet._core.observations import Distances, Observations, Rows
from skfrechet._core.validation import check_rows
from skfrechet._detection import summary
from skfrechet._detection.binary import Test
from skfrechet._detection.bursts import find_bursts
from skfrechet._detection.candidates import find_candidates
from skfrechet._detection.diagnosis import MIN_LENGTH, Diagnosis, diagnose
from skfrechet._detection.drift import autocorrelation, drift_share
from skfrechet._detection.intervals import locate
from skfrechet._detection.order import OrderTest, order_test
from skfrechet._detection.permutation import Cycle, PermutationTest
from skfrechet._detection.published import PublishedTest, warn_of_bias
from skfrechet._detection.resampling import Resampler, resamples_to_reach
from skfrechet._detection.results import SegmentTree
from skfrechet._detection.score import segmentation_score, with_own_cycle
from skfrechet._detection.search import Search
from skfrechet._detection.states import find_states, undone_changes
from skfrechet._detection.trends import find_trends
from skfrechet._detection.window import (
    MIN_SIDE,
    PUBLISHED_C,
    check_c,
    check_length,
    least_length,
    warn_if_too_short,
)
from skfrechet._utils import checks
from skfrechet._utils.extras import is_instance
from skfrechet._utils.options import METHODS
from skfrechet._utils.parallel import progress_bar
from skfrechet._utils.state import all_or_nothing
from skfrechet._utils.tags import partial_rows, times_of
from skfrechet._utils.times import check_order
from skfrechet._utils.typing import Indices, Matrix, Seed
from skfrechet.metrics import change_points_to_labels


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
        repeats at least five times, unless the snapshots are taken to be independent.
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
        The length of the cycle that was removed.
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
    O(n^2), after one Gram matrix at O(n^2 d).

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
            return self._fit(X)

    def _fit(self, X: ArrayLike) -> Self:
        self._check_parameters()
        rows = self._check_rows(X, reset=True)
        check_order(times_of(X))
        observations = self._observations(rows)
        n = len(observations)
        self._check_length(n)
        if self.method == "permutation":
            warn_if_too_short(n, self.alpha)
        self._seed = checks.draw_seed(self.random_state)
        self._partial = self._partial_in(X)
        with self._search(observations, self._partial) as search:
            self.tests_ = self._segment(search)
            candidates = find_candidates(search, self.tests_)
        self._allowed_for_drift = search.allows_for_drift
        self._shortest = search.shortest
        self.candidates_ = np.array([c.place for c in candidates], dtype=np.intp)
        self.candidate_p_values_ = np.array([c.p_value for c in candidates])

        changes = self.tests_._changes()
        self.change_points_ = np.array(list(changes), dtype=np.intp)
        self.p_values_ = np.array(list(changes.values()))
        self.labels_ = change_points_to_labels(self.change_points_, n)
        self.statistic_, self.p_value_ = (
            self.tests_[0].statistic,
            self.tests_[0].p_value,
        )
        self.times_ = times_of(X)

        bounds = np.array([0, *changes, n])
        self.segment_means_, self._mean_squares = observations.means(bounds)
        self.segment_variances_ = np.array(
            [observations.variance(*span) for span in pairwise(bounds)]
        )
        self.mean_shifts_ = np.array(
            [observations.mean_gap(*bounds[i : i + 3]) for i in range(len(changes))]
        )
        self._describe_changes(search.diagnosis, bounds)
        # A search scores the rows that it has just fitted. They are known by a digest.
        self._fitted_digest = self._digest(rows)
        self._fitted_score = self._score(search.diagnosis, self.change_points_)
        return self

    def _describe_changes(self, diagnosis: Diagnosis, bounds: Indices) -> None:
        segments = diagnosis.segments(bounds)
        self.aspects_ = tuple(aspect.name for aspect in diagnosis.aspects)
        self.period_ = diagnosis.period
        self.change_probabilities_ = diagnosis.steps.probabilities(int(bounds[-1]))
        self.bursts_, self._burst_sizes = find_bursts(
            diagnosis, self.change_points_, self._partial
        )
        self.drift_ = drift_share(segments)
        self.autocorrelation_ = autocorrelation(segments) if self._adapts else 0.0
        points = bounds.tolist()
        locations = [
            locate(diagnosis, start, cut, stop, self.confidence)
            for start, cut, stop in zip(points, points[1:], points[2:], strict=False)
        ]
        self.abrupt_ = np.array([each.is_abrupt for each in locations], dtype=bool)
        ends = [(each.earliest, each.latest) for each in locations]
        self.intervals_ = np.array(ends, dtype=np.intp).reshape(-1, 2)
        self._aspects = [each.aspect for each in locations]
        states = find_states(diagnosis, bounds, self._aspects)
        self.states_ = states[self.labels_]
        self._undone = undone_changes(states, self.change_points_)
        trends = find_trends(diagnosis, self.change_points_)
        spans = [(trend.start, trend.stop) for trend in trends]
        self.trends_ = np.array(spans, dtype=np.intp).reshape(-1, 2)
        self._trend_moves = np.array([trend.move for trend in trends])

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
        rows = self._check_new_rows(X)
        if self._digest(rows) == self._fitted_digest:
            return self.labels_.copy()
        change_points, _ = self._changes_in(rows, self._partial_in(X))
        return change_points_to_labels(change_points, rows.shape[0])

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
        rows = self._check_new_rows(X)
        if self._digest(rows) == self._fitted_digest:
            return self._fitted_score
        change_points, diagnosis = self._changes_in(rows, self._partial_in(X))
        return self._score(diagnosis, change_points)

    def _score(self, diagnosis: Diagnosis | None, change_points: Indices) -> float:
        score = 0.0
        if diagnosis is not None and len(change_points):
            if self.period == "auto" and not self._adapts:
                diagnosis = with_own_cycle(diagnosis)
            score = segmentation_score(diagnosis, change_points, self.drift)
        return score - 1e-10 * self.alpha

    def _digest(self, rows: Matrix) -> str:
        """Return a hash of the rows, and of the settings that their answer needs."""
        settings = self.get_params()
        for name in "random_state", "n_jobs", "verbose":
            del settings[name]
        arrays = [rows]
        if sparse.issparse(rows):
            arrays = [rows.data, rows.indices, rows.indptr]
        return joblib.hash([repr(settings), arrays], "sha1")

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

    def _check_parameters(self) -> None:
        for name, value in ("alpha", self.alpha), ("confidence", self.confidence):
            valid = checks.is_real(value) and 0 < value < 1
            checks.require(valid, name, value, "a number between 0 and 1")
        check_c(self.c, may_be_auto=True)
        checks.check_option("method", self.method, METHODS)
        checks.check_option("dependence", self.dependence, ("auto", "none"))
        checks.check_option("drift", self.drift, ("ignore", "segment"))
        check_period(self.period)
        count, limit = self.n_change_points, self.max_change_points
        checks.check_count("n_change_points", count, 0, optional=True)
        valid = count is None or limit is None
        checks.require(valid, "max_change_points", limit, "None with n_change_points")
        checks.check_option("metric", self.metric, ("euclidean", "precomputed"))
        checks.check_option("aspects", self.aspects, ("auto", "graph", "features"))
        valid = self.aspects != "graph" or self.metric != "precomputed"
        checks.require(valid, "aspects", self.aspects, "'auto' for distances")
        checks.check_count("resample_size", self.resample_size, 4, optional=True)
        checks.check_count(
            "max_change_points", self.max_change_points, 1, optional=True
        )
        checks.check_runtime(self.n_jobs, self.verbose)
        checks.check_count("n_resamples", self.n_resamples, 1)
        needed = resamples_to_reach(self.alpha)
        expected = f"at least {needed} for a p-value to reach alpha={self.alpha}"
        checks.require(
            self.n_resamples >= needed, "n_resamples", self.n_resamples, expected
        )

    def _check_rows(self, X: Any, *, reset: bool) -> Matrix:
        if is_instance(X, "pandas", "Series") and X.dtype.kind in "biuf":
            X = X.to_frame()
        if self.metric == "precomputed":  # a new sequence may have another length
            return check_rows(X, self if reset else None)
        return check_rows(X, self, reset=reset)

    def _check_new_rows(self, X: ArrayLike) -> Matrix:
        check_is_fitted(self)
        self._check_parameters()
        rows = self._check_rows(X, reset=False)
        check_order(times_of(X))
        return rows

    def _partial_in(self, X: ArrayLike) -> tuple[int, ...]:
        """The published methods take every snapshot as it is."""
        return partial_rows(X) if self.method == "permutation" else ()

    def _observations(self, rows: Matrix) -> Observations:
        if self.metric == "precomputed":
            return Distances(rows)
        return Rows(rows, hold=self.method != "permutation")

    def _observe(self, X: ArrayLike) -> Observations:
        """Read the fitted sequence again, for a picture or an explanation."""
        return self._observations(self._check_rows(X, reset=False))

    def _check_length(self, n: int) -> None:
        check_length(self._published_c, n)
        most = n // (MIN_SIDE if self.c == "auto" else self._least_length(n)) - 1
        count, period = self.n_change_points or 0, self.period
        expected = f"at most {most} for {n} snapshots with c={self.c}"
        checks.require(count <= most, "n_change_points", count, expected)
        valid = isinstance(period, str | None) or 2 * period <= n
        checks.require(valid, "period", period, f"at most half of the {n} snapshots")

    def _changes_in(
        self, rows: Matrix, partial: tuple[int, ...]
    ) -> tuple[Indices, Diagnosis | None]:
        observations = self._observations(rows)
        try:
            self._check_length(len(observations))
        except ValueError:  # too short to be tested
            return np.zeros(0, dtype=np.intp), None
        with self._search(observations, partial) as search:
            changes = self._segment(search)._changes()
        return np.array(list(changes), dtype=np.intp), search.diagnosis

    @property
    def _published_c(self) -> float:
        return PUBLISHED_C if isinstance(self.c, str) else self.c

    def _least_length(self, n: int) -> int:
        """The published methods take a fraction of each segment, however short."""
        if self.method == "permutation" or checks.is_integer(self.c):
            return least_length(self.c, n)
        return MIN_SIDE

    @property
    def _adapts(self) -> bool:
        """Whether the data decide the test; otherwise they count as independent."""
        return self.method == "permutation" and self.dependence == "auto"

    @contextmanager
    def _search(
        self, observations: Observations, partial: tuple[int, ...]
    ) -> Iterator[Search]:
        """Diagnose a sequence, and set up its search under a progress bar."""
        with progress_bar(self.verbose, "Resampling", "replicates") as advance:
            resampler = Resampler(self._seed, self.n_jobs, advance)
            alpha, order = float(self.alpha), OrderTest()
            if self._adapts:
                observations = without_absurd_features(observations, self.aspects)
            aspects = aspects_of(observations, self.aspects)
            if self._adapts and len(observations) >= MIN_LENGTH:
                views = [view for aspect in aspects for view in aspect.views]
                order = order_test(views, alpha, self.n_resamples, resampler)
            if not isinstance(self.period, str):
                period = self.period
            elif order.is_significant:
                period = period_of(aspects)
            else:  # where the order does not matter, there is no cycle
                period = None
            diagnosis = diagnose(observations, aspects, period)
            test = self._exchangeable_test(diagnosis, order, resampler)
            shortest = self._least_length(len(observations))
            yield Search(diagnosis, test, order, alpha, shortest, self._adapts, partial)

    def _exchangeable_test(
        self, diagnosis: Diagnosis, order: OrderTest, resampler: Resampler
    ) -> Test:
        rows = diagnosis.plain
        if self.method == "permutation":
            count, cycle = self.n_resamples, None
            if diagnosis.period and not order.is_significant:  # the level rests on it
                cycle = Cycle(diagnosis.observations.held(), diagnosis.period)
            return PermutationTest(rows, count, resampler, self._adapts, cycle)
        asymptotic, c = self.method == "asymptotic", self._published_c
        if asymptotic:
            warn_of_bias(rows.whole, c)
        return PublishedTest(
            rows, c, asymptotic, self.n_resamples, self.resample_size, resampler
        )

    def _segment(self, search: Search) -> SegmentTree:
        as_phases = self.drift == "segment"
        if self.n_change_points is not None:
            return SegmentTree(search.partition(self.n_change_points, as_phases))
        if as_phases:
            return SegmentTree(search.phases(self.max_change_points))
        return SegmentTree(search.changes(self.max_change_points))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "change_points_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.metric == "precomputed"
        tags.input_tags.sparse = not tags.input_tags.pairwise
        return tags
