"""Generated and real dynamic networks."""

from skfrechet.datasets._sbm import make_dynamic_sbm

__all__ = ["make_dynamic_sbm"]
