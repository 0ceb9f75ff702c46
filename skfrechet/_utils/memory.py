"""Refusal of work that cannot fit in memory."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_ASSUMED_BYTES = 64 * 10**9  # where the system does not tell, as on Windows


def memory_limit() -> int:
    """Return the bytes that this process may have: the machine's, or ``ulimit``'s."""
    limit = _machine_limit()
    with suppress(ImportError):
        import resource  # not on Windows

        caps = (
            resource.getrlimit(k)[0] for k in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        )
        limit = min([limit, *(cap for cap in caps if cap > 0)])
    return limit


@cache
def _machine_limit() -> int:
    """Return the bytes of physical memory, or a control group's limit if lower."""
    limit = _ASSUMED_BYTES
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _group_limits():
        with suppress(ValueError, OSError):
            limit = min(limit, int(path.read_text()))
    return limit


def _group_limits() -> Iterator[Path]:
    """Yield the files that may limit this job, as Slurm does, or its container."""
    groups = ["/"]
    with suppress(OSError):
        lines = (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines())
        groups += [group for _, kinds, group in lines if not kinds or "memory" in kinds]
    for group in (Path(group.lstrip("/")) for group in groups):
        for level in group, *group.parents:
            yield _GROUPS / level / "memory.max"
            yield _GROUPS / "memory" / level / "memory.limit_in_bytes"


def check_memory(n_bytes: float, work: str, advice: str) -> None:
    if n_bytes > memory_limit():
        raise MemoryError(
            f"{work} needs about {n_bytes / 1e9:,.1f} GB, and this process may have "
            f"{memory_limit() / 1e9:,.1f} GB. {advice}"
        )


@contextmanager
def explaining_shortage(work: str, advice: str) -> Iterator[None]:
    """Say what to do if memory runs out although the estimate allowed the work."""
    try:
        yield
    except MemoryError as error:
        if " GB" in str(error):  # a refusal by check_memory
            raise
        limit = f"{memory_limit() / 1e9:,.1f} GB"
        raise MemoryError(
            f"{work} needs more than the {limit} at hand. {advice}"
        ) from error
