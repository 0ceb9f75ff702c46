"""Store states of ``skfrechet watch --window``, in the middle of a window.

Each has seen 60 windows and a half. The CSV has the samples from window 59 on, in which
"flow" rises at window 70.
"""

import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd

import skfrechet
from skfrechet.__main__ import main

if __name__ == "__main__":
    name = Path(__file__).with_name(f"{skfrechet.__version__}-recording")
    times = pd.date_range("2024-01-01", periods=750, freq="s", name="time")
    values = np.random.default_rng(0).normal(size=(750, 2)).round(2)
    values[700:, 1] += 12
    wide = pd.DataFrame(values.round(2), times, ["heat", "flow"]).reset_index()
    long = wide.melt("time", var_name="sensor").sort_values("time", kind="stable")
    for form, rows in ("wide", wide), ("long", long):
        later = rows[rows["time"] >= times[590]]
        later.to_csv(f"{name}-{form}.csv", index=False, mode="x")
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            state = f"{name}-{form}.state"
            rows[rows["time"] < times[605]].to_csv("log.csv", index=False)
            main(["watch", "log.csv", "--window", "10s", "--state", state])
