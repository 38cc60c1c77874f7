"""Threads for large runs.

Threads share out chunks whose size does not depend on their number, and results are combined in
a fixed order. So any number of threads gives the same bits.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import islice, pairwise
from typing import TypeVar

Task = Callable[[], object]
Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 8  # by default; memory bandwidth runs out at about this many
THREADED_POINTS = 2**17  # smaller grids cost more to hand over than to compute


def available_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_THREADS)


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
