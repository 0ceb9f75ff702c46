"""What happened at each change, in each regime and to each node, also in words."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from skfrechet._compat import Versioned
from skfrechet._core.timeline import check_times
from skfrechet._detection.result import result_of
from skfrechet._embedding.containers import as_list, unpacked
from skfrechet._embedding.transformer import SPDLogEuclideanTransformer
from skfrechet._explanation.dates import index_of, span_of
from skfrechet._explanation.naming import node_names
from skfrechet._explanation.shares import log_shares
from skfrechet._explanation.source import Source
from skfrechet._explanation.story import Story
from skfrechet._explanation.tables import leading, with_frames
from skfrechet._utils.checks import check_count, require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.pipeline import fitted_steps, needed_transformer
from skfrechet._utils.tags import times_of
from skfrechet._utils.text import printable

__all__ = [
    "Explanation",
    "compare_periods",
    "describe_regimes",
    "explain_changes",
    "explain_dates",
    "explain_trends",
    "node_changes",
]

_NODE_COLUMNS = "node", "index", "date", "kind", "before", "after", "probability"


@dataclass(frozen=True, eq=False)
class Explanation(Versioned):
    """What happened at one change, in a trend, at a known date, or between two spans.

    Amounts are means for one snapshot, over the stretches that `describe` tells,
    without any flood or outage that lies far from all the rest of its stretch.
    Something is listed only if it moved more than it does at other times.
    Without the snapshots, there are only ``nodes`` and ``links``, without amounts.

    Attributes
    ----------
    change_point : int
        The 0-based index of the first snapshot after the change, or of the trend.
    nodes : DataFrame
        ``node``, ``share``, ``direction``, ``before`` and ``after``, largest share
        first; the shares of all sum to 1. A link counts mostly for the end that moved
        more, so a cause leads its partners. The amount is the weight of a node's links.
        The direction is "stronger" if that rose, "weaker" if it fell, and "rewired"
        if it stayed within a fifth. With roles or layers, a node has a row for each
        that moved, and the columns ``role`` and ``layer`` tell which. For a signal, the
        amount is a channel's mean, or for other SPD input its standard deviation;
        ``std_before``, ``std_after`` and ``changed`` follow, and the direction is that
        of what changed most.
    links : DataFrame
        ``source``, ``target``, ``share``, ``direction``, ``before`` and ``after``, for
        the links of those nodes. Without roles, both directions of a link add up. For
        signed graphs, "stronger" means more positive. For SPD input the amount is a
        correlation.
    aspects : tuple of str
        Which of "volume", "membership" and "ties" changed, the strongest first. For SPD
        input, which of "mean", "standard deviation" and "correlation".
    totals : DataFrame or None
        For graphs: the rows "weight", "links" and "active nodes", and the columns
        "before" and "after". Each layer adds a row like "weight on chat". Self-loops
        do not count.
    groups : DataFrame or None
        If groups were given: ``group``, its ``share``, how many of its nodes ``moved``,
        and its ``size``.
    joined, left : tuple
        The regulars that came or went about this date, and were never seen before it,
        or never again. In a trend and between spans, only the two stretches count.
    size : float or None
        From 0 to 1, and comparable between changes: the share of the weight that came,
        went or moved to other partners. In a quiet time, it is a share of the mean
        weight of all snapshots. For SPD input it is how far the channels moved, as a
        share of their whole ranges. None without the snapshots.
    undoes : int or None
        The ``change_point`` of an earlier change, if this one leads back to the state
        from before it. A change that itself leads back is never undone.
    p_value : float or None
        That of the change, or the rank of a known date among the others. An alarm and a
        trend have none.
    stop : int or None
        The index after a trend's last snapshot; None for a change or a known date.
    """

    change_point: int
    nodes: Any
    links: Any
    aspects: tuple[str, ...] = ()
    totals: Any = None
    groups: Any = None
    joined: tuple[Any, ...] = ()
    left: tuple[Any, ...] = ()
    _description: str = field(default="", repr=False)
    size: float | None = None
    undoes: int | None = None
    p_value: float | None = None
    _picture: Any = field(default=None, repr=False)
    stop: int | None = None

    def describe(self) -> str:
        """Return what happened, in a sentence or two."""
        leaders = ", ".join(map(printable, self.nodes["node"][:3])) or "none"
        return self._description or (
            f"At snapshot {self.change_point}, the nodes most involved were {leaders}. "
            "Give explain_changes the snapshots to learn what happened."
        )

    def __repr__(self) -> str:
        tables = (
            t.map(lambda v: printable(v) if isinstance(v, str) else v).to_string(
                index=False, float_format="%.3f"
            )
            for t in (self.nodes, self.links)
            if len(t)
        )
        title = f"Change at {self.change_point}"
        if self.stop is not None:
            title = f"Trend in [{self.change_point}, {self.stop})"
        return "\n\n".join([f"{title}\n{self._description}".strip(), *tables])


def explain_changes(
    pipeline: Any,
    snapshots: Any = None,
    *,
    nodes: Any = None,
    top: int | None = 10,
    groups: Any = None,
    times: Any = None,
    window: int | None = None,
) -> list[Explanation]:
    """Say what happened at each change, in the data's own units.

    Parameters
    ----------
    pipeline : fitted Pipeline or search
        It holds a transformer and ends in a detector.
    snapshots : sequence of snapshots, default=None
        What the pipeline was fitted on. Without them, nodes and links are
        only ranked by their share of the shift in the segments' mean logarithm; links
        may then be indirect, a sketch has none, and no step such as PCA may precede
        the detector. A signal keeps its units in the array that
        `snapshots_from_signal` returned, and in slices of it.
    nodes : mapping, Series or sequence of shape (n_nodes,), default=None
        Names for the nodes: by their ids, which for matrices are positions, or in the
        order of the transformer's ``nodes_``. The constant channel of
        `snapshots_from_signal` needs none, and is never listed. Layers are known by
        the ``nodes`` that `snapshots_from_edges` returned.
    top : int or None, default=10
        The number of nodes, and of links, to list; None for all that moved. Links are
        those of the 1,000 leading nodes at most.
    groups : mapping, Series or sequence of shape (n_nodes,), default=None
        The group of each node, such as its department.
    times : sequence of length n_snapshots, default=None
        The date of each snapshot, for the words; by default the detector's ``times_``.
    window : int, default=None
        The snapshots to compare on each side; by default about 20, in whole cycles.
        A side ends early at the next change.

    Returns
    -------
    explanations : list of Explanation
        One for each of ``change_points_``. If a change is undone by the next within 20
        snapshots, its words tell the whole episode, with both dates.

    Notes
    -----
    Time and memory are in proportion to the nodes and links of the compared snapshots.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
    >>> before = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    >>> after = [[0, 9, 9], [9, 0, 9], [9, 9, 0]]
    >>> snapshots = [before] * 10 + [after] * 10
    >>> pipeline = make_pipeline(
    ...     SPDLogEuclideanTransformer(), FrechetChangePointDetector(random_state=0)
    ... ).fit(snapshots)
    >>> [change] = explain_changes(pipeline, snapshots, window=4)
    >>> print(*change.describe().split(". "), sep=".\\n")
    From snapshot 10, traffic rose from 3 to 27 a snapshot.
    That compares 4 snapshots on each side.
    """
    check_count("top", top, 1, optional=True)
    if snapshots is not None:
        story = Story(pipeline, snapshots, nodes, groups, times, window)
        return [Explanation(each.place, **each.fields(top)) for each in story.changes]
    *steps, detector = fitted_steps(pipeline)
    transformer = needed_transformer(steps)
    if transformer is not steps[-1]:
        raise ValueError(
            f"The detector saw only the output of {type(steps[-1]).__name__}. Pass "
            "the snapshots too: explain_changes(pipeline, snapshots)."
        )
    require(groups is None, "snapshots", None, "given together with groups")
    require(window is None, "snapshots", None, "given together with window")
    shares = log_shares(transformer, detector, node_names(transformer, nodes))
    explanations = []
    for i, (of_nodes, of_links) in enumerate(shares):
        tables = with_frames(leading({"nodes": of_nodes, "links": of_links}, top))
        point, p_value = int(detector.change_points_[i]), float(detector.p_values_[i])
        undoes = result_of(detector).undone[i]
        explanations.append(
            Explanation(point, **tables, undoes=undoes, p_value=p_value)
        )
    return explanations


def explain_trends(
    pipeline: Any,
    snapshots: Any,
    *,
    nodes: Any = None,
    top: int | None = 10,
    groups: Any = None,
    times: Any = None,
) -> list[Explanation]:
    """Tell each slow rise or fall in the data's own units.

    The amounts ``before`` and ``after`` are means around the trend's two ends.

    Parameters
    ----------
    pipeline : fitted Pipeline or search
    snapshots : sequence of snapshots
        Those that it was fitted on.
    nodes, top, groups, times
        As for `explain_changes`.

    Returns
    -------
    explanations : list of Explanation
        One for each of ``trends_``, with its ``change_point`` and its ``stop``.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
    >>> rates = np.geomspace(1, 8, 90)[:, None, None] * np.tri(20, k=-1)
    >>> snapshots = np.random.default_rng(0).poisson(rates)
    >>> pipeline = make_pipeline(
    ...     SPDLogEuclideanTransformer(), FrechetChangePointDetector(random_state=0)
    ... ).fit(snapshots)
    >>> [trend] = explain_trends(pipeline, snapshots)
    >>> trend.stop - trend.change_point > 70, "traffic grew" in trend.describe()
    (True, True)
    """
    check_count("top", top, 1, optional=True)
    story = Story(pipeline, snapshots, nodes, groups, times)
    return [Explanation(each.place, **each.fields(top)) for each in story.trends]


def explain_dates(
    pipeline: Any,
    snapshots: Any,
    dates: Any,
    *,
    nodes: Any = None,
    top: int | None = 10,
    groups: Any = None,
    times: Any = None,
    window: int | None = None,
) -> list[Explanation]:
    """Say what happened at known dates, and how unusual that is for this network.

    The 7 snapshots on each side of a date are compared. Its ``p_value`` is the share
    of the network's dates whose sides differ as much, so it can reach 0.05 only with 19
    other dates. A spike or a dip of one or two snapshots from the date on counts too,
    and is told as such. Choose the dates before you look at the data.

    Parameters
    ----------
    pipeline : fitted Pipeline or search
    snapshots : sequence of snapshots
        Those that it was fitted on.
    dates : sequence of dates or int
        A date stands for the snapshot in which it lies, or in a gap such as a weekend
        for the next. An integer is an index. Each needs 3 snapshots before it, and 3
        from it on.
    nodes, top, groups, times, window
        As for `explain_changes`. The window sets the amounts, not the p-value.

    Returns
    -------
    explanations : list of Explanation
        One for each date, whether or not a change was found there.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
    >>> from skfrechet.datasets import make_dynamic_sbm
    >>> snapshots = make_dynamic_sbm(90, change_points=[60], random_state=0).snapshots
    >>> pipeline = make_pipeline(
    ...     SPDLogEuclideanTransformer(), FrechetChangePointDetector(random_state=0)
    ... ).fit(snapshots)
    >>> [date.p_value < 0.05 for date in explain_dates(pipeline, snapshots, [30, 60])]
    [False, True]
    """
    check_count("top", top, 1, optional=True)
    story = Story(pipeline, snapshots, nodes, groups, times, window)
    is_one = isinstance(dates, str) or not isinstance(dates, Iterable)
    places = [
        index_of(date, story.times, len(story.labels))
        for date in ([dates] if is_one else dates)
    ]
    accounts = story.dates(places)
    return [Explanation(each.place, **each.fields(top)) for each in accounts]


def compare_periods(
    snapshots: Any,
    first: Any,
    second: Any,
    *,
    nodes: Any = None,
    groups: Any = None,
    times: Any = None,
    top: int | None = 10,
) -> Explanation:
    """Say how any two spans differ. It needs no fitted model, and is no test.

    Parameters
    ----------
    snapshots : sequence of snapshots
    first, second : pair of dates or int
        The start and the stop of each span. The snapshot at the stop is left out.
    nodes, groups, top
        As for `explain_changes`.
    times : sequence of length n_snapshots, default=None
        The date of each snapshot; by default the index of ``snapshots``.

    Returns
    -------
    explanation : Explanation
        The amounts ``before`` are those of ``first``, and its ``change_point`` is the
        start of ``second``.

    Examples
    --------
    >>> snapshots = [[[0, w], [w, 0]] for w in [2] * 10 + [5] * 10]
    >>> compare_periods(snapshots, (0, 5), (15, 20)).totals.loc["weight"].tolist()
    [2.0, 5.0]
    """
    check_count("top", top, 1, optional=True)
    snapshots = unpacked(snapshots)
    n = len(as_list(snapshots))
    times = times_of(snapshots) if times is None else check_times(times, snapshots, n)
    pair = span_of(first, times, n, "first"), span_of(second, times, n, "second")
    transformer = SPDLogEuclideanTransformer().fit(snapshots)
    fields = Source(transformer, snapshots, nodes, groups, times).between(pair)
    return Explanation(pair[1][0], **with_frames(leading(fields, top)))


def describe_regimes(
    pipeline: Any, snapshots: Any, *, nodes: Any = None, times: Any = None
) -> Any:
    """Say what each segment was like.

    Parameters
    ----------
    pipeline : fitted Pipeline or search
    snapshots : sequence of snapshots
        Those that it was fitted on.
    nodes, times
        As for `explain_changes`.

    Returns
    -------
    regimes : DataFrame
        A row for each segment: the indices ``start`` and ``stop``, its ``state``, the
        typical ``traffic``, active ``nodes`` and ``links`` of a snapshot, and the three
        busiest nodes as ``leading_nodes``. With dates, ``first_date`` and ``last_date``
        follow. A signal has each channel's mean in place of the amounts, and is led by
        the channels that are furthest from their usual values.
    """
    story = Story(pipeline, snapshots, nodes, None, times)
    table = import_extra("pandas", "describe_regimes").DataFrame(story.regimes)
    if story.times is not None:
        dates = list(story.times)
        table["first_date"] = [dates[start] for start in table["start"]]
        table["last_date"] = [dates[stop - 1] for stop in table["stop"]]
    return table


def node_changes(
    pipeline: Any, snapshots: Any, *, nodes: Any = None, times: Any = None
) -> Any:
    """Find each node's own changes, whether or not the whole changed with them.

    A node that only follows the whole has none. The number of nodes is allowed for:
    about a tenth at most of those that are named should be named by chance.

    Parameters
    ----------
    pipeline : fitted Pipeline or search
    snapshots : sequence of snapshots
        Those that it was fitted on.
    nodes, times
        As for `explain_changes`.

    Returns
    -------
    changes : DataFrame
        A row for each change of one ``node``, in order of time. ``index`` and ``date``
        are those of the first snapshot after it. The ``kind`` is "joined", "left",
        "returned", "more active" or "less active" for a doubling or a halving, or
        "new partners". ``before`` and ``after`` are its typical traffic on each side.
        ``probability`` is the expected share of real ones among changes as clear.
        For a signal the nodes are its channels, ``quantity`` tells what moved, and
        "new partners" is a move of a correlation.

    Notes
    -----
    Absences are found for all nodes. The other kinds take about 10 ms a node, and are
    looked for among the 400 busiest. Roles and layers are summed.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfrechet import FrechetChangePointDetector
    >>> snapshots = np.random.default_rng(0).poisson(2, (60, 12, 12))
    >>> snapshots[40:, 3] = snapshots[40:, :, 3] = 0
    >>> pipeline = make_pipeline(
    ...     SPDLogEuclideanTransformer(), FrechetChangePointDetector(random_state=0)
    ... ).fit(snapshots)
    >>> node_changes(pipeline, snapshots)[["node", "index", "kind"]].head(1)
       node  index  kind
    0     3     40  left
    """
    pandas = import_extra("pandas", "node_changes")
    story = Story(pipeline, snapshots, nodes, None, times)
    dates = range(len(story.labels)) if story.times is None else list(story.times)
    records = story.node_records(dates)
    return pandas.DataFrame(records, columns=None if records else _NODE_COLUMNS)
