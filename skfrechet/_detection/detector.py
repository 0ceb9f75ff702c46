"""The estimator of the detection stage."""

from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfrechet._detection.data.observations import Distances, Observations, Rows
from skfrechet._detection.data.validation import check_rows
from skfrechet._detection.evidence.permutation import PermutationTest
from skfrechet._detection.evidence.published import PublishedTest, warn_of_bias
from skfrechet._detection.evidence.resampling import Resampler, resamples_to_reach
from skfrechet._detection.evidence.window import can_split, check_c, check_length
from skfrechet._detection.noise.dependence import Dependence
from skfrechet._detection.results import SegmentTree
from skfrechet._detection.segmentation.binary import binary_segmentation, revise
from skfrechet._detection.segmentation.score import held_out_score
from skfrechet._detection.summary import change_table
from skfrechet._utils import checks
from skfrechet._utils.dates import times_of, warn_if_unsorted
from skfrechet._utils.parallel import progress_bar
from skfrechet._utils.typing import Indices, Seed
from skfrechet.metrics import change_points_to_labels

METHODS = ("permutation", "bootstrap", "asymptotic")


class FrechetChangePointDetector(BaseEstimator):
    """Find changes in the Fréchet mean or variance of a sequence.

    A change point is the 0-based index of the first snapshot of a new segment.

    Parameters
    ----------
    alpha : float, default=0.05
        With ``method="permutation"``, the chance of reporting any false change.
        With the other methods, the level of each segment's test.
    c : float or int, default=0.1
        Splits of a segment of n snapshots run from ceil(c n) to n - ceil(c n). The
        permutation test gives a small part of its level to splits nearer the ends
        and to regimes as short as c^2 n. An integer is the least number of
        snapshots in any segment.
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
        "auto" makes the permutation test allow for snapshots that resemble their
        predecessors, and tell that from states that take turns. Other methods always
        assume independence.
    max_change_points : int, default=None
        Stop after this many splits, the strongest first.
    metric : {"euclidean", "precomputed"}, default="euclidean"
        With "precomputed", X holds the distances, not squared, of a
        Euclidean-embeddable metric.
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
    mean_shifts_ : ndarray of shape (n_changes,)
        The distance between the means on the two sides of each change.
    labels_ : ndarray of shape (n_snapshots,)
        The segment of each snapshot, from 0.
    statistic_, p_value_ : float
        The result of the test on the whole sequence.
    tests_ : tuple of SegmentTest
        The segments tested, split or not. It prints as a tree.
    segment_means_ : ndarray or CSR array of shape (n_changes + 1, n_features)
        Sparse if X is; None with ``metric="precomputed"``.
    segment_variances_ : ndarray of shape (n_changes + 1,)
        The mean squared distance to each segment's mean.
    autocorrelation_ : float
        The lag-1 autocorrelation apart from changes; 0 where it is not estimated.
    times_ : pandas Index or None
        The index of X, or of the Series that the transformer was given.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if X has string column names.

    Notes
    -----
    With n snapshots of d features, a replicate costs O(n d) for long data. For wide
    data it costs O(n^2), after one Gram matrix at O(n^2 d).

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

    def __init__(
        self,
        alpha: float = 0.05,
        c: float = 0.1,
        *,
        method: str = "permutation",
        n_resamples: int = 999,
        resample_size: int | None = None,
        dependence: str = "auto",
        max_change_points: int | None = None,
        metric: str = "euclidean",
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
        self.metric = metric
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Segment a sequence.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_snapshots, n_features)
            Rows in time order, or the square matrix of distances between them.
        y : ignored

        Returns
        -------
        self
        """
        self._check_parameters()
        observations = self._observe(X, reset=True)
        n = len(observations)
        check_length(self.c, n)
        self._seed = checks.draw_seed(self.random_state)
        self.tests_, self.autocorrelation_ = self._segment(observations)

        changes = self.tests_._changes()
        self.change_points_ = np.array(list(changes), dtype=np.intp)
        self.p_values_ = np.array(list(changes.values()))
        self.labels_ = change_points_to_labels(self.change_points_, n)
        self.statistic_, self.p_value_ = (
            self.tests_[0].statistic,
            self.tests_[0].p_value,
        )
        self.times_ = times_of(X)
        warn_if_unsorted(self.times_)

        bounds = np.array([0, *changes, n])
        self.segment_means_, self._mean_squares = observations.means(bounds)
        self.segment_variances_ = np.array(
            [observations.variance(*span) for span in pairwise(bounds)]
        )
        self.mean_shifts_ = np.array(
            [observations.mean_gap(*bounds[i : i + 3]) for i in range(len(changes))]
        )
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
        observations, change_points = self._resegment(X)
        return change_points_to_labels(change_points, len(observations))

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: None = None
    ) -> float:
        """Segment the given sequence and return the held-out fit; higher is better.

        Each snapshot is predicted by the other snapshots of its segment, once what
        persists from its predecessor is taken out. The score is the mean fall in the
        log of that error, from having no change. The borders were chosen on these
        data, so each is charged what the best needless split would gain. Of two
        equal segmentations, the one with the lower ``alpha`` wins by a hair.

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
        return held_out_score(*self._resegment(X)) - 1e-10 * self.alpha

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
            ``mean_shift``, ``variance_before`` and ``variance_after``.
        """
        check_is_fitted(self)
        return change_table(self, times)

    def _check_parameters(self) -> None:
        valid = checks.is_real(self.alpha) and 0 < self.alpha < 1
        checks.require(valid, "alpha", self.alpha, "a number between 0 and 1")
        check_c(self.c)
        checks.check_option("method", self.method, METHODS)
        checks.check_option("dependence", self.dependence, ("auto", "none"))
        checks.check_option("metric", self.metric, ("euclidean", "precomputed"))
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

    def _observe(self, X: ArrayLike, *, reset: bool) -> Observations:
        if self.metric == "precomputed":  # a new sequence may have another length
            return Distances(check_rows(X, self if reset else None))
        return Rows(check_rows(X, self, reset=reset))

    def _resegment(self, X: ArrayLike) -> tuple[Observations, Indices]:
        check_is_fitted(self)
        self._check_parameters()
        observations = self._observe(X, reset=False)
        is_testable = can_split(self.c, len(observations))
        changes = self._segment(observations)[0]._changes() if is_testable else {}
        return observations, np.array(list(changes), dtype=np.intp)

    def _segment(self, observations: Observations) -> tuple[SegmentTree, float]:
        n, alpha, limit = len(observations), float(self.alpha), self.max_change_points
        dependence = Dependence()
        with progress_bar(self.verbose, "Resampling", "replicates") as advance:
            resampler = Resampler(self._seed, self.n_jobs, advance)
            if self.method == "permutation":
                if self.dependence == "auto":
                    dependence = observations.dependence
                test = PermutationTest(
                    observations, self.c, self.n_resamples, dependence, resampler
                )
                tests = binary_segmentation(test, n, lambda m: alpha * (m / n), limit)
                tests = revise(tests, test, n, alpha)
            else:
                asymptotic = self.method == "asymptotic"
                if asymptotic:
                    warn_of_bias(observations.whole, self.c)
                published = PublishedTest(
                    observations,
                    self.c,
                    asymptotic,
                    self.n_resamples,
                    self.resample_size,
                    resampler,
                )
                tests = binary_segmentation(published, n, lambda m: alpha, limit)
        return SegmentTree(tests), dependence.autocorrelation

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "change_points_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.metric == "precomputed"
        tags.input_tags.sparse = not tags.input_tags.pairwise
        return tags
