"""A stack of matrices in a NumPy file. Such a file is never allowed to hold pickles."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skfrechet._embedding.snapshots import has_time_last
from skfrechet._utils.extras import import_extra
from skfrechet.io._tables.cells import naming_damage


def read_stack(files: list[str]) -> Bunch | None:
    """Return the snapshots in a .npy or .npz file; None if these files are tables."""
    path = Path(files[0]).expanduser()
    arrays = _arrays(path) if len(files) == 1 and path.is_file() else {}
    stacks = [name for name, array in arrays.items() if array.ndim == 3]
    if not stacks and arrays.keys() <= {""}:
        return None
    if "snapshots" not in stacks and len(stacks) != 1:
        shapes = {name: array.shape for name, array in arrays.items()}
        raise ValueError(
            f"{path} must hold one array of snapshots by nodes by nodes, or "
            "several and "
            f"one named 'snapshots'; it holds {shapes}."
        )
    snapshots = arrays["snapshots" if "snapshots" in stacks else stacks[0]]
    if has_time_last(snapshots):
        warnings.warn(f"The last axis of {path} is taken as the time.", stacklevel=2)
        snapshots = np.moveaxis(snapshots, -1, 0)
    count, size = snapshots.shape[:2]
    return Bunch(
        snapshots=snapshots,
        times=import_extra("pandas", "skfrechet detect").Index(
            _labels(arrays, "times", count)
        ),
        nodes=_labels(arrays, "nodes", size).astype(str).astype(object),
        columns={},
        n_rows=count,
        n_outside=0,
        n_incomplete=0,
    )


def _arrays(path: Path) -> dict[str, Any]:
    """That of a .npy file has no name."""
    with path.open("rb") as file:
        head = file.read(6)
    if head == b"\x93NUMPY":
        with naming_damage(".npy file"):
            return {"": np.load(path, mmap_mode="r", allow_pickle=False)}
    if not (head.startswith(b"PK") and zipfile.is_zipfile(path)):
        return {}
    with naming_damage("archive"), zipfile.ZipFile(path) as archive:
        if not all(name.endswith(".npy") for name in archive.namelist()):
            return {}
    with naming_damage(".npz file"), np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _labels(arrays: dict[str, Any], name: str, count: int) -> np.ndarray:
    labels = arrays.get(name, np.arange(count))
    if labels.shape != (count,):
        raise ValueError(
            f"The array {name!r} must have {count} items; got {labels.shape}."
        )
    return labels
