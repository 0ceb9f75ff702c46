"""From a table of edges to snapshots."""
