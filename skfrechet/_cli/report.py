"""The result of ``skfrechet detect``, for the terminal and for files."""

import csv
import io
import json
import re
from argparse import Namespace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from sklearn.utils import Bunch

from skfrechet import __version__
from skfrechet._detection.summary import (
    allowances,
    labelled_candidates,
    labelled_changes,
    shown_candidates,
    verdict,
)
from skfrechet._explanation.story import Story
from skfrechet._utils.extras import import_extra
from skfrechet._utils.files import check_replaceable, replacing
from skfrechet._utils.layers import plain_name
from skfrechet._utils.text import plural, printable
from skfrechet.io._tables.files import find_files
from skfrechet.plot._overview import draw_story

Change: TypeAlias = dict[str, Any]

_FORMAT_VERSION = 1
_MOST_BURSTS = 5
_CSV_COLUMNS = (
    "index date p_value mean_shift variance_before variance_after nodes abrupt "
    "earliest latest description size undoes state"
)


def check_outputs(options: Namespace) -> None:
    paths = {k: v for k, v in vars(options).items() if isinstance(v, Path)}
    taken = list(find_files(options.files)) if "files" in options else []
    taken += [Path(p) for p in map(vars(options).get, ("nodes", "events")) if p]
    for path in paths.values():
        if any(_is_same_file(path, other) for other in taken):
            raise ValueError(f"{path} would overwrite the input or another output.")
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"{path} is not a file in an existing folder.")
        taken.append(path)
    for kind in paths.keys() - {"state"}:  # that is checked as it is opened
        check_replaceable(paths[kind], kind)
    if "report" in paths:
        for package in "jinja2", "matplotlib", "pandas":
            import_extra(package, "--report")
    if "plot" in paths:
        _new_figure()
        if options.plot.suffix.lower() not in (".png", ".svg", ".pdf", ".eps", ".ps"):
            raise ValueError(f"{options.plot} must end in .png, .svg or .pdf.")


