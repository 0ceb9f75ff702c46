"""What keeps saved files opening. Only this folder knows old paths and versions.

A pickle names public classes and `rebuild`, and holds plain data with a version. When
saved data change, raise ``VERSION`` and add a step to `estimators` and to `watch`.

A step is a function from plain data to plain data. It uses nothing from the rest of the
package, so no later change of a class can alter it. The package imports this folder
first, so it must import nothing heavy.
"""

from typing import Any

from skfrechet._compat.estimators import STEPS, State
from skfrechet._compat.paths import MAKERS, resolve

VERSION = 4  # of saved state; 3 in skfrechet 0.5.0, 2 in 0.4.0, and before that 1
_VERSION_KEY = "_state_version"


class Versioned:
    """A base for all that users may pickle."""

    def __getstate__(self) -> State:
        return {**vars(self), _VERSION_KEY: VERSION}

    def __setstate__(self, state: State) -> None:
        vars(self).update(upgraded(self, state))


def rebuild(kind: str, *parts: Any) -> Any:
    """Make an object whose class is private. Pickles name this function instead."""
    return resolve(MAKERS[kind])(*parts)


def f1_of_labels(y_true: Any, y_pred: Any, margin: float) -> Any:
    """A pickled search names the function behind its scorer."""
    return resolve("metrics:_f1_of_labels")(y_true, y_pred, margin)


def check_version(version: int, name: str) -> None:
    if version > VERSION:
        raise ValueError(
            f"{name} has format version {version}, and this skfrechet reads up to "
            f"{VERSION}. Upgrade skfrechet."
        )


def upgraded(owner: object, state: State) -> State:
    """Return the pickled state of an object as the present version has it."""
    state = dict(state)
    version = state.pop(_VERSION_KEY, 1)
    check_version(version, f"This pickled {type(owner).__name__}")
    for old in range(version, VERSION):
        for kind in type(owner).__mro__:
            if kind.__name__ in STEPS[old]:
                state = STEPS[old][kind.__name__](state)
    return state
