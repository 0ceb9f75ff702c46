"""From edge lists and signals to aligned snapshots. This needs pandas."""

from skfrechet.io._edges.snapshots import read_edge_list, snapshots_from_edges
from skfrechet.io._signals.snapshots import read_signal, snapshots_from_signal

__all__ = [
    "read_edge_list",
    "read_signal",
    "snapshots_from_edges",
    "snapshots_from_signal",
]
