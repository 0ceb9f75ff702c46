"""From a table of samples to snapshots."""
