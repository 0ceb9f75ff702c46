"""From the source and target columns to one numbering of the nodes."""

import re
import unicodedata
import warnings
from decimal import Decimal
from typing import Any

import numpy as np

from skfrechet._embedding.labelled import order_nodes
from skfrechet._utils.extras import import_extra
from skfrechet._utils.memory import check_memory
from skfrechet._utils.typing import Indices
from skfrechet.io._tables.cells import MISSING, distinct, place, refuse_rows
from skfrechet.io._tables.limits import BYTES_PER_EDGE

_NUMBER = re.compile(r"-?\d{1,40}(\.\d{1,40})?([eE][-+]?\d\d?)?")
_LIST_TYPES = list, tuple, set, np.ndarray


class End:
    """One end of the edges: each row's code, and the names in each distinct cell."""

    def __init__(
        self, column: Any, role: str, split: str | None, as_text: bool
    ) -> None:
        self.role, listed = role, False
        try:
            self.codes, self.cells = distinct(column)
        except TypeError:  # lists of recipients, as JSON and Parquet can hold
            listed = True
            column = column.map(lambda c: tuple(c) if isinstance(c, _LIST_TYPES) else c)
            problem = f"the {role} {{}} is not a name. Use its field: {role}='to.id'."
            refuse_rows(column, column.map(_is_nested).to_numpy(bool), problem)
            self.codes, self.cells = distinct(column)
        _refuse_rounded(self.cells, role)
        cells = self.cells.astype(object).where(self.cells.notna(), None).tolist()
        self.names = [
            (cell,)
            if type(cell) is str and cell and not split
            else _names(cell, split, listed, as_text)
            for cell in cells
        ]
        if "\n" in "".join(cell for cell in cells if isinstance(cell, str)):
            breaks = [any("\n" in str(name) for name in names) for names in self.names]
            problem = f"the {role} {{}} holds a line break. Is a quote left open?"
            refuse_rows(self.cells, breaks, problem)

    def is_missing(self) -> np.ndarray:
        is_empty = np.array([not names for names in self.names])
        return (
            is_empty[self.codes] if is_empty.any() else np.zeros(len(self.codes), bool)
        )

    def rename(self, spellings: dict[str, str | None]) -> None:
        renamed = (
            [spellings.get(name, name) for name in names] for names in self.names
        )
        self.names = [tuple(n for n in names if n is not None) for names in renamed]


def _is_nested(cell: Any) -> bool:
    items = cell if isinstance(cell, tuple) else [cell]
    return any(isinstance(item, dict | list | np.ndarray) for item in items)


def _names(
    cell: Any, split: str | None, listed: bool, as_text: bool
) -> tuple[Any, ...]:
    if isinstance(cell, str) and split:
        parts = [part.strip() for part in cell.split(split)]
    else:
        parts = list(cell) if listed and isinstance(cell, tuple) else [cell]
    named = (part for part in parts if part is not None and part != "")
    return tuple(dict.fromkeys(map(_text, named) if as_text else named))


def _text(name: Any) -> str:
    return str(int(name) if isinstance(name, float) and name.is_integer() else name)


def _refuse_rounded(cells: Any, role: str) -> None:
    if cells.dtype.kind == "f":
        exact = 2.0 ** (24 if cells.dtype.itemsize == 4 else 53)
        problem = (
            f"the {role} {{}} is a float too large to keep every digit, so ids may "
            "have merged. Read the column as text or as integers."
        )
        refuse_rows(cells, cells.abs().fillna(0) > exact, problem)


def settle_spellings(sources: End, targets: End) -> None:
    """Where ids are numbers, read NA as missing, and 3.0 as 3 if both occur."""
    names = {
        name for end in (sources, targets) for names in end.names for name in names
    }
    if not all(isinstance(name, str) for name in names):
        return
    blanks = {name for name in names if len(name) < 5 and name.lower() in MISSING}
    ids = names - blanks
    if not ids or not all(map(_NUMBER.fullmatch, ids)):
        for blank in sorted(blanks - {"NA", "Na", "na", "Nan", "Nat"})[
            :1
        ]:  # these are names too
            _warn(f"{blank!r} is read as a node. If it means none, empty those cells.")
        return
    spellings: dict[str, str | None] = dict.fromkeys(blanks)
    floats = {name: Decimal(name) for name in ids if not name.lstrip("-").isdecimal()}
    if all(value == int(value) for value in floats.values()):
        whole = {name: str(int(value)) for name, value in floats.items()}
        if len({whole.get(name, name) for name in ids}) < len(ids):
            spellings |= whole
    for name in [
        n for n in sorted(floats) if "e+" in n.lower() and floats[n] >= 10**11
    ][:1]:
        _warn(
            f"The id {name!r} was saved as a float, so different ids may have merged."
        )
    if spellings:
        sources.rename(spellings)
        targets.rename(spellings)


