"""Pictures of a segmentation. They need matplotlib.

Each function takes a fitted detector, or a Pipeline or search that ends in one, draws
on ``ax`` or on a new figure, and returns the Axes.
"""

from skfrechet.plot._change import plot_change
from skfrechet.plot._diagnostics import plot_distances, plot_scan, plot_top_nodes
from skfrechet.plot._overview import plot_overview

__all__ = [
    "plot_change",
    "plot_distances",
    "plot_overview",
    "plot_scan",
    "plot_top_nodes",
]
