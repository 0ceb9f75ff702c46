"""Writing a file so that neither a failure nor a slip loses another."""

import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from mmap import ACCESS_READ, mmap
from pathlib import Path

# What each kind of output has looked like, in any version.
_SIGNATURES = {
    "json": rb'\{\s*"format_version": \d+,\s*"skfrechet_version"',
    "csv": rb"(\xef\xbb\xbf)?index,date,p_value,",
    "report": rb"<!doctype html>.*<td>skfrechet \d",
    "plot": rb"(?i)(\x89PNG|%PDF|%!PS|<\?xml).*matplotlib",
}


def check_replaceable(path: Path, kind: str) -> None:
    """An output replaces only an earlier output of its kind, or an empty file."""
    if path.is_file() and path.stat().st_size and _open_stream(path) is None:
        with (
            path.open("rb") as file,
            mmap(file.fileno(), 0, access=ACCESS_READ) as text,
        ):
            if not re.match(_SIGNATURES[kind], text, re.DOTALL):
                raise FileExistsError(
                    f"{path} is no earlier {kind} of skfrechet, so it is not replaced. "
                    "Name another file for the output, or remove this one."
                )


@contextmanager
def replacing(path: Path, kind: str) -> Iterator[Path]:
    """Give a temporary path with the same suffix, and rename it on success."""
    check_replaceable(path, kind)
    if (stream := _open_stream(path)) is not None:
        with tempfile.TemporaryDirectory() as folder:
            yield (draft := Path(folder, "draft" + path.suffix))
            sys.stdout.flush()
            with open(stream, "wb", closefd=False) as file:
                file.write(draft.read_bytes())
        return
    if path.exists() and not path.is_file():  # a pipe or a device
        yield path
        return
    target = path.resolve()  # a link stays a link
    draft = target.with_name(f".{secrets.token_hex(8)}{path.suffix}")
    try:
        draft.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def _open_stream(path: Path) -> int | None:
    """Return the descriptor behind a path like /dev/stdout. It may be a user's log."""
    named = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", str(path))
    for number in [int(named[1])] if named else [1, 2]:
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(number)):
                return number
    return None
