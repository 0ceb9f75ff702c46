"""Find when a network changed, how sure that is, and what changed."""

from skfrechet._detection.detector import FrechetChangePointDetector
from skfrechet._detection.evidence.scan import frechet_scan
from skfrechet._detection.results import SegmentTest
from skfrechet._embedding.transformer import SPDLogEuclideanTransformer

__version__ = "0.2.0"

__all__ = [
    "FrechetChangePointDetector",
    "SPDLogEuclideanTransformer",
    "SegmentTest",
    "frechet_scan",
]
