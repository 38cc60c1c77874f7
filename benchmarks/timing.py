"""Timing for the benchmarks, and their tables."""

import time
from collections.abc import Callable, Iterable, Sequence

from hrlri.store.provenance import provenance


def race(tasks: Sequence[Callable[[], object]], rounds: int = 60) -> list[float]:
    """The least seconds a call of each task. They take turns, so all meet the same conditions."""

    def timed(task: Callable[[], object], calls: int) -> float:
        start = time.perf_counter()
        for _ in range(calls):
            task()
        return (time.perf_counter() - start) / calls

    calls = [max(1, int(0.01 / min(timed(task, 1), timed(task, 1)))) for task in tasks]
    trials = [[timed(*pair) for pair in zip(tasks, calls, strict=True)] for _ in range(rounds)]
    return [min(column) for column in zip(*trials, strict=True)]


def print_table(title: str, header: Sequence[str], lines: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for line in lines:
        print(f"| {' | '.join(map(str, line))} |", flush=True)


def print_machine() -> None:
    made_by = provenance()
    versions = ", ".join(f"{p} {made_by['versions'][p]}" for p in ("python", "numpy", "numba"))
    print(f"{made_by['cpu']}; {made_by['fft']}; {versions}")


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size * (2 if size > 1 else 1):
            return f"{float(f'{seconds / size:.3g}'):g} {unit}"
    return f"{seconds * 1e9:.3g} ns"
