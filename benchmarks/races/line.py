"""Jumps in 1-D: the time to reach an L² error in u, against other solvers.

Each contestant climbs a ladder of sizes with each of its settings, and its best setting counts.
"""

import importlib.util
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product

import numpy as np

import hrlri
from benchmarks.races import rivals
from benchmarks.races.ladders import Setting, cell, ladder, time_to_reach
from benchmarks.timing import duration, print_table
from hrlri.base.domain import wavenumbers
from hrlri.fourier.spectral.blocks import shell
from hrlri.fourier.state.timing import least
from tests.answers import plain

PROBLEM = "sine-gordon-1d"
TARGETS = (1e-1, 1e-2, 1e-3, 1e-5)
PY_PDE_SIZES = (27, 81, 243)  # it compiles for every size, and smaller ones reach no target

solve = partial(hrlri.solve, PROBLEM, threads=1, check=False)


@cache
def reference() -> hrlri.Solution:
    """Its own error is about 1e-8."""
    return solve("hr-front", 2048, tau="1/(16*N)")


def ours(method: str, alpha: float | None, ratio: float, size: int) -> tuple[float, float]:
    """Stepping and one recovery, with τ = ratio/N; the error is the L² norm of the function."""
    run = partial(solve, method, 4 * size, alpha=alpha, tau=ratio / (4 * size))
    solution = run()
    stepping = least(solution.stepping_seconds, lambda: run().stepping_seconds)
    return stepping + solution.recovery_seconds, hrlri.error(solution, reference(), "L2")


def plain_numpy(alpha: float, ratio: float, size: int) -> tuple[float, float]:
    """The same scheme as hr-lri, to rounding, so its error is taken from there."""
    solution = solve(N=4 * size, alpha=alpha, tau=ratio / (4 * size))
    N, tau = solution.N, solution.tau
    scheme = plain.Plain(lambda u: 40 * np.sin(u), lambda u: 40 * np.cos(u), N, 1, tau)

    def run() -> float:
        u, v = plain.box_coefficients(plain.SINE_GORDON, scheme.k)
        start = time.perf_counter()
        for _ in range(math.ceil(0.25 / tau - 1e-9)):
            u, v = scheme.hr_lri(u, v)
        for [k] in shell(N, int(solution.run.band), 1):
            plain.recover(plain.SINE_GORDON, [wavenumbers(k)], 0.25)
        return time.perf_counter() - start

    return least(run(), run), hrlri.error(solution, reference(), "L2")


def on_grid(rival: Callable[[int], rivals.Result], repeat: bool, size: int) -> tuple[float, float]:
    """The error is taken at the rival's own nodes only, which favours it."""
    if repeat:
        rival(1)  # compile
    seconds, axes, u = rival(size)
    seconds = least(seconds, lambda: rival(size)[0]) if repeat else seconds
    return seconds, float(np.sqrt(np.mean((u - reference().u(*axes)) ** 2)))


def contestants() -> Iterator[tuple[str, list[Setting]]]:
    bands = list(product((2, 2.25, 2.5), (0.25, 1)))
    yield "hr-front", [partial(ours, "hr-front", None, r) for r in (1 / 4, 1 / 8, 1 / 16)]
    yield "hr-lri", [partial(ours, "hr-lri", *band) for band in bands]
    yield "hr-lri in plain NumPy", [partial(plain_numpy, *band) for band in bands]
    yield "Strang", [partial(ours, "strang", 1, ratio) for ratio in (0.25, 1, 4, 16)]
    yield "Strang with recovery", [partial(ours, "strang", *band) for band in bands]
    yield "py-pde", [partial(on_grid, partial(rivals.py_pde, cfl), False) for cfl in (1, 1.4)]
    others = {"leapfrog": rivals.leapfrog, "compiled characteristics": rivals.characteristics}
    if importlib.util.find_spec("clawpack"):
        others["PyClaw"] = rivals.pyclaw
    for (name, rival), aligned in product(others.items(), (True, False)):
        label = f"{name}, jumps {'on cell edges' if aligned else 'inside cells'}"
        yield label, [partial(on_grid, partial(rival, aligned), True)]


def lines(best: dict[str, list[float]]) -> Iterator[list[str]]:
    for name, settings in contestants():
        if name == "py-pde":
            ladders = [[setting(size) for size in PY_PDE_SIZES] for setting in settings]
        else:
            ladders = [ladder(setting, TARGETS[-1], 2**0.5) for setting in settings]
        times = [min(time_to_reach(points, target) for points in ladders) for target in TARGETS]
        best[name] = [seconds for seconds, _ in times]
        yield [name, *(cell(*time) for time in times)]


def first_calls() -> Iterator[list[str]]:
    """The first small solve of a new process. Imports are left out."""
    calls = {
        "hr-front": "hrlri.solve('sine-gordon-1d', 'hr-front', 16).u(0.5)",
        "hr-lri": "hrlri.solve('sine-gordon-1d', 'hr-lri', 16).u(0.5)",
        "Strang": "hrlri.solve('sine-gordon-1d', 'strang', 16).u(0.5)",
        "leapfrog": "rivals.leapfrog(True, 1)",
        "py-pde": "rivals.py_pde(1, 1)",
    }
    script = (
        "import time, hrlri, pde, sympy; from benchmarks.races import rivals; hrlri.solve\n"
        "start = time.perf_counter(); {}; print(time.perf_counter() - start)"
    )
    for name, call in calls.items():
        with tempfile.TemporaryDirectory() as cache_folder:
            environment = os.environ | {
                "NUMBA_CACHE_DIR": cache_folder,
                "HRLRI_CACHE": cache_folder,
            }
            command = [sys.executable, "-c", script.format(call)]
            runs = [subprocess.check_output(command, env=environment) for _ in range(2)]
        yield [name, *(duration(float(run)) for run in runs)]


def main() -> None:
    line: dict[str, list[float]] = {}
    title = f"{PROBLEM}: time to an L² error in u; (extrapolated)"
    print_table(title, ["solver", *(f"{target:.0e}" for target in TARGETS)], lines(line))
    header = ["solver", "with an empty cache", "in the next process"]
    print_table("Compilation: the first small solve of a process", header, first_calls())

    front = line.pop("hr-front")
    ratio = line["hr-lri in plain NumPy"][2] / front[2]
    print(f"\nTo 1e-3, hr-front is {ratio:.0f}× sooner than plain NumPy.")
    sooner = [name for name, seconds in line.items() if seconds[3] < front[3]]
    print(f"To 1e-5, sooner than hr-front: {'; '.join(sooner) or 'none'}.")
