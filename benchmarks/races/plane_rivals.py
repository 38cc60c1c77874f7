"""What a user would pick for 2-D jumps. Each takes a case and the cells a direction, and returns
(seconds, axes, u at T). They start from cell averages, and the seconds leave out compilation
and set-up.
"""

import contextlib
import logging
import math
import tempfile
import time
import warnings
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

import hrlri
from benchmarks.races.rivals import Result, T, cell_averages
from hrlri.base.elementary import sincos
from tests.answers import plain


@dataclass(frozen=True, eq=False)
class Case:
    """u_tt − Δu = strength·sin u on the unit torus."""

    name: str
    strength: float
    cells: int  # multiples of this put the edges of boxes on those of cells
    boxes: plain.Boxes = ()
    radius: float = 0  # of a disc in the middle, with u = 0.5

    def problem(self) -> hrlri.Problem:
        shapes = [hrlri.Box(x=x, y=y, u=u, v=v) for (x, y), u, v in self.boxes]
        shapes += [hrlri.Disc(center=(0.5, 0.5), radius=self.radius, u=0.5)] if self.radius else []
        return hrlri.Problem(g=f"{self.strength}*sin(u)", T=T, initial=shapes, name=self.name)

    def averages(self, cells: int, offset: float = 0.0) -> tuple[Any, Any, Any]:
        """The centres, u and v of a grid that starts `offset` cells from the corner."""
        x, u, v = cell_averages(self.boxes, cells, offset)
        if self.radius:
            depth = self.radius - np.hypot(*np.ix_(x - 0.5, x - 0.5))
            u = 0.5 * np.clip(0.5 + cells * depth, 0, 1)
        return x, u, v + np.zeros_like(u)


STRONG = ((((0.3, 0.425), (0.3, 0.55)), 5, -5), (((0.575, 0.7), (0.52, 0.7)), 2.5, -2.5))
CASES = (
    Case("one box", 4, 8, plain.ONE_BOX),
    Case("strong boxes", 40, 200, STRONG),
    Case("a disc", 4, 8, radius=0.15),
)


@numba.njit(error_model="numpy", inline="always")
def _wrap(u: Any) -> None:
    """Fill the ghost cells on all sides."""
    for j in range(len(u)):
        u[0, j], u[-1, j] = u[-2, j], u[1, j]
    for i in range(len(u)):
        u[i, 0], u[i, -1] = u[i, -2], u[i, 1]


@numba.njit(error_model="numpy", inline="always")
def _binomial(up: Any, row: Any, down: Any, j: int) -> float:
    """The weights [1, 2, 1] ⊗ [1, 2, 1] about the entry j + 1 of a row."""
    corners = (up[j] + up[j + 2]) + (down[j] + down[j + 2])
    sides = (up[j + 1] + down[j + 1]) + (row[j] + row[j + 2])
    return corners + 2 * sides + 4 * row[j + 1]


@numba.njit(error_model="numpy")
def _leapfrog(levels: Any, v0: Any, strength: float, steps: int, nine: bool) -> Any:
    """All arrays carry a ghost cell on each side. It gets hrlri's vectorised sine.

    At CFL 1, 2 + δxx + δyy + ¼·δxx·δyy is a quarter of `_binomial`, less 2.
    """
    cells, dt = len(v0) - 2, T / steps
    ratio, push = (dt * cells) ** 2, strength * dt * dt
    for step in range(steps):
        u, old = levels[step % 2], levels[1 - step % 2]
        _wrap(u)
        for i in range(cells):
            up, row, down, new = u[i], u[i + 1], u[i + 2], old[i + 1, 1:]
            for j in range(cells if nine else 0):
                linear = _binomial(up, row, down, j) / 4 - 2 * row[j + 1]
                new[j] = linear - new[j] + push * sincos(row[j + 1])[0]
            for j in range(0 if nine else cells):
                around, middle = up[j + 1] + down[j + 1] + row[j] + row[j + 2], row[j + 1]
                force = ratio * around + push * sincos(middle)[0]
                new[j] = (2 - 4 * ratio) * middle - new[j] + force
            # With nine points, the mean of v⁰ makes this d'Alembert's formula along each axis.
            for j in range(0 if step else cells):
                mean = _binomial(v0[i], v0[i + 1], v0[i + 2], j) / 16
                new[j] = new[j] / 2 + dt * (mean if nine else v0[i + 1, j + 1])
    return levels[steps % 2, 1:-1, 1:-1]


