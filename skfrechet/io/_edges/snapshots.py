"""The two public readers of edges, which lead a table through the other modules."""

from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import Bunch

from skfrechet._embedding.labelled import mirror_links
from skfrechet._utils.checks import check_option, require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.memory import check_memory
from skfrechet._utils.typing import Floats, Indices, Matrix
from skfrechet.io._edges import nodes as _nodes
from skfrechet.io._edges.rows import complete_rows, load_columns, parse_spans
from skfrechet.io._tables.bins import assign_bins, lasting_bins, parse_width, within
from skfrechet.io._tables.cells import once_each
from skfrechet.io._tables.columns import Column, joined_time
from skfrechet.io._tables.files import Paths, reading
from skfrechet.io._tables.header import Layout
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.numbers import parse_numbers
from skfrechet.io._tables.table import Table, frame_table
from skfrechet.io._tables.times import TimeFormat

_ADVICE = "Keep a shorter period, or sum the edges of each bin into a weight first."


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
    until: Column = None,
    split: str | None = None,
    bipartite: bool | None = None,
    on_missing: str = "raise",
) -> Bunch:
    """Turn a table of timestamped edges into snapshots over one node order.

    Parameters
    ----------
    edges : pandas or polars DataFrame, or Arrow table
        One edge in each row, in any order. Repeated edges are summed. The time may be
        in the index, or in columns named year, month and day.
    time, source, target : str or int, default=None
        Columns by name, in any letter case, or by position from 0. If None they are
        found from the names or the values, and it is an error if that is unclear. A
        nested field is named with dots, like "sender.id".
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
    unit : {"s", "ms", "us", "ns", "m", "h", "D", "excel"}, default=None
        The unit of Unix times, or "excel" for a spreadsheet's day numbers. It is
        inferred where ``freq`` or ``tz`` calls for dates and only one unit puts them
        between 1990 and 2033.
    tz : str or tzinfo, default=None
        The zone whose calendar is used. Times without a zone are taken to be in
        it. If None, times with several offsets are converted to UTC.
    dayfirst : bool, default=None
        Whether 01/02/2024 is in February. It is needed only if no row tells.
    date_format : str, default=None
        A ``strptime`` format, for dates that are not recognised.
    decimal : {".", ","}, default=None
        The decimal mark of numbers given as text. It is needed only if no row tells.
    until : str or int, default=None
        The column in which edges end. An edge then counts in every bin that it
        touches, both ends included; with an empty end, up to the last bin.
    split : str, default=None
        What separates several nodes in one cell, like ";". Each gets the whole weight.
    bipartite : bool, default=None
        Whether sources and targets are different kinds of node, even with equal ids.
        They are then named after their column, like "user:1". By default they are not,
        unless a KONECT header says so.
    on_missing : {"raise", "skip"}, default="raise"
        What to do with a row that lacks its time, an end or its weight.

    Returns
    -------
    data : Bunch
        ``snapshots`` (a list of CSR adjacency matrices, with sources on the rows),
        ``times`` (a pandas Index of the start of each), ``nodes`` (the sorted
        names), ``n_rows`` (all rows), ``n_outside`` (those left out by ``start`` and
        ``end``), ``columns`` (the column that played each part) and ``n_incomplete``
        (the rows that ``on_missing`` passed over).

    Examples
    --------
    >>> import pandas as pd
    >>> days = ["2024-01-01", "2024-01-02", "2024-01-09"]
    >>> edges = pd.DataFrame({"from": list("aab"), "to": list("bbc"), "date": days})
    >>> data = snapshots_from_edges(edges, freq="W")
    >>> data.nodes.tolist(), data.snapshots[0].toarray().tolist()
    (['a', 'b', 'c'], [[0.0, 2.0, 0.0], [2.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
    """
    import_extra("pandas", "Reading an edge list")
    check_option("directed", directed, (True, False))
    check_option("empty", empty, ("auto", "keep", "drop"))
    check_option("bipartite", bipartite, (None, True, False))
    check_option("on_missing", on_missing, ("raise", "skip"))
    is_mark = split is None or (isinstance(split, str) and split != "")
    require(is_mark, "split", split, "a separator like ';'")
    freq = parse_width(freq)

    given = {
        "time": time,
        "source": source,
        "target": target,
        "weight": weight,
        "until": until,
    }
    table = (
        edges
        if isinstance(edges, Table)
        else frame_table(edges, Budget(_ADVICE), list(given.values()))
    )
    parsed = ["weight"] if date_format or until is not None else ["weight", "time"]
    columns, names = load_columns(table, given, parsed)
    ends = [
        _nodes.End(columns[r], r, split, table.is_file) for r in ("source", "target")
    ]
    _nodes.settle_spellings(*ends)
    is_complete = complete_rows(columns, ends, on_missing)
    del columns["source"], columns["target"]
    if not is_complete.all():
        columns = {role: column[is_complete] for role, column in columns.items()}

    wary = decimal is None and table.separator == ";"
    may_be_years = "year" in str(names["time"]).lower() or "Y" in str(freq).upper()[-2:]
    form = TimeFormat(unit, tz, dayfirst, date_format, decimal, wary, may_be_years)
    needs_dates = not (freq is None or isinstance(freq, Real))
    if until is None:
        times, stops = form.parse(joined_time(columns), needs_dates=needs_dates), None
    else:
        times, stops = parse_spans(
            form, joined_time(columns), columns["until"], needs_dates
        )
    times, stops, start, inside = within(times, stops, start, end, freq)
    weights = np.broadcast_to(1.0, len(times))
    if "weight" in columns:
        parse = partial(parse_numbers, role="weight", decimal=decimal, wary=wary)
        weights = once_each(columns["weight"], parse).to_numpy(float)[inside]
    del columns

    is_used = is_complete.copy()
    is_used[is_complete] = inside
    if bipartite is None:
        bipartite = table.defaults.get("bipartite")
    kinds = _nodes.kinds_of_node(ends, [names["source"], names["target"]], bipartite)
    if split is None:
        _nodes.warn_of_lists(*ends)
    rows, sources, targets, nodes = _nodes.number_nodes(
        ends[0], ends[1], is_used, kinds
    )
    links = sources, targets, weights[rows]
    if stops is None:
        bins, starts = assign_bins(times, freq, start, empty)
        bins = bins[rows]
    else:
        copies, bins, starts = lasting_bins(
            times.iloc[rows], stops.iloc[rows], freq, start, empty
        )
        links = sources[copies], targets[copies], weights[rows][copies]
    return Bunch(
        snapshots=_stack(len(nodes), len(starts), bins, links, directed),
        times=starts,
        nodes=nodes,
        n_rows=len(is_complete),
        n_outside=int((~inside).sum()),
        columns=names,
        n_incomplete=int((~is_complete).sum()),
    )


