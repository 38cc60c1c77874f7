"""Jumps in 2-D: the order of hr-front, and its time to an error against other solvers."""

import importlib.util
import math
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

import hrlri
from benchmarks.races import plane_rivals
from benchmarks.races.ladders import cell, ladder, time_to_reach
from benchmarks.races.plane_rivals import CASES, Case
from benchmarks.races.rivals import Result
from benchmarks.timing import duration, print_table
from hrlri.fourier.state.timing import least

TARGETS = (1e-2, 1e-3, 1e-4)
Rival = Callable[[Case, int], Result]
Points = list[tuple[float, float]]  # (seconds, error)

solve = partial(hrlri.solve, check=False, threads=1, progress=False)


@cache
def reference(case: Case) -> hrlri.Solution:
    """Its own L² error is at most about a third of the finest target."""
    return solve(case.problem(), "hr-front", 384, tau="1/(2*N)")


def order_line(case: Case) -> list[str]:
    sizes = 2 ** np.arange(3, 8)

    def errors(cells_a_step: float) -> list[float]:
        runs = (solve(case.problem(), "hr-front", N, tau=cells_a_step / (2 * N)) for N in sizes)
        return [hrlri.error(run, reference(case)) for run in runs]

    rows = [errors(cells) for cells in (1 / 2, 1 / 3, 0.618034, 1, 2)]
    orders = -np.polyfit(np.log(sizes), np.log(rows).T, 1)[0]
    spread = f"{orders.min():.2f} to {orders.max():.2f}"
    return [case.name, *(f"{error:.1e}" for error in rows[0]), f"{orders[0]:.2f}", spread]


def ours(case: Case, method: str, N: int, **options: float) -> tuple[float, float]:
    """Stepping and one recovery; the error is the L² norm of the function."""
    run = partial(solve, case.problem(), method, N, **options)
    solution = run()
    stepping = least(solution.stepping_seconds, lambda: run().stepping_seconds)
    return stepping + solution.recovery_seconds, hrlri.error(solution, reference(case), "L2")


def front(case: Case, ratio: float, size: int) -> tuple[float, float]:
    return ours(case, "hr-front", 2 * size, tau=ratio / (2 * size))


def banded(N: int, size: int) -> tuple[float, float]:
    """At a fixed N, α sets the band, which is nearly all of hr-lri's time and error."""
    return ours(CASES[0], "hr-lri", N, alpha=math.log(256 * size, N))


@cache
def between_nodes(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Points along an axis that favour no grid, and the reference on their tensor grid."""
    x = np.arange(1, 988) * (math.sqrt(5) - 1) / 2 % 1
    return x, reference(case).u(x, x)


@cache
def on_grid(rival: Rival, case: Case, cells: int, quick: bool = True) -> tuple[float, float, float]:
    """The seconds, and two errors. The first is at the rival's own nodes only, which favours it.

    The second is that of a function, which takes the value of the nearest node.
    """
    if quick:  # to compile. py-pde does that at every call, so it is called only once
        rival(case, 8)
    seconds, axes, u = rival(case, cells)
    seconds = least(seconds, lambda: rival(case, cells)[0]) if quick else seconds
    x, exact = between_nodes(case)
    nearest = np.rint((x - axes[0][0]) * cells).astype(int) % cells
    misses = u - reference(case).u(*axes), u[np.ix_(nearest, nearest)] - exact
    at_nodes, everywhere = (float(np.sqrt(np.mean(miss**2))) for miss in misses)
    return seconds, at_nodes, everywhere


def grid_ladder(rival: Rival, case: Case, unit: int, everywhere: bool = False) -> Points:
    """On multiples of `unit` cells."""

    def setting(size: int) -> tuple[float, float]:
        seconds, *errors = on_grid(rival, case, unit * size)
        return seconds, errors[everywhere]

    return ladder(setting, TARGETS[-1], 2**0.5)


def contestants(case: Case) -> Iterator[tuple[str, list[Points]]]:
    yield "hr-front", [ladder(partial(front, case, r), TARGETS[-1], 2**0.5) for r in (0.25, 0.5)]
    five, nine = (partial(plane_rivals.leapfrog, points) for points in (5, 9))
    units = sorted({case.cells, min(case.cells, 40)})  # 40 aligns all strong edges but y = 0.52
    if case.boxes:
        yield "9-point leapfrog, aligned", [grid_ladder(nine, case, unit) for unit in units]
        yield "the same, as a function", [grid_ladder(nine, case, unit, True) for unit in units]
    shifted = partial(nine, offset=0.25 if case.boxes else 0)
    yield "9-point leapfrog, not aligned", [grid_ladder(shifted, case, units[0])]
    yield "5-point leapfrog", [grid_ladder(five, case, units[0])]
    if importlib.util.find_spec("clawpack"):
        yield "PyClaw", [grid_ladder(plane_rivals.pyclaw, case, unit) for unit in units]
    if importlib.util.find_spec("pde"):
        runs = (on_grid(plane_rivals.py_pde, case, cells, False) for cells in (40, 120, 240))
        yield "py-pde", [[run[:2] for run in runs]]


def peer_lines(case: Case) -> Iterator[list[str]]:
    for name, ladders in contestants(case):
        times = [min(time_to_reach(points, target) for points in ladders) for target in TARGETS]
        yield [case.name, name, *(cell(*time) for time in times)]


def against_hr_lri() -> None:
    fronts = [ladder(partial(front, CASES[0], r), 1e-3, 2**0.5) for r in (0.25, 0.5)]
    bands = [ladder(partial(banded, N), 1e-3, 2) for N in (16, 32, 64)]
    ours, theirs = (min(time_to_reach(p, 1e-3)[0] for p in each) for each in (fronts, bands))
    print(f"\nTo 1e-3 on one box, hr-front takes {duration(ours)} and hr-lri {duration(theirs)}:")
    print(f"{theirs / ours:.0f}×")


def reference_lines() -> Iterator[list[str]]:
    """Against a finer run, whose own error at order 3/2 is added in squares."""
    coarse, fine = (solve("one-box-2d", "hr-front", N) for N in (320, 512))
    seen = math.sqrt(1 - (coarse.N / fine.N) ** 3)
    errors = [hrlri.error(coarse, fine, norm) / seen for norm in ("L2", "L2xH-1")]
    yield [str(coarse.N), duration(coarse.cpu_seconds), *(f"{error:.1e}" for error in errors)]


def main() -> None:
    header = ["problem", "N = 8", "16", "32", "64", "128", "order", "at five τ"]
    print_table("hr-front in 2-D: L²×H⁻¹ errors at τ = 1/(4N)", header, map(order_line, CASES))
    header = ["problem", "solver", *(f"{target:.0e}" for target in TARGETS)]
    lines = (line for case in CASES for line in peer_lines(case))
    print_table("Jumps in 2-D: time to an L² error in u; (extrapolated)", header, lines)
    against_hr_lri()
    title = "A reference for one-box-2d"
    print_table(title, ["N", "one core", "L²", "L²×H⁻¹"], reference_lines())
