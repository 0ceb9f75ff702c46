"""One page with the answer, to send to a colleague. This needs the extra "report"."""

from skfrechet.report._report import Report, make_report

__all__ = ["Report", "make_report"]
