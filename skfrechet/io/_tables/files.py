"""From a file, a folder, a pattern or a list of them to one table."""

import glob
import math
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from io import BufferedReader, BytesIO
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote

from skfrechet._utils.checks import check_count, check_option, require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.memory import explaining_shortage
from skfrechet._utils.parallel import progress_bar
from skfrechet.io._tables.cells import NoRowsError
from skfrechet.io._tables.formats import open_table
from skfrechet.io._tables.header import Layout, PairLayout
from skfrechet.io._tables.joining import gathered, in_file
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.table import Chunks, Parsers, Table

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Opener: TypeAlias = Callable[..., AbstractContextManager[Table]]


_UNLISTED = ".", "_"  # Spark and others leave marks like _SUCCESS beside the data
_NULL = "__HIVE_DEFAULT_PARTITION__"
# How a file is written, unless the user says otherwise.
FORM = {
    "sep": None,
    "header": None,
    "comment": None,
    "skip_lines": 0,
    "encoding": None,
    "sheet": None,
}


@contextmanager
def reading(paths: Paths, budget: Budget, verbose: int, **form: Any) -> Iterator[Table]:
    """Give the table in these files; ``form`` is passed to `open_table`."""
    form = checked_form(form)
    files = find_files(paths)
    with (
        reading_files(files, budget, verbose, form) as opened,
        _joined(list(files), opened) as table,
    ):
        yield table


def checked_form(form: dict[str, Any]) -> dict[str, Any]:
    form = FORM | form
    import_extra("pandas", "Reading a table")
    sep = form["sep"]
    is_valid = sep is None or (isinstance(sep, str) and len(sep) == 1)
    require(is_valid, "sep", sep, "one character")
    check_option("header", form["header"], (None, True, False))
    check_count("skip_lines", form["skip_lines"], 0)
    return form


@contextmanager
def reading_files(
    files: dict[Path, dict[str, Any]],
    budget: Budget,
    verbose: int,
    form: dict[str, Any],
) -> Iterator[Opener]:
    """Give a function that opens any one of these files, or a part, as a table."""
    size = sum(path.stat().st_size for path in files)
    with (
        explaining_shortage("Reading this table", budget.advice),
        progress_bar(verbose, "Reading", "B", size, delay=1) as advance,
    ):

        @contextmanager
        def opened(
            path: Path, unended: list[str] | None = None, part: bytes | None = None
        ) -> Iterator[Table]:
            with BufferedReader(BytesIO(part)) if part else path.open("rb") as file:
                # What a folder's name tells, the file need not hold.
                is_short = files[path] and form["kind"] is Layout
                own = form | {"kind": PairLayout} if is_short else form
                table = open_table(file, advance, budget, unended, **own)
                for name, value in files[path].items():
                    if name not in table.sample:
                        table.from_folders.append(table.sample.shape[1])
                        table.derive(name, 0, partial(lambda value, _: value, value))
                yield table

        yield opened


def find_files(paths: Paths) -> dict[Path, dict[str, Any]]:
    """Return each file once, with the columns that folders like ``day=3`` stand for."""
    files: dict[Path, dict[str, Any]] = {}
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given).expanduser()
        is_pattern = not path.exists() and re.search(r"[*?[]", str(path))
        matches = glob.glob(str(path), recursive=True) if is_pattern else [str(path)]
        found = {}
        for match in map(Path, sorted(matches)):
            wild = set(match.parts) - set(path.parts)
            if not any(name.startswith(_UNLISTED) for name in wild):
                for file in _files_in(match, set()):
                    folder = (
                        file.parent if is_pattern else file.relative_to(match).parent
                    )
                    found[file] = _partitions(folder.parts)
        if not found:
            raise FileNotFoundError(2, "No file is there", str(given))
        files |= found
    require(bool(files), "path", paths, "at least one file")
    once = {path.resolve(): path for path in reversed(files)}.values()
    return {path: files[path] for path in reversed(list(once))}


def _files_in(path: Path, above: set[Path]) -> Iterator[Path]:
    """Follow links too, but none that leads back to a folder above it."""
    if not path.is_dir():
        yield path
    elif path.resolve() not in above:
        for inner in sorted(path.iterdir()):
            if not inner.name.startswith(_UNLISTED):
                yield from _files_in(inner, above | {path.resolve()})


def _partitions(folders: Sequence[str]) -> dict[str, str | None]:
    pairs = (unquote(folder).partition("=") for folder in folders)
    return {
        name: None if value == _NULL else value for name, mark, value in pairs if mark
    }


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except NoRowsError:  # a quiet day, or an empty part
        pass
    except ValueError as error:
        raise ValueError(f"{str(path)!r}: {error}") from error


@contextmanager
def _joined(paths: list[Path], opened: Opener) -> Iterator[Table]:
    """The first file with rows gives the sample. The others are read one at a time.

    The table can be gone through again, since its files are then opened anew.
    """
    are_many = len(paths) > 1
    naming: Any = _naming if are_many else nullcontext
    with ExitStack() as stack:
        first = None
        while first is None and paths:
            with naming(leader := paths.pop(0)):
                first = stack.enter_context(opened(leader))
        if first is None:
            raise NoRowsError("The files hold no rows.")
        names, budget, unread = list(first.sample), first.budget, {leader: first}

        def pieces(positions: list[int], parsers: Parsers, size: float) -> Chunks:
            budget.n_rows = 0
            for path in leader, *paths:
                with naming(path), ExitStack() as own:
                    table = unread.pop(path, None) or own.enter_context(opened(path))
                    here = _same_columns(list(table.sample), names, positions, leader)
                    first.later_names.update(dict.fromkeys(table.sample, path))
                    pairs = zip(here, positions, strict=True)
                    moved = {i: parsers[j] for i, j in pairs if j in parsers}
                    for columns in table.chunks(here, moved, size):
                        budget.n_rows += len(columns[0])
                        yield in_file(columns, path) if are_many else columns

        def chunks(positions: list[int], parsers: Parsers, size: float) -> Chunks:
            return gathered(pieces(positions, parsers, size), size / 2)

        table = replace(first, chunks=chunks, are_many=are_many)
        if not all(path.is_file() for path in (leader, *paths)):
            table.chunks, budget.holds_rows = _kept(chunks), True
        yield table


def _kept(chunks: Callable[..., Chunks]) -> Callable[..., Chunks]:
    """A pipe can be read only once, so the columns first asked for are held."""
    held: dict[int, Any] = {}

    def again(positions: list[int], parsers: Parsers, size: float) -> Chunks:
        if not held:
            columns = next(chunks(positions, parsers, math.inf))
            held.update(zip(positions, columns, strict=True))
        yield [held[i] for i in positions]

    return again


def _same_columns(
    own: list[Any], names: list[Any], positions: list[int], leader: Path
) -> list[int]:
    if own == names:
        return positions
    own_words, words = (
        [str(name).casefold() for name in each] for each in (own, names)
    )
    if len(set(words)) < len(words):  # the case tells columns apart
        own_words, words = own, names
    lacks_some = any(own_words.count(words[i]) != 1 for i in positions)
    if lacks_some or all(isinstance(name, int) for name in own):
        raise ValueError(
            f"The columns are {own}, but those of {str(leader)!r} are {names}."
        )
    return [own_words.index(words[i]) for i in positions]
