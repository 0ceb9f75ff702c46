"""How high the scorer's peaks get in sequences without a change."""

from collections.abc import Mapping

import numpy as np
from examples import Example
from scipy import optimize

from skfrechet._scorer.network import forward
from skfrechet._scorer.peaks import evidence_of, peaks

TAIL = 0.25  # the share of the sequences whose peaks are fitted; only the tail matters


def highest_peak(example: Example, weights: Mapping[str, np.ndarray]) -> list[float]:
    """Return whether it is of graphs, its length, and the log odds of its top peak."""
    odds = forward(example.inputs.astype(np.float32), example.are_graphs, weights)
    return [example.are_graphs, len(odds.at), peaks(odds)[1].max()]


def calibrate(table: np.ndarray) -> np.ndarray:
    """From such rows, return `gumbel_tail` for features and for graphs."""
    return np.array([gumbel_tail(*table[table[:, 0] == k, 1:].T) for k in (0, 1)])


def gumbel_tail(lengths: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Return the parameters of `evidence_of` that have the highest likelihood.

    In that, the lower peaks of each length only count as being lower.
    """
    cutoffs = np.empty(len(heights))
    for length in np.unique(lengths):
        cutoffs[lengths == length] = np.quantile(heights[lengths == length], 1 - TAIL)

    def misfit(calibration: np.ndarray) -> float:
        evidence = evidence_of(heights.clip(cutoffs), lengths, calibration)
        density = (evidence + np.log(calibration[0])) * (heights > cutoffs)
        return float(np.mean(np.exp(-evidence) + density))

    bounds = [(0.1, None)] + [(None, None)] * 3
    return optimize.minimize(misfit, [1, 0, 0, cutoffs.mean()], bounds=bounds).x
