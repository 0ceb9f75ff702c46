"""The two public readers of edges, which lead a table through the other modules."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from sklearn.utils import Bunch

from skfrechet._utils.checks import check_option, require
from skfrechet._utils.extras import import_extra, is_instance
from skfrechet._utils.layers import in_layers
from skfrechet._utils.spelling import argument
from skfrechet._utils.tags import mark_partial
from skfrechet.io._edges import sources
from skfrechet.io._edges.columns import locate_columns
from skfrechet.io._edges.rows import Rules
from skfrechet.io._edges.sources import Chunked, Partitioned, advice, sample_table
from skfrechet.io._edges.tally import Places, Tally
from skfrechet.io._edges.width import SAMPLE_ROWS, choose_width
from skfrechet.io._tables.bins import parse_width
from skfrechet.io._tables.columns import Column, role_of
from skfrechet.io._tables.files import Paths, reading
from skfrechet.io._tables.header import Layout
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.table import Table, frame_table
from skfrechet.io._tables.times import TimeFormat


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
    layer: Column = None,
) -> Bunch:
    """Turn a table of timestamped edges into snapshots over one node order.

    Parameters
    ----------
    edges : pandas, polars or dask DataFrame, or Arrow table
        One edge in each row, in any order. Repeated edges are summed. The time and the
        ends may be in the index, also that of a Series of weights. dask sums each
        partition where it lies, and the snapshots are then ``dask.delayed``.
    time, source, target : str or int, default=None
        Columns by name, in any letter case, or by position from 0. If None they are
        found from the names or the values, and it is an error if that is unclear. A
        nested field is named with dots, like "sender.id".
    weight : str, int or False, default=None
        By default a column named "weight", or "w" beside a source, or else one of sums,
        like "count" or "amount". Without one, or if False, each row counts 1.
    freq : str, number or Timedelta, default=None
        The width of a bin: "D", "W" (Monday to Sunday), "M", "Q" or "Y", or a
        multiple like "2W"; a fixed width like "5min"; or a number, for numeric
        times. If None, each distinct time is a snapshot. "auto" takes the narrowest
        usual width at which most snapshots hold 60 links, and aims at 50 to 750
        snapshots.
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
    layer : str or int, default=None
        The column with the kind of each edge, such as mail or chat; at most 20 kinds.
        There is then a node for each name and kind, and ``nodes`` holds pairs with the
        fields ``node`` and ``layer``, which explanations understand.

    Returns
    -------
    data : Bunch
        ``snapshots`` (a list of CSR adjacency matrices, with sources on the rows),
        ``times`` (a pandas Index of the start of each), ``nodes`` (the sorted
        names), ``n_rows`` (all rows), ``n_outside`` (those left out by ``start`` and
        ``end``), ``columns`` (the column that played each part), ``n_incomplete``
        (the rows that ``on_missing`` passed over), ``n_repeated`` (those that an
        earlier file has too, and that are not among ``n_rows``), ``n_self_loops`` (the
        edges from a node to itself, which the transformer ignores), ``row_counts`` (the
        rows whose time lies in each snapshot), ``file_counts`` (the same by file and
        time, if there are several files), ``dayfirst`` (as given or as the dates told),
        ``freq`` (as given or chosen) and ``partial`` (the indices of a first or last
        bin that the log covers only in part, and that counts as no change or burst).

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
        "layer": layer,
    }
    table, is_lazy = edges, is_instance(edges, "dask.dataframe", "DataFrame")
    if is_lazy:
        table = sample_table(edges, list(given.values()))
    elif not isinstance(edges, Table):
        table = frame_table(edges, Budget(advice()), list(given.values()))
    found = locate_columns(table, given, sources.CHUNK_ROWS)
    names = {role: table.sample.columns.tolist()[i] for role, i in found.items()}
    chunks = partial(sources.chunks_by_role, table, found, date_format)
    wary = decimal is None and table.separator == ";"
    form = TimeFormat(
        unit, tz, dayfirst, date_format, decimal, wary, name=names["time"], width=freq
    )
    first = Rules(form, freq, start, end, split, on_missing)
    if isinstance(freq, str) and freq == "auto":
        sample = sources.sampled(edges, names, SAMPLE_ROWS) if is_lazy else chunks()
        freq = choose_width(sample, first)
    rows = Partitioned(edges, names) if is_lazy else Chunked(chunks)
    tally = _counted(rows, replace(first, freq=freq), table.is_file)
    repeats = sources.repeats_among(chunks, tally) if table.are_many else {}
    if repeats:
        rows = Chunked(partial(sources.without_repeats, chunks, repeats))
        tally = _counted(rows, tally.rules, table.is_file)

    if weight is None and "weight" not in found:
        for name, path in table.later_names.items():
            refuse_later_weights([name], names, repr(str(path)))
    if bipartite is None:
        bipartite = table.defaults.get("bipartite")
    nodes, ends = tally.nodes([names["source"], names["target"]], bipartite)
    starts, counts, firsts, lengths = tally.times(empty)
    layers, span_layers = tally.layers()
    places = Places(firsts, lengths, ends, span_layers * len(nodes))
    if "layer" in found:
        nodes = in_layers(nodes, layers)
    snapshots = rows.snapshots(tally, places, (len(starts), len(nodes)), directed)
    partial_bins = [] if "until" in found else tally.partial_bins(starts, counts)
    if not is_lazy:
        for index in partial_bins:
            mark_partial(snapshots[index])
    return Bunch(
        snapshots=snapshots,
        times=starts,
        nodes=nodes,
        n_rows=tally.total("n_rows"),
        n_outside=tally.total("n_outside"),
        columns=names,
        n_incomplete=tally.total("n_incomplete"),
        n_repeated=sum(map(len, repeats.values())),
        n_self_loops=0 if bipartite else tally.total("n_self_loops"),
        row_counts=counts,
        file_counts=tally.file_counts(),
        dayfirst=tally.day_is_first(),
        freq=freq,
        partial=partial_bins,
    )


def _counted(rows: Chunked | Partitioned, rules: Rules, is_file: bool) -> Tally:
    """Go through the rows, and again for as long as later ones change the rules."""
    rows.count(tally := Tally(rules, is_file))
    better = tally.better_rules()
    return tally if better is None else _counted(rows, better, is_file)


def refuse_later_weights(names: Iterable[Any], used: dict[str, Any], file: str) -> None:
    taken = {str(name).casefold() for name in used.values()}
    for name in names:
        if role_of(name) == "weight" and name.casefold() not in taken:
            raise ValueError(
                f"{file} has the column {name!r}, which the first file lacks. Add it "
                f"there, or count each row as 1 with {argument('weight', False)}."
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
    its line. Rows are summed as they are read, so memory follows the distinct links of
    each bin.

    Parameters
    ----------
    path : str, path or a list of them
        Delimited text, JSON lines or JSON records, which may be packed with gzip, zip,
        bzip2 or xz; or a Parquet, Arrow, .npy or .xlsx file. The content tells which.
        A folder, a pattern like ``"logs/*.csv"`` or a list is read as one table.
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
        By default UTF-8, with or without a mark. Others are like "cp1252" or "utf-16".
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
        Budget(advice(), holds_rows=False),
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
