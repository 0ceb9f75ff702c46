"""Watching a sequence as it grows."""