def number_nodes(
    sources: End, targets: End, rows: Any, kinds: list[str] | None
) -> tuple[Any, Indices, Indices, np.ndarray]:
    """Return the row, source and target of each edge in these rows, and the names.

    With ``kinds``, the two ends are different nodes, named after their kind.
    """
    pandas = import_extra("pandas", "Reading an edge list")
    origins, numbers, groups = None, list[Indices](), list[np.ndarray]()
    for end in sources, targets:
        codes = end.codes[rows] if origins is None else end.codes[rows][origins]
        counts = np.array(list(map(len, end.names)))
        places = (np.cumsum(counts) - counts).astype(np.int32)[codes]
        if counts.max() > 1:
            counts = counts[codes]
            total = int(counts.sum())
            advice = "Leave out the rows that list the most nodes."
            check_memory(BYTES_PER_EDGE * total, f"Making {total:,} edges", advice)
            copies = np.repeat(np.arange(len(codes)), counts)
            places = (
                np.arange(len(copies)) + (places - np.cumsum(counts) + counts)[copies]
            )
            origins = copies if origins is None else origins[copies]
            numbers = [earlier[copies] for earlier in numbers]
        flat = np.fromiter(
            (name for names in end.names for name in names), dtype=object
        )
        is_used = np.zeros(len(flat), dtype=bool)
        is_used[places] = True
        numbers.append((np.cumsum(is_used, dtype=np.int32) - 1)[places])
        groups.append(flat[is_used])

    if kinds is None:
        nodes = _ordered(pandas.unique(np.concatenate(groups)))
    else:
        pairs = list(zip(kinds, groups, strict=True))
        labelled = [
            f"{k}:{name}" for k, g in pairs for name in _ordered(pandas.unique(g))
        ]
        nodes = np.array(labelled, dtype=object)
        groups = [
            np.array([f"{k}:{name}" for name in g], dtype=object) for k, g in pairs
        ]
    position = {node: i for i, node in enumerate(nodes)}
    first, second = (
        np.array([position[name] for name in group], dtype=np.int32)[local]
        for group, local in zip(groups, numbers, strict=True)
    )
    return slice(None) if origins is None else origins, first, second, nodes


def _ordered(names: np.ndarray) -> np.ndarray:
    nodes = order_nodes(names)
    if all(isinstance(n, str) and n.isdecimal() and len(n) < 99 for n in nodes):
        nodes = np.array(sorted(nodes, key=int), dtype=object)
    spellings: dict[str, str] = {}
    for name in (node for node in nodes if isinstance(node, str)):
        plain = unicodedata.normalize("NFKC", name).casefold().strip(" .")
        twin = spellings.setdefault(plain, name)
        if twin != name:
            _warn(
                f"{twin!r} and {name!r} are read as two nodes. If they are one, "
                "spell them alike."
            )
            break
    return nodes


def warn_of_lists(sources: End, targets: End) -> None:
    """Warn of a cell that seems to name several nodes. "Doe, Jo" names one."""
    known = {names[0] for end in (sources, targets) for names in end.names if names}
    if not any(map("".join(map(str, known)).__contains__, ";|, ")):
        return
    marks = re.compile(r"[;|,]|@\S++ ++(?=[^\s@]++@)")
    for end in targets, sources:
        for row, names in enumerate(end.names):
            if (
                len(names) == 1
                and isinstance(names[0], str)
                and (found := marks.search(names[0]))
            ):
                cell, mark = names[0], found[0][-1]
                has_known = any(part.strip() in known for part in cell.split(mark))
                if mark == ";" or cell.count("@") > 1 or has_known:
                    _warn(
                        f"{place(end.cells, row)}: the {end.role} {cell[:60]!r} "
                        f"is read as one node. If it lists several, use split={mark!r}."
                    )
                    return


def kinds_of_node(
    ends: list[End], headers: list[Any], bipartite: bool | None
) -> list[str] | None:
    """Return what to call the two kinds of node, or None if there is one kind."""
    if bipartite:
        labels = [
            header.replace(":", " ") for header in headers if isinstance(header, str)
        ]
        return labels if len(set(labels)) == 2 else [end.role for end in ends]
    people = r"user|customer|client|member|viewer|student|^u$"
    things = r"item|product|movie|film|page|article|tag|song|track|book|course|^i$"
    is_person = [bool(re.search(people, str(h).lower())) for h in headers]
    is_thing = [bool(re.search(things, str(h).lower())) for h in headers]
    is_mixed = is_person[0] != is_person[1] and is_thing[0] != is_thing[1]
    if (
        bipartite is None
        and is_mixed
        and (shared := set(ends[0].names) & set(ends[1].names) - {()})
    ):
        _warn(
            f"{headers[0]!r} and {headers[1]!r} share ids like "
            f"{min(shared, key=str)[0]!r}, which are read as one node. If they are two "
            "kinds of node, use bipartite=True."
        )
    return None


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)
