"""From snapshots to rows whose distances are Log-Euclidean."""
