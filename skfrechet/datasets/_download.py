"""The cache of downloaded files."""

import hashlib
import os
import tempfile
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple, TypeAlias
from urllib.request import urlopen

DataHome: TypeAlias = str | os.PathLike[str] | None

_TIMEOUT = 60
_MAX_BYTES = 50_000_000


class RemoteFile(NamedTuple):
    url: str
    sha256: str


def fetch_file(remote: RemoteFile, data_home: DataHome, download: bool) -> Path:
    """Return the path of a verified copy, downloading it if need be."""
    home = data_home or os.environ.get("SKFRECHET_DATA") or "~/skfrechet_data"
    path = Path(home).expanduser() / remote.url.rpartition("/")[2]
    if path.exists():
        if hashlib.sha256(path.read_bytes()).hexdigest() != remote.sha256:
            raise OSError(
                f"{path} does not have the expected SHA-256 checksum, so it is "
                "damaged or another version. Move it away to download it again."
            )
    elif download:
        _write_atomically(path, _download(remote))
    else:
        raise FileNotFoundError(
            f"{path} is missing and download_if_missing is False. Point data_home "
            "or SKFRECHET_DATA at its folder, or allow the download."
        )
    return path


def _download(remote: RemoteFile) -> bytes:
    try:
        with urlopen(remote.url, timeout=_TIMEOUT) as reply:
            content = reply.read(_MAX_BYTES)
            announced = int(reply.headers.get("Content-Length", 0))
    except (OSError, HTTPException) as error:
        raise OSError(f"Could not download {remote.url}: {error}") from error
    if len(content) < announced:
        raise OSError(
            f"The download of {remote.url} was cut off after {len(content):,} of "
            f"{announced:,} bytes. Nothing was saved."
        )
    if hashlib.sha256(content).hexdigest() != remote.sha256:
        raise OSError(
            f"The download of {remote.url} does not have the expected SHA-256 "
            "checksum. Nothing was saved."
        )
    return content


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.write_bytes(content)
        draft.replace(path)
