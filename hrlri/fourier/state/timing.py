"""The CPU time of a recovery: warm up, then take the least of a few repeats if it is short."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from hrlri.base.domain import Block
from hrlri.fourier.spectral.blocks import shape_of, shell
from hrlri.fourier.state.snapshot import Snapshot

MOST_REPEATS = 3
LONG_ENOUGH = 0.02  # seconds in all, after which timer noise no longer matters
MOST_BLOCKS = 64
GOLDEN = (5**0.5 - 1) / 2


def least(first: float, repeat: Callable[[], float]) -> float:
    trials = [first]
    while len(trials) < MOST_REPEATS and sum(trials) < LONG_ENOUGH:
        trials.append(repeat())
    return min(trials)


def recovery_seconds(snapshot: Snapshot) -> float:
    recovery = Recovery(snapshot)
    return least(recovery.seconds(), recovery.seconds)


class Recovery:
    """Computing every mode of a finite band once, or a closed form on the 2N grid points.

    In 3-D, a band that is summed by products counts as a closed form. Any other wide band
    is timed on blocks from all over it, and scaled up. `stretch` says so.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, grid = snapshot, [2 * snapshot.N] * snapshot.domain.dim
        never_formed = len(grid) == 3 and snapshot.by_products(grid, grid)
        self.closed_form = snapshot.top == math.inf or never_formed
        top = snapshot.N if self.closed_form else int(snapshot.top)
        band = list(shell(snapshot.N, top, snapshot.domain.scales))
        self.stretch = len(band) > MOST_BLOCKS
        if self.stretch:  # irregular strides, as even ones could pick only small edge blocks
            self.blocks = [band[int(i * GOLDEN % 1 * len(band))] for i in range(MOST_BLOCKS)]
        else:
            self.blocks = band
        self.scale = _modes(band) / _modes(self.blocks) if band else 0.0
        self._recover(self.blocks[:1])  # compile off the clock

    def seconds(self) -> float:
        start = time.thread_time()
        self._recover(self.blocks)
        return (time.thread_time() - start) * (1 if self.closed_form else self.scale)

    def _recover(self, blocks: list[Block]) -> None:
        snapshot = self.snapshot
        if self.closed_form:
            replace(snapshot, threads=1).on_users_grid([2 * snapshot.N] * snapshot.domain.dim)
        for block in blocks:
            snapshot.coefficients(block)


def _modes(blocks: list[Block]) -> int:
    return sum(math.prod(shape_of(block)) for block in blocks)