def _is_same_file(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()


def format_times(times: Any) -> list[Any]:
    """Return numbers, durations in seconds, or dates in ISO form. Years are whole."""
    if times.dtype.kind == "m":
        return times.total_seconds().tolist()
    if times.dtype.kind != "M":
        is_whole = times.dtype.kind == "f" and np.all(times % 1 == 0)
        return list(map(int, times)) if is_whole else times.tolist()
    if times.is_normalized:
        return times.strftime("%Y-%m-%d").tolist()
    return [time.isoformat(sep=" ") for time in times]


def list_changes(story: Story, top: int) -> list[Change]:
    changes = labelled_changes(story.detector, story.times, format_times)
    for i, interval in enumerate(story.detector.intervals_.tolist()):
        changes[i] |= {"interval": interval} | story.changes[i].records(top)
    return changes


def list_trends(story: Story, top: int) -> list[Change]:
    dates, trends = format_times(story.times), []
    for (start, stop), account in zip(
        story.detector.trends_.tolist(), story.trends, strict=True
    ):
        span = {"index": start, "date": dates[start], "stop": stop}
        trends.append(span | {"last_date": dates[stop - 1]} | account.records(top))
        del trends[-1]["undoes"]
    return trends


def list_candidates(story: Story) -> list[Change]:
    candidates = labelled_candidates(story.detector, format_times(story.times))
    pairs = zip(candidates, story.candidates, strict=True)
    return [candidate | {"description": sentence} for candidate, sentence in pairs]


def _node_names(change: Change) -> list[str]:
    return list(dict.fromkeys(printable(node["node"]) for node in change["nodes"]))


def format_changes(changes: list[Change], events: list[Change], story: Story) -> str:
    """Return the main items, the table of changes, and what else there is to say."""
    main, small, _ = story.by_size()
    opening = [verdict(story.detector), *(item.account.sentence for item in main)]
    if len(main) > 1:
        opening[0] += " The largest first:"
    bursts = [f"Odd, but no change: a{text[1:]}" for text in story.bursts.values()]
    if len(bursts) > _MOST_BURSTS:
        more = plural(len(bursts) - _MOST_BURSTS, "more odd snapshot")
        bursts[_MOST_BURSTS:] = [f"And {more}."]
    candidates = list_candidates(story)[: len(shown_candidates(story.detector))]
    parts = [
        opening,
        _table(changes),
        _titled("Smaller ones:", [item.account.sentence for item in small])
        + story.about_negligible(),
        _titled(
            "Uncertain candidates, which are not counted as changes:",
            [f"{c['description']} (p = {c['p_value']:.2g})" for c in candidates],
        ),
        _titled("Known events:", list(map(_event_line, events))),
        bursts + story.cycles + allowances(story.detector),
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _titled(title: str, lines: list[str]) -> list[str]:
    return [title, *lines] if lines else []


def _event_line(event: Change) -> str:
    name = ", ".join(filter(None, [event["date"], event["event"]]))
    return printable(f"{name}: {event['description']}")


def _table(changes: list[Change]) -> list[str]:
    if not changes:
        return []
    rows = [
        {
            "index": change["index"],
            "date": change["date"],
            "p-value": f"{change['p_value']:.2g}",
            "nodes most involved": ", ".join(_node_names(change)),
            "kind": "abrupt" if change["abrupt"] else "gradual",
            "earliest": change["earliest"],
            "latest": change["latest"],
            "size": f"{change['size']:.2f}",
            "state": change["state"],
        }
        for change in changes
    ]
    cells = [list(rows[0]), *(list(map(str, row.values())) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def write_json(
    path: Path,
    changes: list[Change],
    trends: list[Change],
    events: list[Change],
    data: Bunch,
    story: Story,
) -> None:
    transformer, detector = story.transformer, story.detector
    dates = format_times(data.times)
    settings = (
        transformer.get_params()
        | detector.get_params()
        | {"eps": transformer.eps_, "n_probes": transformer.n_probes_}
    )
    result = {
        "format_version": _FORMAT_VERSION,
        "skfrechet_version": __version__,
        "n_rows": data.n_rows,
        "n_outside": data.n_outside,
        "n_incomplete": data.n_incomplete,
        "n_repeated": data.get("n_repeated", 0),
        "n_self_loops": data.get("n_self_loops", 0),
        "n_nodes": len(set(map(plain_name, data.nodes))),
        "n_snapshots": len(data.snapshots),
        "columns": data.columns,
        "left_out": list(map(str, data.get("left_out", ()))),
        "freq": data.get("freq"),
        "partial": data.get("partial", []),
        "settings": {
            k: v for k, v in settings.items() if k not in ("verbose", "n_jobs")
        },
        "description": detector.describe(),
        "p_value": detector.p_value_,
        "period": detector.period_,
        "drift": detector.drift_,
        "autocorrelation": detector.autocorrelation_,
        "changes": changes,
        "trends": trends,
        "bursts": [
            {"index": t, "date": dates[t], "description": story.bursts[t]}
            for t in detector.bursts_.tolist()
        ],
        "candidates": list_candidates(story),
        "events": events,
        "regimes": story.regimes,
        "node_changes": story.node_records(dates),
    }
    text = json.dumps(result, indent=2, ensure_ascii=False, allow_nan=False)
    with replacing(path, "json") as draft:  # a lone surrogate becomes its JSON escape
        draft.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def write_csv(path: Path, changes: list[Change]) -> None:
    # The byte-order mark tells spreadsheets that the names are in UTF-8.
    with (
        replacing(path, "csv") as draft,
        draft.open("w", newline="", encoding="utf-8-sig") as file,
    ):
        writer = csv.DictWriter(file, _CSV_COLUMNS.split(), extrasaction="ignore")
        writer.writeheader()
        for change in changes:
            texts = {
                "nodes": _node_names(change),
                "description": [change["description"]],
            }
            writer.writerow(change | {k: _as_text(v) for k, v in texts.items()})


def _as_text(names: list[str]) -> str:
    """Join names so that no spreadsheet takes one for a formula or a number."""
    # In some languages, spreadsheets start a new cell after each semicolon.
    cell = re.sub(r'(;)(?=[\s"]*[-+=@])', r"\1'", " | ".join(names))
    return cell if cell[:1].isalpha() or not cell else "'" + cell


def _new_figure() -> Any:
    figure = import_extra("matplotlib.figure", "--plot")
    return figure.Figure(figsize=(10, 5.4), layout="constrained")


def write_plot(path: Path, story: Story, events: Any) -> None:
    figure = _new_figure()
    draw_story(story, events, figure.subplots())
    figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower(), dpi=130)
    with replacing(path, "plot") as draft:
        draft.write_bytes(picture.getvalue())
