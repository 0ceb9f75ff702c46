"""Finding the fitted estimators inside what a user passes."""

from typing import Any

from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import check_is_fitted

from skfrechet._utils.checks import require


def fitted_steps(model: Any) -> list[Any]:
    """Return the steps of a search, a Pipeline or a lone detector, in order."""
    steps = flat_steps(getattr(model, "best_estimator_", model))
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


def detector_input(model: Any, X: Any) -> Any:
    """Return what the detector was given, if the model was fitted on X."""
    *steps, detector = fitted_steps(model)
    for step in steps:
        X = step.transform(X)
    count, n = X.shape[0] if hasattr(X, "shape") else len(X), len(detector.labels_)
    require(count == n, "X", count, f"the {n} snapshots seen at fit")
    return X


def flat_steps(model: Any) -> list[Any]:
    if not isinstance(model, Pipeline):
        return [model]
    steps = [step for _, step in model.steps if step not in (None, "passthrough")]
    return [inner for step in steps for inner in flat_steps(step)]
