"""Estimates of a run's time and memory. `benchmarks/estimates.py` checks them."""

import math

from hrlri import limits
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.cost import closed_form_work
from hrlri.fourier.methods.base import Method
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import mode_count
from hrlri.fourier.stepping.schedule import schedule
from hrlri.problem.equation import Problem
from hrlri.solution.run import Run
from hrlri.solution.solver import PROCESS_BYTES
from hrlri.state.base import stored_points

CALL_SECONDS = 7e-6  # the fixed cost of one evaluation of F
POINT_SECONDS = {1: 1.1e-9, 2: 1.3e-9, 3: 2.5e-9}  # its cost for each point·log₂(points)
RESTART_SECONDS = 2e-4  # preparing a scheme for another length of step
MODE_SECONDS = 1.5e-8  # recovering one mode


def step_seconds(run: Run, method: type[Method]) -> float:
    dim = run.problem.dim
    points = method.grid_points(run.problem, run.N)
    transforms = POINT_SECONDS[dim] * points * math.log2(points)
    return method.step_work(run.problem, run.N) * (CALL_SECONDS * dim**2 + transforms)


def recovered_modes(run: Run) -> float:
    """How many modes are recovered. A closed form counts as so many as would cost the same."""
    problem, scales = run.problem, form_of(run.problem).domain.scales
    if run.band < math.inf or problem.dim == 1:
        return mode_count(run.band if run.band < math.inf else 16 * run.N, scales)
    points = stored_points(run.N, 2) ** 2
    return (
        mode_count(run.N, scales)
        + modes_without_fronts(problem)
        + 8 * points * closed_form_work(problem)
    )


def modes_without_fronts(problem: Problem) -> float:
    """How many modes the smooth and random data have. An infinite band includes them all."""
    return mode_count(data_of(problem).split[1].bandwidth, form_of(problem).domain.scales)


def stepping_seconds(run: Run, method: type[Method]) -> float:
    step = step_seconds(run, method)
    if (divided := schedule(run.problem)) is None:
        return run.steps * step
    return run.steps * divided.steps_factor * step + divided.restarts * (RESTART_SECONDS + 3 * step)


def recovery_seconds(run: Run) -> float:
    """The band is recovered once to time it, and once for each snapshot that is stored."""
    return MODE_SECONDS * recovered_modes(run) * (1 + len(run.times))


def band_within(run: Run, seconds: float) -> int:
    """The widest band that can be recovered in this time, within the limit on modes."""
    modes = min(seconds / (MODE_SECONDS * (1 + len(run.times))), limits.MODES.value)
    share = modes / mode_count(1e6, form_of(run.problem).domain.scales)
    return int(share ** (1 / run.problem.dim) * 0.999e6)


def seconds(run: Run, method: type[Method]) -> float:
    """One core's time to solve and store, without the error estimate."""
    return stepping_seconds(run, method) + recovery_seconds(run)


def memory_bytes(run: Run, method: type[Method]) -> float:
    dim, scales = run.problem.dim, form_of(run.problem).domain.scales
    grid = 8 * method.grid_points(run.problem, run.N)
    stored = 8 * float(stored_points(run.N, dim)) ** dim
    snapshots = 2 * len(run.times)
    stepping = (method.grid_count(dim) + snapshots) * grid
    storing = snapshots * 2 * (grid + stored) + 4 * stored * math.prod(scales)
    return PROCESS_BYTES + max(stepping, storing)
