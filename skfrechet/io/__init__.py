"""From timestamped edge lists to aligned snapshots. This needs pandas."""

from skfrechet.io._edges import read_edge_list, snapshots_from_edges

__all__ = ["read_edge_list", "snapshots_from_edges"]
