"""Knowing a file again by its text, under any name and in any packing."""

import hashlib
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from skfrechet.io._tables.limits import MAX_LINE, Budget
from skfrechet.io._tables.text import unpacked

_HEAD = 2**16  # bytes that show how a file is written


class Text(NamedTuple):
    """Whole lines from the start of a file, once it is unpacked."""

    size: int
    digest: str


class Scan(NamedTuple):
    text: Text  # all its whole lines
    is_ended: bool  # whether nothing follows them
    known: Text | None  # the longest known text with which it starts
    head: bytes  # the first lines of that
    more: bytes  # the whole lines after it


def scan(path: Path, texts: Collection[Text], salt: str) -> Scan:
    """Tell whether a file goes on from one of these texts, and how."""
    stops = sorted({size for size, _ in texts}, reverse=True)
    digest, size, rest = hashlib.sha256(salt.encode()), 0, b""
    known, head, more = None, b"", list[memoryview]()
    with path.open("rb") as file:
        for piece in unpacked(file, int, Budget("", holds_rows=False)):
            data = rest + piece if size else (rest + piece).lstrip(b"\0")
            end = data.rfind(b"\n") + 1
            lines, rest, head = memoryview(data)[:end], data[end:], head or data[:_HEAD]
            if len(rest) > MAX_LINE:
                raise ValueError("This is no text of lines.")
            while len(lines):
                stop = stops.pop() if stops and stops[-1] <= size + len(lines) else None
                part = lines if stop is None else lines[: stop - size]
                digest.update(part)
                size, lines = size + len(part), lines[len(part) :]
                if Text(size, digest.hexdigest()) in texts:
                    known, more = Text(size, digest.hexdigest()), []
                elif known:
                    more.append(part)
    head = head[: head.rfind(b"\n", 0, known.size if known else 0) + 1]
    return Scan(Text(size, digest.hexdigest()), not rest, known, head, b"".join(more))
