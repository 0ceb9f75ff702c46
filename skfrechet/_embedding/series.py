"""The logarithm of a Laplacian times a few vectors, by a Chebyshev series.

It takes only sparse products. Their number grows like the root of the largest
eigenvalue over ``eps``.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft, sparse
from scipy.sparse.linalg import ArpackError, eigsh

from skfrechet._embedding.spectral import LogMap, graph_laplacian, normalize, regularize
from skfrechet._utils.spelling import argument
from skfrechet._utils.typing import Floats, Matrix

# With this many terms for each unit of steepness, the logarithm of an eigenvalue is off
# by at most 0.2, and that only beside eps, where the function has a corner.
_TERMS = 2.5
_FEWEST_TERMS, _MOST_TERMS = 24, 50_000
_SINGLE_RANGE = 1e4  # of eigenvalues, in units of eps, that single precision resolves
_HUB = 10  # times the median degree
_BAND, _MOST_BANDS = 2**17, 8  # rows; each band costs a pass over all the vectors
_RUNGS = 4  # the ends of the spectrum are rounded outwards, to so many in an octave


def symmetric_laplacian(matrix: Matrix, log_map: LogMap) -> tuple[Matrix, bool]:
    """Return it in units of eps, and whether it is sure to have no negative part."""
    matrix = sparse.csr_array(matrix).astype(float, copy=False)
    if log_map.kind == "adjacency":
        matrix = graph_laplacian(matrix)
    is_dominant = log_map.kind == "adjacency"
    if log_map.normalized:
        matrix = normalize(matrix)
    # A symmetric matrix, and almost no other, acts alike from both sides.
    probe = np.cos(np.arange(matrix.shape[0]) ** 2.0)
    left, right = probe @ matrix, matrix @ probe
    if np.abs(left - right).max() > 1e-12 * np.abs(right).max():
        matrix, is_dominant = (matrix + matrix.T).tocsr() / 2, False
    return matrix * (1 / log_map.eps), is_dominant


def log_times(matrix: Matrix, log_map: LogMap, vectors: np.ndarray) -> np.ndarray:
    """Return log(L) @ vectors, for the regularized Laplacian L of a snapshot."""
    laplacian, is_dominant = symmetric_laplacian(matrix, log_map)
    result = vectors * np.float32(math.log(log_map.eps))
    active = np.flatnonzero(np.diff(laplacian.indptr))
    if len(active) == 0:
        return result
    rows: slice | np.ndarray = slice(None)
    if 4 * len(active) < 3 * len(vectors):  # the series is exact for the others anyway
        laplacian, rows = laplacian[active][:, active], active
    hubs, inputs = _Hubs.of(laplacian) if is_dominant else None, vectors[rows]
    if hubs:
        laplacian, inputs = hubs.shrink(laplacian), hubs.ties * inputs
    high = _rung(max(_largest_bound(laplacian), 2))
    for low in [0.0] if is_dominant else _lower_ends(laplacian):
        terms = coefficients(low, high, log_map.regularization)
        series = chebyshev_sum(laplacian, low, high, terms, inputs)
        if series is not None:
            result[rows] += hubs.restore(series, vectors[rows]) if hubs else series
            return result
    raise FloatingPointError("The series for the logarithm diverged.")


@dataclass(frozen=True)
class _Hubs:
    """Nodes of a degree so high that each is nearly an eigenvector by itself.

    Scaling a hub's row and column down leaves its Schur complement, and so the rest of
    the spectrum, almost as it is. The series then needs only the lower degree, and the
    hub's own entries are put back from first-order perturbation theory.
    """

    cap: float
    excess: Floats  # each node's degree over the cap, at least 1

    @classmethod
    def of(cls, laplacian: Matrix) -> "_Hubs | None":
        degrees = laplacian.diagonal()
        cap = _HUB * max(float(np.median(degrees[degrees > 0])), 1)
        while (is_hub := degrees > cap).any():
            # A node that is mostly tied to other hubs is no eigenvector.
            among = (abs(laplacian) @ is_hub - degrees)[is_hub] / degrees[is_hub]
            if among.max() <= 0.5:
                return cls(cap, np.maximum(degrees / cap, 1))
            cap *= 2
        return None

    @cached_property
    def ties(self) -> np.ndarray:
        """The size of a hub's links in the logarithm, over that once it is scaled."""
        ratios = (1 + np.log(self.excess) / math.log(_HUB)) / np.sqrt(self.excess)
        return ratios.astype(np.float32)[:, None]

    def shrink(self, laplacian: Matrix) -> Matrix:
        scale = sparse.diags_array(self.excess**-0.5)
        return sparse.csr_array(scale @ laplacian @ scale)

    def restore(self, series: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        own = np.log(self.cap * self.excess)[:, None] - self.ties**2 * math.log(
            self.cap
        )
        return self.ties * series + own.astype(np.float32) * vectors


def chebyshev_sum(
    matrix: Matrix, low: float, high: float, terms: Floats, vectors: np.ndarray
) -> np.ndarray | None:
    """Return the series times the vectors; None if an eigenvalue lay out of range."""
    kind = np.float32 if high - low <= _SINGLE_RANGE else np.float64
    shift = sparse.eye_array(matrix.shape[0], format="csr") * ((high + low) / 2)
    doubled = sparse.csr_array(matrix - shift)
    doubled.data = (doubled.data * (4 / (high - low))).astype(kind)
    bands = _bands(doubled)
    terms, previous = terms.astype(kind), vectors.astype(kind)
    current = np.concatenate([band @ previous for _, band in bands]) / 2
    total = terms[0] * previous + terms[1] * current
    with np.errstate(over="ignore", invalid="ignore"):
        for term in terms[2:]:
            for rows, band in bands:
                product = band @ current
                following = np.subtract(product, previous[rows], out=previous[rows])
                total[rows] += np.multiply(following, term, out=product)
            previous, current = current, previous
        # Within its range, no Chebyshev polynomial makes a vector longer.
        is_bounded = np.square(current).sum() <= 1.01 * np.square(vectors).sum()
    return total if is_bounded else None


def _bands(matrix: Matrix) -> list[tuple[slice, Matrix]]:
    """Cut a symmetric CSR matrix into bands of rows, each stored by columns.

    A band's product reads the vectors in order, and adds into a result that fits in the
    processor's cache. At a million nodes that is three times as fast as jumping about.
    """
    n_nodes = matrix.shape[0]
    if n_nodes <= 2 * _BAND:
        return [(slice(None), matrix.T)]
    step = max(_BAND, math.ceil(n_nodes / _MOST_BANDS))
    cuts = [slice(first, first + step) for first in range(0, n_nodes, step)]
    return [(rows, matrix[:, rows].T) for rows in cuts]


@lru_cache(maxsize=32)
def coefficients(low: float, high: float, regularization: str) -> Floats:
    """Return the series of the regularized logarithm, for eps = 1."""
    steepness = math.sqrt((1 - low) * high)
    count = max(math.ceil(_TERMS * steepness), _FEWEST_TERMS)
    if count > _MOST_TERMS:
        raise ValueError(
            f"The eigenvalues of a snapshot span {high - low:.2g} times eps, so its "
            f"sketch would take {count:,} products. Use a larger eps, "
            f"{argument('normalized', True)}, or the logarithm of the weights."
        )
    points = np.cos(np.pi * (np.arange(8 * count) + 0.5) / (8 * count))
    values = np.log(
        regularize(low + (points + 1) / 2 * (high - low), 1, regularization)
    )
    terms = fft.dct(values)[:count] / len(points)
    terms[0] /= 2
    # Every component has the eigenvalue 0, so a narrow bump makes it exact there.
    zero, orders = -(high + low) / (high - low), np.arange(count)
    bump = np.cos(orders * math.acos(zero)) * (1 - orders / count)
    bump[0] /= 2
    return terms - bump * chebyshev.chebval(zero, terms) / chebyshev.chebval(zero, bump)


def _largest_bound(matrix: Matrix) -> float:
    """Bound the eigenvalues' size, by the ratios of Collatz and Wielandt."""
    magnitudes, weights, bound = abs(matrix), np.ones(matrix.shape[0]), math.inf
    for _ in range(4):
        image = magnitudes @ weights
        bound = min(bound, float((image / weights).max()))
        weights = image / image.max() + 1e-9
    return bound


def _lower_ends(matrix: Matrix) -> list[float]:
    """Return an estimate of the least eigenvalue, then a bound that always holds."""
    diagonal = matrix.diagonal()
    sure = float((diagonal + np.abs(diagonal) - abs(matrix).sum(axis=1)).min())
    if sure > -1e-9:
        return [0.0]
    ends = [sure]
    try:
        start = np.cos(np.arange(len(diagonal)) ** 2.0) + 1
        least = eigsh(matrix, 1, which="SA", v0=start, tol=0.01, maxiter=50)[0][0]
        ends.insert(0, max(1.1 * min(least, 0) - 0.25, sure))
    except (ArpackError, TypeError):  # no convergence, or too small a matrix
        pass
    return [-_rung(-end) for end in ends]


def _rung(value: float) -> float:
    return 2 ** (math.ceil(_RUNGS * math.log2(value * (1 + 1e-4))) / _RUNGS)
