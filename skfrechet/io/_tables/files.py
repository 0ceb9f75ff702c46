"""From a file, a folder, a pattern or a list of them to one table."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote

import numpy as np

from skfrechet._utils.checks import check_count, check_option, require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.memory import explaining_shortage
from skfrechet._utils.parallel import progress_bar
from skfrechet.io._tables.cells import NoRowsError
from skfrechet.io._tables.formats import open_table
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.table import Parsers, Table

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
Opener: TypeAlias = Callable[[Path], AbstractContextManager[Table]]


@contextmanager
def reading(paths: Paths, budget: Budget, verbose: int, **form: Any) -> Iterator[Table]:
    """Give the table in these files; ``form`` is passed to `open_table`."""
    import_extra("pandas", "Reading a table")
    sep = form["sep"]
    require(
        sep is None or (isinstance(sep, str) and len(sep) == 1),
        "sep",
        sep,
        "one character",
    )
    check_option("header", form["header"], (None, True, False))
    check_count("skip_lines", form["skip_lines"], 0)
    files = find_files(paths)
    size = sum(path.stat().st_size for path in files)
    with (
        explaining_shortage("Reading this table", budget.advice),
        progress_bar(verbose, "Reading", "B", size, delay=1) as advance,
    ):

        @contextmanager
        def opened(path: Path) -> Iterator[Table]:
            with path.open("rb") as file:
                table = open_table(file, advance, budget, **form)
                for name, value in files[path].items():
                    if name not in table.sample:
                        table.derive(name, 0, partial(lambda value, _: value, value))
                yield table

        first, *others = files
        with _joined(list(files), opened) if others else opened(first) as table:
            yield table


def find_files(paths: Paths) -> dict[Path, dict[str, str]]:
    """Return each file once, with the columns that folders like ``day=3`` stand for."""
    files: dict[Path, dict[str, str]] = {}
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given).expanduser()
        is_pattern = not path.exists() and re.search(r"[*?[]", str(path))
        matches = glob.glob(str(path), recursive=True) if is_pattern else [str(path)]
        found = {}
        for match in map(Path, sorted(matches)):
            is_folder = match.is_dir()
            for file in sorted(match.rglob("*")) if is_folder else [match]:
                parts = file.relative_to(match).parts
                # Spark and others leave marks like _SUCCESS and .crc beside the data.
                if not (file.is_dir() or any(part[0] in "._" for part in parts)):
                    folders = file.parent.parts if is_pattern else parts[:-1]
                    pairs = (unquote(part).partition("=") for part in folders)
                    found[file] = {name: value for name, mark, value in pairs if mark}
        if not found:
            raise FileNotFoundError(2, "No file is there", str(given))
        files |= found
    require(bool(files), "path", paths, "at least one file")
    once = {path.resolve(): path for path in reversed(files)}.values()
    return {path: files[path] for path in reversed(list(once))}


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
    """The first file with rows gives the sample. The others are read one at a time."""
    with ExitStack() as stack:
        first = None
        while first is None and paths:
            with _naming(path := paths.pop(0)):
                first = stack.enter_context(opened(path))
        if first is None:
            raise NoRowsError("The files hold no rows.")
        names, load_first, leader = list(first.sample), first.load, path

        def load(positions: list[int], parsers: Parsers) -> list[Any]:
            parts = {}
            with _naming(leader):
                parts[leader] = load_first(positions, parsers)
            for path in paths:
                first.budget.n_rows += len(next(reversed(parts.values()))[0])
                with _naming(path), opened(path) as table:
                    own = _same_columns(list(table.sample), names, positions, leader)
                    pairs = zip(own, positions, strict=True)
                    moved = {i: parsers[j] for i, j in pairs if j in parsers}
                    parts[path] = table.load(own, moved)
            return _concatenate(parts)

        first.load = load
        yield first


def _same_columns(
    own: list[Any], names: list[Any], positions: list[int], leader: Path
) -> list[int]:
    if own == names:
        return positions
    lacking = [names[i] for i in positions if own.count(names[i]) != 1]
    if lacking or all(isinstance(name, int) for name in own):
        raise ValueError(
            f"The columns are {own}, but those of {str(leader)!r} are {names}."
        )
    return [own.index(names[i]) for i in positions]


def _concatenate(parts: dict[Path, list[Any]]) -> list[Any]:
    """Join the files' columns, with an index that tells each row's file and line."""
    pandas = import_extra("pandas", "Reading a table")
    places = [columns[0].index for columns in parts.values()]
    rows = np.concatenate(places)
    index = pandas.MultiIndex(
        [list(map(str, parts)), pandas.RangeIndex(rows.max() + 1)],
        [np.repeat(np.arange(len(parts)), list(map(len, places))), rows],
        names=["file", places[0].name],
        verify_integrity=False,
    )
    joined = []
    for pieces in zip(*parts.values(), strict=True):
        kinds = {str(piece.dtype) for piece in pieces}
        if kinds == {"category"}:
            texts = [
                p.cat.set_categories(p.cat.categories.astype(object)) for p in pieces
            ]
            column = pandas.Series(pandas.api.types.union_categoricals(texts))
        elif len(kinds) == 1 or all(piece.dtype.kind in "iuf" for piece in pieces):
            column = pandas.concat(pieces, ignore_index=True)
        else:  # some were parsed and others not, or they are in different zones
            column = pandas.concat(
                [p.astype(str).astype(object).where(p.notna()) for p in pieces]
            )
        joined.append(column.set_axis(index))
    return joined