def read_edge_list(
    path: Paths,
    *,
    sep: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
    skip_lines: int = 0,
    encoding: str | None = None,
    sheet: str | int | None = None,
    verbose: int = 0,
    **options: Any,
) -> Bunch:
    """Read a file of timestamped edges into snapshots over one node order.

    Node names are kept as text. A row that cannot be read is an error that names
    its line.

    Parameters
    ----------
    path : str, path or a list of them
        Delimited text, JSON lines or JSON records, which may be packed with gzip, zip,
        bzip2 or xz; or a Parquet, Arrow, .npy or .xlsx file. The content tells which.
        A folder, a pattern like "logs/*.csv" or a list is read as one table.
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
    sheet : str or int, default=None
        The sheet of a workbook, by name or by position from 0; by default the first.
    verbose : int, default=0
        Show a progress bar during a long read if positive.
    **options
        Any argument of `snapshots_from_edges`, such as ``freq``.

    Returns
    -------
    data : Bunch
        As from `snapshots_from_edges`, with ``skipped_lines``: the numbers of the
        comment and title lines.
    """
    with reading(
        path,
        Budget(_ADVICE),
        verbose,
        kind=Layout,
        encoding=encoding,
        sheet=sheet,
        skips_short=options.get("on_missing") == "skip",
        sep=sep,
        header=header,
        comment=comment,
        skip_lines=skip_lines,
    ) as table:
        data = snapshots_from_edges(table, **options)
    data.skipped_lines = table.skipped_lines
    return data


def _stack(
    n_nodes: int,
    n_bins: int,
    bins: Indices,
    links: tuple[Indices, Indices, Floats],
    directed: bool,
) -> list[Matrix]:
    work = f"Holding {n_bins:,} snapshots of {n_nodes:,} nodes"
    check_memory(n_bins * (4 * n_nodes + 1000), work, "Choose a wider freq=.")
    order = np.argsort(bins.astype(np.min_scalar_type(n_bins)), kind="stable")
    bounds = np.r_[0, np.cumsum(np.bincount(bins, minlength=n_bins))]
    ordered, snapshots = [values[order] for values in links], []
    for first, last in pairwise(bounds):
        some = tuple(values[first:last] for values in ordered)
        sources, targets, weights = some if directed else mirror_links(*some)
        # Sorting by weight makes the sums independent of the order of the rows.
        rows = np.argsort(weights) if (weights != weights[:1]).any() else slice(None)
        entries = weights[rows], (sources[rows], targets[rows])
        snapshots.append(sparse.csr_array(entries, (n_nodes, n_nodes)))
    return snapshots
