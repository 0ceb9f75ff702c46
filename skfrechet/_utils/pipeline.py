"""Finding the fitted estimators inside what a user passes."""

from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted


def fitted_steps(model: Any) -> list[Any]:
    """Return the steps of a search, a Pipeline or a lone detector, in order."""
    steps = _flatten(getattr(model, "best_estimator_", model))
    check_is_fitted(steps[-1])
    if not hasattr(steps[-1], "tests_"):
        raise TypeError(
            "Expected a FrechetChangePointDetector, or a Pipeline or search that "
            f"ends in one; got {type(steps[-1]).__name__}."
        )
    return steps


def _flatten(model: Any) -> list[Any]:
    if not isinstance(model, Pipeline):
        return [model]
    steps = [step for _, step in model.steps if step not in (None, "passthrough")]
    return [inner for step in steps for inner in _flatten(step)]
