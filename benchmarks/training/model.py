"""The scorer in PyTorch, and how one member of its ensemble is fitted."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import torch
from examples import Example
from torch import Tensor, nn
from torch.nn import functional

from skfrechet._scorer.contrasts import N_VIEWS
from skfrechet._scorer.network import JOINT_BLOCKS, VIEW_BLOCKS

NARROW, WIDE = 32, 48  # channels for one view, and for all together
CUTS_IN_BATCH = 4000
JITTER = 0.05  # noise on the contrasts, so that the network leans on no fine detail

Group = tuple[np.ndarray, ...]  # the fields of the examples of one length


class Block(nn.Module):
    def __init__(self, width: int, dilation: int, sees_all: bool) -> None:
        super().__init__()
        self.dilation = dilation
        self.mix, self.out = nn.Linear(3 * width, width), nn.Linear(width, width)
        self.context = nn.Linear(2 * width, width) if sees_all else None
        nn.init.zeros_(self.out.weight)

    def forward(self, values: Tensor) -> Tensor:
        # With the channels last, a convolution is twice as fast as slices are.
        width, image = values.shape[2], values[:, None].permute(0, 3, 1, 2)
        kernel = self.mix.weight.view(width, 1, 3, width).permute(0, 3, 1, 2)
        shift = {"padding": (0, self.dilation), "dilation": (1, self.dilation)}
        inner = functional.conv2d(image, kernel, self.mix.bias, **shift)
        inner = inner.permute(0, 2, 3, 1)[:, 0]
        if self.context is not None:
            whole = torch.cat([values.mean(1), values.max(1).values], 1)
            inner = inner + self.context(whole)[:, None]
        return values + self.out(inner.relu())


class Scorer(nn.Module):
    """The twin of `skfrechet._scorer.network.forward`."""

    def __init__(self, n_contrasts: int) -> None:
        super().__init__()
        self.stem = nn.Linear(n_contrasts, NARROW)
        self.kinds = nn.Parameter(torch.zeros(2, N_VIEWS, NARROW))
        self.views = nn.Sequential(*(Block(NARROW, *plan) for plan in VIEW_BLOCKS))
        self.graphs = nn.Linear(N_VIEWS * NARROW, WIDE)
        self.features = nn.Linear(N_VIEWS * NARROW, WIDE)
        self.joint = nn.Sequential(*(Block(WIDE, *plan) for plan in JOINT_BLOCKS))
        self.head = nn.Linear(WIDE, 4)
        self.head.bias.data[:] = torch.tensor([-4, -2.5, -1.5, -1])

    def forward(self, inputs: Tensor, are_graphs: Tensor) -> Tensor:
        values = self.stem(inputs) + self.kinds[are_graphs.long()][:, :, None]
        values = self.views(values.flatten(0, 1)).relu().unflatten(0, (-1, N_VIEWS))
        together = values.transpose(1, 2).flatten(2)
        options = self.graphs(together), self.features(together)
        values = torch.where(are_graphs[:, None, None], *options)
        return self.head(self.joint(values)).transpose(1, 2)


def by_length(examples: Iterable[Example | None]) -> list[Group]:
    groups = defaultdict(list)
    for example in examples:
        if example is not None:
            groups[example.targets.shape[1]].append(example)
    lengths = sorted(groups)
    return [tuple(map(np.array, zip(*groups.pop(n), strict=True))) for n in lengths]


def loss(odds: Tensor, targets: Tensor) -> Tensor:
    entropy = functional.binary_cross_entropy_with_logits
    at, near, around, gradual = entropy(odds, targets, reduction="none").unbind(1)
    return (at + 0.6 * near + 0.2 * around + 0.1 * gradual * targets[:, 1]).mean()


def fit_member(groups: list[Group], steps: int, seed: int) -> dict[str, np.ndarray]:
    """Return the weights after so many steps of AdamW, on one thread."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    rng, scorer = np.random.default_rng(seed), Scorer(groups[0][0].shape[-1])
    optimiser = torch.optim.AdamW(scorer.parameters(), weight_decay=0.05, fused=True)
    plan = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 4e-3, total_steps=steps, pct_start=0.06
    )
    cuts = np.array([targets[:, 0].size for *_, targets in groups])
    jitter = JITTER * torch.randn(2 * CUTS_IN_BATCH * N_VIEWS * scorer.stem.in_features)
    for _ in range(steps):
        group = groups[rng.choice(len(groups), p=cuts / cuts.sum())]
        count, _, n = group[2].shape
        chosen = rng.integers(count, size=CUTS_IN_BATCH // n)
        inputs, are_graphs, targets = (torch.from_numpy(x[chosen]) for x in group)
        noise = jitter[rng.integers(len(jitter) // 2) :][: inputs.numel()]
        optimiser.zero_grad()
        loss(scorer(inputs + noise.view_as(inputs), are_graphs), targets).backward()
        nn.utils.clip_grad_norm_(scorer.parameters(), 1)
        optimiser.step()
        plan.step()
    return {name: value.numpy() for name, value in scorer.state_dict().items()}
