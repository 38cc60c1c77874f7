"""Measuring CPU time: warm up, then take the least of a few repeats if the work is short."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from hrlri.solver.snapshot import Snapshot
from hrlri.spectral.domain import shell

MOST_REPEATS = 5
LONG_ENOUGH = 0.2  # seconds in all, after which timer noise no longer matters


def least(first: float, repeat: Callable[[], float]) -> float:
    trials = [first]
    while len(trials) < MOST_REPEATS and sum(trials) < LONG_ENOUGH:
        trials.append(repeat())
    return min(trials)


def recovery_seconds(snapshot: Snapshot) -> float:
    """Computing every mode of a finite band once, or a closed form on the 2N grid points."""

    def recover(top: float) -> float:
        start = time.thread_time()
        if snapshot.top == math.inf:
            replace(snapshot, threads=1).on_grid([2 * snapshot.N])
        else:
            for block in shell(snapshot.N, int(top), snapshot.domain.dim):
                snapshot.coefficients(block)
        return time.thread_time() - start

    if snapshot.top == snapshot.N:
        return 0.0
    recover(snapshot.N + 1)
    return least(recover(snapshot.top), lambda: recover(snapshot.top))
