"""Remake the scorer's weights and calibration, from simulations alone.

It needs the extra "training" and about 16 GB of memory. Every draw is seeded, but the
last digits of the weights depend on the processor.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from calibration import calibrate, highest_peak
from examples import example
from joblib import Parallel, delayed
from model import Scorer, by_length, fit_member

from skfrechet._scorer.peaks import evidence_of, p_value

ROOT = Path(__file__).parents[2]
# Each set of sequences has seeds of its own.
TRAINING, CALIBRATION, CHECK, STORED = 1, 2, 3, 4
MEMBERS = 2
LEVELS = 0.002, 0.01, 0.05, 0.2

Weights = dict[str, np.ndarray]


def train(count: int, steps: int, n_jobs: int) -> Weights:
    parallel = Parallel(n_jobs, batch_size=25, return_as="generator")
    groups = by_length(parallel(delayed(example)([TRAINING, i]) for i in range(count)))
    jobs = (delayed(fit_member)(groups, steps, seed) for seed in range(MEMBERS))
    members = Parallel(n_jobs)(jobs)
    return {name: np.array([each[name] for each in members]) for name in members[0]}


def change_free_peaks(
    weights: Weights, key: int, count: int, n_jobs: int
) -> np.ndarray:
    def measure(seeds: range) -> list[list[float]]:
        examples = (example([key, i], may_change=False) for i in seeds)
        return [highest_peak(each, weights) for each in examples if each]

    parts = (range(i, min(i + 200, count)) for i in range(0, count, 200))
    return np.vstack(Parallel(n_jobs)(map(delayed(measure), parts)))


def print_levels(table: np.ndarray, calibration: np.ndarray) -> None:
    """Print how often the p-values of further change-free sequences are small."""
    _, lengths, _ = table.T
    p_values = np.array(
        [p_value(evidence_of(h, n, calibration[int(kind)])) for kind, n, h in table]
    )
    print("| sequences | count |", " | ".join(f"p ≤ {a}" for a in LEVELS), "|")
    for name, which in {
        "graphs": table[:, 0] == 1,
        "features and signals": table[:, 0] == 0,
        "12 to 40 snapshots": lengths <= 40,
        "60 to 128": (lengths > 40) & (lengths <= 128),
        "170 to 320": lengths > 128,
    }.items():
        shares = (f"{np.mean(p_values[which] <= level):.3f}" for level in LEVELS)
        print(f"| {name} | {which.sum():,} |", " | ".join(shares), "|")


def stored_outputs(weights: Weights) -> Weights:
    """Return short examples, and what PyTorch makes of them, for the package's test."""
    examples = (example([STORED, i]) for i in range(200))
    short = [each for each in examples if each and each.inputs.shape[1] == 25]
    chosen = [next(e for e in short if e.are_graphs == kind) for kind in (False, True)]
    inputs = np.array([each.inputs for each in chosen])
    scorer, outputs = Scorer(inputs.shape[-1]), []
    for member in range(MEMBERS):
        state = {name: torch.tensor(weights[name][member]) for name in weights}
        scorer.load_state_dict(state)
        odds = scorer(torch.tensor(inputs).float(), torch.tensor([False, True]))
        outputs.append(odds.detach().numpy())
    return {"inputs": inputs, "outputs": np.mean(outputs, axis=0)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sequences", type=int, default=99_000)
    parser.add_argument("--steps", type=int, default=36_000)
    parser.add_argument("--n-jobs", type=int, default=2)
    args, start = parser.parse_args(), time.perf_counter()

    weights = train(args.sequences, args.steps, args.n_jobs)
    count = args.sequences // 10
    calibration = calibrate(change_free_peaks(weights, CALIBRATION, count, args.n_jobs))
    np.savez(ROOT / "skfrechet/_scorer/trained.npz", calibration=calibration, **weights)
    np.savez_compressed(ROOT / "tests/scorer/outputs.npz", **stored_outputs(weights))
    print_levels(
        change_free_peaks(weights, CHECK, count // 2, args.n_jobs), calibration
    )
    print(f"\nIt took {(time.perf_counter() - start) / 60:.0f} minutes.")
