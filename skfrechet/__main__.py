"""The entry point of the command, and of ``python -m skfrechet``."""

import sys

from skfrechet._cli import main

__all__ = ["main"]

if __name__ == "__main__":
    sys.exit(main())
