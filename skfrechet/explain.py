"""Which nodes and links account for each change."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._detection.data.observations import Rows
from skfrechet._detection.data.validation import check_rows
from skfrechet._embedding.sketch import link_shifts
from skfrechet._embedding.transformer import SPDLogEuclideanTransformer
from skfrechet._embedding.triangle import node_pairs
from skfrechet._utils.checks import check_count, require
from skfrechet._utils.extras import import_extra
from skfrechet._utils.pipeline import find_transformer, fitted_steps
from skfrechet._utils.text import printable
from skfrechet._utils.typing import Floats, Indices, Matrix

__all__ = ["Explanation", "explain_changes"]

_ROUND_OFF, _SINGLE_ROUND_OFF = 1e-12, 1e-5
_LEADING = 16  # nodes of a sketch whose links are worked out


@dataclass(frozen=True, eq=False)
class Explanation:
    """The shift in the mean matrix logarithm at one change, taken apart.

    Attributes
    ----------
    change_point : int
        The 0-based index of the first snapshot after the change.
    nodes : DataFrame
        ``node``, ``share`` and ``direction``, largest share first. A node's share is
        that of its row in the squared shift, where the diagonal counts only as far
        as it exceeds its noise; those of all nodes sum to 1. The direction is
        "stronger" if it became more connected, "weaker" if less, and "rewired" if
        only its partners changed. For SPD input it follows the diagonal of the
        logarithm, which rises with variance and falls with correlation.
    links : DataFrame
        ``source``, ``target``, ``share`` and ``direction``, largest share first.
        Links have no direction of travel here, and their shares sum to less than 1:
        the rest is on the diagonal. For signed graphs and SPD input, "stronger"
        means more positive.
    """

    change_point: int
    nodes: Any
    links: Any

    def __repr__(self) -> str:
        tables = (
            t.map(lambda v: printable(v) if isinstance(v, str) else v).to_string(
                index=False, float_format="%.3f"
            )
            for t in (self.nodes, self.links)
        )
        return "\n\n".join([f"Change at {self.change_point}", *tables])


def explain_changes(
    pipeline: Any, snapshots: Any = None, *, nodes: Any = None, top: int | None = 10
) -> list[Explanation]:
    """Name the nodes and links that account for the mean shift at each change.

    Parameters
    ----------
    pipeline : fitted Pipeline or search
        It holds a transformer and ends in a detector.
    snapshots : sequence of snapshots, default=None
        Those that the transformer was fitted on. The logarithm also ties nodes that
        are only linked through others; with the snapshots, such pairs are left out
        of ``links``. They are required if a step such as PCA precedes the detector,
        and for any links at all from a sketch.
    nodes : sequence of shape (n_nodes,), default=None
        Names for the nodes, in the order of the transformer's ``nodes_``. The constant
        channel of `snapshots_from_signal` needs none, and is never listed.
    top : int or None, default=10
        The number of nodes, and of links, to list; None for all that moved.

    Returns
    -------
    explanations : list of Explanation
        One for each of ``change_points_``.

    Notes
    -----
    Time and memory are in proportion to the stored entries of the segments' means.
    A change in variance alone has no mean shift to explain; see ``summary``.

    From a sketch, the shares are estimates. Its links are those of the 16 leading
    nodes at most, from up to eight snapshots on each side.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skfrechet import FrechetChangePointDetector
    >>> before = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    >>> after = [[0, 9, 1], [9, 0, 1], [1, 1, 0]]
    >>> pipeline = make_pipeline(
    ...     SPDLogEuclideanTransformer(), FrechetChangePointDetector(random_state=0)
    ... ).fit([before] * 10 + [after] * 10)
    >>> explain_changes(pipeline, nodes=["Ann", "Bo", "Cy"], top=1)[0].links.round(2)
      source target  share direction
    0    Ann     Bo    0.5  stronger
    """
    check_count("top", top, 1, optional=True)
    *steps, detector = fitted_steps(pipeline)
    transformer = find_transformer(steps)
    if transformer is None:
        raise TypeError("Expected a Pipeline that holds an SPDLogEuclideanTransformer.")
    names = _node_names(transformer, nodes)

    n = len(detector.labels_)
    bounds = np.array([0, *detector.change_points_, n])
    matrices = None
    if snapshots is not None:
        matrices = transformer._read(snapshots)
        require(len(matrices) == n, "snapshots", len(matrices), f"the {n} seen at fit")
    if transformer is steps[-1]:
        moments = detector.segment_means_, detector._mean_squares
    elif snapshots is None:
        raise ValueError(
            f"The detector saw only the output of {type(steps[-1]).__name__}. Pass "
            "the snapshots too: explain_changes(pipeline, snapshots)."
        )
    else:
        moments = Rows(check_rows(transformer.transform(snapshots))).means(bounds)
    if transformer.n_probes_:
        return [
            _explain_sketch(transformer, names, moments, bounds, i, matrices, top)
            for i in range(len(bounds) - 2)
        ]
    means, squares = map(sparse.csr_array, moments)

    sign = 1 if transformer.input_kind_ == "spd" else -1  # a Laplacian negates links
    explanations = []
    for i, point in enumerate(detector.change_points_):
        sides = slice(i, i + 2)
        first, second, shift, shares = _shift(
            means[sides], squares[sides], np.diff(bounds)[sides], len(names)
        )
        is_link = (first != second) & (shares > 0)
        owner = second
        if transformer._has_constant:  # a channel's tie to it is that channel's level
            is_level = second == len(names) - 1
            is_link &= ~is_level
            shares = np.where(first == len(names) - 1, 0, shares)
            shares /= shares.sum() or 1
            owner = np.where(is_level, first, second)
        if matrices is not None:
            is_link &= _are_linked(matrices[bounds[i] : bounds[i + 2]], first, second)
        links = {"source": names[first[is_link]], "target": names[second[is_link]]}
        explanations.append(
            Explanation(
                int(point),
                _node_table(names, first, second, owner, shift, shares, top),
                _table(links, shares[is_link], sign * shift[is_link], top),
            )
        )
    return explanations


def _node_names(transformer: Any, nodes: Any) -> np.ndarray:
    names = transformer.nodes_ if nodes is None else np.fromiter(nodes, dtype=object)
    if transformer._has_constant and len(names) == len(transformer.nodes_) - 1:
        names = np.fromiter([*names.tolist(), None], dtype=object)
    expected = f"one name for each of the {len(transformer.nodes_)} nodes"
    require(len(names) == len(transformer.nodes_), "nodes", len(names), expected)
    return names


def _shift(
    means: Matrix, squares: Matrix, lengths: Indices, n_nodes: int
) -> tuple[Indices, Indices, Floats, Floats]:
    """Return the node pairs whose mean moved, how far, and the share of each."""
    shift = means[1:2] - means[0:1]
    first, second = node_pairs(shift.indices, n_nodes)
    energy = shift.data**2

    own = first == second
    mean, square = (_entries(m, shift.indices[own]) for m in (means, squares))
    energy[own] -= _diagonal_noise(mean, square, lengths, n_nodes)

    energy[energy <= (_ROUND_OFF * np.abs(means.data).max(initial=0)) ** 2] = 0
    return first, second, shift.data, energy / (energy.sum() or 1)


def _diagonal_noise(
    means: Floats, squares: Floats, lengths: Indices, n_nodes: int
) -> Floats:
    """Return the squared shift that noise could give the noisiest of all nodes.

    A diagonal entry follows its node's degree, and is far noisier than the others.
    Only what exceeds this counts.
    """
    noise = (1 / np.maximum(lengths - 1, 1)) @ np.maximum(squares - means**2, 0)
    return 2 * np.log(20 * n_nodes) * noise


def _explain_sketch(
    transformer: SPDLogEuclideanTransformer,
    names: np.ndarray,
    moments: tuple[Floats, Floats],
    bounds: Indices,
    i: int,
    matrices: list[Matrix] | None,
    top: int | None,
) -> Explanation:
    means, squares = (m[i : i + 2].reshape(2, len(names), -1) for m in moments)
    shift, lengths = means[1] - means[0], np.diff(bounds[i : i + 3])
    noise = _diagonal_noise(means[..., 0], squares[..., 0], lengths, len(names))
    energy = np.square(shift[:, 1:]).sum(axis=1) + np.maximum(
        shift[:, 0] ** 2 - noise, 0
    )
    energy[energy <= _SINGLE_ROUND_OFF**2] = 0
    total, moved = energy.sum() or 1, np.flatnonzero(energy)
    nodes = _table({"node": names[moved]}, energy[moved] / total, shift[moved, 0], top)

    leading = moved[
        np.argsort(-energy[moved], kind="stable")[: min(top or _LEADING, _LEADING)]
    ]
    first: Indices = leading[:0]
    second, change = first, np.zeros(0)
    if matrices is not None and len(leading):
        sides = (
            matrices[bounds[i] : bounds[i + 1]],
            matrices[bounds[i + 1] : bounds[i + 2]],
        )
        first, second, change = link_shifts(sides, transformer._log_map, leading)
    links = {"source": names[first], "target": names[second]}
    return Explanation(
        int(bounds[i + 1]), nodes, _table(links, 2 * change**2 / total, -change, top)
    )


def _entries(rows: Matrix, columns: Indices) -> Floats:
    """Return ``rows[:, columns]``, without SciPy's workspace as wide as a row."""
    values = np.zeros((rows.shape[0], len(columns)))
    for out, (first, last) in zip(values, pairwise(rows.indptr), strict=True):
        stored = np.append(rows.indices[first:last], rows.shape[1])
        places = np.searchsorted(stored, columns)
        found = stored[places] == columns
        out[found] = rows.data[first + places[found]]
    return values


