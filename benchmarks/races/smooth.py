"""Smooth problems, against other solvers: the time to a relative L² error of 1e-8 in u.

All solve sine-Gordon on the smallest grid that resolves it, with the loosest step or tolerance that
meets the target. The times leave out compilation and set-up.
"""

import importlib.util
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np
import scipy.fft
from scipy.integrate import ode, solve_ivp

import hrlri
from benchmarks.timing import duration, print_machine, print_table, race
from hrlri.fourier.accuracy.estimate import fast_N
from hrlri.fourier.methods.bm6 import Bm6
from hrlri.fourier.methods.space import Space
from hrlri.fourier.stepping.march import Loop
from hrlri.fourier.stepping.specify import specify
from tests.answers import family
from tests.answers.trials import solve_without_cells

TARGET = 1e-8
CASES = {
    "breather": family.breather(None, omega=0.6, T=20, half=40),
    "kink collision": family.collision(None, speed=0.5, gap=8, half=40),
}

Array = Any
Task = Callable[[], Array]  # integrates to T, and returns u on the grid


@dataclass
class Grid:
    case: family.Case

    def __post_init__(self) -> None:
        self.problem = hrlri.load_problem(self.case.problem)
        solve = partial(hrlri.solve, self.problem, "bm6", tau=0.1, m=0, times=0, check=False)
        sizes = dict.fromkeys(map(fast_N, range(64, 1024)))
        solution = next(s for s in map(solve, sizes) if self.case.error(s) < TARGET / 2)
        self.N, self.T, self.x = (
            solution.N,
            self.problem.T,
            self.problem.region.grid(0, 2 * solution.N),
        )
        self.u, self.v = solution.u(self.x, t=0), solution.v(self.x, t=0)
        self.kappa = 2 * np.pi * np.arange(self.N + 1) / self.problem.region.volume

    def error(self, u: Array) -> float:
        modes = np.fft.rfft(u, norm="forward") * np.r_[1, [2] * (self.N - 1), 1]
        values = (np.exp(1j * np.outer(self.case.axes[0] - self.x[0], self.kappa)) @ modes).real
        size = max(map(self.case.norm, (self.case.first, self.case.last)))
        return float(np.nan_to_num(self.case.norm(values - self.case.last) / size, nan=np.inf))


def bm6(grid: Grid, steps: int) -> Task:
    """With m = 0, as `tol` chooses it here."""
    loop = Loop(specify(grid.problem, Bm6, grid.N, grid.T / steps, m=0), Bm6, 1)

    def task() -> Array:
        loop.restart()
        loop.take(steps)
        return loop.space.values(loop.u)

    return task


def dop853_in_numpy(grid: Grid, digits: int) -> Task:
    """The few lines that a user would write. `digits` counts tenths of a decade of tolerance."""
    points, symbol, tol = len(grid.x), -(grid.kappa**2), 10 ** (-digits / 10)

    def rate(t: float, state: Array) -> Array:
        u, v = state[:points], state[points:]
        return np.concatenate([v, scipy.fft.irfft(symbol * scipy.fft.rfft(u)) - np.sin(u)])

    start = np.append(grid.u, grid.v)
    solve = partial(solve_ivp, rate, (0, grid.T), start, "DOP853", rtol=tol, atol=tol)
    return lambda: solve().y[:points, -1]


def dop853_on_our_kernels(grid: Grid, digits: int) -> Task:
    """SciPy's compiled driver, on hrlri's planned FFTs and vectorised sine."""
    space, tol = Space(grid.problem, grid.N, 0.0), 10 ** (-digits / 10)
    start, out = np.array(space.start()), np.array(space.start())
    flat, symbol = out.view(float).ravel(), -(grid.kappa**2) + 0j

    def rate(t: float, state: Array) -> Array:
        u, v = state.view(complex).reshape(2, -1)
        out[0] = v
        space.forcing(u, out[1])
        out[1] += symbol * u
        return flat

    def task() -> Array:
        driver = ode(rate).set_integrator("dop853", rtol=tol, atol=tol / grid.N, nsteps=10**6)
        final = driver.set_initial_value(start.view(float).ravel()).integrate(grid.T)
        return space.values(final.view(complex)[: grid.N + 1])

    return task


