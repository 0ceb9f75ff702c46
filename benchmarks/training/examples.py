"""From a seed to what the scorer reads, by the same steps as in the detector."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from features import features, signal
from graphs import Network
from habits import Change, Plot, between, draw_changes
from numpy.random import Generator
from scipy import fft

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet._core.periods import periods_of
from skfrechet._core.robust import SHORTEST
from skfrechet._detection.detect import look_at, observe
from skfrechet._detection.settings import Settings
from skfrechet._detection.steps import BLOCK
from skfrechet._detection.views import views_of
from skfrechet._embedding.triangle import node_pairs
from skfrechet._scorer.contrasts import contrasts
from skfrechet._scorer.network import AROUND, NEAR

# The lengths of the examples, and their shares. A batch has one length.
LENGTHS = {
    12: 3,
    17: 4,
    25: 6,
    40: 10,
    60: 15,
    90: 18,
    128: 19,
    170: 13,
    230: 8,
    320: 4,
}
SHARE_WITHOUT_CHANGE = 0.33
_DEFAULTS = Settings.of(FrechetChangePointDetector())
_LONGEST_RAMP = 8  # snapshots; a slower change is dated by its start


class Example(NamedTuple):
    inputs: np.ndarray
    are_graphs: bool
    targets: np.ndarray  # one row for each output of the network


def graph_rows(plot: Plot) -> np.ndarray:
    rng, graphs = plot.rng, Network(plot).simulate()
    transformer = SPDLogEuclideanTransformer(
        input_kind="adjacency",
        normalized=rng.random() < 0.03,
        roles=graphs.shape[1] <= 32 and rng.random() < 0.05,
    )
    rows = transformer.fit_transform(graphs)
    if graphs.shape[1] >= 24 and rng.random() < 0.1:
        return sketched(rng, rows)
    if graphs.shape[1] >= 24 and rng.random() < 0.07:
        return rows - rows.mean(axis=0)  # the detector then takes them for features
    return rows


def signal_rows(plot: Plot) -> np.ndarray:
    return SPDLogEuclideanTransformer(input_kind="spd").fit_transform(signal(plot))


class Source(NamedTuple):
    rows: Callable[[Plot], np.ndarray]
    share: float
    calm: float  # the share of its sequences that are barred from habits
    overlapping: float  # the share that are rolling windows
    widest: int  # of those windows


SOURCES = (
    Source(graph_rows, share=0.54, calm=0.14, overlapping=0.02, widest=40),
    Source(features, share=0.27, calm=0.2, overlapping=0.06, widest=130),
    Source(signal_rows, share=0.19, calm=0.15, overlapping=0.32, widest=130),
)


def draw_windows(
    rng: Generator, source: Source, n: int, changes: list[Change], block: int
) -> tuple[np.ndarray, Plot, list[Change]]:
    """Return the rows of overlapping windows, and their changes counted in blocks."""
    width = int(between(rng, 2 * block, source.widest))
    starts = np.array([first for first, _ in changes], dtype=int)
    starts = starts[np.diff(starts, prepend=-n - width) > 3 + width // block].tolist()
    jumps = [(2 * width + block * start,) * 2 for start in starts]
    plot = Plot(rng, 2 * width + block * n, jumps, width, calm=0.7)
    ramp = min(3 * width // (4 * block), _LONGEST_RAMP)
    return source.rows(plot)[2 * width :], plot, [(t, t + ramp) for t in starts]


def sketched(rng: Generator, rows: np.ndarray) -> np.ndarray:
    """Return what the transformer's sketch comes to, from exact rows; it is faster."""
    size, count = math.isqrt(2 * rows.shape[1]), rng.choice([8, 16])
    first, second = node_pairs(np.arange(rows.shape[1]), size)
    logs = np.zeros((len(rows), size, size))
    logs[:, first, second] = rows / np.where(first == second, 1, 2**0.5)
    logs[:, second, first] = logs[:, first, second]
    signs = rng.choice([-1.0, 1.0], (size, count))
    turned = fft.dct(logs @ signs * signs, norm="ortho") / count**0.5
    return turned.reshape(len(rows), -1).astype(np.float32)


def example(seed: list[int], *, may_change: bool = True) -> Example | None:
    """Return one example; None if it has too few lively snapshots."""
    rng, shares = np.random.default_rng(seed), np.array(list(LENGTHS.values()))
    n = int(rng.choice(list(LENGTHS), p=shares / shares.sum()))
    has_changes = may_change and rng.random() > SHARE_WITHOUT_CHANGE
    changes, block = draw_changes(rng, n) if has_changes else [], 1
    source = SOURCES[rng.choice(len(SOURCES), p=[each.share for each in SOURCES])]
    if rng.random() < source.overlapping:
        if source.rows is not graph_rows and 40 <= n <= 170 and rng.random() < 0.45:
            block = BLOCK  # as the detector reads a long sequence
        rows, plot, changes = draw_windows(rng, source, n, changes, block)
    else:
        plot = Plot(rng, n, changes, 1, source.calm)
        rows, changes = source.rows(plot), plot.changes

    observations, aspects = look_at(observe(rows, _DEFAULTS), _DEFAULTS)
    periods = periods_of(aspects) if plot.has_cycle and block == 1 else ()
    views = views_of(observations.whole, aspects, periods)
    seen = [points.block_means(block) for points in views.points]
    n = max((length for length in LENGTHS if length <= len(seen[0])), default=0)
    if n == 0 or observations.whole.is_constant:
        return None
    distances = [points.cut(0, n).distances() for points in seen]
    inputs = contrasts(distances, views.are_graphs).astype(np.float16)
    changes = views.kept.searchsorted(changes).tolist()
    return Example(inputs, views.are_graphs, targets(n, changes))


def targets(n: int, changes: list[Change]) -> np.ndarray:
    at, near, around, gradual = rows = np.zeros((4, n), np.float32)
    for first, last in changes:
        third = (last - first) // 3
        at[first : last + 1] += 1 / (last - first + 1)
        for target, reach in (around, AROUND), (near, NEAR):
            span = slice(max(first + third - reach, 0), last - third + reach + 1)
            target[span] = 1
        gradual[span] = last - first >= SHORTEST
    return rows.clip(0, 1)
