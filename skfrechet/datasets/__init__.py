"""Generated and real dynamic networks."""

from skfrechet.datasets._real import fetch_enron, fetch_uci_messages
from skfrechet.datasets._sbm import make_dynamic_sbm

__all__ = ["fetch_enron", "fetch_uci_messages", "make_dynamic_sbm"]
