"""Writing a file so that a failure leaves the old one whole."""

import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path with the same suffix, and rename it on success."""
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
