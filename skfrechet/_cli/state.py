"""The file in which ``skfrechet watch`` remembers: one SQLite database.

SQLite gives the lock, and the write that happens whole or not at all. One row holds
JSON, and the others the arrays that it names, in NumPy's format and packed with zlib.
Opening a state runs no code from it.
"""

import io
import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from skfrechet._compat import VERSION, check_version
from skfrechet._compat.watch import OLD_RECORDS, upgraded_watch
from skfrechet._utils.extras import import_extra, is_instance
from skfrechet._utils.layers import NodeInLayer

_APPLICATION = int.from_bytes(b"skfr")


class StateFile:
    def __init__(self, database: sqlite3.Connection, path: Path) -> None:
        self._database, self._path = database, path

    def read(self) -> dict[str, Any] | None:
        """Return what was written; None if nothing has been."""
        run = self._database.execute
        if not run("SELECT 1 FROM sqlite_master").fetchone():
            return None
        if run("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise sqlite3.DatabaseError("it is another program's database")
        version = run("PRAGMA user_version").fetchone()[0]
        check_version(version, str(self._path))
        parts = dict(run("SELECT number, content FROM parts"))
        try:
            state = json.loads(parts[0], object_hook=lambda o: _decoded(o, parts))
            return upgraded_watch(dict(state), version)
        except (ValueError, TypeError, LookupError, EOFError, zlib.error) as error:
            raise sqlite3.DatabaseError(f"it is damaged: {error}") from error

    def write(self, state: dict[str, Any]) -> None:
        mode = self._path.stat().st_mode
        if mode & 0o077:  # an older release made it
            self._path.chmod(mode & 0o700)
        parts, run = [b""], self._database.execute
        parts[0] = json.dumps(_encoded(state, parts)).encode()
        run(f"PRAGMA application_id = {_APPLICATION}")
        run(f"PRAGMA user_version = {VERSION}")
        run("CREATE TABLE IF NOT EXISTS parts (number INTEGER PRIMARY KEY, content)")
        run("DELETE FROM parts")
        self._database.executemany("INSERT INTO parts VALUES (?, ?)", enumerate(parts))
        run("COMMIT")


@contextmanager
def locked(path: Path) -> Iterator[StateFile]:
    """Keep other runs out until the state is written, or this one ends."""
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"{path} is not a file in an existing folder.")
    is_ours, target = False, path.resolve()  # a link stays a link
    try:
        if not target.exists():  # it will hold names and rows
            target.touch(0o600)
        with closing(sqlite3.connect(target, timeout=0, isolation_level=None)) as db:
            db.execute("BEGIN EXCLUSIVE")
            is_ours = True
            yield StateFile(db, path)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise ValueError(
                f"Another run is using {path}. Wait until it ends."
            ) from None
        raise ValueError(f"{path} cannot be used as the state: {error}.") from error
    except sqlite3.DatabaseError as error:
        raise ValueError(
            f"{path} is not a state of skfrechet watch ({error}). It was left as it "
            "is; name a new file to learn afresh."
        ) from error
    finally:
        if is_ours and target.is_file() and not target.stat().st_size:
            target.unlink()  # the first run failed


def _encoded(value: Any, parts: list[bytes]) -> Any:
    """Return JSON in which each object has one key, that tells what it stands for."""

    def each(items: Any) -> list[Any]:
        return [_encoded(item, parts) for item in items]

    if isinstance(value, NodeInLayer):
        return {"in layer": each(value)}
    if isinstance(value, dict):
        return {"dict": list(map(each, value.items()))}
    if isinstance(value, tuple | list):
        return {"tuple": each(value)} if isinstance(value, tuple) else each(value)
    if is_instance(value, "pandas", "DataFrame"):
        columns = {name: _plain(column) for name, column in value.items()}
        return {"rows": each([columns, value.index.to_numpy(), value.index.name])}
    if sparse.issparse(value):
        return {"links": each([value.data, value.indices, value.indptr])}
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            names = value.tolist()
            are_plain = not any(isinstance(name, tuple) for name in names)
            return {"names": names if are_plain else each(names)}
        buffer = io.BytesIO()
        np.save(buffer, np.asarray(value), allow_pickle=False)
        parts.append(zlib.compress(buffer.getvalue(), 1))
        return {"array": len(parts) - 1}
    if is_instance(value, "pandas", "Timedelta"):
        return {"nanoseconds": value.value}
    if is_instance(value, "pandas", "Timestamp"):
        zone = getattr(value.tz, "key", None) or getattr(value.tz, "zone", None)
        return {"date": [value.isoformat(), zone]}
    return value.item() if isinstance(value, np.generic) else value


def _plain(column: Any) -> dict[str, Any]:
    """Return a column of categories, of dates in UTC, or of a type of NumPy's."""
    if is_instance(column.dtype, "pandas", "CategoricalDtype"):
        used = column.cat.remove_unused_categories().cat
        return {"values": used.codes.to_numpy(), "kinds": used.categories.tolist()}
    if is_instance(column.dtype, "pandas", "DatetimeTZDtype"):
        return {"values": column.dt.tz_convert(None).to_numpy(), "zone": "UTC"}
    return {"values": column.to_numpy()}


def _column(values: np.ndarray, kinds: Any = None, zone: str | None = None) -> Any:
    pandas = import_extra("pandas", "skfrechet watch")
    if kinds is not None:
        kinds = pandas.Index(kinds, dtype=object, tupleize_cols=False)
        return pandas.Categorical.from_codes(values, kinds)
    return values if zone is None else pandas.DatetimeIndex(values, tz=zone)


def _decoded(item: dict[str, Any], parts: dict[int, bytes]) -> Any:
    [(kind, content)] = item.items()
    if kind == "links":
        return sparse.csr_array(tuple(content), (len(content[2]) - 1,) * 2)
    if kind == "rows":
        pandas = import_extra("pandas", "skfrechet watch")
        columns, labels, counted = content
        frame = pandas.DataFrame({k: _column(**each) for k, each in columns.items()})
        return frame.set_axis(pandas.Index(labels, name=counted))
    if kind == "names":
        return np.fromiter(content, dtype=object)
    if kind == "array":
        return np.load(io.BytesIO(zlib.decompress(parts[content])), allow_pickle=False)
    if kind == "date":
        date = import_extra("pandas", "skfrechet watch").Timestamp(content[0])
        return date.tz_convert(content[1]) if content[1] else date
    if kind == "nanoseconds":
        return import_extra("pandas", "skfrechet watch").Timedelta(content)
    if kind == "in layer":
        return NodeInLayer(*content)
    if kind == "tuple":
        return tuple(content)
    if kind == "dict" or kind in OLD_RECORDS:
        return dict(content)
    raise LookupError(f"it holds an unknown {kind!r}")
