"""Find when a network changed, how sure that is, and what changed."""

from importlib import import_module
from typing import TYPE_CHECKING

from skfrechet import _compat  # noqa: F401 (it lets old pickles find their classes)

__version__ = "0.6.0"

__all__ = [
    "Alarm",
    "Burst",
    "FrechetChangePointDetector",
    "FrechetMonitor",
    "SPDLogEuclideanTransformer",
    "SegmentTest",
    "frechet_scan",
]

if TYPE_CHECKING:
    from skfrechet._detection.detector import FrechetChangePointDetector
    from skfrechet._detection.scan import frechet_scan
    from skfrechet._detection.tree import SegmentTest
    from skfrechet._embedding.transformer import SPDLogEuclideanTransformer
    from skfrechet._monitoring.alarm import Alarm
    from skfrechet._monitoring.bursts import Burst
    from skfrechet._monitoring.monitor import FrechetMonitor
else:
    # Each is imported at its first use, so that the command can start quickly.
    _HOMES = {
        "Alarm": "_monitoring.alarm",
        "Burst": "_monitoring.bursts",
        "FrechetChangePointDetector": "_detection.detector",
        "FrechetMonitor": "_monitoring.monitor",
        "SPDLogEuclideanTransformer": "_embedding.transformer",
        "SegmentTest": "_detection.tree",
        "frechet_scan": "_detection.scan",
    }

    _MODULES = (
        "baselines datasets explain geometry io metrics model_selection plot report"
    )

    def __getattr__(name: str) -> object:
        if name in _MODULES.split():
            return import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
