"""How a message spells an argument: as in Python, or as the command's flag."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

# While the command runs: from a name and any value to the flag, or to None.
flag_for: ContextVar[Callable[..., str | None]] = ContextVar(
    "flag_for", default=lambda *_: None
)


def argument(name: str, *value: Any) -> str:
    """Return ``name=value``, or ``name=`` without a value."""
    value = tuple(v.item() if hasattr(v, "item") else v for v in value)  # of NumPy
    return flag_for.get()(name, *value) or f"{name}={''.join(map(repr, value))}"
