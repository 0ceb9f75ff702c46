"""Validation of the rows that the detection stage takes."""

import datetime
import re
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from skfrechet._embedding.adapters import is_foreign_table, is_graph, table_columns
from skfrechet._utils.checks import has_complex, has_masked, is_real
from skfrechet._utils.extras import is_instance
from skfrechet._utils.lazy import is_lazy
from skfrechet._utils.tags import time_axis
from skfrechet._utils.typing import Floats, Matrix


def check_rows(
    X: Any, estimator: BaseEstimator | None = None, *, reset: bool = True
) -> Matrix:
    """Return finite float rows, dense or in canonical CSR form."""
    if is_instance(X, "pandas", "Series") and X.dtype.kind in "biuf":
        X = X.to_frame()
    _refuse_snapshots(X)
    if is_instance(X, "xarray", "DataArray"):
        X = X.transpose(X.dims[time_axis(X) or 0], ...)
    _refuse_dates(X)
    if getattr(X, "ndim", None) == 1 or (isinstance(X, list) and X and is_real(X[0])):
        raise ValueError(
            "X has one dimension. Reshape your data: np.reshape(X, (-1, 1)) makes a "
            "series one feature."
        )
    if has_complex(X):
        raise ValueError("Complex data not supported: X must hold real numbers.")
    if has_masked(X):
        raise ValueError("X has masked entries. Fill them or drop those snapshots.")
    # Single precision is widened a piece at a time, where the rows are used.
    is_single = isinstance(X, np.ndarray) and X.dtype == np.float32
    dtype = np.float32 if is_single else np.float64
    options = {"accept_sparse": "csr", "dtype": dtype, "ensure_all_finite": False}
    if sparse.issparse(X) and X.dtype != np.float64:
        X = X.copy().astype(np.float64)  # astype alone reorders the caller's entries
    if estimator is None:
        rows = check_array(X, **options)
    else:
        rows = validate_data(estimator, X, reset=reset, **options)
    if sparse.issparse(rows) and not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()

    values = rows.data if sparse.issparse(rows) else rows
    if not np.isfinite([values.min(initial=0), values.max(initial=0)]).all():
        place = int(np.isfinite(values).argmin())
        if sparse.issparse(rows):
            row = np.searchsorted(rows.indptr, place, side="right") - 1
            column = rows.indices[place]
        else:
            row, column = np.unravel_index(place, rows.shape)
        cause = "NaN" if np.isnan(values.flat[place]) else "infinity"
        raise ValueError(f"X contains {cause} in snapshot {row}, feature {column}.")
    return rows


def check_magnitude(values: Floats, least: float) -> float:
    """Return the largest, if it is 0 or at least ``least``, and can be squared."""
    largest = float(max(values.max(initial=0), -values.min(initial=0)))
    if largest > 1e140 or 0 < largest < least:
        raise ValueError(
            f"The largest magnitude in X is {largest:.3g}, whose square is out of "
            "the range of float64. Rescale X."
        )
    return largest


def _refuse_dates(X: Any) -> None:
    if is_instance(X, "pandas", "DataFrame") and len(X):
        others = np.flatnonzero([dtype.kind not in "biuf" for dtype in X.dtypes])
        firsts = [(X.columns[i], X.iloc[0, i]) for i in others]
    elif is_foreign_table(X) and len(X):
        firsts = [(name, cells[0]) for name, cells in table_columns(X[:1]).items()]
    elif isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "OM" and len(X):
        firsts = list(enumerate(X[0]))
    else:
        return
    for name, value in firsts:
        is_text = isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d", value)
        if (
            is_text
            or isinstance(value, datetime.date | np.datetime64)
            or hasattr(value, "start_time")
        ):
            raise ValueError(
                f"The column {name!r} holds dates, which are not a feature. Make it "
                f"the index, as in X.set_index({name!r}), or drop it and give it to "
                "summary(times=...)."
            )


def _refuse_snapshots(X: Any) -> None:
    """Stop graphs here: NumPy would read a list of them as rows of node names."""
    is_list = isinstance(X, list | tuple) or getattr(X, "ndim", None) == 1
    first = next(iter(X), None) if is_list and not sparse.issparse(X) else None
    is_matrix = is_lazy(first) or getattr(first, "ndim", None) == 2 or is_graph(first)
    if is_matrix or getattr(X, "ndim", None) == 3 or type(X) is dict:
        raise ValueError(
            "X must have one row for each snapshot, but it holds graphs or matrices. "
            "Use make_pipeline(SPDLogEuclideanTransformer(), "
            "FrechetChangePointDetector())."
        )
