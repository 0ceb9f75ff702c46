"""What changed, in the data's own units and in words."""
