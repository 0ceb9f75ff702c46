"""One run: read the files that have changed, and take the bins that are complete."""

import os
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from skfrechet._compat import State
from skfrechet._core.timeline import time_label
from skfrechet._following.batch import Batch
from skfrechet._following.bins import Bins
from skfrechet._following.entry import Entry, File, times_of
from skfrechet._following.ledger import Ledger
from skfrechet._following.texts import Scan, scan
from skfrechet._following.windows import Windows
from skfrechet._utils.text import plural
from skfrechet.io._tables.cells import AmbiguousError, NoRowsError, is_blank
from skfrechet.io._tables.files import Opener, checked_form, find_files, reading_files
from skfrechet.io._tables.limits import Budget


@dataclass
class Follower:
    """A file's *signature* tells that it is as it was, under any name, unread."""

    cutter: Bins | Windows  # it has the reader
    ledger: Ledger = field(default_factory=Ledger)
    is_whole: bool = False  # whether the user vouches for the newest file's last line
    _signatures: dict[Path, str] = field(default_factory=dict)
    _newest: Path | None = None
    _broken: dict[str, float] = field(default_factory=dict)  # last times, by file

    def restore(self, state: State) -> None:
        self.cutter.reader.restore(state["reader"])
        vars(self.cutter).update(state["cutter"])
        self.ledger = Ledger.restored(state["ledger"])

    def saved(self) -> State:
        return {
            "reader": self.cutter.reader.saved(),
            "cutter": self.cutter.saved(),
            "ledger": self.ledger.saved(),
        }

    def summary(self) -> Any:
        """Return something that changes whenever there is more to save."""
        files = [(entry.n_rows, [*entry.signatures]) for entry in self.ledger.entries]
        return self.cutter.unfinished, files, [*self.ledger.rowless]

    def advance(self, paths: Any, form: dict[str, Any], verbose: int) -> Batch:
        """Return what is new. ``form`` tells how the files are written."""
        reader, ledger, since = self.cutter.reader, self.ledger, self.cutter.unfinished
        files = find_files(paths)
        stats = {path: path.stat() for path in files if path.is_file()}
        self._signatures = {path: self._signature(stat) for path, stat in stats.items()}
        written = {path: s.st_mtime_ns for path, s in stats.items() if s.st_size}
        self._newest = max(reversed(written), key=written.__getitem__, default=None)

        ledger.keep_present(set(self._signatures.values()))
        known = ledger.signatures
        changed = [path for path in files if self._signatures.get(path) not in known]
        if since is not None:  # samples without times are numbered in this order
            changed.sort(key=lambda path: written.get(path, 0))
        form = checked_form(form | {"kind": reader.layout})
        unread, budget = {path: files[path] for path in changed}, Budget(reader.advice)
        with reading_files(unread, budget, verbose, form) as opened:
            self._enter_all(opened, changed)
            ledger.settle()
            batch = self.cutter.take(ledger)

        self._tell_losses(since, batch)
        ledger.rename({each: str(path) for path, each in self._signatures.items()})
        ledger.finish(batch.starts)
        return batch

    @property
    def _end(self) -> str:
        """Another would let in other rows of the same text."""
        return str(self.cutter.reader.settings.get("end"))

    def _signature(self, stat: os.stat_result) -> str:
        return f"{stat.st_ino} {stat.st_size} {stat.st_mtime_ns} {self._end}"

    def _enter_all(self, opened: Opener, paths: list[Path]) -> None:
        """A file whose dates could be read two ways is tried again after the others."""
        queue = [(path, False) for path in paths]
        for path, is_again in queue:
            try:
                self.ledger.enter(*self._read_on(opened, path))
            except ValueError as error:
                if path.suffix and path.with_suffix("") in self._signatures:
                    continue  # it is still being packed, and its source is there
                may_wait = isinstance(error, AmbiguousError) and path.is_file()
                if is_again or not may_wait:
                    raise ValueError(f"{str(path)!r}: {error}") from error
                queue.append((path, True))

    def _read_on(self, opened: Opener, path: Path) -> tuple[File, Entry | None]:
        """Return the rows beyond any text that is known, and that text's entry.

        A last line without an ending may be half written. That of the newest file
        waits. Any other counts if it looks whole.
        """
        if path not in self._signatures:
            return File(str(path), (), self._rows(opened, path)), None
        may_wait = path == self._newest and not self.is_whole
        entries, unended = self.ledger.texts_for(str(path)), list[str]()
        text, is_ended = None, False
        # A workbook has no text, and a broken row is told by its line in the whole.
        with suppress(ValueError):
            found = scan(path, entries, self._end)
            text, is_ended = found.text, found.is_ended
            entry = entries[found.known] if found.known else None
            if entry and found.known in (entry.text, text) and (is_ended or may_wait):
                rows = self._later_rows(opened, path, found, entry.n_lines)
                return File(str(path), self._now(path, is_ended), rows, text), entry

        rows = self._rows(opened, path, unended)
        if unended and not may_wait:
            with suppress(ValueError):
                whole = self._rows(opened, path)
                if len(whole) <= len(rows) or _ends_well(whole):
                    rows, unended = whole, []
        if unended and path != self._newest and "time" in rows:
            self._broken[str(path)] = times_of(rows).max()
        has_moved = self._signatures[path] != self._signature(path.stat())
        if has_moved or not (is_ended or unended):
            text = None  # these are not just the rows of its whole lines
        return File(str(path), self._now(path, not unended), rows, text), None

    def _now(self, path: Path, is_ended: bool) -> tuple[str]:
        """Return its signature; one that no file has, if it must be read again."""
        signature = self._signatures[path]
        is_settled = is_ended and signature == self._signature(path.stat())
        return (signature if is_settled else f"{signature} unsettled",)

    def _later_rows(self, opened: Opener, path: Path, found: Scan, line: int) -> Any:
        """The first lines are read too, since they tell how the file is written."""
        if not found.more:
            return ()
        known = len(self._rows(opened, path, None, found.head))
        rows = self._rows(opened, path, None, found.head + found.more)[known:]
        if len(rows):
            rows.index += line + 1 - rows.index[0]
        return rows

    def _rows(self, opened: Opener, path: Path, *how: Any) -> Any:
        with suppress(NoRowsError), opened(path, *how) as table:
            return self.cutter.reader.rows(table)
        return ()

    def _tell_losses(self, since: Any, batch: Batch) -> None:
        messages = []
        n_late = max(self.ledger.n_late, 0) + batch.n_late
        if n_late:
            messages.append(
                f"{plural(n_late, 'row')} came for bins that were already finished "
                f"(before {time_label(since)}), too late to count."
            )
        for entry in self.ledger.cut_off(set(map(str, self._signatures))):
            messages.append(
                f"{entry.name!r} has gone or was begun anew, as by a rotation. What "
                "the last run saw of it still counts, but any rows written to it "
                "after that are missing. To have those, name the earlier file too."
            )
        boundary = max([self.ledger.boundary, *batch.starts[-1:]])
        for name, last in self._broken.items():
            if last < boundary:
                messages.append(
                    f"The last line of {name!r} is cut short, and does not count. "
                    "Complete it or delete it."
                )
        for message in messages:
            warnings.warn(message, stacklevel=2)


def _ends_well(rows: Any) -> bool:
    """Tell whether the last row has all its cells, and a time that is not cut short."""
    cells = (rows[name].iloc[-1:] for name in rows if name != "until")
    if any(is_blank(cell).any() for cell in cells):
        return False
    if "time" not in rows:
        return True
    is_back = np.diff(times_of(rows)) < 0
    return bool(is_back[:-1].any() or not is_back[-1:].any())
