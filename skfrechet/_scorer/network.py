"""The trained network, in NumPy: residual blocks of dilated convolutions over time.

The views first go through the same blocks one by one, and then through others together.
`benchmarks/training` has its twin in PyTorch, and makes the file of weights.

References
----------
J. Li, P. Fearnhead, P. Fryzlewicz and T. Wang, "Automatic change-point detection in
time series via deep learning", 2022. https://arxiv.org/abs/2211.03860
"""

from collections.abc import Mapping
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from skfrechet._utils.typing import Floats

# Each block's dilation, and whether it also sees the mean and the maximum over time.
VIEW_BLOCKS = (1, False), (2, True), (4, False)
JOINT_BLOCKS = (1, False), (3, True), (9, False), (1, True), (2, False)
NEAR, AROUND = 2, 7  # snapshots on each side of a cut


class Odds(NamedTuple):
    """Log odds for each cut, in sequences like the simulated ones."""

    at: Floats  # of a change at this very cut
    near: Floats  # of one within NEAR
    around: Floats  # of one within AROUND
    gradual: Floats  # that a near change takes more than three steps


@cache
def trained() -> dict[str, Floats]:
    """Return the weights, each with a first axis for the members of the ensemble."""
    path = resources.files(__package__) / "trained.npz"
    with path.open("rb") as file, np.load(file) as arrays:
        return dict(arrays)


def forward(inputs: Floats, are_graphs: bool, weights: Mapping[str, Floats]) -> Odds:
    """Return the mean of the members' log odds, from the contrasts of one sequence."""

    def linear(name: str, values: Floats) -> Floats:
        bias = weights[f"{name}.bias"][:, None, None]
        return values @ weights[f"{name}.weight"].swapaxes(1, 2)[:, None] + bias

    def block(name: str, values: Floats, dilation: int, sees_all: bool) -> Floats:
        padded = np.pad(values, [(0, 0), (0, 0), (dilation, dilation), (0, 0)])
        taps = padded[:, :, : -2 * dilation], values, padded[:, :, 2 * dilation :]
        inner = linear(f"{name}.mix", np.concatenate(taps, axis=3))
        if sees_all:
            whole = np.concatenate([values.mean(axis=2), values.max(axis=2)], axis=2)
            inner += linear(f"{name}.context", whole[:, :, None])
        return values + linear(f"{name}.out", inner.clip(0))

    # The axes are the member, the view, the cut and the channel.
    values = linear("stem", inputs) + weights["kinds"][:, int(are_graphs), :, None]
    for i, plan in enumerate(VIEW_BLOCKS):
        values = block(f"views.{i}", values, *plan)
    together = np.concatenate(values.clip(0).swapaxes(0, 1), axis=2)[:, None]
    values = linear("graphs" if are_graphs else "features", together)
    for i, plan in enumerate(JOINT_BLOCKS):
        values = block(f"joint.{i}", values, *plan)
    return Odds(*linear("head", values).mean(axis=(0, 1), dtype=float).T)