def _are_linked(matrices: list[Matrix], first: Indices, second: Indices) -> np.ndarray:
    n_nodes = matrices[0].shape[0]
    linked = []
    for matrix in matrices:
        ends = np.sort(np.array(matrix.nonzero(), dtype=np.int64), axis=0)
        linked.append(ends[0] * n_nodes + ends[1])
    return np.isin(first * n_nodes + second, np.concatenate(linked), kind="sort")


def _node_table(
    names: np.ndarray,
    first: Indices,
    second: Indices,
    owner: Indices,
    shift: Floats,
    shares: Floats,
    top: int | None,
) -> Any:
    ends, on_diagonal = np.concatenate([first, owner]), first == second
    totals = np.bincount(ends, np.tile(shares / 2, 2), minlength=len(names))
    growth = np.zeros(len(names))
    growth[first[on_diagonal]] = shift[on_diagonal]
    moved = totals > 0
    return _table({"node": names[moved]}, totals[moved], growth[moved], top)


def _table(
    labels: dict[str, np.ndarray], shares: Any, growth: Floats, top: int | None
) -> Any:
    pandas = import_extra("pandas", "skfrechet.explain")
    order = np.argsort(-shares, kind="stable")[:top]
    words = np.array(["weaker", "rewired", "stronger"])
    return pandas.DataFrame(
        {name: values[order] for name, values in labels.items()}
        | {
            "share": shares[order],
            "direction": words[np.sign(growth[order]).astype(int) + 1],
        }
    )
