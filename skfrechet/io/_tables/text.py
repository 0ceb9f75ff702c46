"""From the bytes of a file to blocks of whole lines."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np

from skfrechet._utils.spelling import argument
from skfrechet.io._tables.cells import naming_damage
from skfrechet.io._tables.limits import MAX_LINE, Budget, check_growth

_FIRST_BLOCK, _BLOCK = 2**18, 2**23


def _only_member(file: IO[bytes]) -> IO[bytes]:
    with naming_damage("archive"):
        archive = zipfile.ZipFile(file)
    names = archive.namelist()
    if {"[Content_Types].xml", "mimetype"} & set(names):
        raise ValueError("This workbook or document is not .xlsx. Save it as CSV.")
    names = [n for n in names if not re.search(r"^__MACOSX|\.DS_Store$|/$", n)]
    if len(names) != 1:
        raise ValueError(
            f"The archive holds {len(names)} files ({', '.join(names[:4])}), "
            "not one. Unpack it, and name the file or the folder."
        )
    with naming_damage("archive"):
        return archive.open(names[0])


_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"PK\x03\x04": _only_member,
}


def unpacked(
    file: Any, advance: Callable[[int], object], budget: Budget
) -> Iterator[bytes]:
    """Yield the content in pieces, and refuse it as soon as it is clearly too large."""
    size = file.seek(0, io.SEEK_END) if file.seekable() else 0
    if size:
        file.seek(0)
    head, n_bytes, n_lines, done = file.peek(8), 0, 0, 0
    stream = next((f(file) for m, f in _UNPACKERS.items() if re.match(m, head)), file)
    while True:
        with naming_damage("file" if stream is file else "archive"):
            data = stream.read(_BLOCK if n_bytes else _FIRST_BLOCK)
        if not data:
            return
        n_feeds = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        n_bytes, n_lines = n_bytes + len(data), n_lines + (n_feeds or data.count(b"\r"))
        position = file.tell() if size else n_bytes
        advance(position - done)
        done = position
        if n_bytes > _BLOCK:  # enough to judge the rest by
            whole = max(size / position, 1)
            budget.check(n_lines * whole, n_bytes * whole)
            check_growth(n_lines * whole, n_bytes * whole, max(size, position))
        yield data


def text_blocks(
    pieces: Iterator[bytes], encoding: str | None, unended: list[str] | None = None
) -> Iterator[str]:
    """Yield text that ends in a line feed, with no other kind of line ending.

    If ``unended`` is given, a last line without an ending goes there instead.
    """
    rest = ""
    for text in _decoded(pieces, encoding or "utf-8", may_be_cut=unended is not None):
        rest += text
        # Carriage returns at the very end may yet be followed by their line feed.
        end = rest.rfind("\n") + 1 or rest.rstrip("\r").rfind("\r") + 1
        if end:
            yield _tidy(rest[:end])
            rest = rest[end:]
        if len(rest) > MAX_LINE:
            raise ValueError(
                f"A line is longer than the limit of {MAX_LINE:,} characters. Write "
                "one row on each line."
            )
    rest = rest.rstrip("\x1a")
    if unended is not None and not rest.endswith("\r"):
        unended += filter(str.strip, [rest])
    elif rest:
        yield _tidy(rest + "\n")


def _decoded(
    pieces: Iterator[bytes], encoding: str, *, may_be_cut: bool
) -> Iterator[str]:
    try:
        decoder = codecs.getincrementaldecoder(encoding)()
        for data in pieces:
            # A file that is cut while a program writes to it starts with NULs.
            text = decoder.decode(data).lstrip("\0")
            if "\0" in text:
                raise UnicodeError("it holds NUL characters")
            yield text
        yield decoder.decode(b"", final=not may_be_cut)
    except (UnicodeError, LookupError) as error:
        cause = getattr(error, "reason", error)
        raise ValueError(
            f"The file cannot be read as {encoding} text ({cause}). Name its "
            f"encoding: {argument('encoding', 'cp1252')} for CSV from Windows in the "
            "West, 'cp1250' in Central Europe, or 'utf-16' for Excel's Unicode text."
        ) from error


def _tidy(text: str) -> str:
    if "\r" in text:
        if "\r\r" in text:
            text = re.sub(r"(?<!\r)\r++\n", "\n", text)
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text
    # Names that look the same are the same: one kind of space, one form of accent.
    text = text.replace("\ufeff", "").replace("\xa0", " ").replace("\u202f", " ")
    return unicodedata.normalize("NFC", text)
