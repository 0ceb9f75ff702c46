"""Store monitors and states of ``skfrechet watch`` in mid-stream, one of each kind.

Each has raised an alarm for the change at 55, and has yet to see the one at 80.
"""

import pickle
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.preprocessing import StandardScaler

import skfrechet
from skfrechet import FrechetMonitor, SPDLogEuclideanTransformer
from skfrechet.__main__ import main
from skfrechet.io import snapshots_from_signal
from skfrechet.metrics import make_f1_scorer

DAYS = pd.date_range("2024-01-01", periods=90)
STATES = {"sketched": ["--probes", "4"], "directed": ["--directed"]}

if __name__ == "__main__":
    name = Path(__file__).with_name(f"{skfrechet.__version__}-monitors")
    rng, level = np.random.default_rng(0), np.repeat([1, 8, 1], [55, 25, 10])
    mail = rng.poisson(level[:, None, None] * (1 - np.eye(6)))
    samples = rng.normal(size=(90 * 30, 2)) + np.repeat(level, 30)[:, None]
    signal = snapshots_from_signal(samples, 30).snapshots
    vectors = rng.normal(size=(90, 3)) + level[:, None]
    inputs = {
        "directed": (SPDLogEuclideanTransformer(), mail),
        "signal": (None, signal),
        "scaled": (StandardScaler(), vectors),
    }
    stored = {"snapshots": signal, "scorer": make_f1_scorer()}
    for kind, (step, X) in inputs.items():
        monitor = FrechetMonitor(step, run_length=10**4).fit(X[:45], times=DAYS[:45])
        monitor.update(X[45:78], times=DAYS[45:78])
        stored[kind] = monitor, X[78:], [alarm.describe() for alarm in monitor.alarms_]
    with open(f"{name}.pickle", "xb") as file:
        pickle.dump(stored, file)

    t, i, j = np.nonzero(mail)
    log = pd.DataFrame({"date": DAYS[t], "from": i, "to": j, "weight": mail[t, i, j]})
    log[t >= 78].to_csv(f"{name}.csv", index=False, mode="x")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for last in 45, 78:
            log[t <= last].to_csv("log.csv", index=False)
            for kind, flags in STATES.items():
                state = f"{name}-{kind}.state"
                main(["watch", "log.csv", "--freq", "D", "--state", state, *flags])
