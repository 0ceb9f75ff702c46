"""The paper's experiments: the published method, the default method and LAD."""

import argparse
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from common import embed, print_header, print_row
from sklearn.pipeline import make_pipeline

from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.baselines import LaplacianAnomalyDetector
from skfrechet.datasets import fetch_enron, fetch_uci_messages, make_dynamic_sbm
from skfrechet.explain import explain_changes, explain_trends
from skfrechet.metrics import recall_score
from skfrechet.plot import plot_overview, plot_scan

FIGURES = Path(__file__).parents[1] / "docs" / "figures"


def load(name: str) -> tuple[Any, int, LaplacianAnomalyDetector]:
    """Return the data, the margin of a match, and LAD with its published settings."""
    if name.startswith("enron"):
        return fetch_enron(directed=name != "enron"), 2, LaplacianAnomalyDetector(10)
    if name == "uci":
        lad = LaplacianAnomalyDetector(10, short_window=7, long_window=14)
        return fetch_uci_messages(), 4, lad
    data = make_dynamic_sbm(
        change_points=[30, 70, 100, 130, 170],
        n_blocks=[4, 10, 2, 2, 4, 4],
        p_out=[0.05, 0.05, 0.05, 0.1, 0.1, 0.05],
        mean_weight=1.0,
        random_state=0,
    )
    return data, 2, LaplacianAnomalyDetector(5, n_components=None)


def matches(events: Any, found: Any, margin: int) -> int:
    return round(recall_score(events, found, margin) * len(events))


def matches_by_chance(
    events: Any, count: int, n: int, margin: int
) -> tuple[int, float]:
    """Return what as many points match if evenly placed, and on average if random."""
    rng = np.random.default_rng(0)
    even = np.linspace(0, n, count + 2)[1:-1].round()
    draws = (rng.choice(np.arange(1, n), count, replace=False) for _ in range(2000))
    return matches(events, even, margin), np.mean(
        [matches(events, d, margin) for d in draws]
    )


def main(name: str) -> None:
    data, margin, lad = load(name)
    is_real = "events" in data
    events = data.events["index"].to_numpy() if is_real else data.change_points
    X = embed(data.snapshots)
    models = {
        "published": FrechetChangePointDetector(method="bootstrap", random_state=0).fit(
            X
        ),
        "default": FrechetChangePointDetector(random_state=0).fit(X),
        "LAD": lad.fit(data.snapshots),
    }

    print(f"Known events: {events.tolist()}; a match is within {margin} snapshots.")
    print_header("method", "changes", "matched", "even points", "random points")
    for label, model in models.items():
        found = model.change_points_
        even, random = matches_by_chance(events, len(found), X.shape[0], margin)
        listed = ", ".join(map(str, found))
        print_row(
            [label, listed, matches(events, found, margin), even, f"{random:.1f}"]
        )

    if name == "enron-directed":
        return
    figure, axes = plt.subplots(3, figsize=(10, 9), sharex=True, layout="constrained")
    times = data.times if is_real else None
    plot_scan(
        models["published"], times=times, events=data.get("events", events), ax=axes[0]
    )
    plot_scan(models["default"], times=times, events=events, ax=axes[1])
    axes[2].plot(data.times, lad.scores_, linewidth=1)
    for points, style in (lad.change_points_, "#d55e00"), (events, "#007a5a"):
        for time in data.times[points]:
            axes[2].axvline(
                time, color=style, linestyle=":" if points is events else "-"
            )
    axes[2].set_ylabel("LAD score")
    for ax, label in zip(axes, models, strict=True):
        ax.set_title(label, loc="left", x=0.01, y=0.88)
    FIGURES.mkdir(exist_ok=True)
    figure.savefig(FIGURES / f"{name}.png", dpi=90)


def overview() -> None:
    """Draw the README's picture, and print its sentences."""
    data = fetch_uci_messages()
    detector = FrechetChangePointDetector(random_state=0)
    pipe = make_pipeline(SPDLogEuclideanTransformer(), detector).fit(data.snapshots)
    for explain in explain_changes, explain_trends:
        for each in explain(pipe, data.snapshots, times=data.times):
            print(each.describe())
    axes = plot_overview(pipe, data.snapshots, times=data.times)
    axes.figure.savefig(FIGURES / "overview.png", dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    names = ["simulation", "uci", "enron", "enron-directed", "overview"]
    parser.add_argument("experiment", choices=names)
    name = parser.parse_args().experiment
    if name == "overview":
        overview()
    else:
        main(name)
