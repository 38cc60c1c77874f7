"""Telling the user how long a run will take. This alone may use the clock: it changes no result."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from hrlri import progress
from hrlri.exceptions import BlowUpError
from hrlri.fourier.accuracy.estimate import fast_N
from hrlri.fourier.methods.base import Method
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.march import Loop
from hrlri.progress import in_words
from hrlri.solution.run import Run
from hrlri.solution.solver import Resources

LONG_SECONDS = 5.0
TRIAL_SHARE, LONGEST_TRIAL = 0.005, 0.4  # of the run, and in seconds: the steps that are timed


def announce(
    run: Run,
    method: type[Method],
    resources: Resources,
    with_check: float = 1.0,
    advice: Callable[[float], str] = lambda seconds: "",
) -> None:
    """Say how long a long run will take. `with_check` is the factor that its error estimate adds.

    `advice` gets the seconds by the cost model, and may suggest something quicker.
    """
    if not (resources.progress and progress.is_in_charge()):
        return
    modelled = with_check * cost.stepping_seconds(run, method)
    if modelled < LONG_SECONDS / 2:
        return
    trial = min(TRIAL_SHARE * modelled, LONGEST_TRIAL)
    if (seconds := modelled * pace(run, method, resources.threads, trial)) >= LONG_SECONDS:
        wait = f"{run.method} at N = {run.N} will take {in_words(seconds)}."
        message = f"{wait} {advice(modelled)}".rstrip()
        progress.notice(message, always=seconds >= progress.LINE_SECONDS, once=False)


def pace(run: Run, method: type[Method], threads: int, seconds: float) -> float:
    """The clock's time over the model's, for steps of about so many seconds.

    If one step would take longer, it is timed on a smaller grid.
    """
    shrunk = min(seconds / cost.step_seconds(run, method), 1) ** (1 / run.problem.dim)
    N = min(run.N, fast_N(shrunk * run.N))
    trial = run.unobserved().model_copy(update={"N": N, "times": run.times[-1:]})
    step = cost.step_seconds(trial, method)
    count = math.ceil(min(seconds / step, run.steps / 2))
    with np.errstate(all="ignore"), suppress(BlowUpError):
        loop = Loop(trial, method, threads)
        loop.steps = int(run.steps / 2)  # a step's cost may grow with t
        start = time.perf_counter()
        loop.take(count)
        return (time.perf_counter() - start) / (count * step)
    return 1.0
