"""The estimator that watches a sequence as it grows."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skfrechet._detection.aspects.cycle import check_period
from skfrechet._detection.data.validation import check_rows
from skfrechet._embedding.covariances import in_units
from skfrechet._embedding.inference import check_kind
from skfrechet._embedding.labelled import is_labelled
from skfrechet._embedding.snapshots import to_dense
from skfrechet._embedding.transformer import SPDLogEuclideanTransformer
from skfrechet._monitoring import intake
from skfrechet._monitoring.alarm import Alarm, label
from skfrechet._monitoring.clock import Clock
from skfrechet._monitoring.history import feature_noise, find_period, least_history
from skfrechet._monitoring.roster import Roster, widened
from skfrechet._monitoring.stream import NOISE_MEMORY, TRACED, Arrival, Stream
from skfrechet._monitoring.views import Covariances, Graphs, Vectors
from skfrechet._utils import checks
from skfrechet._utils.memory import check_memory
from skfrechet._utils.parallel import progress_bar, run_batches
from skfrechet._utils.state import all_or_nothing
from skfrechet._utils.typing import Seed
from skfrechet._utils.units import units_of

_SHORTEST_RUN = 10


class FrechetMonitor(BaseEstimator):
    """Learn what is usual from a history, and raise an alarm when that changes.

    The newest snapshots are compared with those just before, in volume, membership
    and ties, and the shift is judged by the shifts seen so far. So drift, a cycle and
    bursts of one or two snapshots raise no alarm. A change raises one, from its third
    snapshot on, and then the monitor learns the new normal.

    Parameters
    ----------
    transformer : SPDLogEuclideanTransformer, "passthrough" or None, default=None
        How snapshots are embedded; None for the default settings. A copy is fitted on
        the history. With "passthrough" the snapshots are rows of numbers, and so is
        the output of any other transformer.
    run_length : float, default=365
        The mean number of snapshots between false alarms, at least 10. It is
        approximate.
    period : int, "auto" or None, default="auto"
        The steps of time in a cycle, such as 7 for days. "auto" finds one that the
        history holds at least five times.
    random_state : int, NumPy generator or None, default=None
        Decides the probes of a sketch, unless the transformer has its own.

    Attributes
    ----------
    alarms_ : list of Alarm
        All that were raised since ``fit``. Changes within the history raise none.
    period_ : int or None
        The cycle that is allowed for.
    n_snapshots_seen_ : int
        The history included.

    Notes
    -----
    It keeps the last 42 snapshots, or about four cycles if that is more, and a few
    numbers for each of the last 1,000. Only ``alarms_`` grows with the stream.

    Examples
    --------
    >>> from skfrechet import FrechetMonitor
    >>> from skfrechet.datasets import make_dynamic_sbm
    >>> snapshots = make_dynamic_sbm(120, change_points=[90], random_state=0).snapshots
    >>> monitor = FrechetMonitor().fit(snapshots[:60])
    >>> monitor.update(snapshots[60:])
    [Alarm(index=92, time=None, change_point=90, change_time=None)]
    """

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
            At least 40, and more under a cycle longer than 7. It may hold changes.
        y : ignored
        times : sequence of dates or numbers, default=None
            By default the dates in a pandas index, if any. Their median distance is
            one step, and a gap counts as several.
        nodes : sequence, default=None
            The names of a matrix's rows, or of the features. Graphs and labelled
            DataFrames have their own.

        Returns
        -------
        self
        """
        with all_or_nothing(self):
            self._fit(history, times, intake.check_names(nodes))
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
        stream = copy.copy(self._stream)
        X = intake.as_batch(snapshots, are_rows=self._transformer is None)
        if getattr(X, "shape", None) is None and not hasattr(X, "__len__"):
            X = intake.loaded(X)
        if (X.shape[0] if hasattr(X, "shape") else len(X)) == 0:
            return []
        items = self._read(X, stream.view, intake.check_names(nodes))
        known = intake.check_times(times, X, len(items))
        if stream.clock is None:
            checks.require(
                times is None, "times", "some", "None, as the history had none"
            )
            known, steps = None, [1] * len(items)
        elif known is None:
            raise ValueError("The history had times, so these snapshots need times=.")
        else:
            steps = stream.clock.steps([stream.times[-1], *known], stream.count - 1)
        ticks = list(accumulate(steps, initial=stream.ticks[-1]))[1:]
        for arrival in self._arrivals(items, stream.view, stream.roster, known, ticks):
            stream.advance(arrival, self.run_length)
        alarms, self._stream = stream.alarms[len(self._stream.alarms) :], stream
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
        until = f", up to {label(0, stream.times[-1])}" if stream.clock else ""
        alarms = f"{count or 'no'} alarm{'s' * (count > 1)}"
        sentences = [f"Seen {stream.count:,} snapshots{until}, with {alarms}."]
        if self.period_:
            sentences.append(f"A cycle of {self.period_} snapshots is allowed for.")
        if (more := stream.wanting - 1) > 0:
            sentences.append(
                f"Still learning the new normal: the next {more} "
                f"snapshot{'s' * (more > 1)} cannot raise an alarm."
            )
        return " ".join(sentences)

    @property
    def alarms_(self) -> list[Alarm]:
        check_is_fitted(self)
        return list(self._stream.alarms)

    @property
    def period_(self) -> int | None:
        check_is_fitted(self)
        return self._stream.period if self._stream.period > 1 else None

    @property
    def n_snapshots_seen_(self) -> int:
        check_is_fitted(self)
        return self._stream.count

    def _check_parameters(self) -> None:
        step = self.transformer
        valid = (
            step == "passthrough"
            if isinstance(step, str)
            else step is None or hasattr(step, "transform")
        )
        checks.require(
            valid, "transformer", step, "a transformer, 'passthrough' or None"
        )
        valid = checks.is_real(self.run_length) and self.run_length >= _SHORTEST_RUN
        expected = f"a number of at least {_SHORTEST_RUN}"
        checks.require(valid, "run_length", self.run_length, expected)
        check_period(self.period)

    def _fit(self, history: Any, times: Any, names: np.ndarray | None) -> None:
        self._check_parameters()
        self._names = names
        view, items, names = self._first_read(history)
        known, n = intake.check_times(times, history, len(items)), len(items)
        asked = 1 if isinstance(self.period, str) else self.period or 1
        if n < (needed := least_history(asked)):
            why = f" with period={asked}" * (needed > least_history(1))
            raise ValueError(
                f"The history has {n} snapshots, and at least {needed} are needed{why}."
            )
        clock = Clock.of(known) if known else None
        steps = clock.steps(known, 0) if clock and known else [1] * (n - 1)
        ticks, first = (
            list(accumulate(steps, initial=0)),
            max(n - max(TRACED, needed), 0),
        )
        roster = Roster(n, names, np.zeros(len(names), dtype=np.intp))
        known = known and known[first:]
        arrivals = list(
            self._arrivals(items[first:], view, roster, known, ticks[first:])
        )
        noise = feature_noise(view, arrivals)
        period = find_period(view, arrivals, noise) if self.period == "auto" else asked
        stream = Stream(view, clock, period, roster, first, first, n, noise)
        stream.learn(arrivals, self.run_length)
        patience = max(NOISE_MEMORY, 2 * stream.reach)
        stream.roster = replace(stream.roster, patience=patience)
        self._stream = stream

    def _first_read(self, X: Any) -> tuple[Graphs | Vectors, list[Any], np.ndarray]:
        """Fit the transformer; return the view, the snapshots and any fixed names."""
        step = self.transformer
        step = SPDLogEuclideanTransformer() if step is None else step
        self._transformer = step = None if isinstance(step, str) else clone(step)
        vars(self).pop("feature_names_in_", None)
        if not isinstance(step, SPDLogEuclideanTransformer):
            rows = self._rows(X if step is None else step.fit_transform(X), reset=True)
            own = getattr(self, "feature_names_in_", None)
            own = [f"feature {i}" for i in range(len(rows[0]))] if own is None else own
            return Vectors(), rows, self._channel_names(own)

        if step.random_state is None:
            step.random_state = self.random_state
        items = intake.loaded(X)
        if any(map(is_labelled, items)):
            step.fit(items)
        else:
            matrices = [m for m, _ in intake.named_matrices(items, None, None)]
            size = max(matrix.shape[0] for matrix in matrices)
            step.fit(
                [
                    m if m.shape[0] == size else widened(sparse.csr_array(m), size)
                    for m in matrices
                ]
            )
        if step.input_kind_ != "spd":
            view = Graphs(step._log_map, step.n_probes_, step._seed)
            step.nodes_ = step.nodes_[:0]  # the roster has them, and can forget
            return view, self._read(items, view, None), np.empty(0, dtype=object)
        spd = Covariances(step._log_map, step.units_, step._has_constant, units_of(X))
        own = step.nodes_[: len(step.nodes_) - step._has_constant]
        return spd, self._read(items, spd, None), self._channel_names(own)

    def _channel_names(self, own: Any) -> np.ndarray:
        names = np.fromiter(list(own), object) if self._names is None else self._names
        valid = len(names) in (
            len(own),
            len(own) + getattr(self._transformer, "_has_constant", 0),
        )
        checks.require(
            valid, "nodes", len(names), f"one name for each of the {len(own)} channels"
        )
        return names

    def _rows(self, X: Any, *, reset: bool) -> list[np.ndarray]:
        rows = check_rows(X, self, reset=reset)
        work = f"Holding {rows.shape[0]:,} dense rows of {rows.shape[1]:,} features"
        advice = "Give the monitor the graphs themselves, with transformer=None."
        check_memory(16 * rows.shape[0] * rows.shape[1], work, advice)
        return [row.astype(float) for row in to_dense(rows)]

    def _read(self, X: Any, view: Any, names: np.ndarray | None) -> list[Any]:
        """Return copies of rows or SPD matrices, or graphs with their names."""
        step: Any = self._transformer
        if isinstance(view, Graphs):
            names = self._names if names is None else names
            items = intake.named_matrices(intake.loaded(X), names, step.weight)
            check_kind([matrix for matrix, _ in items], view.log_map.kind)
            return items
        is_same = (
            names is None or self._names is None or np.array_equal(names, self._names)
        )
        checks.require(
            is_same,
            "nodes",
            names,
            "those of the history, unless the snapshots are graphs",
        )
        if not isinstance(view, Covariances):
            return self._rows(X if step is None else step.transform(X), reset=False)
        matrices = step._read(intake.loaded(X))
        check_kind(matrices, "spd")
        own, wanted = units_of(X), view.units
        copies = [np.array(to_dense(matrix)) for matrix in matrices]
        return [in_units(m, own, wanted) for m in copies] if own and wanted else copies

    def _arrivals(
        self, items: list[Any], view: Any, roster: Roster, times: Any, ticks: list[int]
    ) -> Iterator[Arrival]:
        rosters, snapshots = [], []
        for item in items:
            roster, snapshot = (
                roster.admit(*item) if isinstance(view, Graphs) else (roster, item)
            )
            rosters.append(roster)
            snapshots.append(snapshot)
        n_jobs, verbose = (
            getattr(self._transformer, k, None) for k in ("n_jobs", "verbose")
        )
        cost = 1e3 * sum(snapshot.size for snapshot in snapshots)
        points = run_batches(
            view.measure, snapshots, n_jobs=n_jobs if len(items) > 1 else 1, cost=cost
        )
        parts = snapshots, points, rosters, times or [None] * len(items), ticks
        with progress_bar(verbose or 0, "Watching", "snapshots", len(items)) as advance:
            for arrival in zip(*parts, strict=True):
                yield Arrival(*arrival)
                advance(1)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_stream")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = isinstance(self.transformer, str)
        tags.input_tags.three_d_array = not tags.input_tags.two_d_array
        tags.input_tags.sparse = tags.input_tags.two_d_array
        return tags
