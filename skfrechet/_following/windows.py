"""From the open samples of a recording to the windows that they complete.

The samples of the last window that was taken stay open, since the next windows count
on from its start.
"""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skfrechet._compat import State
from skfrechet._core.robust import SHORTEST
from skfrechet._core.timeline import time_label
from skfrechet._following.batch import Batch
from skfrechet._following.entry import times_of
from skfrechet._following.ledger import Ledger
from skfrechet._following.readers import Reader
from skfrechet._following.times import as_numbers, n_credible, passed_until
from skfrechet._utils.checks import check_option
from skfrechet._utils.extras import pandas
from skfrechet.io._signals import windows
from skfrechet.io._signals.recording import Recording, at_rate, read_recording
from skfrechet.io._signals.snapshots import SHRINKAGES, window_snapshots
from skfrechet.io._tables.cells import NoRowsError
from skfrechet.io._tables.joining import side_by_side
from skfrechet.io._tables.limits import Budget
from skfrechet.io._tables.table import whole_table
from skfrechet.io._tables.times import TimeFormat


@dataclass
class Windows:
    reader: Reader
    channels: list[str] = field(default_factory=list)
    units: Any = None  # their levels and spreads, on which a shrunk covariance depends
    # What is remembered of the last window that was taken.
    unfinished: Any = None  # its time
    size: int | None = None  # its samples
    n_before: int = 0  # the samples before it
    n_tied: int = 0  # those of them that have the time of its first, and so stay open
    held: dict[int, float] = field(default_factory=dict)  # the values of dead channels

    def saved(self) -> State:
        return {name: value for name, value in vars(self).items() if name != "reader"}

    def take(self, ledger: Ledger) -> Batch:
        get, last = self.reader.settings.get, self.unfinished
        check_option("shrinkage", get("shrinkage"), SHRINKAGES)
        self.reader.columns.check_channels(get("channels"), self.channels)
        try:
            recording = self._recording(ledger)
            stamps = as_numbers(recording.times)
            rate = get("rate")
            if rate is not None:
                times = at_rate(recording.times, rate, self.n_before)
                recording = recording._replace(times=times)
            recording, is_dead = self._with_dead_channels(recording)
            start, on_missing = get("start"), get("on_missing", "raise")
            cut = windows.cut_windows(
                recording,
                get("window"),
                get("step"),
                start if last is None else last,
                on_missing,
            )
        except NoRowsError:
            if last is None:
                raise
            return Batch()

        is_over = np.arange(len(cut.times)) < len(cut.times) - cut.is_open
        is_new, sizes, n_late = is_over & cut.is_whole, cut.stops - cut.starts, 0
        if last is not None:
            is_new &= cut.times > last
            _tell_gaps(cut.is_whole[is_over])
        if self.size is not None and cut.times[0] == last and sizes[0] > self.size:
            n_late, self.size = int(sizes[0]) - self.size, int(sizes[0])
        batch = Batch(n_late=n_late, data=self._account(recording, cut))
        if not is_new.any():
            return batch

        starts, times = cut.starts[is_new], list(cut.times[is_new])
        snapshots, self.units = window_snapshots(
            recording,
            starts,
            cut.stops[is_new],
            get("correlation", False),
            get("shrinkage", "auto"),
            self.units,
        )
        at = int(starts[-1])
        n_earlier = int(stamps.searchsorted(stamps[at]))
        self.n_tied = at - n_earlier if n_earlier else at + self.n_tied
        self.n_before += at
        self.unfinished, self.size = times[-1], int(sizes[is_new][-1])
        self.channels = list(map(str, recording.channels))
        dead = np.flatnonzero(is_dead[at]).tolist()
        self.held = {i: float(recording.values[at, i]) for i in dead}
        return batch._replace(
            snapshots=snapshots,
            times=times,
            nodes=self.channels if last is None else None,
            starts=stamps[starts],
        )

    def _rows(self, ledger: Ledger) -> Any:
        """Return the credible rows as one table, with the channels first."""
        first = next(ledger.open_rows(), None)
        if first is None:
            raise NoRowsError("The files hold no rows.")
        parts = [
            *self.reader.columns.channels,
            *(p for p in first if isinstance(p, str)),
        ]
        frames = (frame.reindex(columns=parts) for frame in ledger.open_rows())
        columns = side_by_side([[frame[part] for part in parts] for frame in frames])
        rows = pandas.concat(columns, axis=1, keys=parts)
        if "time" in rows:
            times = pandas.Index(rows["time"]).sort_values()
            n = n_credible(times, np.ones(len(times), np.int8), ledger.filled_bins())
            passed = passed_until(ledger.spans(), times[max(n - 1, 0)], ledger.starts)
            n = min(n, int(as_numbers(times).searchsorted(passed, "right")))
            if n == 0:
                raise NoRowsError("All the samples lie in the future.")
            if n < len(times):
                rows = rows[rows["time"] < times[n]]
            if self.unfinished is None:  # a history that is out of order is refused
                return rows
        return rows.iloc[np.argsort(times_of(rows), kind="stable")]

    def _recording(self, ledger: Ledger) -> Recording:
        """Return the open samples, in the channels that the history had."""
        rows, columns = self._rows(ledger), self.reader.columns
        is_first, parts = self.unfinished is None, list(rows.columns)
        given: dict[str, Any] = {
            "time": parts.index("time" if "time" in parts else "number"),
            "sensor": parts.index("sensor") if "sensor" in parts else None,
            "channels": range(len(columns.channels)),
        }
        if is_first and "channels" not in self.reader.settings:
            given["channels"] = None  # counters are then left out
        labels = [str(columns.names.get(part, part)) for part in parts]
        table = whole_table(rows.set_axis(labels, axis=1), Budget(""), is_file=True)
        zone = self.reader.zone if is_first else getattr(self.unfinished, "tz", None)
        form = TimeFormat(None, zone, None, None, None, False, "window")
        recording = read_recording(table, given, form, None, (), needs_clock=False)
        if is_first:  # whatever is written there later must not stop it
            for part, label in zip(columns.channels, labels, strict=False):
                if recording.left_out.get(label) == "empty":
                    columns.forget(part)
            return recording

        frame = pandas.DataFrame(
            recording.values, recording.times, list(map(str, recording.channels))
        )
        if list(frame.columns) != self.channels:
            frame = frame.reindex(columns=self.channels)
        if "sensor" in parts and frame.iloc[-1].isna().any():
            frame = frame.iloc[:-1]  # some sensors have yet to report
        frame = frame.iloc[self.n_tied :]
        if frame.empty:
            raise NoRowsError
        return recording._replace(
            values=frame.to_numpy(),
            times=frame.index,
            channels=frame.columns.to_numpy(),
        )

    def _with_dead_channels(self, recording: Recording) -> tuple[Recording, np.ndarray]:
        """Hold a channel at its last value while it lacks three windows' worth or more.

        Otherwise all windows would be passed over. Also return where that was done.
        """
        values = recording.values
        is_missing = np.isnan(values)
        is_dead, is_heard = np.zeros_like(is_missing), ~is_missing.all(axis=1)
        if self.reader.settings.get("on_missing") != "skip" or self.size is None:
            return recording, is_dead
        values = values.copy()
        for i in np.flatnonzero(is_missing.any(axis=0)).tolist():
            spells = np.cumsum(~is_missing[:, i])  # each value begins one
            is_lacking = is_missing[:, i] & is_heard
            is_long = np.bincount(spells, is_lacking) >= SHORTEST * self.size
            is_long[0] |= i in self.held
            is_dead[:, i] = is_lacking & is_long[spells]
            if is_dead[:, i].any():
                last = (
                    pandas.Series(values[:, i]).ffill().fillna(self.held.get(i, np.nan))
                )
                values[is_dead[:, i], i] = last[is_dead[:, i]]
                warnings.warn(
                    f"The channel {recording.channels[i]!r} has had no values up to "
                    f"{time_label(recording.times[is_dead[:, i]][-1])}. It is held at "
                    "its last one, so that the others are still watched.",
                    stacklevel=2,
                )
        return recording._replace(values=values), is_dead

    def _account(self, recording: Recording, cut: windows.Windows) -> Bunch:
        names = self.reader.columns.names
        return Bunch(
            times=cut.times[cut.is_whole],
            nodes=list(map(str, recording.channels)),
            n_rows=recording.n_rows,
            n_incomplete=int(np.count_nonzero(~cut.is_whole)),
            n_missing=recording.n_missing,
            columns={part: names[part] for part in names if isinstance(part, str)},
            left_out=self.reader.left_out | recording.left_out,
            skipped_lines=self.reader.skipped_lines,
        )


def _tell_gaps(is_whole: np.ndarray) -> None:
    """Warn if the latest windows are all passed over, for then nothing is watched."""
    count = int(np.argmax([*is_whole[::-1], True]))
    if count >= SHORTEST:
        warnings.warn(
            f"The last {count:,} windows lack too many values, and are passed over.",
            stacklevel=2,
        )
