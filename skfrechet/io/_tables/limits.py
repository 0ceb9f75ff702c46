"""How large an edge list may be."""

from skfrechet._utils.memory import check_memory

MAX_BYTES = 16 * 10**9  # once unpacked
MAX_ROWS = 200_000_000
MAX_LINE = 2**26  # characters, in one line or one cell
MAX_SNAPSHOTS = 200_000
ADVICE = "Keep a shorter period, or sum the edges of each bin into a weight first."
_BYTES_PER_ROW = 100


def check_size(n_rows: float, n_bytes: float = 0, held: float = 0) -> None:
    """Refuse too many rows or bytes; ``held`` is memory needed besides the rows."""
    parts = [f"{n_rows:,.0f} rows"] * (n_rows > 0) + [f"{n_bytes / 1e9:,.1f} GB"] * (
        n_bytes > 0
    )
    size = "about " + " in ".join(parts)
    if n_rows > MAX_ROWS or n_bytes > MAX_BYTES:
        raise ValueError(
            f"The edge list has {size}, and the limit is {MAX_ROWS:,} rows or "
            f"{MAX_BYTES / 1e9:.0f} GB unpacked. {ADVICE}"
        )
    check_memory(n_rows * _BYTES_PER_ROW + held, f"Reading {size}", ADVICE)
