"""Store one of everything that users keep, in a file named after the version.

An argument is added to the name, for a second file of one version. Beside the pickle go
a state of ``skfrechet watch``, and the log with which it goes on.
"""

import pickle
import sys
import tempfile
from contextlib import chdir
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import skfrechet
from skfrechet import (
    FrechetChangePointDetector,
    FrechetMonitor,
    SPDLogEuclideanTransformer,
)
from skfrechet.__main__ import main
from skfrechet.baselines import LaplacianAnomalyDetector
from skfrechet.datasets import make_dynamic_sbm
from skfrechet.explain import explain_changes
from skfrechet.model_selection import WholeSequenceSplit
from skfrechet.report import Report

if __name__ == "__main__":
    data = make_dynamic_sbm(
        30, 8, change_points=[15], p_in=0.9, p_out=[0.2, 0.9], random_state=0
    )
    days = pd.date_range("2024-01-01", periods=30)
    snapshots = pd.Series([graph.toarray() for graph in data.snapshots], index=days)
    transformer = SPDLogEuclideanTransformer()
    detector = FrechetChangePointDetector(random_state=0)
    pipeline = make_pipeline(transformer, detector).fit(snapshots)
    sketcher = SPDLogEuclideanTransformer(n_probes=4, random_state=0)
    later = make_dynamic_sbm(
        90,
        8,
        change_points=[50, 75],
        p_in=0.9,
        p_out=[0, 0.9, 0],
        n_blocks=4,
        random_state=0,
    )
    stream = pd.Series(
        [graph.toarray() for graph in later.snapshots],
        index=pd.date_range("2024-01-01", periods=90),
    )
    fitted = SPDLogEuclideanTransformer().fit(stream)
    rows = fitted.transform(list(stream))
    inputs = {
        "graphs": (None, stream),
        "sketches": (sketcher, stream),
        "rows": ("passthrough", rows),
        "spd": (
            SPDLogEuclideanTransformer(input_kind="spd"),
            fitted.inverse_transform(rows),
        ),
    }
    monitors = {}
    for kind, (step, X) in inputs.items():
        monitor = FrechetMonitor(step).fit(X[:45]).partial_fit(X[45:76])
        told = [a.describe() for a in deepcopy(monitor).partial_fit(X[76:]).alarms_]
        monitors[kind] = monitor, X[76:], told
    stored = {
        "monitors": monitors,
        "snapshots": snapshots,
        "transformer": transformer,
        "rows": transformer.transform(snapshots),
        "detector": detector,
        "tree": str(detector.tests_),
        "explanation": explain_changes(pipeline)[0],
        "lad": LaplacianAnomalyDetector(1).fit(snapshots),
        "sketch": sketcher.fit_transform(snapshots),
        "sketcher": sketcher,
        "report": Report("<!doctype html>"),
        "cv": WholeSequenceSplit(),
    }
    name = "-".join([skfrechet.__version__, *sys.argv[1:]])
    with Path(__file__).with_name(f"{name}.pickle").open("xb") as file:
        pickle.dump(stored, file)

    t, i, j = np.nonzero(np.triu(list(stream)))
    log = pd.DataFrame({"date": stream.index[t], "from": i, "to": j})
    log[t >= 76].to_csv(Path(__file__).with_name(f"{name}.csv"), index=False, mode="x")
    state = Path(__file__).with_name(f"{name}.state")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for last in 45, 76:
            log[t <= last].to_csv("log.csv", index=False)
            flags = "--freq", "D", "--tz", "Europe/Paris", "--state", str(state)
            main(["watch", "log.csv", *flags])
