"""The columns of the first file, and where later files have them."""

import warnings
from dataclasses import dataclass, field
from typing import Any

from skfrechet._utils.extras import pandas
from skfrechet.io._tables.columns import position_of
from skfrechet.io._tables.table import Table


@dataclass
class Columns:
    """A *part* is what a column is for: "time", "source", or a channel's number."""

    names: dict[Any, Any] = field(default_factory=dict)  # by part
    header: list[Any] | None = None  # None in an older state, until a file shows it
    positions: dict[Any, int] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table, positions: dict[Any, int]) -> "Columns":
        header = table.sample.columns.tolist()
        return cls({p: header[i] for p, i in positions.items()}, header, {**positions})

    @property
    def channels(self) -> list[int]:
        return [part for part in self.names if not isinstance(part, str)]

    def forget(self, part: int) -> None:
        del self.names[part], self.positions[part]

    def check(self, given: dict[str, Any]) -> None:
        """Refuse to let another of the first file's columns play a part."""
        for part, column in given.items():
            known = self.names.get(part, False)
            position = _find(self.header or list(self.names.values()), column)
            if column is False or known is False:
                is_other = column is not known
            elif self.header is None:  # then only a name can be checked
                is_other = isinstance(column, str) and _find([known], column) is None
            else:
                is_other = position not in (None, self.positions[part])
            if is_other:
                made = f"without a {part} column"
                if known is not False:
                    made = f"with the {part} column {known}"
                raise ValueError(
                    f"The state was made {made}, but this run has --{part} "
                    f"{column or 'none'}. Repeat its settings, or name a new state "
                    "file."
                )

    def check_channels(self, chosen: list[Any] | None, watched: list[str]) -> None:
        if not (chosen and self.header):
            return
        positions = [_find(self.header, column) for column in chosen]
        for name in watched:
            if _find(self.header, name) not in (None, *positions):
                raise ValueError(
                    f"The state was made with the channel {name!r}, which --channels "
                    "leaves out. Repeat its settings, or name a new state file."
                )

    def find_in(self, table: Table, given: dict[str, Any]) -> dict[Any, int]:
        """Return the position of each part that the table has.

        A column is found by its name, in any case, or by the name ``given`` for it.
        Failing that, it is the one in its old place, if that has no known name.
        """
        aliases = {part: name for part, name in given.items() if isinstance(name, str)}
        table.add_fields([*self.names.values(), *aliases.values()])
        own = table.sample.columns.tolist()
        if own == self.header:
            return self.positions
        found: dict[Any, int] = {}
        for part, name in self.names.items():
            for position in _find(own, name), _find(own, aliases.get(part)):
                if position is not None:
                    found.setdefault(part, position)
        if self.header is None and len(found) == len(self.names):
            self.header, self.positions = own, found
        if self.header is not None and len(own) == len(self.header):
            for part, position in self.positions.items():
                is_free = position not in found.values()
                if part not in found and is_free and self._is_new(own[position]):
                    found[part] = position
                    _tell_renaming(self.names[part], own[position])
        return {part: found[part] for part in self.names if part in found}

    def require(self, parts: Any, found: dict[Any, int], table: Table) -> None:
        for part in parts:
            if part not in found:
                raise ValueError(
                    f"The columns are {table.sample.columns.tolist()}, and none is "
                    f"{self.names[part]!r}, as in the earlier files. Give this file a "
                    "header with that name."
                )

    def _is_new(self, name: Any) -> bool:
        return not isinstance(name, str) or _find(self.header or [], name) is None


def _find(header: list[Any], column: Any) -> int | None:
    frame = pandas.DataFrame(columns=header)
    try:
        return None if column is None else position_of(frame, "", column)
    except ValueError:
        return None


def _tell_renaming(old: Any, new: Any) -> None:
    if isinstance(old, str) and isinstance(new, str):
        warnings.warn(
            f"A later file has the column {new!r} where the first had {old!r}, and it "
            "is taken for that.",
            stacklevel=2,
        )
