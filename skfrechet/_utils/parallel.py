"""Batches of work through joblib, with a progress bar."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from itertools import chain, pairwise
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

from skfrechet._utils.extras import import_extra

Batch = TypeVar("Batch")
Result = TypeVar("Result")

# Fewer array operations than this end before threads have paid for themselves.
_SMALL_WORK = 1e8
# The seconds before a bar appears. The command shows only those of long work.
least_delay = ContextVar("least_delay", default=0.0)


def run_batches(
    function: Callable[[Batch], Result],
    batches: Sequence[Batch],
    *,
    n_jobs: int | None,
    cost: float,
    shares_data: bool = False,
) -> Iterator[Result]:
    """Yield ``function(batch)`` for each batch, in order.

    ``cost`` is a rough count of array operations. ``shares_data`` says that
    ``function`` carries a large array: workers that do not share our memory then
    get one task each, so that the array travels once per worker.
    """
    backend, _ = get_active_backend(prefer="threads")
    if n_jobs is None:  # a dask backend, for one, defaults to all its workers
        n_jobs = get_active_backend()[1] or backend.default_n_jobs
    threads = getattr(backend, "uses_threads", False)
    if n_jobs == 1 or (threads and cost < _SMALL_WORK):
        yield from map(function, batches)
        return

    n_tasks = len(batches)
    if shares_data and not threads:
        n_tasks = min(n_tasks, max(effective_n_jobs(n_jobs), 1))
    bounds = np.linspace(0, len(batches), n_tasks + 1).astype(int)
    # Data goes inside the callable. Given as an argument, dask would scatter it,
    # and scattered data is lost for good when its worker dies.
    tasks = (
        delayed(partial(_run_all, function, batches[first:last]))()
        for first, last in pairwise(bounds)
    )
    return_as = "generator" if backend.supports_return_generator else "list"
    with ExitStack() as stack:
        if threads:  # joblib caps BLAS in worker processes only
            stack.enter_context(single_threaded_blas())
        parallel = Parallel(n_jobs=n_jobs, prefer="threads", return_as=return_as)
        yield from chain.from_iterable(parallel(tasks))


def _run_all(
    function: Callable[[Batch], Result], batches: Sequence[Batch]
) -> list[Result]:
    return [function(batch) for batch in batches]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class _SharedLimit:
    """The limit on BLAS is the process's, but only the thread that set it may lift it.

    So the first thread owns it until its last use ends, and others only share it.
    """

    def __init__(self) -> None:
        self._owner, self._users, self._limits = threading.RLock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        if not self._owner.acquire(blocking=False):
            yield
            return
        try:
            self._users += 1
            if self._users == 1:
                self._limits.enter_context(
                    _thread_pools().limit(limits=1, user_api="blas")
                )
            yield
        finally:
            self._users -= 1
            if not self._users:
                self._limits.close()
            self._owner.release()


single_threaded_blas = _SharedLimit()


@contextmanager
def progress_bar(
    verbose: int, label: str, unit: str, total: int | None = None, delay: float = 0
) -> Iterator[Callable[[int], object]]:
    """Give a function that advances a bar; it does nothing unless ``verbose``."""
    if not verbose:
        yield lambda count: None
        return
    tqdm = import_extra("tqdm.auto", "verbose").tqdm
    with tqdm(
        desc=label,
        unit=f" {unit}",
        total=total,
        delay=max(delay, least_delay.get()),
        unit_scale=unit == "B",
    ) as bar:
        yield bar.update
