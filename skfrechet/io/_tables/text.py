"""From the bytes of a file to blocks of whole lines: compression and encoding."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import struct
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from typing import IO, Any

import numpy as np

from skfrechet.io._tables.limits import MAX_LINE, Budget, check_growth

_FIRST_BLOCK, _BLOCK = 2**18, 2**23
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    struct.error,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def unpacked(
    file: Any, advance: Callable[[int], object], budget: Budget
) -> Iterator[bytes]:
    """Yield the content in pieces, and refuse it as soon as it is clearly too large."""
    size = file.seek(0, os.SEEK_END) if file.seekable() else 0
    if size:
        file.seek(0)
    n_bytes = n_lines = done = 0
    try:
        stream = _opened(file)
        while data := stream.read(_BLOCK if n_bytes else _FIRST_BLOCK):
            n_bytes, n_lines = n_bytes + len(data), n_lines + _count_lines(data)
            position = file.tell() if size else n_bytes
            advance(position - done)
            done = position
            if n_bytes > _BLOCK:  # enough to judge the rest by
                whole = max(size / position, 1)
                budget.check(n_lines * whole, n_bytes * whole)
                check_growth(n_lines * whole, n_bytes * whole, max(size, position))
            yield data
    except _DAMAGE as error:
        raise ValueError(f"The archive cannot be unpacked: {error}") from error


def _count_lines(data: bytes) -> int:
    feeds = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
    return feeds or data.count(b"\r")


def _opened(file: Any) -> Any:
    head = file.peek(8)
    if head.startswith(b"\x1f\x8b"):
        return gzip.open(file)
    if re.match(rb"BZh\d1AY", head):
        return bz2.open(file)
    if head.startswith(b"\xfd7zXZ"):
        return lzma.open(file)
    return _only_member(file) if head.startswith(b"PK\x03\x04") else file


def _only_member(file: IO[bytes]) -> IO[bytes]:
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
    return archive.open(names[0])


def text_blocks(
    pieces: Iterator[bytes], encoding: str | None, unended: list[str] | None = None
) -> Iterator[str]:
    """Yield text that ends in a line feed, with no other kind of line ending.

    If ``unended`` is given, a last line without an ending goes there instead.
    """
    rest = ""
    for text in _decoded(pieces, encoding, may_be_cut=unended is not None):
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


def _decoded(
    pieces: Iterator[bytes], declared: str | None, *, may_be_cut: bool
) -> Iterator[str]:
    first = next(pieces, b"")
    declared = declared or _marked_encoding(first)
    try:
        decoder = codecs.getincrementaldecoder(declared or "utf-8")()
    except LookupError:
        raise ValueError(f"encoding={declared!r} is not a known encoding.") from None
    line, is_ascii, cause = 1, True, ""
    for data in chain([first], pieces, [b""]):
        if declared is None and b"\0" in data:
            raise ValueError(
                "This is not a text file. Save it as CSV, or set encoding=."
            )
        if not cause:
            try:
                text = decoder.decode(data, final=not (data or may_be_cut))
            except UnicodeDecodeError as error:
                data = error.object
                line += data.count(b"\n", 0, error.start)
                cause = f"Line {line} is not valid {declared or 'UTF-8'}"
        if cause:
            # Nothing in a file says which code page it uses. Any of them keeps
            # different names apart, so a wrong one can only misspell.
            text = data.decode("cp1252", errors="replace")
            if declared or not is_ascii or "\ufffd" in text or _has_utf8_letters(data):
                raise ValueError(
                    f"{cause}. Name the file's encoding, as in encoding='cp1250'."
                )
        else:
            line, is_ascii = line + _count_lines(data), is_ascii and text.isascii()
        yield text
    if cause:
        warnings.warn(
            f"{cause}, so the file is read as Windows-1252. If names look wrong, "
            "name the code page, as in encoding='cp1250'.",
            stacklevel=2,
        )


def _has_utf8_letters(data: bytes) -> bool:
    """Tell whether most of the non-ASCII text is UTF-8, as in two files joined."""
    text = data.decode("utf-8", errors="replace")
    return len(re.findall(r"[^\x00-\x7f\ufffd]", text)) >= max(text.count("\ufffd"), 1)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if 4 * max(even, odd) > len(data[:200]):  # UTF-16 without a mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
