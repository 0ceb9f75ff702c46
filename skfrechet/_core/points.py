"""The one way in which snapshots are held: as points, in few enough dimensions.

Every statistic depends on the distances between snapshots alone. So any coordinates
with those distances will do, and n snapshots need at most n of them.

References
----------
K. Weinberger, A. Dasgupta, J. Langford, A. Smola and J. Attenberg, "Feature hashing for
large scale multitask learning", ICML 2009. https://arxiv.org/abs/0902.2206
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from sklearn.utils import gen_batches
from sklearn.utils.extmath import randomized_svd

from skfrechet._core.columns import CHUNK_ENTRIES, row_chunks
from skfrechet._core.gram import GRAM_ROUND_OFF, factor, gram_matrix
from skfrechet._embedding.snapshots import to_dense
from skfrechet._utils.memory import check_memory
from skfrechet._utils.parallel import single_threaded_blas
from skfrechet._utils.typing import Floats, Indices, Matrix

NEGLIGIBLE = 1e-6  # a relative spread below this is round-off
TIE = 1e-9  # statistics this close, relatively, differ by round-off alone
LONGEST = 500  # snapshots that are compared with each other at a time
TOO_BIG = (
    "Reduce the rows to a few dozen features with TruncatedSVD or PCA, "
    "or use wider time bins."
)
_LONG = 1000  # snapshots; up to here their Gram matrix is cheap
# A longer sequence gets so many coordinates in all, or so many for each of its entries,
# and each snapshot a number within this range.
_ROOM, _ROOM_PER_ENTRY, _WIDTHS = 2**23, 32, (256, 2048)
_GOLDEN = (5**0.5 - 1) / 2


class Points:
    """One row of coordinates for each snapshot, about any origin.

    Squared distances up to ``round_off`` count as zero.
    """

    def __init__(self, rows: Floats, round_off: float = 0.0) -> None:
        self.rows, self.round_off = rows, round_off

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: Indices | slice) -> "Points":
        return Points(self.rows[which], self.round_off)

    def cut(self, start: int, stop: int) -> "Points":
        return self if stop - start == len(self) else self.take(slice(start, stop))

    def block_means(self, size: int) -> "Points":
        """Return the mean of each whole run of ``size`` points."""
        count, width = len(self) // size, self.rows.shape[1]
        blocks = self.rows[: count * size].reshape(count, size, width)
        return Points(blocks.mean(axis=1, dtype=float), self.round_off)

    def centred(self, dtype: type | None = None) -> Floats:
        """Return the rows less their mean. A constant column becomes exactly 0."""
        rows = np.subtract(self.rows, self.rows[0], dtype=dtype)
        rows -= np.full(len(rows), 1 / len(rows), rows.dtype) @ rows
        return rows

    @cached_property
    def norms(self) -> Floats:
        """The squared distance of each point to the mean."""
        return squared_lengths(self.centred())

    @property
    def variance(self) -> float:
        return float(self.norms.mean())

    @property
    def is_constant(self) -> bool:
        return self.variance <= self.round_off

    def squared_steps(self, lag: int = 1) -> Floats:
        """Return |x[t + lag] - x[t]|^2, with round-off set to zero."""
        squares = squared_lengths(self.rows[lag:] - self.rows[:-lag])
        return np.where(squares > self.round_off, squares, 0)

    def inner_products(self) -> Floats:
        """Return the Gram matrix of the centred points."""
        check_gram_fits(len(self))
        rows = self.centred(float)
        return rows @ rows.T

    def distances(self) -> Floats:
        """Return those between all points, with round-off set to zero."""
        squares = self.inner_products()
        norms = squares.diagonal().copy()
        squares *= -2
        squares += norms
        squares += norms[:, None]
        squares[squares <= max(self.round_off, GRAM_ROUND_OFF * norms.max())] = 0
        return np.sqrt(squares, out=squares)

    def prefix_norms(self) -> Floats:
        """Return |x[0] + ... + x[k - 1]|^2 of the centred points, for k from 0 to n."""
        sums = self.centred()
        return np.r_[0, squared_lengths(np.cumsum(sums, axis=0, out=sums))]

    def split_gains(self) -> Floats:
        """Return the fall in the sum of squares from a split at each k from 0 to n."""
        n, k = len(self), np.arange(len(self) + 1)
        return self.prefix_norms() * n / np.maximum(k * (n - k), 1)

    def main_axes(self, count: int) -> Floats:
        """Return the positions along up to ``count`` principal axes."""
        if self.is_constant:
            return np.zeros((len(self), 0))
        # The random start lies on the side of time, so any coordinates give one result.
        with single_threaded_blas():
            _, sizes, paths = randomized_svd(
                self.centred().T, count, n_iter=3, transpose=False, random_state=0
            )
        is_real = sizes > 30 * NEGLIGIBLE * sizes[0]
        return np.multiply(paths[is_real].T, sizes[is_real], dtype=float)

    def sample(self) -> "Points":
        """Return all, or of many points enough to estimate their covariance."""
        return (
            self
            if len(self) <= LONGEST
            else self.take(spread_sample(len(self), LONGEST // 2))
        )

    def covariance_energy(self) -> float:
        """Return the unbiased estimate of tr(Sigma^2), for the covariance Sigma.

        It is the mean square of the inner products, less their row effects.
        """
        n, rows = len(self), self.centred(float)
        gram = rows.T @ rows if n > rows.shape[1] else rows @ rows.T
        total, norms = np.vdot(gram, gram), squared_lengths(rows)
        energy = total - n / (n - 2) * np.square(norms).sum()
        energy += norms.sum() ** 2 / ((n - 1) * (n - 2))
        if self.is_constant or energy <= NEGLIGIBLE**2 * total:
            return 0.0
        return float(energy / (n * (n - 3)))


def points_of(
    rows: Matrix, scales: Floats | float, round_off: float, *, exact: bool = False
) -> Points:
    """Return ``rows / scales`` as points."""
    held = coordinates(rows, scales, exact=exact)
    if held.dtype == np.float32 or held.shape[1] < rows.shape[1]:  # digits were lost
        error = GRAM_ROUND_OFF * (10 if held.dtype == np.float32 else 1)
        round_off = max(round_off, error * squared_lengths(held).max())
    return Points(held, round_off)


def coordinates(
    rows: Matrix, scales: Floats | float, *, centre: bool = True, exact: bool = False
) -> Floats:
    """Return dense rows with the distances of ``rows / scales``.

    With ``centre`` they lie about one of their own, and else about the same origin.
    Unless ``exact``, a long sequence is held in bounded room: in single precision if it
    is large, and with several features in one column if it is wide.
    """
    n, width = rows.shape
    exact = exact or n <= _LONG
    if exact and width > n:
        check_gram_fits(n)
        return factor(gram_matrix(rows, scales, centre=centre))

    room = min(_ROOM, _ROOM_PER_ENTRY * rows.size)
    count = width if exact else min(width, int(np.clip(room // n, *_WIDTHS)))
    is_single = not exact and n * count > _ROOM // 8
    check_memory(5 * 8 * n * count, f"Holding {n:,} snapshots", TOO_BIG)
    held = np.empty((n, count), np.float32 if is_single else float)
    factors = np.broadcast_to(1 / scales, width)
    if count == width and not sparse.issparse(rows):
        origin = rows[0].astype(float) * centre
        for chunk in row_chunks(held):
            np.multiply(rows[chunk] - origin, factors, out=held[chunk])
        return held
    fold = _hashing(factors, count)
    origin = to_dense(rows[[0]] @ fold) * centre
    step = 1 + CHUNK_ENTRIES // max(rows.size // n, count, 1)
    for chunk in gen_batches(n, step):
        held[chunk] = to_dense(rows[chunk] @ fold) - origin
    return held


def _hashing(factors: Floats, count: int) -> Matrix:
    """Return the matrix that deals the features to so many columns, with random signs.

    Squared distances stay right in expectation, and exact if each has its own column.
    """
    rng, width = np.random.default_rng(0), len(factors)
    signed, columns = rng.choice([-1, 1], width) * factors, rng.permutation(width)
    parts = signed, columns % max(count, 1), np.arange(width + 1)
    return sparse.csr_array(parts, shape=(width, count))


def check_gram_fits(n: int) -> None:
    if n > _LONG:
        check_memory(5 * 8 * n**2, f"The Gram matrix of {n:,} snapshots", TOO_BIG)


def squared_lengths(rows: Floats) -> Floats:
    return np.einsum("tf,tf->t", rows, rows).astype(float, copy=False)


def spread_sample(n: int, count: int) -> Indices:
    """Return about ``count`` of n places. Evenly spaced ones could share a phase."""
    if count >= n:
        return np.arange(n)
    return np.unique((np.arange(count) * _GOLDEN % 1 * n).astype(np.intp))


def first_peak(values: Floats) -> int:
    """Return the index of the maximum, without letting round-off break a tie."""
    return int(np.argmax(values >= values.max() - TIE * abs(values.max())))


def running_sums(values: Floats) -> Floats:
    """Return cumulative sums along each row, with a 0 in front."""
    sums = np.empty((len(values), values.shape[1] + 1))
    sums[:, 0] = 0
    if values.shape[1] < 256:
        np.cumsum(values, axis=1, out=sums[:, 1:])
    else:  # NumPy lets other threads run during a few long sums only if they are one
        through = np.cumsum(values).reshape(values.shape)
        carried = np.append(0, through[:-1, -1])
        np.subtract(through, carried[:, None], out=sums[:, 1:])
    return sums