def leapfrog(points: int, case: Case, cells: int, offset: float = 0.0) -> Result:
    """With five or nine points, at the largest stable step, where it disperses least.

    Five allow CFL 1/√2. Nine add the term ¼·δxx·δyy, which allows CFL 1, and then a wave along an
    axis moves exactly. `cells` must be a multiple of 4, so that T is a whole number of such steps.
    """
    x, u, v = case.averages(cells, offset)
    levels, v = np.array([np.pad(u, 1), np.pad(0 * u, 1)]), np.pad(v, 1, "wrap")
    steps = math.ceil(T * cells * (1 if points == 9 else math.sqrt(2)))
    start = time.process_time()
    u = _leapfrog(levels, v, float(case.strength), steps, points == 9)
    return time.process_time() - start, (x, x), u


def py_pde(case: Case, cells: int) -> Result:
    """Its compiled Laplacian with Runge–Kutta 4, just within its limit of CFL 1.

    The stepper is its NumPy one: its Numba one takes over a minute to compile for each grid.
    """
    import pde

    x, *fields = case.averages(cells)
    grid = pde.CartesianGrid([(0, 1)] * 2, len(x), periodic=True)
    state = pde.FieldCollection([pde.ScalarField(grid, data) for data in fields])
    equation = pde.PDE({"u": "v", "v": f"laplace(u) + {case.strength}*sin(u)"})
    dt = T / math.ceil(T * len(x) / 0.99)
    stepper = pde.solvers.RungeKuttaSolver(equation, backend="numpy").make_stepper(state, dt)
    stepper(state.copy(), 0, dt)  # the Laplacian compiles for every grid
    start = time.process_time()
    stepper(state, 0, T)
    return time.process_time() - start, (x, x), state[0].data


def pyclaw(case: Case, cells: int) -> Result:
    """Acoustics, as u_t + div q = z, q_t + ∇u = 0, z_t = g(u), split by dimensions at CFL 1.

    That moves fronts along an axis without smearing them.
    """
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it writes a log
        from clawpack import pyclaw, riemann
    logging.disable(logging.INFO)  # it turns on the logs of every library

    x, u, z = case.averages(cells)

    def source(solver: Any, state: Any, dt: float) -> None:
        state.q[0] += dt / 2 * z
        z[:] += dt * case.strength * np.sin(state.q[0])
        state.q[0] += dt / 2 * z

    solver = pyclaw.ClawSolver2D(riemann.acoustics_2D)
    solver.dimensional_split, solver.order = True, 1  # each sweep is exact at order 1
    solver.step_source, solver.source_split = source, 2
    solver.all_bcs, solver.max_steps = pyclaw.BC.periodic, 10**7
    solver.dt_variable, solver.cfl_max = False, 1.001
    domain = pyclaw.Domain([pyclaw.Dimension(0, 1, len(x), name=name) for name in "xy"])
    state = pyclaw.State(domain, 3)
    state.problem_data.update(rho=1.0, bulk=1.0, zz=1.0, cc=1.0)
    state.q[0], state.q[1:] = u, 0
    z = np.asfortranarray(z)
    solution = pyclaw.Solution(state, domain)
    with warnings.catch_warnings(action="ignore"):  # it advises a lower CFL, which smears
        solver.setup(solution)
    solver.dt = 1 / len(x)
    start = time.process_time()
    solver.evolve_to_time(solution, T)
    return time.process_time() - start, (x, x), state.q[0]
