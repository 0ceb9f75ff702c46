"""Each public function and command, on a mail log and on ten times as many days."""

import contextlib
import io
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from common import options, print_header, print_row, seconds
from matplotlib import pyplot as plt
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skfrechet as sk
from skfrechet import explain, geometry, plot
from skfrechet.__main__ import main
from skfrechet.baselines import LaplacianAnomalyDetector
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.io import (
    read_edge_list,
    read_signal,
    snapshots_from_edges,
    snapshots_from_signal,
)
from skfrechet.report import make_report

PEOPLE, MAILS, SAMPLES = 100, 300, 200  # the last two for each snapshot


def mail(n: int) -> pd.DataFrame:
    """Weekends are quiet, and half of the people find new partners, twice."""
    rng, days = np.random.default_rng(0), np.arange(n)
    day = np.repeat(days, rng.poisson(MAILS * np.where(days % 7 < 5, 1, 0.3)))
    partners = rng.integers(PEOPLE, size=(3, PEOPLE, 6))
    partners[:, ::2] = partners[0, ::2]
    senders = rng.integers(PEOPLE, size=len(day))
    targets = partners[3 * day // n, senders, rng.integers(6, size=len(day))]
    dates = np.datetime64("2015-01-05") + day
    return pd.DataFrame({"date": dates, "from": senders, "to": targets})


def command(*words: object) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        main([*map(str, words), "--quiet"])


def jobs(n: int, folder: Path) -> dict[str, Callable[[], object]]:
    log, sensors, state = folder / "log.csv", folder / "sensors.csv", folder / "state"
    edges = mail(n)
    signal = pd.DataFrame(np.random.default_rng(0).normal(size=(n * SAMPLES, 8)))
    edges.to_csv(log, index=False)
    signal.add_prefix("channel ").to_csv(sensors, index=False)
    X = snapshots_from_edges(edges, freq="D").snapshots
    transformer = sk.SPDLogEuclideanTransformer()
    detector = sk.FrechetChangePointDetector(random_state=0)
    model = make_pipeline(transformer, detector).fit(X)
    rows, [change, *_] = transformer.transform(X), explain.explain_changes(model, X)
    spd = geometry.nearest_spd(geometry.laplacian([x.toarray() for x in X]), 0.1)
    monitor = sk.FrechetMonitor().fit(X[:50])
    monitor.update(X[50:])

    def fit(**settings: object) -> Callable[[], object]:
        return lambda: clone(detector).set_params(**settings).fit(rows).describe()

    def draw(function: Callable[..., object], *arguments: object) -> Callable[[], None]:
        def job() -> None:
            function(*arguments)
            plt.savefig(io.BytesIO())
            plt.close("all")

        return job

    def watch() -> None:
        state.unlink(missing_ok=True)
        command("watch", log, "--freq", "D", "--state", state)

    return {
        "snapshots_from_edges": lambda: snapshots_from_edges(edges, freq="D"),
        "read_edge_list": lambda: read_edge_list(log, freq="D"),
        "snapshots_from_signal": lambda: snapshots_from_signal(signal, SAMPLES),
        "read_signal": lambda: read_signal(sensors, SAMPLES),
        "make_dynamic_sbm": lambda: make_dynamic_sbm(n, PEOPLE),
        "fit_transform": lambda: clone(transformer).fit_transform(X),
        "frechet_mean": lambda: geometry.frechet_mean(spd),
        "frechet_scan": lambda: sk.frechet_scan(rows),
        "fit, describe": fit(),
        'drift="segment"': fit(drift="segment"),
        "n_change_points=2": fit(n_change_points=2),
        'method="bootstrap"': fit(method="bootstrap"),
        "LaplacianAnomalyDetector": lambda: LaplacianAnomalyDetector().fit(X),
        "FrechetMonitor": lambda: sk.FrechetMonitor().fit(X[:50]).update(X[50:]),
        "explain_changes": lambda: explain.explain_changes(model, X),
        "node_changes": lambda: explain.node_changes(model, X),
        "describe_regimes": lambda: explain.describe_regimes(model, X),
        "compare_periods": lambda: explain.compare_periods(X, (0, n // 2), (n // 2, n)),
        "explain_trends": lambda: explain.explain_trends(model, X),
        "explain_dates": lambda: explain.explain_dates(model, X, [n // 2]),
        "plot_overview": draw(plot.plot_overview, model, X),
        "plot_scan": draw(plot.plot_scan, model),
        "plot_distances": draw(plot.plot_distances, model, X),
        "plot_change": draw(plot.plot_change, model, X),
        "plot_network": draw(plot.plot_network, change),
        "plot_nodes": draw(plot.plot_nodes, model, X),
        "plot_top_nodes": draw(plot.plot_top_nodes, change),
        "plot_monitor": draw(plot.plot_monitor, monitor),
        "make_report": lambda: make_report(model, X).html,
        "skfrechet detect": lambda: command("detect", log, "--freq", "D"),
        "skfrechet signal": lambda: command("signal", sensors, "--window", SAMPLES),
        "skfrechet watch": watch,
    }


if __name__ == "__main__":
    only = options(__doc__).only
    print_header("seconds", "150 snapshots", "1,500", "ratio")
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        usual, large = jobs(150, Path(one)), jobs(1500, Path(other))
        for name in usual:
            if only in name:
                short, long = seconds(usual[name], large[name], repeats=2)
                cells = f"{short:.2f}", f"{long:.2f}", f"{long / short:.0f}"
                print_row([f"`{name}`", *cells])
