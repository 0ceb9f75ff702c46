"""The two public readers, which lead a table through the other modules."""

from itertools import pairwise
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import Bunch

from skfrechet._embedding.labelled import mirror_links
from skfrechet._utils.checks import check_count, check_option, require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.memory import check_memory
from skfrechet._utils.typing import Floats, Indices, Matrix
from skfrechet.io._bins import assign_bins, parse_limit
from skfrechet.io._columns import Column, find_columns
from skfrechet.io._nodes import number_nodes
from skfrechet.io._numbers import parse_numbers
from skfrechet.io._table import parse_table
from skfrechet.io._text import read_lines
from skfrechet.io._times import UNITS, TimeFormat


def snapshots_from_edges(
    edges: Any,
    *,
    time: Column = None,
    source: Column = None,
    target: Column = None,
    weight: Column = None,
    freq: Any = None,
    directed: bool = False,
    start: Any = None,
    end: Any = None,
    empty: str = "auto",
    unit: str | None = None,
    tz: Any = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
) -> Bunch:
    """Turn a table of timestamped edges into snapshots over one node order.

    Parameters
    ----------
    edges : DataFrame
        One edge in each row, in any order. Repeated edges are summed.
    time, source, target : str or int, default=None
        Columns by name, in any letter case, or by position from 0. If None they are
        found from the names or the values, and it is an error if that is unclear.
    weight : str, int or False, default=None
        By default a column named "weight" or "w", if any. Without one, or if
        False, each row counts 1.
    freq : str, number or Timedelta, default=None
        The width of a bin: "D", "W" (Monday to Sunday), "M", "Q" or "Y", or a
        multiple like "2W"; a fixed width like "5min"; or a number, for numeric
        times. If None, each distinct time is a snapshot.
    directed : bool, default=False
        If False, a row adds its weight in both directions.
    start, end : date or number, default=None
        Use only rows with ``start <= time < end``. Bins count from ``start``.
    empty : {"auto", "keep", "drop"}, default="auto"
        What to do with bins between the first and the last row that hold no row.
        "auto" keeps them, but raises if a few stray times would add many.
    unit : {"s", "ms", "us", "ns", "m", "h", "D"}, default=None
        The unit of Unix times. It is inferred where ``freq`` or ``tz`` calls for
        dates and only one unit puts them between 1990 and 2033.
    tz : str or tzinfo, default=None
        The zone whose calendar is used. Times without a zone are taken to be in
        it. If None, times with several offsets are converted to UTC.
    dayfirst : bool, default=None
        Whether 01/02/2024 is in February. It is needed only if no row tells.
    date_format : str, default=None
        A ``strptime`` format, for dates that are not recognised.
    decimal : {".", ","}, default=None
        The decimal mark of numbers given as text. It is needed only if no row tells.

    Returns
    -------
    data : Bunch
        ``snapshots`` (a list of CSR adjacency matrices, with sources on the rows),
        ``times`` (a pandas Index of the start of each), ``nodes`` (the sorted
        names), ``n_rows`` (all rows), ``n_outside`` (those left out by ``start`` and
        ``end``) and ``columns`` (the column that played each part).

    Examples
    --------
    >>> import pandas as pd
    >>> days = ["2024-01-01", "2024-01-02", "2024-01-09"]
    >>> edges = pd.DataFrame({"from": list("aab"), "to": list("bbc"), "date": days})
    >>> data = snapshots_from_edges(edges, freq="W")
    >>> data.nodes.tolist(), data.snapshots[0].toarray().tolist()
    (['a', 'b', 'c'], [[0.0, 2.0, 0.0], [2.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
    """
    pandas = import_extra("pandas", "Reading an edge list")
    require(isinstance(edges, pandas.DataFrame), "edges", type(edges), "a DataFrame")
    check_option("directed", directed, (True, False))
    check_option("empty", empty, ("auto", "keep", "drop"))
    check_option("unit", unit, (None, *UNITS))
    check_option("dayfirst", dayfirst, (None, True, False))
    check_option("decimal", decimal, (None, ".", ","))
    if edges.empty:
        raise ValueError("The edge list has no rows.")
    if isinstance(edges.index, pandas.DatetimeIndex):
        name = edges.index.name or "time"
        edges = edges if name in edges else edges.assign(**{name: edges.index})

    columns = find_columns(
        edges, time=time, source=source, target=target, weight=weight
    )
    wary = decimal is None and edges.attrs.get("separator") == ";"
    stamps = edges.iloc[:, columns.time]
    if columns.clock is not None:
        stamps = stamps.astype(str) + " " + edges.iloc[:, columns.clock].astype(str)
    form = TimeFormat(unit, tz, dayfirst, date_format, decimal, wary)
    times = form.parse(stamps, needs_dates=not (freq is None or isinstance(freq, Real)))
    weights = np.ones(len(edges))
    if columns.weight is not None:
        column = edges.iloc[:, columns.weight]
        weights = parse_numbers(column, "weight", decimal, wary=wary).to_numpy(float)

    start, end = parse_limit("start", start, times), parse_limit("end", end, times)
    inside = np.ones(len(edges), dtype=bool)
    if start is not None:
        inside &= (times >= start).to_numpy()
    if end is not None:
        inside &= (times < end).to_numpy()
    if not inside.any():
        raise ValueError(
            f"No row lies between start= and end=; the times run from {times.min()} "
            f"to {times.max()}."
        )
    sources, targets, nodes = number_nodes(
        edges.iloc[:, columns.source], edges.iloc[:, columns.target], inside
    )
    bins, starts = assign_bins(times[inside], freq, start, empty)
    links = sources, targets, weights[inside], bins
    return Bunch(
        snapshots=_stack(len(nodes), *(links if directed else mirror_links(*links))),
        times=starts,
        nodes=nodes,
        n_rows=len(edges),
        n_outside=int((~inside).sum()),
        columns={
            role: edges.columns[i]
            for role, i in columns._asdict().items()
            if i is not None
        },
    )


