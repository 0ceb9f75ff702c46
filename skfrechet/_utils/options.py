"""Choices that the command's help lists, in a module that imports nothing."""

METHODS = ("permutation", "bootstrap", "asymptotic")
# So many of each unit of time make a second.
UNITS = {
    "D": 1 / 86400,
    "h": 1 / 3600,
    "m": 1 / 60,
    "s": 1,
    "ms": 1e3,
    "us": 1e6,
    "ns": 1e9,
    "excel": 1 / 86400,
}
