"""A small network, trained on simulations, that tells steps from drift."""
