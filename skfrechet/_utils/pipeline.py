"""Finding the fitted estimators inside what a user passes."""

import warnings
from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted

from skfrechet._utils.checks import require


def fitted_steps(model: Any) -> list[Any]:
    """Return the steps of a search, a Pipeline or a lone detector, in order."""
    steps = flat_steps(model)
    check_is_fitted(steps[-1])
    if not hasattr(steps[-1], "tests_"):
        raise TypeError(
            "Expected a FrechetChangePointDetector, or a Pipeline or search that "
            f"ends in one; got {type(steps[-1]).__name__}."
        )
    return steps


def find_transformer(steps: list[Any]) -> Any:
    """Return the SPDLogEuclideanTransformer among the steps, or None."""
    return next((step for step in steps if hasattr(step, "input_kind_")), None)


def needed_transformer(steps: list[Any]) -> Any:
    transformer = find_transformer(steps)
    if transformer is None:
        for step in steps:
            if isinstance(step, ColumnTransformer | FeatureUnion):
                raise ValueError(
                    f"Networks side by side in a {type(step).__name__} cannot be "
                    "explained. Read them as one, with snapshots_from_edges(edges, "
                    "layer=...), and fit one SPDLogEuclideanTransformer on that."
                )
        raise TypeError("Expected a Pipeline that holds an SPDLogEuclideanTransformer.")
    return transformer


def from_transformer(model: Any, X: Any) -> tuple[Pipeline, Any]:
    """Return the steps from the transformer on, and what it was given.

    X is what the model was fitted on, or else that after the earlier steps.
    """
    steps = fitted_steps(model)
    position = steps.index(needed_transformer(steps[:-1]))
    rest = make_pipeline(*steps[position:])
    if position and not _gives_fitted_rows(rest, X):
        for step in steps[:position]:
            X = step.transform(X)
    return rest, X


def _gives_fitted_rows(model: Pipeline, X: Any) -> bool:
    """Tell by the first segment's mean or, of distances, by its variance."""
    detector = model[-1]
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = check_array(detector_input(model, X), accept_sparse="csr")
    except (TypeError, ValueError):
        return False
    count = np.count_nonzero(detector.labels_ == 0)
    if detector.segment_means_ is None:
        variance = np.square(rows[:count, :count]).mean() / 2
        return bool(np.isclose(variance, detector.segment_variances_[0], 1e-6, 0))
    fitted = detector.segment_means_[[0]]
    return rows.shape[1] == fitted.shape[1] and bool(
        abs(rows[:count].mean(axis=0) - fitted).max() <= 1e-5 * abs(fitted).max()
    )


def detector_input(model: Any, X: Any) -> Any:
    """Return what the detector was given, if the model was fitted on X."""
    *steps, detector = fitted_steps(model)
    for step in steps:
        X = step.transform(X)
    count, n = X.shape[0] if hasattr(X, "shape") else len(X), len(detector.labels_)
    require(count == n, "X", count, f"the {n} snapshots seen at fit")
    return X


def flat_steps(model: Any) -> list[Any]:
    model = getattr(model, "best_estimator_", model)
    if not isinstance(model, Pipeline):
        return [model]
    steps = [step for _, step in model.steps if step not in (None, "passthrough")]
    return [inner for step in steps for inner in flat_steps(step)]
