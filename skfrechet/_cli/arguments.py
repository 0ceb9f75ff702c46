"""The flags of the command line."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from skfrechet import __version__
from skfrechet._utils.options import METHODS, UNITS
from skfrechet._utils.text import printable

_EXAMPLES = """\
examples:
  skfrechet demo
  skfrechet detect emails.csv --freq auto
  skfrechet detect emails.csv --freq D --directed --json out.json --plot out.png
  skfrechet detect contacts.tsv.gz --time 0 --freq 300 --alpha 0.01
  skfrechet signal sensors.csv --window 10s --drift segment
  skfrechet watch logs/ --freq D --state mail.state --report latest.html
"""
_WATCH = """\
The first run learns from the log. Each later one takes the bins that have become
complete, prints any alarm or burst, and then exits with status 3.
"""


def _number_or_text(text: str) -> Any:
    for number in int, float:
        try:
            return number(text)
        except ValueError:
            continue
    return text


def _or_none(text: str) -> Any:
    return None if text.lower() == "none" else _number_or_text(text)


def _or_false(text: str) -> Any:
    return False if text.lower() in ("none", "false") else _number_or_text(text)


def _separator(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def _value(metavar: str, text: str, kind: Any = _number_or_text) -> dict[str, Any]:
    return {"metavar": metavar, "help": text, "type": kind}


# Each sets an argument of read_edge_list, the transformer or the detector. Only those
# that are given are passed on, so the defaults are the library's.
READING: dict[str, dict[str, Any]] = {
    "freq": _value(
        "WIDTH",
        "of a snapshot: auto, D, W, M, 2W, 5min, or a number for numeric times "
        "(default: one snapshot for each distinct time)",
    ),
    "time": _value("COLUMN", "a name, or a position from 0 (default: detected)"),
    "source": _value("COLUMN", "likewise"),
    "target": _value("COLUMN", "likewise"),
    "weight": _value(
        "COLUMN", "default: a column like weight or count; none counts rows", _or_false
    ),
    "until": _value("COLUMN", "when each edge ends; it counts in every bin till then"),
    "layer": _value("COLUMN", "the kind of each edge, such as mail or chat"),
    "split": _value("MARK", "between several nodes in one cell, like ';'", _separator),
    "bipartite": {
        "action": argparse.BooleanOptionalAction,
        "help": "sources and targets are different kinds of node",
    },
    "on_missing": {"choices": ["raise", "skip"], "help": "for incomplete rows"},
    "directed": {"action": "store_true", "help": "edges run from source to target"},
    "start": _value("TIME", "leave out earlier rows", str),
    "end": _value("TIME", "leave out rows from this time on", str),
    "empty": {"choices": ["auto", "keep", "drop"], "help": "bins without a row"},
}
TABLE: dict[str, dict[str, Any]] = {
    "unit": {
        "choices": list(UNITS),
        "help": "of Unix or elapsed times, or a spreadsheet's days",
    },
    "tz": _value("ZONE", "whose calendar is used, like Europe/Paris", str),
    "dayfirst": {"action": "store_true", "help": "01/02/2024 is in February"},
    "monthfirst": {
        "dest": "dayfirst",
        "action": "store_false",
        "help": "01/02/2024 is in January",
    },
    "date_format": _value("FORMAT", "like %%Y%%m%%d", str),
    "decimal": _value("MARK", "'.' or ','", str),
    "sep": _value("CHAR", "between fields; also 'tab' or 'space'", _separator),
    "header": {"action": argparse.BooleanOptionalAction, "help": "default: detected"},
    "comment": _value("MARK", "that starts a comment line; '' for none", str),
    "skip_lines": _value("N", "to pass over at the top", int),
    "encoding": _value("NAME", "like cp1250", str),
    "sheet": _value("SHEET", "of a workbook: a name, or a position from 0"),
}
READING |= TABLE
SIGNAL: dict[str, dict[str, Any]] = {
    "window": _value("LENGTH", "samples, or a duration like 2s or D; 1 for a series"),
    "step": _value("LENGTH", "from one window to the next (default: the window)"),
    "time": _value("COLUMN", "a name, or a position from 0 (default: detected)"),
    "channels": _value("COLUMN", "default: all but counters and clocks")
    | {"nargs": "+"},
    "sensor": _value("COLUMN", "that names the sensor, if each row is one reading"),
    "missing_values": _value("MARK", "that stand for a missing value, like -9999", str)
    | {"nargs": "+"},
    "rate": _value("HZ", "samples a second, if the file has no dates", float),
    "correlation": {"action": "store_true", "help": "ignore level and spread"},
    "shrinkage": _value("NAME", "oas, ledoit_wolf or none (default: auto)", _or_none),
    "on_missing": {"choices": ["raise", "skip"], "help": "for gaps and missing values"},
}
SIGNAL |= TABLE
EMBEDDING: dict[str, dict[str, Any]] = {
    "eps": _value("EPS", "the least eigenvalue (default: 0.1 x the median weight)"),
    "normalized": {"action": "store_true", "help": "use the normalized Laplacian"},
    "roles": {
        "action": argparse.BooleanOptionalAction,
        "help": "tell sending from receiving (default: with --directed)",
    },
    "n_probes": _value(
        "N",
        "numbers a node in a sketch, or 'none' for exact rows (default: auto)",
        _or_none,
    )
    | {"dest": "n_probes"},
}
DETECTION: dict[str, dict[str, Any]] = {
    "alpha": _value("ALPHA", "the chance of any false change (default: 0.05)", float),
    "c": _value("C", "the least count or share of snapshots in a regime (default: 3)"),
    "method": {"choices": METHODS, "help": "default: permutation"},
    "dependence": {"choices": ["auto", "none"], "help": "look for drift and cycles"},
    "drift": {
        "choices": ["ignore", "segment"],
        "help": "report what stands out from drift (default), or divide it into phases",
    },
    "period": _value(
        "N", "snapshots in a cycle to remove, or 'none' (default: auto)", _or_none
    ),
    "n_change_points": _value("N", "the number of changes, if you know it", int),
    "confidence": _value(
        "LEVEL", "of the interval for each date (default: 0.95)", float
    ),
    "n_resamples": _value("N", "replicates for each test (default: 999)", int),
    "max_change_points": _value("N", "keep only the strongest", int),
    "n_jobs": _value("N", "workers; -1 for all cores", int),
}
WATCHING: dict[str, dict[str, Any]] = {
    "run_length": _value("N", "snapshots between false alarms (default: 365)"),
    "period": _value("N", "snapshots in a cycle, or 'none' (default: auto)", _or_none),
}
FLAGS = {
    name: "--" + name.replace("_", "-")
    for name in READING | SIGNAL | EMBEDDING | DETECTION | WATCHING
}
FLAGS |= {
    "input_kind": "--input-kind",
    "random_state": "--seed",
    "n_probes": "--probes",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # No abbreviations: a later flag would break the scripts that use them.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(
            2, f"skfrechet: error: {printable(message)} (see {self.prog} --help)\n"
        )


def build_parser() -> argparse.ArgumentParser:
    about = "Find when a network changed, how sure that is, and what changed."
    parser = _Parser(prog="skfrechet", description=about, epilog=_EXAMPLES)
    parser.add_argument(
        "--version", action="version", version=f"skfrechet {__version__}"
    )
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="find the changes in a generated network")
    detect = commands.add_parser(
        "detect",
        help="find the changes in a timestamped edge list",
        usage="skfrechet detect FILE... [options]",
        description=about,
        epilog=_EXAMPLES,
    )
    signal = commands.add_parser(
        "signal",
        help="find the changes in a recording of several channels",
        usage="skfrechet signal FILE... [--window LENGTH] [options]",
    )
    watch = commands.add_parser(
        "watch",
        help="raise an alarm when a growing edge list or recording changes",
        usage="skfrechet watch FILE... --state PATH --freq D|--window 10s [options]",
        description=_WATCH,
    )
    for command in demo, detect, signal, watch:
        command.add_argument("--seed", type=int, default=0, help="default: 0")
        command.add_argument("--report", **_value("PATH", "write one HTML page", Path))
    _add_flags(detect, "one edge in each row", READING, DETECTION | EMBEDDING)
    _add_flags(signal, "one sample in each row", SIGNAL, DETECTION)
    kinds = ["auto", "adjacency", "laplacian", "spd"]
    detect.add_argument(
        "--input-kind",
        choices=kinds,
        default="auto",
        help="of the matrices in a .npy or .npz stack",
    )
    for command in detect, signal:
        _add_outputs(command)
    width = _value(
        "WIDTH", "of a snapshot: auto, D, W, 2h, or a number for numeric times"
    )
    kind = watch.add_mutually_exclusive_group(required=True)
    kind.add_argument("--freq", default=argparse.SUPPRESS, **width)
    kind.add_argument("--window", default=argparse.SUPPRESS, **SIGNAL["window"])
    reading = {
        k: v for k, v in (SIGNAL | READING).items() if k not in ("freq", "window")
    }
    _add_flags(watch, "one edge or sample in each row", reading, WATCHING | EMBEDDING)
    watch.add_argument("--bursts", action="store_true", help="tell odd snapshots too")
    watch.add_argument(
        "--state", required=True, **_value("PATH", "where it remembers", Path)
    )
    watch.add_argument(
        "--through",
        **_value(
            "DATE", "the log is whole up to and including this; or yesterday", str
        ),
    )
    watch.add_argument("--json", action="store_true", help="a JSON line for each alarm")
    watch.add_argument("--quiet", action="store_true", help="only alarms and warnings")
    return parser


def _add_flags(
    command: Any, rows: str, reading: dict[str, Any], detection: dict[str, Any]
) -> None:
    command.add_argument(
        "files", nargs="+", metavar="FILE", help=f"{rows}; also folders and patterns"
    )
    for title, flags in [("reading", reading), ("detection", detection)]:
        group = command.add_argument_group(title)
        for name, settings in flags.items():
            group.add_argument(FLAGS[name], default=argparse.SUPPRESS, **settings)
    command.add_argument(
        "--scheduler", **_value("ADDRESS", "of a dask cluster to compute on", str)
    )


def _add_outputs(command: Any) -> None:
    output = command.add_argument_group("output")
    output.add_argument(
        "--top", default=3, **_value("N", "nodes a change (default: 3)", int)
    )
    output.add_argument(
        "--nodes", **_value("FILE", "a table of ids, with names or groups", str)
    )
    output.add_argument(
        "--events", **_value("FILE", "a table of known dates, to test and draw", str)
    )
    output.add_argument(
        "--compare",
        **_value("N", "snapshots on each side of a date (default: 20)", int),
    )
    output.add_argument("--json", **_value("PATH", "write the full result", Path))
    output.add_argument("--csv", **_value("PATH", "write the table of changes", Path))
    output.add_argument(
        "--plot", **_value("PATH", "draw the overview (.png, .svg, .pdf)", Path)
    )
    output.add_argument("--quiet", action="store_true", help="no progress or notes")


def given(options: argparse.Namespace, flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in vars(options).items() if name in flags}


def flag_for(name: str, *value: Any) -> str | None:
    """Return how the command spells an argument of the library, if it has it."""
    if name not in FLAGS:
        return None
    if not value or value[0] is True:
        return FLAGS[name]
    if value[0] is False or value[0] is None:
        return "--monthfirst" if name == "dayfirst" else f"{FLAGS[name]} none"
    return f"{FLAGS[name]} {value[0]!r}"
