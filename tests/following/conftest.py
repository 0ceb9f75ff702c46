from collections import Counter

import numpy as np
import pytest

from skfrechet._cli import main, watch
from skfrechet._utils.tags import units_of


class Runs:
    """Runs the command, and keeps what it gives to the monitor."""

    def __init__(self, capsys):
        self.capsys, self.batches = capsys, []

    def __call__(self, *words, status=0):
        """Return the warnings and errors. With ``status=None``, any will do."""
        state = [] if "--state" in words else ["--state", "state"]
        outcome = main(["watch", *map(str, [*words, *state]), "--quiet"])
        told = self.capsys.readouterr().err
        assert status in (outcome, None), told
        self.status = outcome
        return told

    def times(self):
        return [time for batch in self.batches for time in batch.times]

    def links(self):
        return [
            self.links_of(snapshot, batch.nodes)
            for batch in self.batches
            for snapshot in batch.snapshots
        ]

    def means(self):
        batches = [batch.snapshots for batch in self.batches if len(batch.times)]
        return np.vstack(list(map(self.means_of, batches)))

    @staticmethod
    def links_of(snapshot, nodes):
        entries = snapshot.todok().items()
        return Counter({(nodes[i], nodes[j]): weight for (i, j), weight in entries})

    @staticmethod
    def means_of(snapshots):
        level, spread = units_of(snapshots)
        return level + spread * snapshots[:, -1, :-1]


@pytest.fixture
def runs(tmp_path, monkeypatch, capsys):
    """The monitor learns from the history, and spends no time on the rest."""
    runs, advance = Runs(capsys), watch._advance

    def keep(monitor, batch, options):
        runs.batches.append(batch)
        is_fitted = monitor.__sklearn_is_fitted__()
        return [] if is_fitted else advance(monitor, batch, options)

    monkeypatch.setattr(watch, "_advance", keep)
    monkeypatch.chdir(tmp_path)
    return runs
