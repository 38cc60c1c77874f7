"""What a user would pick for 2-D jumps. Each takes a case and a size, and returns (seconds, axes,
u at T). They start from cell averages, and the seconds leave out compilation and set-up.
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
from benchmarks import plain
from benchmarks.rivals import Result, T, cell_averages
from hrlri.spectral.elementary import sincos


@dataclass(frozen=True, eq=False)
class Case:
    """u_tt − Δu = strength·sin u on the unit torus."""

    name: str
    strength: float
    cells: int  # multiples of this put the edges of boxes on those of cells, all but y = 0.52
    boxes: plain.Boxes = ()
    radius: float = 0  # of a disc in the middle, with u = 0.5

    def problem(self) -> hrlri.Problem:
        shapes = [hrlri.Box(x=x, y=y, u=u, v=v) for (x, y), u, v in self.boxes]
        shapes += [hrlri.Disc(center=(0.5, 0.5), radius=self.radius, u=0.5)] if self.radius else []
        return hrlri.Problem(g=f"{self.strength}*sin(u)", T=T, initial=shapes, name=self.name)

    def averages(self, size: int) -> tuple[Any, Any, Any]:
        x, u, v = cell_averages(self.boxes, cells := self.cells * size)
        if self.radius:
            depth = self.radius - np.hypot(*np.ix_(x - 0.5, x - 0.5))
            u = 0.5 * np.clip(0.5 + cells * depth, 0, 1)
        return x, u, v + np.zeros_like(u)


STRONG = ((((0.3, 0.425), (0.3, 0.55)), 5, -5), (((0.575, 0.7), (0.52, 0.7)), 2.5, -2.5))
CASES = (
    Case("one box", 4, 8, plain.ONE_BOX),
    Case("strong boxes", 40, 40, STRONG),
    Case("a disc", 4, 8, radius=0.15),
)


@numba.njit(error_model="numpy")
def _leapfrog(levels: Any, v0: Any, strength: float, steps: int) -> Any:
    """The levels carry a ghost cell on each side. It gets hrlri's vectorised sine."""
    cells, dt = len(v0), T / steps
    ratio, push = (dt * cells) ** 2, strength * dt * dt
    for step in range(steps):
        u, old = levels[step % 2], levels[1 - step % 2]
        u[0], u[-1] = u[-2], u[1]
        u[:, 0], u[:, -1] = u[:, -2], u[:, 1]
        for i in range(cells):
            up, down, row, new = u[i, 1:-1], u[i + 2, 1:-1], u[i + 1], old[i + 1, 1:-1]
            for j in range(cells):
                around, middle = up[j] + down[j] + row[j] + row[j + 2], row[j + 1]
                force = ratio * around + push * sincos(middle)[0]
                new[j] = (2 - 4 * ratio) * middle - new[j] + force
            if step == 0:
                for j in range(cells):
                    new[j] = new[j] / 2 + dt * v0[i, j]
    return levels[steps % 2, 1:-1, 1:-1]


def leapfrog(case: Case, size: int) -> Result:
    """Five points, at its largest stable step, where it disperses least."""
    x, u, v = case.averages(size)
    levels = np.array([np.pad(u, 1), np.pad(0 * u, 1)])
    start = time.process_time()
    u = _leapfrog(levels, v, float(case.strength), math.ceil(T * len(x) * math.sqrt(2)))
    return time.process_time() - start, (x, x), u


def py_pde(case: Case, size: int) -> Result:
    """Its compiled Laplacian with Runge–Kutta 4, just within its limit of CFL 1.

    The stepper is its NumPy one: its Numba one takes over a minute to compile for each grid.
    """
    import pde

    x, *fields = case.averages(size)
    grid = pde.CartesianGrid([(0, 1)] * 2, len(x), periodic=True)
    state = pde.FieldCollection([pde.ScalarField(grid, data) for data in fields])
    equation = pde.PDE({"u": "v", "v": f"laplace(u) + {case.strength}*sin(u)"})
    dt = T / math.ceil(T * len(x) / 0.99)
    stepper = pde.solvers.RungeKuttaSolver(equation, backend="numpy").make_stepper(state, dt)
    stepper(state.copy(), 0, dt)  # the Laplacian compiles for every grid
    start = time.process_time()
    stepper(state, 0, T)
    return time.process_time() - start, (x, x), state[0].data


def pyclaw(case: Case, size: int) -> Result:
    """Acoustics, as u_t + div q = z, q_t + ∇u = 0, z_t = g(u), split by dimensions at CFL 1.

    That moves fronts along an axis without smearing them.
    """
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it writes a log
        from clawpack import pyclaw, riemann
    logging.disable(logging.INFO)  # it turns on the logs of every library

    x, u, z = case.averages(size)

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
