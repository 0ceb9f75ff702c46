"""Where the names in old pickles lead today."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# What `rebuild` makes, under names that never change.
MAKERS = {
    "dated rows": "_utils.tags:attach_times",
    "measured snapshots": "_utils.tags:attach_units",
    "node in layer": "_utils.layers:NodeInLayer",
    "tests": "_detection.tree:SegmentTree",
}

# Modules that pickles of version 1 name and that are gone, with what stands in.
_GONE: dict[str, dict[str, str]] = {
    "_detection.evidence": {},
    "_detection.evidence.scan": {"frechet_scan": "_detection.scan:frechet_scan"},
    "_detection.results": {
        "SegmentTest": "_detection.tree:SegmentTest",
        "SegmentTree": MAKERS["tests"],
    },
    "_monitoring.clock": {"Clock": "_compat.paths:_Fields"},
    "_monitoring.views": {
        "Covariances": "_compat.paths:_Fields",
        "Graphs": "_compat.paths:_Fields",
        "Point": "_compat.paths:_Pair",
        "Vectors": "_compat.paths:_Fields",
    },
    "_utils.dates": {"attach_times": MAKERS["dated rows"]},
    "_utils.units": {"attach_units": MAKERS["measured snapshots"]},
}
# They name these too, which must stay where they are or move to the table above.
STILL_THERE = (
    "_detection.detector:FrechetChangePointDetector",
    "_embedding.spectral:LogMap",
    "_embedding.transformer:SPDLogEuclideanTransformer",
    "_monitoring.alarm:Alarm",
    "_monitoring.intake:Intake",
    "_monitoring.monitor:FrechetMonitor",
    "_monitoring.roster:Roster",
    "_monitoring.stream:Stream",
    "metrics:_f1_of_labels",
    "report._report:Report",
)


def resolve(path: str) -> Any:
    module, _, name = path.partition(":")
    return getattr(import_module(f"skfrechet.{module}"), name)


class _Fields:
    """Holds the attributes of an object whose class is gone."""


class _Pair:
    """Does the same for a monitor's point, which was a named tuple."""

    def __new__(cls, features: Any, diagonal: Any) -> "_Pair":
        pair = super().__new__(cls)
        vars(pair).update(features=features, diagonal=diagonal)
        return pair


class _GoneModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        names = _GONE[self.__name__.removeprefix("skfrechet.")]
        if name not in names:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return resolve(names[name])


for _name in _GONE:
    sys.modules[f"skfrechet.{_name}"] = _GoneModule(f"skfrechet.{_name}")
