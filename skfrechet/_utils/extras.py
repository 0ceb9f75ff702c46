"""Late access to the optional dependencies."""

import importlib
import sys
from typing import Any

_EXTRAS = {
    "pandas": "pandas",
    "matplotlib": "plot",
    "tqdm": "progress",
    "jinja2": "report",
    "pyarrow": "formats",
    "openpyxl": "formats",
    "narwhals": "formats",
    "dask": "dask",
    "distributed": "dask",
}


def import_extra(module: str, purpose: str) -> Any:
    """Import an optional module, or say which extra provides it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        extra = _EXTRAS[package]
        raise ImportError(
            f"{purpose} needs {package}, which comes with the extra "
            f"skfrechet[{extra}]. Install it with: pip install {package}"
        ) from error


class _Late:
    """Stands for an optional module, which is imported when it is first used."""

    def __init__(self, module: str, purpose: str) -> None:
        self._module, self._purpose = module, purpose

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # as when doctest looks around
            raise AttributeError(name)
        return getattr(import_extra(self._module, self._purpose), name)


pandas: Any = _Late("pandas", "Working with tables or labels")


def is_instance(value: object, package: str, name: str) -> bool:
    """Tell whether value is a ``package.name``, without importing the package."""
    module = sys.modules.get(package)
    return module is not None and isinstance(value, getattr(module, name))


def offers(value: object, *names: str) -> bool:
    """Ask its class, since a DataFrame's columns and a lazy object pose as anything."""
    return all(hasattr(type(value), name) for name in names)
