"""The estimator that watches a sequence as it grows."""

from dataclasses import replace
from itertools import accumulate
from typing import Any, ClassVar, Self

from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from skfrechet._compat import State, Versioned
from skfrechet._core.periods import check_period
from skfrechet._core.timeline import Timeline, check_times, time_label
from skfrechet._embedding.transformer import SPDLogEuclideanTransformer
from skfrechet._monitoring.alarm import Alarm
from skfrechet._monitoring.batches import is_empty
from skfrechet._monitoring.bursts import Burst
from skfrechet._monitoring.history import learnt_stream, least_history
from skfrechet._monitoring.intake import Intake, for_step
from skfrechet._monitoring.saving import restored, saved
from skfrechet._monitoring.stream import TRACED, Stream
from skfrechet._utils.checks import is_real, require
from skfrechet._utils.spelling import argument
from skfrechet._utils.state import all_or_nothing
from skfrechet._utils.text import plural
from skfrechet._utils.typing import Seed

_SHORTEST_RUN = 10


class FrechetMonitor(Versioned, BaseEstimator):
    """Learn what is usual from a history, and raise an alarm when that changes.

    The newest snapshots are compared with those just before, in volume, membership
    and ties, and the shift is judged by the shifts seen so far. So drift, a cycle and
    bursts of one or two snapshots raise no alarm. A change raises one, from its third
    snapshot on, and then the monitor learns the new normal.

    Parameters
    ----------
    transformer : SPDLogEuclideanTransformer, "passthrough" or None, default=None
        How snapshots are embedded; None for the default settings. A copy is fitted on
        the history, unless it is frozen. With "passthrough" the snapshots are rows of
        numbers, and so is the output of any other transformer.
    run_length : float, default=365
        The mean number of snapshots between false alarms, at least 10. It is
        approximate.
    period : int, "auto" or None, default="auto"
        The steps of time in a cycle, such as 7 for days. "auto" finds one that the
        history holds five times or, with dates, a day, week or year that fits.
    random_state : int, NumPy generator or None, default=None
        Decides the probes of a sketch, unless the transformer has its own.

    Attributes
    ----------
    alarms_ : list of Alarm
        All that were raised since ``fit``. Changes within the history raise none.
    bursts_ : list of Burst
        The odd snapshots since ``fit``, each listed as soon as it is seen: the first
        two of any run. At most about one in ``run_length`` is mere chance.
    period_ : int or None
        The cycle that is allowed for.
    n_snapshots_seen_ : int
        The history included.

    Notes
    -----
    It keeps the last 42 snapshots, or about four cycles if that is more, and a few
    numbers for each of the last 1,000. Only ``alarms_`` and ``bursts_`` grow.

    References
    ----------
    .. [1] B. Eichinger and C. Kirch, "A MOSUM procedure for the estimation of multiple
       random change points", Bernoulli 24(1), 2018. The shifts are moving sums.
       https://doi.org/10.3150/16-BEJ887
    .. [2] E. B. Wilson and M. M. Hilferty, "The distribution of chi-square", PNAS
       17(12), 1931. https://doi.org/10.1073/pnas.17.12.684

    Examples
    --------
    >>> from skfrechet import FrechetMonitor
    >>> from skfrechet.datasets import make_dynamic_sbm
    >>> snapshots = make_dynamic_sbm(120, change_points=[90], random_state=0).snapshots
    >>> monitor = FrechetMonitor().fit(snapshots[:60])
    >>> monitor.update(snapshots[60:])
    [Alarm(index=92, time=None, change_point=90, change_time=None)]
    """

    __module__ = "skfrechet"

    # These are the data, which scikit-learn would take for metadata by their names.
    __metadata_request__fit: ClassVar = {"history": UNUSED}
    __metadata_request__partial_fit: ClassVar = {"snapshots": UNUSED}

    _intake: Intake
    _stream: Stream

    def __init__(
        self,
        transformer: Any = None,
        *,
        run_length: float = 365,
        period: int | str | None = "auto",
        random_state: Seed = None,
    ) -> None:
        self.transformer = transformer
        self.run_length = run_length
        self.period = period
        self.random_state = random_state

    def fit(
        self, history: Any, y: object = None, *, times: Any = None, nodes: Any = None
    ) -> Self:
        """Learn from a history, and forget anything earlier.

        Parameters
        ----------
        history : sequence of snapshots
            At least 40, and more for most periods but 7. It may hold changes.
        y : ignored
        times : sequence of dates or numbers, default=None
            By default the snapshots' own dates, if any. Their median distance is
            one step, and a gap counts as several.
        nodes : sequence, or mapping by position, default=None
            The names of a matrix's rows, or of the features. Graphs and labelled
            DataFrames have their own.

        Returns
        -------
        self
        """
        with all_or_nothing(self):
            self._fit(history, times, nodes)
        return self

    def update(
        self, snapshots: Any, *, times: Any = None, nodes: Any = None
    ) -> list[Alarm]:
        """Take the next snapshots, or a single one. If that fails, none is taken.

        Parameters
        ----------
        snapshots : sequence of snapshots
            Graphs may have new nodes, and lack old ones.
        times : sequence of dates or numbers, default=None
            Needed exactly if the history had times.
        nodes : sequence, default=None
            The names of these matrices' rows; by default those given to ``fit``.
            Without any, a node is its position, and matrices may grow.

        Returns
        -------
        alarms : list of Alarm
            Those that these snapshots raise.
        """
        check_is_fitted(self)
        self._check_parameters()
        X = self._intake.as_batch(snapshots)
        if is_empty(X):
            return []
        intake = self._intake.after(X)
        items = intake.read(X, nodes, self)
        stream = replace(self._stream, embedding=intake.embedding)
        known = check_times(times, X, len(items))
        if stream.timeline is None:
            if times is not None:
                raise ValueError("The history had no times. Give times= to fit too.")
            known, steps = [None] * len(items), [1] * len(items)
        elif known is None:
            raise ValueError("The history had times, so these snapshots need times=.")
        else:
            steps = stream.timeline.steps([stream.times[-1], *known], stream.count - 1)
        ticks = list(accumulate(steps, initial=stream.ticks[-1]))[1:]
        arrivals = intake.arrivals(items, stream.roster, stream.limits, known, ticks)
        for arrival in arrivals:
            stream.advance(arrival, self.run_length)
        alarms = stream.alarms[len(self._stream.alarms) :]
        self._intake, self._stream = intake, stream
        return list(alarms)

    def partial_fit(
        self, snapshots: Any, y: object = None, *, times: Any = None, nodes: Any = None
    ) -> Self:
        """Do ``fit`` the first time and ``update`` after that, and return self."""
        if not self.__sklearn_is_fitted__():
            return self.fit(snapshots, times=times, nodes=nodes)
        self.update(snapshots, times=times, nodes=nodes)
        return self

    def describe(self) -> str:
        """Return in plain sentences what was seen, and whether it is still learning."""
        check_is_fitted(self)
        stream, count = self._stream, len(self.alarms_)
        until = f", up to {time_label(stream.times[-1])}" if stream.timeline else ""
        alarms = plural(count, "alarm") if count else "no alarm"
        sentences = [f"Seen {stream.count:,} snapshots{until}, with {alarms}."]
        if self.period_:
            sentences.append(f"A cycle of {self.period_} snapshots is allowed for.")
        if stream.n_blind > 1:
            blind = plural(stream.n_blind - 1, "snapshot")
            sentences.append(
                f"Still learning the new normal: the next {blind} cannot raise "
                "an alarm."
            )
        elif stream.knows_little:
            sentences.append(
                "Still learning the new normal: only a huge change would show."
            )
        return " ".join(sentences)

    @property
    def alarms_(self) -> list[Alarm]:
        check_is_fitted(self)
        return list(self._stream.alarms)

    @property
    def bursts_(self) -> list[Burst]:
        check_is_fitted(self)
        return list(self._stream.bursts)

    @property
    def period_(self) -> int | None:
        check_is_fitted(self)
        return self._stream.period if self._stream.period > 1 else None

    @property
    def n_snapshots_seen_(self) -> int:
        check_is_fitted(self)
        return self._stream.count

    def _check_parameters(self) -> None:
        step, length = self.transformer, self.run_length
        valid = step is None or hasattr(step, "transform") or step == "passthrough"
        require(valid, "transformer", step, "a transformer, 'passthrough' or None")
        valid = is_real(length) and length >= _SHORTEST_RUN
        require(valid, "run_length", length, f"a number of at least {_SHORTEST_RUN}")
        check_period(self.period)

    @property
    def _asked_period(self) -> int | None:
        """1 for no cycle, and None to look for one."""
        return None if isinstance(self.period, str) else int(self.period or 1)

    @property
    def _least_history(self) -> int:
        return least_history(self._asked_period or 1)

    def _check_length(self, n: int) -> None:
        needed = self._least_history
        if n < needed:
            why = (
                f" with {argument('period', self.period)}"
                if needed > least_history(1)
                else ""
            )
            raise ValueError(
                f"The history has {plural(n, 'snapshot')}, and at least {needed} are "
                f"needed{why} (n_samples={n})."
            )

    def _new_transformer(self) -> Any:
        if isinstance(self.transformer, str):
            return None
        if self.transformer is None:
            return SPDLogEuclideanTransformer(random_state=self.random_state)
        step = clone(self.transformer)
        if isinstance(step, SPDLogEuclideanTransformer) and step.random_state is None:
            step.set_params(random_state=self.random_state)
        return step

    def _fit(self, history: Any, times: Any, nodes: Any) -> None:
        self._check_parameters()
        for fact in "n_features_in_", "feature_names_in_":
            if hasattr(self, fact):
                delattr(self, fact)
        step = self._new_transformer()
        history = for_step(step, history)
        if isinstance(history, list | tuple):
            self._check_length(len(history))
        intake, items = Intake.of(step, history, nodes, self)
        n = len(items)
        self._check_length(n)
        used = slice(-max(TRACED, self._least_history), None)

        known = check_times(times, history, n)
        if known is None:
            timeline, known, steps = None, [None] * n, [1] * (n - 1)
        else:
            timeline = Timeline.of(known)
            steps = timeline.steps(known, 0)
        ticks = list(accumulate(steps, initial=0))
        roster, limits = intake.first_roster(items, self), intake.limits(items[used])
        arrivals = list(
            intake.arrivals(items[used], roster, limits, known[used], ticks[used])
        )
        self._intake = intake
        self._stream = learnt_stream(
            intake.embedding,
            arrivals,
            n,
            timeline,
            limits,
            self._asked_period,
            self.run_length,
        )

    def _resume(self, stream: State) -> None:
        """Go on from a saved stream, with the transformer's settings that made it."""
        self._stream, step = restored(stream), clone(self.transformer)
        if self._stream.limits is None:  # SPD matrices are checked by their size
            step.fit(self._stream.snapshots[-1:])
        self._intake = Intake(step, self._stream.embedding, None)

    def __getstate__(self) -> State:
        state = super().__getstate__()
        if self.__sklearn_is_fitted__():
            state["_stream"] = saved(self._stream)
            state["_intake"] = {
                "transformer": self._intake.transformer,
                "names": self._intake.names,
                "kinds": self._intake.kinds,
            }
        return state

    def __setstate__(self, state: State) -> None:
        super().__setstate__(state)
        if self.__sklearn_is_fitted__():
            self._stream = restored(vars(self)["_stream"])
            embedding = self._stream.embedding
            self._intake = Intake(embedding=embedding, **vars(self)["_intake"])

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_stream")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        inputs, step = tags.input_tags, self.transformer
        if hasattr(step, "__sklearn_tags__"):
            tags.input_tags = get_tags(step).input_tags
            tags.input_tags.allow_nan = (
                False  # a step that lets them through is no help
            )
        else:
            inputs.two_d_array = inputs.sparse = isinstance(step, str)
            inputs.three_d_array = step is None
        return tags
