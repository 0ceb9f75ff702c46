"""An alarm, and how it gets its explanation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skfrechet._compat import Versioned
from skfrechet._core.timeline import Bins, time_label
from skfrechet._explanation import words
from skfrechet._explanation.stretches import comparison
from skfrechet._explanation.tables import Fields, fields_of, leading, with_frames
from skfrechet.explain import Explanation

_TOP = 10


@dataclass(frozen=True)
class Alarm(Versioned):
    """One change, as it was seen at the time. It is never revised.

    Indices count from the first snapshot of the history.

    Attributes
    ----------
    index : int
        The snapshot that raised the alarm.
    time : date, number or None
        Its time, if the monitor has times.
    change_point : int
        The estimate of the first snapshot after the change.
    change_time : date, number or None
    explanation : Explanation
        What happened, with the ten leading nodes and links. It needs pandas. Under a
        cycle, the new snapshots are compared with earlier ones in the same phases.
    """

    __module__ = "skfrechet"

    index: int
    time: Any
    change_point: int
    change_time: Any
    _fields: Fields = field(repr=False, compare=False)

    @property
    def explanation(self) -> Explanation:
        return Explanation(self.change_point, **with_frames(self._fields))

    def describe(self) -> str:
        """Return when it was raised and what happened, in words."""
        when = time_label(self.time, self.index)
        return f"Alarm at {when}. {self._fields['_description']}"


def account(
    data: Any,
    bounds: Sequence[int],
    period: int,
    aspect: str,
    labels: Sequence[str],
    bins: Bins,
) -> Fields:
    """Explain the last of the changes in ``bounds``, which ``aspect`` gave away."""
    compared = comparison(np.array(bounds), len(bounds) - 3, period, aspect)
    [found] = data.findings([compared])
    fields = leading(fields_of(data, found, compared), _TOP)
    for table in "nodes", "links":  # short lists take less room than arrays
        fields[table] = {k: column.tolist() for k, column in fields[table].items()}
    del fields["_picture"]  # a monitor keeps all its alarms
    told = words.change(found, data, fields["links"], bins, labels)
    return fields | {"_description": f"From {labels[bounds[-2]]}, {told}"}
