"""A stack of matrices in a NumPy file. Such a file is never allowed to hold pickles."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skfrechet._embedding.containers import has_time_last
from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet._utils.times import UnclearDateError, dates_in, time_order
from skfrechet.io._tables.cells import naming_damage

_PLAIN = {
    "nodes": "numpy.array(nodes, dtype=str)",
    "times": "numpy.array(times, dtype=str)",
    "snapshots": "one array of numbers, with toarray() for each sparse matrix",
}


def read_stack(files: list[str], dayfirst: bool | None) -> Bunch | None:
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
    times = _times(_labels(arrays, "times", count), dayfirst)
    order = time_order(times)
    if order != list(range(count)):
        warnings.warn(f"The snapshots of {path} were sorted by time.", stacklevel=2)
        snapshots, times = snapshots[order], times[order]
    return Bunch(
        snapshots=snapshots,
        times=times,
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
    arrays, objects = {}, []
    with naming_damage(".npz file"), np.load(path, allow_pickle=False) as stored:
        for name in stored:
            try:
                arrays[name] = stored[name]
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                objects.append(name)
    for name in objects:
        if name in _PLAIN or not arrays:
            raise ValueError(
                f"The array {name!r} of {path} holds Python objects, which are not "
                f"safe to load. Save it as {_PLAIN.get(name, _PLAIN['snapshots'])}."
            )
    return arrays


def _times(labels: np.ndarray, dayfirst: bool | None) -> Any:
    if labels.dtype.kind not in "SU":
        return pandas.Index(labels)
    texts = labels.astype(str).tolist()
    try:
        dates = dates_in(texts, dayfirst)
    except UnclearDateError as error:
        raise ValueError(
            f"The time {error.args[0]!r} could have the day or the month first. "
            f"Choose {argument('dayfirst', True)} or {argument('dayfirst', False)}."
        ) from error
    if dates is None and dayfirst is not None and dates_in(texts):
        raise ValueError(f"The times do not all fit {argument('dayfirst', dayfirst)}.")
    if dates is None:
        return pandas.Index(texts)
    return pandas.to_datetime(dates, utc=len({date.tzinfo for date in dates}) > 1)


def _labels(arrays: dict[str, Any], name: str, count: int) -> np.ndarray:
    labels = arrays.get(name, np.arange(count))
    if labels.shape != (count,):
        raise ValueError(
            f"The array {name!r} must have {count} items; got {labels.shape}."
        )
    return labels
