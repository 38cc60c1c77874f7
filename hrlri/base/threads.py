"""Threads for large runs.

Threads share out chunks whose size does not depend on their number, and results are combined in
a fixed order. So any number of threads gives the same bits.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ContextDecorator
from functools import cache
from itertools import islice, pairwise
from typing import Any, TypeVar

Task = Callable[[], object]
Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 8  # by default; memory bandwidth runs out at about this many
THREADED_POINTS = 2**17  # smaller grids cost more to hand over than to compute


def available_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


class _OneBlasThread(ContextDecorator):
    """BLAS has threads of its own, and the last bits of its sums depend on their number.

    The limit holds for the whole process, so it is lifted only when its last user leaves.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _blas().limit(limits=1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()


@cache
def _blas() -> Any:
    import numpy  # noqa: F401 (only a library that is loaded can be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def parts(length: int, points: int, threads: int) -> list[slice]:
    """Share out `length` items between the threads, if a grid of `points` is worth sharing."""
    count = min(threads, length) if points >= THREADED_POINTS else 1
    return [slice(a, b) for a, b in pairwise(length * i // count for i in range(count + 1))]


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="hrlri")


if hasattr(os, "register_at_fork"):  # a forked child has none of the threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_together(tasks: Sequence[Task]) -> None:
    """Run independent tasks, each on a thread of its own."""
    others = [_pool(len(tasks) - 1).submit(task) for task in tasks[1:]]
    tasks[0]()
    for other in others:
        other.result()


def stream(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """`map`, in order, with only a few results in memory."""
    if threads == 1:
        yield from map(function, items)
        return
    remaining = iter(items)
    while batch := list(islice(remaining, 4 * threads)):
        yield from _pool(threads).map(function, batch)
