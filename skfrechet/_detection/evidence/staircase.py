"""Drift, or a few weak changes in independent noise? Likelihoods decide.

Both explanations take the rows for ``dimension`` independent Gaussian series. A gain is
twice the log likelihood ratio to plain noise, with each piece's mean and scale free.
"""

import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import fft

from skfrechet._detection.data.gram import principal_axes
from skfrechet._detection.data.segment import NEGLIGIBLE, RowSegment
from skfrechet._detection.evidence.drift import effective_dimension, step_spectrum
from skfrechet._utils.typing import Floats, Indices

_STRENGTHS = (
    2.0 ** np.arange(-70, 12, 0.5)[:, None]
)  # variances, over that of the noise
_MEMORIES = np.array([0.3, 0.6, 0.8, 0.9, 0.97])[:, None]  # of AR(1) processes
_BANDS = 200
_DIRECTIONS = 3
# The lead that drift needs in the rows, and in any of the four single series.
_MARGIN, _MARGIN_IN_ONE = 11.0, 18.0
# Rows are pulled in beyond this many median squared norms for each dimension.
_FAR, _FAR_IN_ONE = 9.0, 30.0
_APART = range(2, 6)
_ALIKE = 4 / 3  # in independent rows, one sequence in a hundred or so goes beyond this


class View(NamedTuple):
    pieces: list[Floats]  # each is centred, and 0 if it does not vary
    dimension: float
    margin: float


def views(pieces: list[Floats]) -> Iterator[View]:
    """Yield the rows, their spread, and each of their main directions.

    A drift along one line, such as growth, is lost among all the features.
    """
    pieces = [rows - rows.mean(axis=0) for rows in pieces]
    if not any(rows.any() for rows in pieces):
        return
    tamed = _tame(pieces, _FAR / _dimension(pieces))
    yield View(tamed, _dimension(tamed), _MARGIN)
    scatter = reduce(np.add, (rows.T @ rows for rows in tamed))
    axes = principal_axes(scatter)[1][:, :_DIRECTIONS]
    spreads = [np.linalg.norm(rows, axis=1) for rows in pieces]
    for series in spreads, *([rows @ axis for rows in tamed] for axis in axes.T):
        columns = [
            (x - x.mean())[:, None] * (x.std() > NEGLIGIBLE * x.max()) for x in series
        ]
        yield View(_tame(columns, _FAR_IN_ONE), 1.0, _MARGIN_IN_ONE)


def _dimension(pieces: list[Floats]) -> float:
    return effective_dimension([RowSegment(rows.T, 0) for rows in pieces])


def _tame(pieces: list[Floats], far: float) -> list[Floats]:
    """Pull far rows in. In many dimensions, that leaves all with one length."""
    tamed = []
    for rows in pieces:
        norms = np.square(rows).sum(axis=1, keepdims=True)
        if norms.any():
            rows = rows / np.sqrt(norms + far * np.median(norms[norms > 0]))
        tamed.append(rows - rows.mean(axis=0))
    return tamed


def has_lasting_burst(view: View) -> bool:
    """Tell whether two neighbours are more alike than any rows a little apart.

    So few pairs hardly move a likelihood, but they do mislead a permutation test.
    """

    def products(lag: int) -> Floats:
        return np.hstack(
            [np.einsum("tf,tf->t", x[lag:], x[:-lag]) for x in view.pieces]
        )

    return bool(
        products(1).max() > _ALIKE * np.abs(np.hstack([*map(products, _APART)])).max()
    )


def drift_gain(pieces: list[Floats], dimension: float) -> float:
    """Return the gain of the best AR(1) process, walk or smooth path under noise."""
    gains = np.zeros(1)
    for rows in pieces:
        n = len(rows)
        if not np.ptp(rows, axis=0).any():
            continue
        # All are diagonal in the cosine basis, whose high orders are taken in bands.
        edges = np.unique(np.geomspace(1, n, _BANDS).round().astype(np.intp))
        power = np.square(fft.dct(rows, axis=0, norm="ortho")).sum(axis=1)
        power = np.add.reduceat(power, edges[:-1])
        steps = step_spectrum((edges[:-1] + edges[1:] - 1) / 2, n)
        memories = (1 - _MEMORIES**2) / ((1 - _MEMORIES) ** 2 + _MEMORIES * steps)
        shapes = np.vstack([memories, 1 / steps, 1 / steps**2])
        spectra = 1 + _STRENGTHS * shapes[:, None]
        misfits = (1 / spectra) @ (power / power.sum())
        gains = gains - (n - 1) * np.log(misfits) - np.log(spectra) @ np.diff(edges)
    return dimension * float(gains.max())


def staircase_gain(rows: Floats, bounds: Indices, dimension: float) -> float:
    """Return the gain of random levels between bounds."""
    n, lengths = len(rows), np.diff(bounds)
    means = np.add.reduceat(rows, bounds[:-1]) / lengths[:, None]
    squares, total = np.square(means).sum(axis=1), np.vdot(rows, rows)
    weights = lengths / (1 + _STRENGTHS * lengths)
    overall = weights.sum(axis=1)
    between = weights @ squares - np.square(weights @ means).sum(axis=1) / overall
    misfits = np.maximum(1 - (lengths @ squares - between) / total, 1e-12)
    volumes = np.log(lengths / weights).sum(axis=1) + np.log(overall / n)
    return float(-dimension * ((n - 1) * np.log(misfits) + volumes).min())


def price(bounds: Indices) -> float:
    """Return what the choice of these cuts, among all of their number, must gain."""
    return 2 * math.log(math.comb(int(bounds[-1]) - 1, len(bounds) - 2))
