"""Store one of everything that users keep, in a file named after the version.

An argument is added to the name, for a second file of one version.
"""

import pickle
import sys
from pathlib import Path

import pandas as pd
from sklearn.pipeline import make_pipeline

import skfrechet
from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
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
    stored = {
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
