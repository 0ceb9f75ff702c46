"""Which columns hold the time, the source, the target and the weight."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

from skfrechet._utils.extras import pandas
from skfrechet._utils.spelling import argument
from skfrechet._utils.times import ALSO_NOT_TIMES, word_of
from skfrechet.io._tables.cells import NoRowsError, shape_of, usual_shape
from skfrechet.io._tables.columns import (
    DURATION,
    SAMPLE,
    clock_beside,
    date_parts,
    is_unix,
    position_of,
    role_of,
)
from skfrechet.io._tables.table import Table

# What adds up over the rows of a link is its weight. Other amounts only describe a row.
_SUM = (
    r"(n|no|num|number|total)?(of)?(e?mails|calls|messages|trips|events)|n|num|cnt|"
    r"(.*(?<!ac)(?<!dis))?(count|amount)s?|freq(uency)?|value|total|sum|qty|quantity|volume|strength"
)
_AMOUNT = (
    rf"count|^cnt|^n$|^num|freq|amount|value|size|score|rating|total|sum|weight|qty|"
    rf"quantity|volume|strength|bytes|calls|messages|mails|price|cost|dist|{DURATION}"
)


class UnclearEndsError(ValueError):
    """The source or the target cannot be told; more rows may show them."""


def locate_columns(table: Table, given: dict[str, Any], most: int) -> dict[str, int]:
    """Do `find_columns` on the sample, or if need be on about so many rows."""
    table.add_fields(given.values())
    sample = table.sample
    if sample.empty:
        raise NoRowsError("The edge list has no rows.")
    if given["source"] is None and given["target"] is None:
        given = given | {k: v for k, v in table.defaults.items() if k in given}
    if given["time"] is None:
        own = table.own_time()
        given = given | {"time": None if own is None else sample.columns[own]}
    try:
        return find_columns(sample, given, table.keys)
    except UnclearEndsError:
        every = next(table.chunks(list(range(sample.shape[1])), {}, most))
        more = pandas.DataFrame({i: column.array for i, column in enumerate(every)})
        return find_columns(more.set_axis(sample.columns, axis=1), given, table.keys)


def find_columns(frame: Any, given: dict[str, Any], keys: list[Any]) -> dict[str, int]:
    """Return the position of each part: as given, or where names and values agree.

    Besides the parts asked for there may be a ``clock``, or a ``month``, a ``day`` and
    so on, which complete the time.
    """
    search = _Search(frame, given)
    search.v_and_w()
    for role in "weight", "source", "target":
        if given[role] is None and role not in search.found:
            search.by_name(role)
    if "time" not in search.found:
        search.time()
    search.found |= clock_beside(frame, search.found["time"], search.free("clock"))
    search.ends(keys)
    if given["weight"] is None and "weight" not in search.found:
        search.sums()
    for message in search.doubts:
        warnings.warn(message, stacklevel=4)
    order = "time", "source", "target", "weight"
    return {
        role: search.found[role] for role in order if role in search.found
    } | search.found


class _Search:
    def __init__(self, frame: Any, given: dict[str, Any]) -> None:
        self.frame, self.given, self.doubts = frame, given, list[str]()
        self.names, self.words = list(frame.columns), list(map(word_of, frame.columns))
        self.found = {
            role: position_of(frame, role, column)
            for role, column in given.items()
            if column is not None and column is not False
        }
        if len(set(self.found.values())) < len(self.found):
            raise ValueError(f"One column cannot play two parts; got {self.found}.")
        self.shapes = [
            usual_shape(frame.iloc[:SAMPLE, i]) for i in range(frame.shape[1])
        ]

    def free(self, *shapes: str) -> list[int]:
        return [
            i
            for i, name in enumerate(self.names)
            if i not in self.found.values()
            and name != ""
            and self.shapes[i] in (shapes or ("date", "number", "text"))
        ]

    def named(self, role: str) -> list[int]:
        return [i for i in self.free() if role_of(self.names[i]) == role]

    def v_and_w(self) -> None:
        """Beside u and v, w is a weight; beside v alone it is the other end."""
        free = {self.words[i]: i for i in self.free()}
        has_end = self.named("source") or {"source", "target"} & self.found.keys()
        if {"v", "w"} <= free.keys() and not has_end:
            self.found |= {"source": free["v"], "target": free["w"]}

    def by_name(self, role: str) -> None:
        named = self.named(role)
        is_user_item = sorted(self.words[i] for i in named) == ["i", "u"]
        if is_user_item and "target" not in self.found and not self.named("target"):
            self.found["target"], *named = sorted(named, key=self.words.__getitem__)
        if len(named) > 1:
            raise ValueError(self._choice(role, named))
        if named:
            self.found[role] = named[0]

    def time(self) -> None:
        named, numbers = self.named("time"), self.free("number")
        dated = self.free("date") or [
            i for i in numbers if is_unix(self.frame.iloc[:, i])
        ]
        agreed = [i for i in named if i in dated]
        parts = date_parts(self.frame, self.free("number", "text"))
        if len(agreed) == 1:
            self.found["time"] = agreed[0]
        elif not self.free("date") and not agreed and parts:
            self.found |= parts
        elif named and not agreed and len(self.free("date")) == 1:
            is_weak = all(self.words[i] in ALSO_NOT_TIMES for i in named)
            self._take("time", dated + named if is_weak else named + dated)
        elif len(named) == 1:
            self._take(
                "time",
                named + [i for i in dated if self.words[named[0]] in ALSO_NOT_TIMES],
            )
        elif len(dated) == 1 and not agreed:
            self._take("time", dated + named)
        elif not named and (left := self._lone_number()) is not None:
            self.found["time"] = left
        else:
            raise ValueError(
                self._choice("time", agreed or named or dated or numbers or self.free())
            )

    def sums(self) -> None:
        """Without its column of counts, a table of sums would show no traffic."""
        sums = [i for i in self.free("number") if re.fullmatch(_SUM, self.words[i])]
        if len(sums) > 1:
            problem = self._choice("weight", sums)
            raise ValueError(
                f"{problem} To count each row as 1, use {argument('weight', False)}."
            )
        if sums:
            self.found["weight"] = sums[0]

    def _lone_number(self) -> int | None:
        """A lone number after two names could be a weight; before them it cannot."""
        free = self.free()
        leads = self.shapes == ["number", "text", "text"] and 0 in free
        if not (leads or (len(free) == 1 and "source" in self.found)):
            return None
        if re.search(_AMOUNT, self.words[free[0]]):
            return None
        if not leads and isinstance(self.names[free[0]], str):
            self.doubts.append(
                f"The column {self.names[free[0]]!r} is taken as the time, since no "
                "other is left. If it is, say so with "
                f"{argument('time', self.names[free[0]])}."
            )
        return free[0]

    def _may_be_ends(self, count: int, keys: list[Any]) -> list[int]:
        """Ends sit in the index if they can, and "w" is one if nothing else can be."""
        rest = self.free()
        w = self.found.get("weight") if self.given["weight"] is None else None
        if count and w is not None and self.words[w] == "w":
            names = [i for i in rest if not re.search(_AMOUNT, self.words[i])]
            if len(names) < count or self.shapes[w] == "text":
                return sorted([*names, self.found.pop("weight")])
        indexed = [i for i in rest if self.names[i] in keys]
        others = [i for i in rest if i not in indexed]
        if len(indexed) == 1 and len(others) >= count:  # it may only name the rows
            texts = [i for i in others if self.shapes[i] == "text"]
            alike = [i for i in texts if self._overlap(indexed[0], i) > 0.25]
            return indexed + alike if alike else others
        return indexed if len(indexed) > 1 else rest

    def ends(self, keys: list[Any]) -> None:
        missing = [role for role in ("source", "target") if role not in self.found]
        rest = self._may_be_ends(len(missing), keys)
        if missing:
            self._refuse_other_tables(rest)
        if len(rest) < len(missing) or (
            len(rest) > len(missing) > 0
            and not (len(missing) == 2 and self._lead(rest))
        ):
            raise UnclearEndsError(self._choice(missing[0], rest))
        self.found |= dict(zip(missing, rest, strict=False))
        # "Source" may name an app. The two ends of real edges share their values.
        for role, other in ("source", "target"), ("target", "source"):
            own, facing = self.found[role], self.found[other]
            if (
                self.given[role] is None
                and self.free("text")
                and not self._overlap(own, facing)
            ):
                rivals = self.free("text")
                self._take(
                    role, [own, *(i for i in rivals if self._overlap(i, facing) > 0.5)]
                )

    def _refuse_other_tables(self, rest: list[int]) -> None:
        """Say so if the columns that are left cannot be the ends of edges."""
        numbers = [i for i in rest if self.shapes[i] == "number"]
        # A header that lists the nodes may have been taken for a row.
        headers = {
            str(x) for i in numbers for x in (self.names[i], self.frame.iloc[0, i])
        }
        headers = {name for name in headers if shape_of(name) == "text"}
        for _, cells in self.frame.items():
            names = set(map(str, cells.tolist()))
            if len(headers & names) > max(len(names) / 2, 2):
                raise ValueError(
                    "This seems to be a wide matrix, with a column for each "
                    "target. Give "
                    "it a row for each edge, as pandas.melt does, and name the weight."
                )
        cells = self.frame.iloc[:SAMPLE, numbers].astype(str)
        has_parts = [
            c.str.contains(r"\.\d*[1-9]").mean() > 0.5 for _, c in cells.items()
        ]
        if numbers and numbers == rest and all(has_parts):
            raise ValueError(
                f"The columns {[self.names[i] for i in rest]} seem to hold "
                "measurements, not nodes. Read such a series as a signal, with "
                f"skfrechet signal or read_signal; or name the {argument('source')} "
                f"and the {argument('target')}."
            )

    def _overlap(self, first: int, second: int) -> float:
        one, other = (
            set(map(str, self.frame.iloc[:, i].tolist())) for i in (first, second)
        )
        return len(one & other) / len(one | other)

    def _lead(self, columns: list[int]) -> bool:
        """Tell whether the first two columns, unlike the third, share their values."""
        return self._overlap(*columns[:2]) > max(0.25, self._overlap(*columns[1:3]))

    def _take(self, role: str, candidates: list[int]) -> None:
        """Take the first, and warn if there are others."""
        self.found[role] = candidates[0]
        if len(candidates) > 1:
            taken = self.names[candidates[0]]
            self.doubts.append(
                f"{self._choice(role, candidates)} For now it is {taken!r}."
            )

    def _choice(self, role: str, candidates: Sequence[int]) -> str:
        if not candidates:
            return f"No column is left to be the {role}, among {self.names}."
        examples = [str(value)[:30] for value in self.frame.iloc[0]]
        options = [
            f"{argument(role, self.names[i])} (values like {examples[i]!r})"
            for i in candidates[:6]
        ]
        return f"Cannot tell which column is the {role}. Choose {' or '.join(options)}."
