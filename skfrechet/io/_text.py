"""From the bytes of a file to its lines: compression and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import warnings
import zipfile
import zlib
from pathlib import Path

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
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


def read_lines(path: Path, encoding: str | None) -> list[str]:
    data = path.read_bytes()
    try:
        data = _decompress(data)
    except _DAMAGE as error:
        raise ValueError(f"The archive cannot be unpacked: {error}") from error
    encoding = encoding or _marked_encoding(data)
    if encoding is None and b"\0" in data:
        raise ValueError("This is not a text file. Save it as CSV, or set encoding=.")
    text = _decode(data, encoding).replace("\ufeff", "").rstrip("\x1a")
    # Names that look the same are the same: one kind of space, one form of accent.
    text = unicodedata.normalize("NFC", re.sub("[\xa0\u202f]", " ", text))
    return re.split(r"\r*\n|\r", text)


def _decompress(data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        return gzip.decompress(data)
    if re.match(rb"BZh\d1AY", data):
        return bz2.decompress(data)
    if data.startswith(b"\xfd7zXZ"):
        return lzma.decompress(data)
    if not data.startswith(b"PK\x03\x04"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if {"[Content_Types].xml", "mimetype"} & set(names):
            raise ValueError("This is a spreadsheet workbook. Save it as CSV.")
        names = [n for n in names if not re.search(r"^__MACOSX|\.DS_Store$|/$", n)]
        if len(names) != 1:
            raise ValueError(
                f"The archive holds {len(names)} files ({', '.join(names[:4])}), "
                "not one. Unpack the edge list."
            )
        return archive.read(names[0])


def _decode(data: bytes, declared: str | None) -> str:
    try:
        return data.decode(declared or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={declared!r} is not a known encoding.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"Line {line} is not valid {declared or 'UTF-8'}"
    # Nothing in a file says which code page it uses. Any of them keeps different
    # names apart, so a wrong one can only misspell.
    fallback = data.decode("cp1252", errors="replace")
    if declared or "\ufffd" in fallback or _has_utf8_letters(data):
        raise ValueError(f"{cause}. Name the file's encoding, as in encoding='cp1250'.")
    warnings.warn(
        f"{cause}, so the file is read as Windows-1252. If node names look wrong, "
        "name the code page, as in encoding='cp1250'.",
        stacklevel=4,
    )
    return fallback


def _has_utf8_letters(data: bytes) -> bool:
    """Tell whether most of the non-ASCII text is UTF-8, as in two files joined."""
    text = data.decode("utf-8", errors="replace")
    return len(re.findall(r"[^\x00-\x7f\ufffd]", text)) >= text.count("\ufffd")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if 4 * max(even, odd) > len(data[:200]):  # UTF-16 without a mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
