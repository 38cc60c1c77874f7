"""Threads for large runs.

Work is cut into parts that do not depend on the number of threads, and results are combined in a
fixed order. So any number of threads gives the same bits.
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

MOST_PARTS = 8
PART_SIZE = 2**14  # smaller parts cost more to hand over than to compute


def available_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_PARTS)


def parts(length: int, work: int) -> list[slice]:
    """Cut an axis of an array whose size is `work`."""
    count = min(MOST_PARTS, length) if work >= MOST_PARTS * PART_SIZE else 1
    return [slice(a, b) for a, b in pairwise(length * i // count for i in range(count + 1))]


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="hrlri")


os.register_at_fork(after_in_child=_pool.cache_clear)  # a forked child has none of the threads


def _run_in_turn(tasks: Sequence[Task]) -> None:
    for task in tasks:
        task()


def run_together(tasks: Sequence[Task], threads: int) -> None:
    """Run independent tasks, each thread on neighbouring ones."""
    if threads == 1 or len(tasks) == 1:
        _run_in_turn(tasks)
        return
    share = -(-len(tasks) // threads)
    others = [
        _pool(threads).submit(_run_in_turn, tasks[start : start + share])
        for start in range(share, len(tasks), share)
    ]
    _run_in_turn(tasks[:share])
    for other in others:
        other.result()


def stage(tasks: Sequence[Task], threads: int) -> Task:
    """Independent tasks as one."""
    return tasks[0] if len(tasks) == 1 else lambda: run_together(tasks, threads)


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
