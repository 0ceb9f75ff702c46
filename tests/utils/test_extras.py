import subprocess
import sys

import pytest

from skfrechet.io import read_edge_list
from skfrechet.plot import plot_scan

BARE = """
import sys

class Blocker:
    def find_spec(self, name, path=None, target=None):
        if name in ("pandas", "matplotlib", "tqdm", "networkx", "dask"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Blocker())
import skfrechet.baselines, skfrechet.geometry, skfrechet.model_selection
from skfrechet.__main__ import main
sys.exit(main(["demo"]))
"""


def test_demo_runs_without_any_extra():
    run = subprocess.run([sys.executable, "-c", BARE], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "true changes:  45 110 160\nfound changes: 45 110 160" in run.stdout


def test_a_missing_extra_is_named(network, pipeline, monkeypatch):
    pipeline.fit(network.snapshots)
    for module in "pandas", "matplotlib.pyplot", "tqdm.auto":
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"skfrechet\[pandas\]"):
        read_edge_list("edges.csv")
    with pytest.raises(ImportError, match=r"skfrechet\[plot\]"):
        plot_scan(pipeline)
    with pytest.raises(ImportError, match=r"skfrechet\[progress\]"):
        pipeline[0].set_params(verbose=1).fit_transform(network.snapshots)
