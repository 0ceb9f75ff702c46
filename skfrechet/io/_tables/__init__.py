"""From any file or frame to a table, and from its cells to times and numbers."""
