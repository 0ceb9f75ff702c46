"""One way to write work on snapshots, whether they are at hand or ``dask.delayed``."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from skfrechet._utils.extras import import_extra, is_instance


def is_lazy(item: object) -> bool:
    return is_instance(item, "dask.delayed", "Delayed")


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call now; or return a task, if an argument is one or is a list of them."""
    firsts = (a[0] if isinstance(a, list) and a else a for a in arguments)
    if not any(map(is_lazy, firsts)):
        return function(*arguments)
    delayed = import_extra("dask", "Lazy snapshots").delayed
    return delayed(function)(*map(as_task, arguments))


def as_task(item: Any) -> Any:
    """Return one task for an object, or for a list of tasks."""
    delayed = import_extra("dask", "Lazy snapshots").delayed
    if isinstance(item, list) and item and is_lazy(item[0]):
        # Given the list itself, dask would let go of the persisted results in it.
        return delayed(_listed)(*item)
    return item if is_lazy(item) else delayed(item, traverse=False)


def _listed(*items: Any) -> list[Any]:
    return list(items)


def gather(results: Iterable[Any]) -> Iterator[Any]:
    """Yield what `call` returned. Tasks run together, so what they share runs once."""
    results = iter(results)
    for first in results:
        together = chain([first], results)
        yield from _computed(list(together)) if is_lazy(first) else together


def each(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    """Yield the function of each item, worked out where the item is loaded."""
    return gather(call(function, item) for item in items)


def _computed(tasks: list[Any]) -> Iterator[Any]:
    base = import_extra("dask.base", "Lazy snapshots")
    client: Any = getattr(base.get_scheduler(), "__self__", None)
    if not is_instance(client, "distributed", "Client"):
        yield from base.compute(*tasks)
        return
    # Results wait on the workers, and come one at a time.
    futures = client.compute(tasks)[::-1]
    while futures:
        yield futures.pop().result()
