"""Timing the steps of a finished run again. A long run is timed on a stretch of them."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from hrlri.exceptions import BlowUpError
from hrlri.fourier.methods.base import Method
from hrlri.fourier.state.modes import snapshot_of
from hrlri.fourier.state.timing import Recovery
from hrlri.fourier.stepping.march import Loop
from hrlri.solution.run import Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Timing, Trial

STRETCH_SECONDS = 0.006  # the length of a timed stretch. A run up to twice as long is timed whole
PARTS = 3  # a stretch is taken early, midway and late, since a step's cost may grow with t


def trial(solution: Solution, method: type[Method], rough_seconds: float) -> Trial:
    timing, recovery = _planned(solution.run, rough_seconds), Recovery(snapshot_of(solution))
    timing.stretch |= recovery.stretch
    with np.errstate(all="ignore"):
        loop = Loop(solution.run, method, 1)
        if timing.timed_steps == timing.steps:  # a short run: warm the caches first
            _stepping_seconds(loop, timing)
            loop.restart()
    return timing, partial(_stepping_seconds, loop, timing), recovery.seconds


def _planned(run: Run, rough_seconds: float) -> Timing:
    steps = max(1, math.ceil(run.steps * (1 - 1e-12)))
    part = math.ceil(steps * STRETCH_SECONDS / PARTS / (rough_seconds or STRETCH_SECONDS))
    timed = 1 + PARTS * part
    return Timing(steps, timed, stretch=True) if 2 * timed < steps else Timing(steps, steps)


def _stepping_seconds(loop: Loop, timing: Timing) -> float:
    """The whole run's time. From a stretch, all but the start and first step is scaled up."""
    with np.errstate(all="ignore"), suppress(BlowUpError):  # the last step may pass T
        loop.take(1)
        once, steps = loop.seconds, timing.steps
        if timing.timed_steps == steps:
            loop.take(steps - 1)
            return loop.seconds
        part = (timing.timed_steps - 1) // PARTS
        for i in range(PARTS):
            loop.steps = round((i + 0.5) / PARTS * steps - part / 2)
            loop.take(part)
        return once + (loop.seconds - once) * (steps - 1) / (PARTS * part)
    return loop.seconds * timing.steps / max(loop.steps, 1)
