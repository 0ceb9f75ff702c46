"""Features that come and go, as the entries of people who join and leave do."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from skfrechet._detection.evidence.drift import MIN_LENGTH
from skfrechet._utils.typing import Matrix

_SAME = 1e-6  # of a feature's largest value; single precision is rounded finer
_SAMPLE_ENTRIES = 2**18
_CHUNK_ENTRIES = 2**21
_LASTING = 3  # snapshots; a shorter absence is only passing
_SMALL_STEP = 0.4  # of the net change in who is there; one wave of arrivals has 1


def has_turnover(rows: Matrix | None) -> bool:
    """Tell whether features come and go for long, and a few at a time.

    Then one step changes little of who is there, against a quarter of the sequence.
    """
    if rows is None or rows.shape[0] < MIN_LENGTH or rows.shape[1] == 0:
        return False
    n, width = rows.shape
    count = min(max(_SAMPLE_ENTRIES // n, 8), width)
    sample = rows[:, np.linspace(0, width - 1, count).astype(np.intp)]
    values, is_continuous = _from_rest(sample)
    present = values[:, is_continuous].toarray() != 0
    # The lower quartile passes over one mass departure.
    net = np.quantile((present[n // 4 :] != present[: -(n // 4)]).sum(axis=1), 0.25)
    if (present[1:] != present[:-1]).sum(axis=1).mean() >= _SMALL_STEP * net:
        return False
    spells = sliding_window_view(present, _LASTING, axis=0).sum(axis=-1)
    lasting = (np.abs(spells[_LASTING:] - spells[:-_LASTING]) == _LASTING).sum(axis=1)
    sizes = np.repeat(lasting, lasting)  # of the step in which each one came or went
    return bool(sizes.size and np.median(sizes) < _SMALL_STEP * net)


def fill_absences(rows: Matrix) -> Matrix:
    """Give each absent feature its usual value, and call that value 0."""

    def fill(part: Matrix) -> Matrix:
        values, is_continuous = _from_rest(part)
        counts = np.diff(values.indptr)
        usual = values.sum(axis=0) / counts.clip(1) * is_continuous
        values.data -= np.repeat(usual, counts)
        return values

    if sparse.issparse(rows):
        return fill(rows).tocsr()
    result, step = np.empty_like(rows), max(_CHUNK_ENTRIES // len(rows), 1)
    for first in range(0, rows.shape[1], step):
        part = np.s_[:, first : first + step]
        result[part] = fill(rows[part]).toarray()
    return result


def _from_rest(rows: Matrix) -> tuple[Matrix, np.ndarray]:
    """Measure each feature from where it rests, and tell which repeat no other value.

    A feature rests at 0 or, like the degree of an absent node, at its least value.
    """
    values = sparse.csc_array(rows, dtype=float, copy=True)
    (n, width), counts = values.shape, np.diff(values.indptr)
    feature = np.repeat(np.arange(width), counts)
    least, largest = (v.toarray().ravel() for v in (values.min(0), abs(values).max(0)))
    tolerance = _SAME * largest[feature]
    at_least = np.bincount(feature, values.data - least[feature] <= tolerance, width)
    values.data -= np.where((at_least > 1) & (counts == n), least, 0)[feature]
    values.data[np.abs(values.data) <= tolerance] = 0
    repeats = (np.abs(np.diff(values.data)) <= tolerance[1:]) & (values.data[1:] != 0)
    repeats &= np.diff(feature) == 0
    values.eliminate_zeros()
    return values, np.bincount(feature[1:], repeats, width) == 0
