"""What a user would pick instead of hrlri. Each takes a size and returns (seconds, x, u at T).

The seconds leave out compilation and set-up. With `aligned`, every jump lies on a cell edge: the
best case for these schemes, which the paper's round numbers happen to allow.
"""

import contextlib
import logging
import tempfile
import time
from typing import Any

import numba
import numpy as np

from hrlri.base.elementary import sincos
from hrlri.fourier.state.timing import least
from tests.answers import plain

Result = tuple[float, tuple[Any, ...], Any]
T = 0.25


def cell_count(size: int, aligned: bool) -> int:
    """A multiple of 4, so that T is a whole number of steps at CFL 1."""
    return 40 * size + (0 if aligned else 4)


def cell_averages(boxes: plain.Boxes, cells: int, offset: float = 0.0) -> tuple[Any, Any, Any]:
    x = (np.arange(cells) + 0.5 + offset) / cells
    u = v = 0.0
    for sides, height, velocity in boxes:
        share = 1.0
        for (lower, upper), axis in zip(sides, np.ix_(*[x] * len(sides)), strict=True):
            share = share * np.clip(0.5 + cells * np.minimum(axis - lower, upper - axis), 0, 1)
        u, v = u + height * share, v + velocity * share
    return x, u, v


# The two compiled rivals get hrlri's vectorised sine.


@numba.njit(error_model="numpy")
def _leapfrog(u0: Any, v0: Any) -> Any:
    """The arrays carry a ghost cell at each end."""
    cells, levels = len(u0) - 2, np.zeros((2, len(u0)))
    levels[0], h = u0, 1 / cells
    for step in range(cells // 4):
        u, old = levels[step % 2], levels[1 - step % 2]
        left, middle, right, new = u[:-2], u[1:-1], u[2:], old[1:-1]
        for j in range(cells):
            new[j] = left[j] + right[j] - new[j] + 40 * h * h * sincos(middle[j])[0]
        if step == 0:  # d'Alembert's formula for piecewise constant data
            for j in range(cells):
                new[j] = new[j] / 2 + h * (v0[j] + 2 * v0[j + 1] + v0[j + 2]) / 4
        old[0], old[-1] = old[-2], old[1]
    return levels[cells // 4 % 2, 1:-1]


def leapfrog(aligned: bool, size: int) -> Result:
    """At CFL 1, where it is exact for the linear equation."""
    x, u, v = cell_averages(plain.SINE_GORDON, cell_count(size, aligned))
    u, v = np.pad(u, 1, "wrap"), np.pad(v, 1, "wrap")
    start = time.perf_counter()
    u = _leapfrog(u, v)
    return time.perf_counter() - start, (x,), u


@numba.njit(error_model="numpy")
def _characteristics(u: Any, z: Any) -> Any:
    cells = len(u)
    steps, h = cells // 4, 1 / cells
    # The halves of u that travel right and left. A step moves the windows on them, not the data.
    right, left = np.zeros(cells + steps), np.zeros(cells + steps)
    right[steps:], left[:cells] = u / 2, u / 2
    for step in range(steps + 1):
        r, s = right[steps - step : steps - step + cells], left[step : step + cells]
        if step:
            r[0], s[-1] = right[steps - step + cells], left[step - 1]
        for _ in range(1 if step in (0, steps) else 2):  # half steps of the source
            for j in range(cells):
                new = z[j] + h / 2 * 40 * sincos(r[j] + s[j] + h / 4 * z[j])[0]
                r[j] += h / 8 * (z[j] + new)
                s[j] += h / 8 * (z[j] + new)
                z[j] = new
    return right[:cells] + left[steps:]


def characteristics(aligned: bool, size: int) -> Result:
    """What `pyclaw` computes, written by hand for this one equation and compiled."""
    x, u, z = cell_averages(plain.SINE_GORDON, cell_count(size, aligned))
    start = time.perf_counter()
    u = _characteristics(u, z)
    return time.perf_counter() - start, (x,), u


def py_pde(cfl: float, size: int) -> Result:
    """Its compiled Laplacian with Runge–Kutta 4, which is stable up to CFL √2."""
    import pde

    cells = size * 40  # aligned
    x, *fields = cell_averages(plain.SINE_GORDON, cells)
    grid = pde.CartesianGrid([(0, 1)], cells, periodic=True)
    state = pde.FieldCollection([pde.ScalarField(grid, data) for data in fields])
    equation = pde.PDE({"u": "v", "v": "laplace(u) + 40*sin(u)"})
    dt = T / np.ceil(T * cells / cfl)
    stepper = pde.solvers.RungeKuttaSolver(equation, backend="numba").make_stepper(state, dt)
    stepper(state.copy(), 0, dt)  # it compiles anew for every grid
    final = state.copy()

    def run() -> float:
        final.data, start = state.data, time.perf_counter()
        stepper(final, 0, T)
        return time.perf_counter() - start

    return least(run(), run), (x,), final[0].data


def pyclaw(aligned: bool, size: int) -> Result:
    """Acoustics at CFL 1, as u_t + q_x = z, q_t + u_x = 0, z_t = g(u), with Strang splitting."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it writes a log
        from clawpack import pyclaw, riemann
    logging.disable(logging.INFO)  # it turns on the logs of every library

    x, u, z = cell_averages(plain.SINE_GORDON, cell_count(size, aligned))

    def source(solver: Any, state: Any, dt: float) -> None:
        state.q[0] += dt / 2 * z
        z[:] += dt * 40 * np.sin(state.q[0])
        state.q[0] += dt / 2 * z

    solver = pyclaw.ClawSolver1D(riemann.acoustics_1D)
    solver.order, solver.step_source, solver.source_split = 1, source, 2  # order 1 is exact here
    solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.periodic
    solver.dt_variable, solver.dt, solver.cfl_max = False, 1 / len(x), 1.001
    solver.max_steps = 10**7
    domain = pyclaw.Domain([pyclaw.Dimension(0, 1, len(x), name="x")])
    state = pyclaw.State(domain, 2)
    state.problem_data.update(rho=1.0, bulk=1.0, zz=1.0, cc=1.0)
    state.q[0], state.q[1] = u, 0
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.dt = 1 / len(x)
    start = time.perf_counter()
    solver.evolve_to_time(solution, T)
    return time.perf_counter() - start, (x,), state.q[0]
