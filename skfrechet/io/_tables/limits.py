"""How large a table may be."""

from dataclasses import dataclass

from skfrechet._utils.memory import check_memory

MAX_BYTES = 16 * 10**9  # once unpacked
MAX_ROWS = 200_000_000
MAX_GROWTH = 100  # in unpacking, for a file beyond those; logs grow about tenfold
MAX_LINE = 2**26  # characters, in one line or one cell
MAX_SNAPSHOTS = 200_000
BYTES_PER_EDGE = 100


@dataclass
class Budget:
    """What a row will cost, and what to do if there are too many."""

    advice: str
    bytes_per_row: int = BYTES_PER_EDGE
    n_rows: int = 0  # in the files that were read before this one
    holds_rows: bool = True  # or else they are summed as they come, and have no limit

    def check(self, n_rows: float, n_bytes: float = 0, held: float = 0) -> None:
        """Refuse too many rows or bytes; ``held`` is needed besides the rows."""
        if not (self.holds_rows or held):
            return
        n_rows += self.n_rows * self.holds_rows
        parts = [f"{n_rows:,.0f} rows"] * (n_rows > 0)
        size = "about " + " in ".join(
            parts + [f"{n_bytes / 1e9:,.1f} GB"] * (n_bytes > 0)
        )
        if n_rows > MAX_ROWS or n_bytes > MAX_BYTES:
            raise ValueError(
                f"The table has {size}, and the limit is {MAX_ROWS:,} rows or "
                f"{MAX_BYTES / 1e9:.0f} GB unpacked. {self.advice}"
            )
        check_memory(n_rows * self.bytes_per_row + held, f"Reading {size}", self.advice)


def check_growth(n_rows: float, n_bytes: float, n_packed: int) -> None:
    """Keep a small archive from taking hours, even where rows need no memory."""
    if (n_rows > MAX_ROWS or n_bytes > MAX_BYTES) and n_bytes > MAX_GROWTH * n_packed:
        raise ValueError(
            f"The file unpacks to about {n_rows:,.0f} rows in {n_bytes / 1e9:,.1f} GB, "
            f"{n_bytes / n_packed:,.0f} times its size. If that is right, unpack it "
            "first."
        )