def read_edge_list(
    path: str | PathLike[str],
    *,
    sep: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
    skip_lines: int = 0,
    encoding: str | None = None,
    **options: Any,
) -> Bunch:
    """Read a file of timestamped edges into snapshots over one node order.

    Node names are kept as text. A row that cannot be read is an error that names
    its line.

    Parameters
    ----------
    path : str or path
        A text file, which may be packed with gzip, zip, bzip2 or xz.
    sep : str, default=None
        One character; " " stands for any run of blanks. By default the first of
        tab, semicolon, comma, bar and blanks that fits.
    header : bool, default=None
        Whether a line of column names comes first. By default that is detected.
    comment : str, default=None
        What a comment line starts with: by default "#", "%" or "//"; "" for none.
    skip_lines : int, default=0
        Lines to pass over at the top. Titles are passed over without this.
    encoding : str, default=None
        By default UTF-8, UTF-16 or UTF-32, or else Windows-1252 with a warning.
    **options
        Any argument of `snapshots_from_edges`, such as ``freq``.

    Returns
    -------
    data : Bunch
        As from `snapshots_from_edges`, with ``skipped_lines``: the numbers of the
        comment and title lines.
    """
    import_extra("pandas", "Reading an edge list")
    valid = sep is None or (isinstance(sep, str) and len(sep) == 1)
    require(valid, "sep", sep, "one character")
    check_option("header", header, (None, True, False))
    check_count("skip_lines", skip_lines, 0)
    lines = read_lines(Path(path).expanduser(), encoding)
    table = parse_table(lines, sep, header, comment, skip_lines)
    table.frame.attrs["separator"] = table.separator
    data = snapshots_from_edges(table.frame, **options)
    data.skipped_lines = table.skipped
    return data


def _stack(
    n_nodes: int, sources: Indices, targets: Indices, weights: Floats, bins: Indices
) -> list[Matrix]:
    n_bins = int(bins.max()) + 1
    work = f"Holding {n_bins:,} snapshots of {n_nodes:,} nodes"
    check_memory(n_bins * (4 * n_nodes + 1000), work, "Choose a wider freq=.")
    # Sorting by weight too makes the sums independent of the order of the rows.
    order = np.lexsort((weights, bins))
    bounds = np.searchsorted(bins[order], np.arange(n_bins + 1))
    return [
        sparse.csr_array(
            (weights[rows], (sources[rows], targets[rows])), shape=(n_nodes, n_nodes)
        )
        for rows in (order[first:last] for first, last in pairwise(bounds))
    ]
