"""From rows to change points. Nothing here knows of graphs."""
