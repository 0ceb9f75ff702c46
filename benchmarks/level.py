"""How often each method reports a false change, at alpha 0.05 and all defaults."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import (
    SPARSE,
    embed,
    means,
    options,
    print_header,
    print_row,
    repeat,
)
from networks import network
from scipy.signal import lfilter

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.metrics import precision_score

Draw = Callable[[int], tuple[Any, Any]]


def graphs(n_nodes: int, n: int, **settings: Any) -> Draw:
    def draw(seed: int) -> tuple[Any, Any]:
        options = {"change_points": [], "random_state": seed} | settings
        data = make_dynamic_sbm(n, n_nodes, **options)
        return embed(data.snapshots), data.change_points

    return draw


def vectors(
    width: int, n: int, *, df: float = 0, phi: float = 0, noise: float = 0
) -> Draw:
    def draw(seed: int) -> tuple[Any, Any]:
        rng, shape = np.random.default_rng(seed), (n + 100, width)
        shocks = rng.standard_t(df, shape) if df else rng.standard_normal(shape)
        X = lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks, axis=0)
        return (X + noise * rng.standard_normal(shape))[100:], []

    return draw


def draws(method: str, *parameters: float, width: int = 1, n: int = 200) -> Draw:
    def draw(seed: int) -> tuple[Any, Any]:
        sample = getattr(np.random.default_rng(seed), method)
        return sample(*parameters, size=(n, width)).astype(float), []

    return draw


def quiet_network(links: float, n_nodes: int = 10, tail: float = 0) -> Draw:
    """Draw about this many links for each of 200 snapshots; most are empty."""

    def draw(seed: int) -> tuple[Any, Any]:
        rng, shape = np.random.default_rng(seed), (200, n_nodes, n_nodes)
        graphs = np.triu(rng.poisson(2 * links / n_nodes**2, shape), 1)
        graphs = graphs * (1 + rng.pareto(tail, shape) if tail else 1.0)
        transformer = SPDLogEuclideanTransformer(input_kind="adjacency")
        return transformer.fit_transform(graphs + graphs.swapaxes(1, 2)), []

    return draw


CASES = {
    "independent coin flips": draws("binomial", 1, 0.5),
    "independent rare events, 1 in 30": draws("binomial", 1, 1 / 30),
    "independent Poisson 0.3": draws("poisson", 0.3),
    "independent Poisson 0.05, 20 features": draws("poisson", 0.05, width=20),
    "independent dice, 3 features, n 60": draws("integers", 1, 7, width=3, n=60),
    "independent Cauchy": draws("standard_cauchy"),
    "independent log-normal, 6 features": draws("lognormal", 0, 2, width=6),
    "independent Zipf counts": draws("zipf", 2),
    "independent graphs, 0.3 links": quiet_network(0.3),
    "independent graphs, 3 links, 30 nodes": quiet_network(3, 30),
    "independent graphs, Pareto weights": quiet_network(10, tail=1),
    "dense, 10 nodes, n 20": graphs(10, 20, p_in=0.7, p_out=0.4),
    "dense, 10 nodes, n 500": graphs(10, 500, p_in=0.7, p_out=0.4),
    "dense, 50 nodes, n 100": graphs(50, 100, p_in=0.5, p_out=0.2),
    "dense, 200 nodes, n 20": graphs(200, 20),
    "sparse, 10 nodes, n 100": graphs(10, 100, **SPARSE),
    "sparse, 30 nodes, n 500": graphs(30, 500, **SPARSE),
    "sparse, 50 nodes, n 20": graphs(50, 20, **SPARSE),
    "sparse, 200 nodes, n 50": graphs(200, 50, p_in=0.02, p_out=0.004),
    "Gaussian, 1 feature, n 20": vectors(1, 20),
    "Gaussian, 5 features, n 500": vectors(5, 500),
    "Gaussian, 200 features, n 100": vectors(200, 100),
    "t(3), 5 features, n 100": vectors(5, 100, df=3),
    "t(2), 50 features, n 50": vectors(50, 50, df=2),
    "beside three true changes, 50 nodes, n 100": graphs(50, 100, change_points=None),
    "keep 0.3, 50 nodes, n 100": graphs(50, 100, keep=0.3),
    "keep 0.6, 50 nodes, n 100": graphs(50, 100, keep=0.6),
    "keep 0.6, sparse, 70 nodes, n 151": graphs(70, 151, keep=0.6, **SPARSE),
    "keep 0.9, 20 nodes, n 50": graphs(20, 50, keep=0.9, p_in=0.6),
    "keep 0.9, 50 nodes, n 100": graphs(50, 100, keep=0.9),
    "keep 0.9, 70 nodes, n 151": graphs(70, 151, keep=0.9),
    "AR(1) 0.8, Gaussian, 5 features, n 150": vectors(5, 150, phi=0.8),
    "AR(1) 0.8, t(3), 50 features, n 150": vectors(50, 150, df=3, phi=0.8),
    "AR(1) 0.8 under as much noise, 50 features, n 150": vectors(
        50, 150, phi=0.8, noise=1
    ),
    "AR(1) 0.9 under twice the noise, 50 features, n 150": vectors(
        50, 150, phi=0.9, noise=2
    ),
    "AR(1) 0.3, 1 feature, n 100": vectors(1, 100, phi=0.3),
    "AR(1) 0.9, 1 feature, n 150": vectors(1, 150, phi=0.9),
    "AR(1) 0.8, t(3), 3 features, n 150": vectors(3, 150, df=3, phi=0.8),
    "turnover, 24 nodes, n 150": lambda seed: (
        embed(network("turnover", seed).snapshots[:, :24, :24]),
        [],
    ),
    "wandering volume, 48 nodes, n 60": lambda seed: (
        embed(network("volume", seed).snapshots[:60]),
        [],
    ),
}


def false_alarms(methods: list[str], draw: Draw, seed: int) -> list[bool]:
    X, true = draw(seed)
    alarms = []
    for method in methods:
        # The published methods never take a split back, so one too many settles it.
        limit = None if method == "permutation" else len(true) + 1
        detector = FrechetChangePointDetector(
            method=method, max_change_points=limit, random_state=seed
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "method='asymptotic' is not valid")
            alarms.append(precision_score(true, detector.fit(X).change_points_) < 1)
    return alarms


if __name__ == "__main__":
    args = options(__doc__, runs=500)
    print_header(f"false alarms in {args.runs} runs", *args.methods)
    for name, draw in CASES.items():
        if args.only in name:
            results = repeat(
                partial(false_alarms, args.methods, draw), args.runs, args.n_jobs
            )
            print_row([name, *means(results)])