def exponax(exact_flow: bool, m: float, grid: Grid, steps: int) -> Task:
    """ETDRK4 on w = v + iΩu, for which w′ = iΩw + f.

    exponax 0.2.0 keeps only the real part of its weights, which spoils the order for waves. So it
    runs either with no linear part, which is Runge–Kutta 4, or with the complex weights put back.
    """
    import equinox
    import jax

    jax.config.update("jax_enable_x64", True)
    import jax.numpy as jnp
    from exponax.etdrk import ETDRK4

    omega, dt = np.sqrt(np.append(grid.kappa, grid.kappa[-2:0:-1]) ** 2 + m), grid.T / steps

    def forcing(w: Array) -> Array:
        u = jnp.fft.ifft(w / omega).imag
        f = jnp.fft.fft(m * u - jnp.sin(u))
        return f if exact_flow else f + 1j * omega * w

    scheme = ETDRK4(dt, jnp.asarray(1j * omega * exact_flow), forcing)
    if exact_flow:
        z = 1j * omega * dt + np.exp(2j * np.pi * (np.arange(32)[:, None] + 0.5) / 32)
        weights = [(np.exp(z / 2) - 1) / z] * 3 + [
            (-4 - z + np.exp(z) * (4 - 3 * z + z**2)) / z**3,
            (2 + z + np.exp(z) * (z - 2)) / z**3,
            (-4 - 3 * z - z**2 + np.exp(z) * (4 - z)) / z**3,
        ]
        scheme = equinox.tree_at(
            lambda s: [getattr(s, f"_coef_{i}") for i in range(1, 7)],
            scheme,
            [jnp.asarray(dt * each.mean(axis=0)) for each in weights],
        )
    march = jax.jit(lambda w: jax.lax.fori_loop(0, steps, lambda _, w: scheme.step_fourier(w), w))
    start = jnp.asarray(np.fft.fft(grid.v) + 1j * omega * np.fft.fft(grid.u))
    return lambda: np.fft.ifft(np.asarray(march(start)) / omega).imag


def py_pde(grid: Grid, steps: int) -> Task:
    """Runge–Kutta 4 on its spectral Laplacian. Its differences would need a million points."""
    import pde

    pde.config["backend.numba.use_spectral"] = True
    cells = pde.CartesianGrid(grid.problem.domain, len(grid.x), periodic=True)
    state = pde.FieldCollection([pde.ScalarField(cells, field) for field in (grid.u, grid.v)])
    equation = pde.PDE({"u": "v", "v": "laplace(u) - sin(u)"})
    solver = pde.solvers.RungeKuttaSolver(equation, backend="numba")
    stepper = solver.make_stepper(state, grid.T / steps)

    def task() -> Array:
        stepper(final := state.copy(), 0, grid.T)
        return final[0].data

    task()  # it compiles on the first call, and only then reads the setting
    pde.config["backend.numba.use_spectral"] = False
    return task


def fewest_steps(grid: Grid, make: Callable[..., Task], order: int, steps: int) -> tuple[Task, int]:
    """To within a few per cent."""
    for attempt in count():
        excess = grid.error((task := make(grid, steps))()) / TARGET
        if excess <= 1 and (excess ** (1 / order) > 0.95 or attempt > 3):
            break
        steps = math.ceil(steps * min(1.02 * excess ** (1 / order), 3))
    return task, steps


def dop853(grid: Grid) -> Iterator[tuple[str, Task, str]]:
    for name, make in {
        "SciPy's DOP853, solve_ivp and NumPy": dop853_in_numpy,
        "SciPy's DOP853, ode and hrlri's kernels": dop853_on_our_kernels,
    }.items():
        digits = next(n for n in range(50, 140, 2) if grid.error(make(grid, n)()) <= TARGET)
        yield name, make(grid, digits), f"rtol = {10 ** (-digits / 10):.1e}"


def contestants(grid: Grid) -> Iterator[tuple[str, Task, str]]:
    task, steps = fewest_steps(grid, bm6, 6, 100)
    yield "bm6", task, f"{steps} steps"
    yield from dop853(grid)
    steps = 800
    for name, module, make in [
        ("exponax, ETDRK4 with complex weights, m = 1", "exponax", partial(exponax, True, 1)),
        ("the same, m = 0.1", "exponax", partial(exponax, True, 0.1)),
        ("exponax, ETDRK4 as shipped", "exponax", partial(exponax, False, 1)),
        ("py-pde", "rocket_fft", py_pde),  # the same scheme as the last, so it starts from there
    ]:
        if importlib.util.find_spec(module):
            task, steps = fewest_steps(grid, make, 4, steps)
            yield name, task, f"{steps} steps"


def main() -> None:
    for title, case in CASES.items():
        grid = Grid(case)
        names, tasks, settings = zip(*contestants(grid), strict=True)
        search = partial(solve_without_cells, grid.problem, tol=TARGET, threads=1)
        *seconds, searching = race([*tasks, search], rounds=9)
        lines = [
            [name, setting, f"{grid.error(task()):.1e}", duration(t), f"{t / seconds[0]:.1f}"]
            for name, task, setting, t in zip(names, tasks, settings, seconds, strict=True)
        ]
        found = f"{case.error(search()):.1e}", duration(searching), f"{searching / seconds[0]:.1f}"
        lines.append([f"the Fourier search for tol={TARGET:g}, with its set-up", "", *found])
        header = ["solver", "setting", "error", "time", "over bm6"]
        print_table(f"{title}, on {2 * grid.N} points", header, lines)


if __name__ == "__main__":
    print_machine()
    main()
