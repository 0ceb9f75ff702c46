"""What each subcommand does."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.utils import Bunch

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet._cli import report
from skfrechet._cli.arguments import (
    DETECTION,
    EMBEDDING,
    FLAGS,
    READING,
    SIGNAL,
    given,
)
from skfrechet._cli.context import read_events, read_nodes
from skfrechet._cli.stack import read_stack
from skfrechet._detection.diagnosis import MIN_LENGTH
from skfrechet._detection.settings import Settings
from skfrechet._explanation.cast import Cast
from skfrechet._explanation.story import Story
from skfrechet._utils.checks import check_count
from skfrechet._utils.tags import attach_times, partial_rows
from skfrechet._utils.text import plural, printable
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.io import read_edge_list, read_signal
from skfrechet.io._tables.files import find_files
from skfrechet.metrics import f1_score
from skfrechet.report import make_report
from skfrechet.report._report import write_page

_FEWEST = 4  # snapshots that can be tested at all
_MANY, _FEW_LINKS = 200, 10  # snapshots, and entries in the median one


def demo(options: Namespace) -> None:
    report.check_outputs(options)
    data = make_dynamic_sbm(change_points=[45, 110, 160], random_state=options.seed)
    detector = FrechetChangePointDetector(random_state=options.seed)
    pipeline = make_pipeline(SPDLogEuclideanTransformer(), detector).fit(data.snapshots)
    if options.report:
        about = {"command": f"skfrechet demo --seed {options.seed}"}
        make_report(pipeline, data.snapshots, about=about).save(options.report)
    blocks = ", ".join(str(len(set(members))) for members in data.memberships)
    print(
        f"A generated network: {len(data.snapshots)} snapshots of {len(data.nodes)} "
        f"nodes, in {blocks} communities in turn.\n"
    )
    print("true changes: ", *data.change_points)
    print("found changes:", *detector.change_points_)
    print("p-values:     ", *(f"{p:.2g}" for p in detector.p_values_))
    print(f"F1 (margin 2): {f1_score(data.change_points, detector.change_points_):.2f}")
    print(f"\n{detector.tests_}")


def detect(options: Namespace) -> None:
    settings = given(options, READING)
    stack = read_stack(options.files, settings.get("dayfirst"))

    def read(verbose: int) -> tuple[Bunch, str]:
        if stack is not None:
            return (
                stack,
                f"Read {stack.n_rows:,} matrices of {len(stack.nodes):,} nodes.",
            )
        data = read_edge_list(options.files, verbose=verbose, **settings)
        if settings.get("freq") != "auto":
            _advise_on_width(data, options.files, settings)
        return data, describe_edges(data, settings.get("freq"))

    unused = sorted(settings.keys() - {"directed", "dayfirst"})
    if stack is not None and unused:
        raise ValueError(
            f"{FLAGS[unused[0]]} is for edge lists, not for a stack of matrices."
        )
    _analyse(options, "adjacency" if stack is None else options.input_kind, read)


def _advise_on_width(data: Bunch, files: list[str], settings: dict[str, Any]) -> None:
    """Warn of snapshots that are nearly empty or far too few, if a width helps."""
    count = len(data.snapshots)
    is_empty = count > _MANY and np.median([s.nnz for s in data.snapshots]) < _FEW_LINKS
    if not (is_empty or count < MIN_LENGTH):
        return
    better = None
    if all(path.is_file() for path in find_files(files)):  # a pipe has been used up
        chosen: dict[str, Any] = settings | {"freq": "auto", "empty": "drop"}
        with warnings.catch_warnings(action="ignore"), suppress(ValueError):
            better = read_edge_list(files, **chosen)
    if better is not None and 1 / 3 < len(better.snapshots) / count < 3:
        return
    fault = "nearly empty" if is_empty else "too few to tell a change from drift"
    advice = "--freq auto"
    if better is not None:
        advice = f"--freq {better.freq}, which gives {len(better.snapshots):,}"
    if count < _FEWEST:
        made = f"This makes {plural(count, 'snapshot')}"
        raise ValueError(f"{made}, but at least {_FEWEST} are needed. Try {advice}.")
    warnings.warn(f"The {count:,} snapshots are {fault}. Try {advice}.", stacklevel=2)


def signal(options: Namespace) -> None:
    def read(verbose: int) -> tuple[Bunch, str]:
        settings: dict[str, Any] = {"window": None} | given(options, SIGNAL)
        data = read_signal(options.files, verbose=verbose, **settings)
        data.nodes = np.array(list(map(str, data.nodes)), dtype=object)
        data.columns["channels"], data.n_outside = data.nodes.tolist(), 0
        return data, describe_signal(data)

    _analyse(options, "spd", read)


def embedding_of(options: Namespace) -> dict[str, Any]:
    defaults = {"roles": "directed" in options}
    return defaults | given(options, EMBEDDING)


def wants_progress(options: Namespace) -> int:
    return int(not options.quiet and sys.stderr.isatty() and bool(find_spec("tqdm")))


def _analyse(
    options: Namespace, kind: str, read: Callable[[int], tuple[Bunch, str]]
) -> None:
    verbose = wants_progress(options)
    detector = FrechetChangePointDetector(
        **given(options, DETECTION), random_state=options.seed, verbose=verbose
    )
    transformer = SPDLogEuclideanTransformer(
        **embedding_of(options),
        random_state=options.seed,
        input_kind=kind,
        n_jobs=detector.n_jobs,
        verbose=verbose,
    )
    # Whatever can be refused is refused before the long work.
    settings = Settings.of(detector)
    transformer._check_parameters()
    check_count("--top", options.top, 1)
    if options.compare is not None:
        check_count("--compare", options.compare, 1)
    report.check_outputs(options)

    data, description = read(verbose)
    if not options.quiet:
        print(description, file=sys.stderr)
    settings.check_length(len(data.snapshots))
    names, groups, events = data.nodes, None, None
    if options.nodes:
        names, groups, note = read_nodes(options.nodes, data.nodes)
        description += f" {note}"
        if not options.quiet:
            print(printable(note), file=sys.stderr)
    if options.events:
        events = read_events(options.events, data.times, vars(options).get("dayfirst"))
    rows = transformer.fit_transform(data.snapshots)
    rows = attach_times(rows, data.times, partial_rows(rows))
    pipeline = make_pipeline(transformer, detector.fit(rows))
    if transformer.n_probes_ and not options.quiet:
        print(
            f"The snapshots were sketched with {transformer.n_probes_} probes, so "
            "distances are approximate; --probes none is exact.",
            file=sys.stderr,
        )
    story = Story(pipeline, data.snapshots, names, groups, data.times, options.compare)
    changes = report.list_changes(story, options.top)
    told = story.events(events) if events else []
    if options.json:
        trends = report.list_trends(story, options.top)
        report.write_json(options.json, changes, trends, told, data, story)
    if options.csv:
        report.write_csv(options.csv, changes)
    if options.plot:
        report.write_plot(options.plot, story, events)
    if options.report:
        about = {
            "file": ", ".join(options.files),
            "read": description.replace("\n", " "),
            "command": options.line,
        }
        page = write_page(pipeline, story, None, data.times, events, told, about)
        page.save(options.report)
    print(report.format_changes(changes, told, story))


def describe_edges(data: Bunch, asked_width: Any) -> str:
    first, last = report.format_times(data.times[[0, -1]])
    n_empty = sum(s.nnz == np.count_nonzero(s.diagonal()) for s in data.snapshots)
    cast = Cast(data.nodes)
    nodes = f"{len(cast.nodes):,} nodes"
    if cast.layers:
        nodes += f" in {plural(len(cast.layers), 'layer')}"
    roles = [f"{role} {column!r}" for role, column in data.columns.items()]
    if "weight" not in data.columns:
        roles.append("no weight (each row counts 1)")
    lines = [
        f"Read {data.n_rows:,} rows: {nodes}, {len(data.times):,} "
        f"snapshots ({n_empty:,} empty) from {first} to {last}.",
        f"Columns: {', '.join(roles)}.",
    ]
    if asked_width == "auto":
        lines.append(f"The width that was chosen is --freq {data.freq}.")
    if data.n_outside:
        lines.append(f"Left out {data.n_outside:,} rows outside --start and --end.")
    if data.n_incomplete:
        lines.append(f"Passed over {data.n_incomplete:,} incomplete rows.")
    if data.n_repeated:
        lines.append(f"Passed over {data.n_repeated:,} rows that another file has too.")
    if data.n_self_loops:
        lines.append(f"{data.n_self_loops:,} edges are self-loops, which do not count.")
    return "\n".join(lines + _skipped(data))


def describe_signal(data: Bunch) -> str:
    first, last = report.format_times(data.times[[0, -1]])
    roles = [f"{r} {c!r}" for r, c in data.columns.items() if r != "channels"]
    lines = [
        f"Read {data.n_rows:,} samples: {len(data.times):,} windows from {first} "
        f"to {last}.",
        *[f"Columns: {', '.join(roles)}."] * bool(roles),
        f"Channels: {', '.join(map(repr, data.nodes))}.",
    ]
    if data.left_out:
        reasons = (f"{name!r} ({reason})" for name, reason in data.left_out.items())
        lines.append(f"Left out: {', '.join(reasons)}.")
    if data.n_missing or data.n_incomplete:
        lines.append(
            f"Passed over {data.n_missing:,} missing values and "
            f"{data.n_incomplete:,} windows."
        )
    return "\n".join(lines + _skipped(data))


def _skipped(data: Bunch) -> list[str]:
    count = len(data.skipped_lines)
    note = f"Passed over {count:,} comment, title or repeated header lines, from line"
    return [f"{note} {line}." for line in data.skipped_lines[:1]]
