"""Cross-validation for a sequence that must not be cut up."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from skfrechet._utils.typing import Indices

__all__ = ["WholeSequenceSplit"]


class WholeSequenceSplit(BaseCrossValidator):
    """One split, with the whole sequence on both sides.

    Folds would cut through the changes that are to be found. Nothing is learnt from
    labels, and the detector's ``score`` holds snapshots out by itself.

    Examples
    --------
    >>> next(WholeSequenceSplit().split(["a", "b", "c"]))
    (array([0, 1, 2]), array([0, 1, 2]))
    """

    def split(
        self, X: Any, y: object = None, groups: object = None
    ) -> Iterator[tuple[Indices, Indices]]:
        """Yield the indices of all snapshots, once, for fitting and for scoring."""
        n_snapshots = X.shape[0] if hasattr(X, "shape") else len(X)
        yield np.arange(n_snapshots), np.arange(n_snapshots)

    def get_n_splits(
        self, X: object = None, y: object = None, groups: object = None
    ) -> int:
        """Return 1."""
        return 1
