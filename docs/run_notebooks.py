"""Run the notebooks. With --save, store their outputs for those who only read."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from skfrechet.datasets import fetch_enron


def has_enron():
    try:
        fetch_enron(download_if_missing=False)
    except FileNotFoundError:
        return False
    return True


if __name__ == "__main__":
    for path in sorted(Path(__file__).with_name("notebooks").glob("*.ipynb")):
        if path.stem.startswith("enron") and not has_enron():
            print(f"skipped {path.name}: its data is not in SKFRECHET_DATA")
            continue
        notebook = nbformat.read(path, as_version=4)
        NotebookClient(notebook, timeout=300, record_timing=False).execute()
        if "--save" in sys.argv:
            nbformat.write(notebook, path)
        print(f"ran {path.name}")
