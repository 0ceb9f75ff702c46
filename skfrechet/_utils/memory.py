"""Refusal of work that cannot fit in memory."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_CONTAINER_LIMITS = (
    "/sys/fs/cgroup/memory.max",
    "/sys/fs/cgroup/memory/memory.limit_in_bytes",
)
_ASSUMED_BYTES = 64 * 10**9  # where the system does not tell, as on Windows


@cache
def memory_limit() -> int:
    """Return the bytes of physical memory, or the container's limit if lower."""
    limit = _ASSUMED_BYTES
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limit = min(limit, int(Path(path).read_text()))
    return limit


def check_memory(n_bytes: float, work: str, advice: str) -> None:
    if n_bytes > memory_limit():
        raise MemoryError(
            f"{work} needs about {n_bytes / 1e9:,.1f} GB, and this machine has "
            f"{memory_limit() / 1e9:,.1f} GB. {advice}"
        )
