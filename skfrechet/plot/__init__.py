"""Pictures of changes and alarms. They need matplotlib.

Each function takes a fitted model or an explanation, draws on ``ax`` or on a new
figure, and returns the Axes.
"""

from skfrechet.plot._change import plot_change
from skfrechet.plot._diagnostics import plot_distances, plot_scan, plot_top_nodes
from skfrechet.plot._monitor import plot_monitor
from skfrechet.plot._network import plot_network
from skfrechet.plot._nodes import plot_nodes
from skfrechet.plot._overview import plot_overview

__all__ = [
    "plot_change",
    "plot_distances",
    "plot_monitor",
    "plot_network",
    "plot_nodes",
    "plot_overview",
    "plot_scan",
    "plot_top_nodes",
]
