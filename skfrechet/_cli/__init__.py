"""The ``skfrechet`` command."""

import glob
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from skfrechet._cli.arguments import build_parser, flag_for
from skfrechet._utils import spelling
from skfrechet._utils.text import printable


def main(argv: Sequence[str] | None = None) -> int:
    options = (parser := build_parser()).parse_args(argv)
    for word in getattr(options, "files", [])[1:]:  # likelier a slip than a lost file
        if not (os.path.exists(word) or glob.glob(word, recursive=True)):
            parser.error(f"unrecognized argument, and no file: {word}")
    options.line = shlex.join(["skfrechet", *(sys.argv[1:] if argv is None else argv)])
    if hasattr(sys.stdout, "reconfigure"):  # a console may lack a node's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    # Only now, so that help and usage errors need not wait for NumPy and scikit-learn.
    from skfrechet._cli.cluster import computing_on
    from skfrechet._cli.commands import demo, detect, signal
    from skfrechet._cli.watch import watch
    from skfrechet._utils.parallel import least_delay

    commands: Any = {"demo": demo, "detect": detect, "signal": signal, "watch": watch}
    patience, flags = least_delay.set(1.0), spelling.flag_for.set(flag_for)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            with computing_on(vars(options).get("scheduler")):
                status: int = commands[options.command](options) or 0
            sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, MemoryError, ImportError) as error:
        if isinstance(error, OSError) and error.filename:
            _say("error", error.strerror, about=f"{error.filename}: ")
        else:
            _say("error", error)
        return 1
    except KeyboardInterrupt:
        _say("error", "interrupted")
        return 130
    finally:
        least_delay.reset(patience)
        spelling.flag_for.reset(flags)
    return status


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    _say("warning", message)


def _say(kind: str, message: object, about: str = "") -> None:
    text = printable(about + " ".join(str(message).split()))
    print(f"skfrechet: {kind}: {text}", file=sys.stderr)
