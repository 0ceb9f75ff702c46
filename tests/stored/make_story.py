"""Store what is told of a log with layers, a slow rise, a holiday and a partial day.

Beside the pickle go a state of ``skfrechet watch`` whose open bin lies in two files,
and the log with which it goes on. The holiday starts on day 90.
"""

import pickle
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import skfrechet
from skfrechet import FrechetChangePointDetector, SPDLogEuclideanTransformer
from skfrechet.__main__ import main
from skfrechet.explain import explain_changes, explain_dates, explain_trends
from skfrechet.io import snapshots_from_edges

NAMES = np.array(["ann", "bo", "cy", "di", "ed", "zoë"])
FLAGS = ["--freq=D", "--layer=kind", "--run-length=1e4"]


def made_log():
    rng = np.random.default_rng(0)
    rates = np.r_[np.geomspace(30, 200, 40), [200] * 50, [10] * 15, [200] * 25]
    days = np.repeat(np.arange(len(rates)), rng.poisson(rates))
    minutes = np.sort(24 * 60 * days + rng.integers(24 * 60, size=len(days)))
    sources = rng.integers(6, size=len(days))
    targets = (sources + rng.integers(1, 6, len(days))) % 6
    columns = {
        "time": pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "min"),
        "from": NAMES[sources],
        "to": NAMES[targets],
        "kind": rng.choice(["mail", "chat"], len(days)),
    }
    return pd.DataFrame(columns)[:-150]


if __name__ == "__main__":
    name = Path(__file__).with_name(f"{skfrechet.__version__}-story")
    log = made_log()
    data = snapshots_from_edges(log, freq="D", layer="kind")
    transformer = SPDLogEuclideanTransformer()
    detector = FrechetChangePointDetector(random_state=0)
    pipeline = make_pipeline(transformer, detector).fit(data.snapshots)
    given = {"nodes": data.nodes, "times": data.times}
    explanations = [
        *explain_changes(pipeline, data.snapshots, **given),
        *explain_trends(pipeline, data.snapshots, **given),
        *explain_dates(pipeline, data.snapshots, [90], **given),
    ]
    stored = {
        "data": data,
        "transformer": transformer,
        "detector": detector,
        "verdict": detector.describe(),
        "explanations": explanations,
        "told": [each.describe() for each in explanations],
    }
    with open(f"{name}.pickle", "xb") as file:
        pickle.dump(stored, file)

    first, second = log["time"].searchsorted(["2024-03-29 08:00", "2024-03-29 16:00"])
    later = log[first:][log["time"][first:] < "2024-04-06"]
    later.to_csv(f"{name}.csv", index=False, mode="x")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        log[:first].to_csv("log.1.csv", index=False)
        log[first:second].to_csv("log.csv", index=False)
        main(["watch", "log.1.csv", "log.csv", "--state", f"{name}.state", *FLAGS])
