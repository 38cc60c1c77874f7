"""Filling in the settings of a Fourier run, and refusing one that cannot be made."""

import math
from typing import Any

from hrlri import limits
from hrlri.exceptions import InputError
from hrlri.fourier.methods.base import Method
from hrlri.fourier.periodic.extras import require_no_extras
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import mode_count
from hrlri.fourier.stepping.cost import memory_bytes, modes_without_fronts
from hrlri.fourier.stepping.scales import time_scale
from hrlri.fourier.stepping.schedule import schedule
from hrlri.problem.equation import Problem
from hrlri.reading.schema import located
from hrlri.solution.run import Request, Run


def default_m(problem: Problem, method: type[Method]) -> float:
    """m is a squared frequency, so a method's default is in units of (speed/longest side)²."""
    return method.default_m * (problem.speed / max(problem.region.lengths)) ** 2


def default_tau(problem: Problem, N: int, m: float = 0.0) -> float:
    """(shortest side)/(4N·speed), and shorter if f is fast."""
    return time_scale(problem, m) / (4 * N)


def specify(
    problem: Problem,
    method: type[Method],
    N: Any,
    tau: Any = None,
    alpha: Any = None,
    m: Any = None,
    times: Any = None,
) -> Run:
    """Fill in the defaults, and refuse what cannot run before anything is allocated."""
    require_no_extras(problem, method.name)
    given = Request(problem, N, tau, alpha, m, times).checked()
    with located(""):
        run = Run.model_validate(
            {
                "problem": problem,
                "method": method.name,
                "N": given.N,
                "tau": problem.T if tau is None else given.tau,
                "alpha": method.default_alpha(problem.dim) if given.alpha is None else given.alpha,
                "m": default_m(problem, method) if given.m is None else given.m,
                "times": given.times,
                "tracks_fronts": method.tracks_fronts,
                "reconstruction": method.reconstruction,
            }
        )
    if reason := method.refusal(problem, run.m):
        raise InputError(f"{method.name} cannot solve {problem.name}: {reason}")
    what = f"{method.name} at N = {run.N}"
    cause = "an open end is padded by speed·T, so shorten T or use a wall: " * problem.has_open_end
    limits.RUN_MEMORY.check(memory_bytes(run, method) / 2**30, f"{cause}{what} needs about")
    if tau is None:  # this looks at the data, which can be costly, so it follows the refusals
        run = run.model_copy(update={"tau": default_tau(problem, run.N, given.m or 0)})
    steps = run.steps * (divided.steps_factor if (divided := schedule(problem)) else 1)
    limits.STEPS.check(steps, f"{what} with tau = {run.tau:.3g} needs")
    if not (run.tracks_fronts and run.alpha == math.inf):
        modes = mode_count(run.band, form_of(problem).domain.scales)
        limits.MODES.check(modes, f"{what} with alpha = {run.alpha:.4g} has")
    elif problem.initial.random:
        limits.MODES.check(modes_without_fronts(problem), f"{what}, with these random data, has")
    return run
