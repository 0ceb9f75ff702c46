"""What a run gives to the monitor."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import Bunch

from skfrechet._utils.typing import Floats


class Batch(NamedTuple):
    """The snapshots that have become complete."""

    snapshots: Any = ()
    times: Any = ()
    nodes: Any = None
    starts: Floats = np.zeros(0)  # of bins; the rows before the last are now finished
    n_late: int = 0  # rows that the ledger could not know to be late
    data: Bunch | None = None  # as from the public readers, to describe a first run
