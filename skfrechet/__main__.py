"""Run the command line as ``python -m skfrechet``."""

import sys

from skfrechet._cli import main

if __name__ == "__main__":
    sys.exit(main())
