"""Users' text, made safe to show, and a little grammar."""

import re
from collections.abc import Sequence

# Controls, surrogates, marks that reverse the direction of text, and non-characters.
_UNSAFE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(value: object) -> str:
    """Spell out what would steer a terminal, or break a CSV or SVG file."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], str(value))


def plural(count: int, word: str) -> str:
    return f"1 {word}" if count == 1 else f"{count:,} {word}s"


def listed(items: Sequence[str]) -> str:
    """Join them as "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"
