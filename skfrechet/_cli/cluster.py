"""``--scheduler``."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from joblib import parallel_config

from skfrechet._utils.extras import import_extra

_CONNECTION_SECONDS = 10


@contextmanager
def computing_on(address: str | None) -> Iterator[None]:
    """Send joblib's work to a dask cluster, if one is named."""
    if address is None:
        yield
        return
    distributed = import_extra("distributed", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No dask scheduler answers at {address!r}; expected an address like "
            f"tcp://host:8786. ({error})"
        ) from error
    with client:
        if not client.nthreads():
            print("skfrechet: waiting for the cluster's first worker", file=sys.stderr)
            client.wait_for_workers(1)
        with parallel_config("dask"):
            yield
