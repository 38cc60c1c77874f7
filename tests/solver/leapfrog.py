"""A whole kind of solver, as an example: leapfrog on a grid of cell centres in 2-D.

It needs nothing from hrlri but a place in `hrlri.solver.kinds.KINDS`.
"""

import time

import numpy as np
from scipy.interpolate import RectBivariateSpline

from hrlri import BlowUpError, InputError, Solution
from hrlri.formulas.trees import evaluate
from hrlri.observables.readings import Readings
from hrlri.problem.initial_values import initial_values
from hrlri.solution.run import Run
from hrlri.solution.solver import PROCESS_BYTES, Solver
from hrlri.state.base import State, Waves

GHOSTS = 12  # cells beyond each end, over which the end conditions of a spline fade


def centres(problem, N, ghosts=0):
    shares = (np.arange(-ghosts, 2 * N + ghosts) + 0.5) / (2 * N)
    return [a + (b - a) * shares for a, b in problem.domain]


def with_ghosts(problem, values, count):
    """Beyond a wall lies the mirror image, and beyond a periodic end the other end."""
    for lower, upper in problem.ends:
        mode = "wrap" if lower.kind == "periodic" else "symmetric"
        values = np.pad(values, ((count, count), (0, 0)), mode)
        values[:count] *= -1 if lower.kind == "dirichlet" else 1
        values[-count:] *= -1 if upper.kind == "dirichlet" else 1
        values = values.T
    return values


class GridState(State):
    """Splines through u and v at the centres of the cells."""

    def __init__(self, problem, times, u, v):
        self.problem, self.times, self.u, self.v = problem, np.array(times), u, v
        self.N = u.shape[1] // 2

    def values(self, quantity, axes, t):
        grid = (self.v if quantity == "v" else self.u)[self.times.searchsorted(t)]
        spline = RectBivariateSpline(
            *centres(self.problem, self.N, GHOSTS), with_ghosts(self.problem, grid, GHOSTS)
        )
        sides = zip(axes, self.problem.domain, self.problem.periodic, strict=True)
        inside = (a + (x - a) % (b - a) if repeats else x for x, (a, b), repeats in sides)
        (x, rows), (y, columns) = (np.unique(each, return_inverse=True) for each in inside)
        return spline(x, y, dx=int(quantity == "u_x"))[np.ix_(rows, columns)]

    def breaks(self, t, axis=0):
        return np.empty(0)

    def arrays(self):
        dimensions = ["t", "row", "column"]
        return {"grid_u": (dimensions, self.u), "grid_v": (dimensions, self.v)}

    def waves(self, t):
        return Waves(smooth=self.N // 2)


class Leapfrog(Solver):
    name, order, source = "leapfrog", 2, "the textbook"
    summary = "Centred differences in space and time."

    def objection(self, problem):
        speed, ends = problem.medium.speed, [end for pair in problem.ends for end in pair]
        if problem.dim != 2:
            return "it is for 2-D"
        if any(end.kind in ("open", "absorbing") or end.formula.value != 0 for end in ends):
            return "it takes only periodic ends, and walls on which u or its slope is 0"
        if problem.damping or problem.density or problem.stiffness or "t" in speed.variables:
            return "it takes no damping, and no medium but a speed in x and y"
        if "delta" in problem.whole_g.operations or problem.whole_g.variables - set("uxyt"):
            return "it takes no deltas or derivatives in g"
        return "it takes no random data" if problem.initial.random else None

    def specify(self, request):
        if reason := self.objection(problem := request.problem):
            raise InputError(f"leapfrog cannot solve {problem.name}: {reason}")
        given = request.checked()
        N = given.N or 16
        fastest = evaluate(problem.medium.speed, np.ix_(*centres(problem, 32))).max()
        tau = given.tau or min(problem.region.lengths) / (4 * N * fastest)
        run = Run(problem=problem, method=self.name, N=N, tau=tau, alpha=1, m=0, times=given.times)
        return run.observing(request)

    def seconds(self, run):
        return run.steps * (1e-4 + 1e-7 * run.N**2)

    def memory_bytes(self, run):
        return PROCESS_BYTES + 64 * run.N**2 * (len(run.times) + 8)

    def solve(self, run, resources):
        problem, started = run.problem, time.process_time()
        readings = Readings(run.observables, 1e-9, False) if run.observables else None
        samples, snapshots = readings.times if readings else [], []
        for t, u, v in march(run, np.union1d(run.times, samples)):
            if not np.isfinite(u).all():
                raise BlowUpError(t)
            if t in run.times:
                snapshots.append((u, v))
            if t in samples:
                readings.read(GridState(problem, [t], u[None], v[None]), samples.searchsorted(t))
        state = GridState(problem, run.times, *np.swapaxes(snapshots, 0, 1))
        return Solution(run, state, time.process_time() - started, readings=readings)

    def restore(self, run, arrays, threads):
        return GridState(run.problem, run.times, arrays["grid_u"], arrays["grid_v"])


def march(run, times):
    """(t, u, v) at each of some times, by a short step from the last whole one."""
    problem, axes = run.problem, centres(run.problem, run.N)
    grid, (dx, dy) = np.ix_(*axes), (x[1] - x[0] for x in axes)
    speed = evaluate(problem.medium.speed, grid)

    def acceleration(u, t):
        wide = with_ghosts(problem, u, 1)
        laplacian = np.diff(wide[:, 1:-1], 2, 0) / dx**2 + np.diff(wide[1:-1], 2, 1) / dy**2
        return speed**2 * laplacian + evaluate(problem.nonlinearity, grid, u=u, t=t)

    def step(u, v, t, tau):
        v = v + tau / 2 * acceleration(u, t)
        u = u + tau * v
        return u, v + tau / 2 * acceleration(u, t + tau)

    (u, v), steps = initial_values(problem, axes), 0
    for t in times:
        while (steps + 1) * run.tau <= t:
            (u, v), steps = step(u, v, steps * run.tau, run.tau), steps + 1
        yield t, *step(u, v, steps * run.tau, t - steps * run.tau)
