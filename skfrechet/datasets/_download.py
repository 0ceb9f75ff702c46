"""The cache of downloaded files."""

import hashlib
import os
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple, TypeAlias

from sklearn import datasets

DataHome: TypeAlias = str | os.PathLike[str] | None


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
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            datasets.fetch_file(remote.url, path.parent, path.name, remote.sha256, 0)
        except (OSError, HTTPException) as error:
            raise OSError(f"Could not download {remote.url}: {error}") from error
    else:
        raise FileNotFoundError(
            f"{path} is missing and download_if_missing is False. Point data_home "
            "or SKFRECHET_DATA at its folder, or allow the download."
        )
    return path
