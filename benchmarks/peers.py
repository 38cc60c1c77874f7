"""`make bench-peers`: the time to reach an L² error in u, against other solvers.

Each contestant climbs a ladder of sizes with each of its settings, and its best setting counts.
"""

import importlib.util
import math
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import product

import numpy as np

import hrlri
from benchmarks import plain, rivals
from benchmarks.timing import duration, print_machine, print_table
from hrlri.fourier.state.timing import least
from hrlri.spectral.domain import shell, wavenumbers

Setting = Callable[[int], tuple[float, float]]  # size → (seconds, error)

PROBLEM = "sine-gordon-1d"
TARGETS = (1e-1, 1e-2, 1e-3, 1e-5)
LONGEST_RUN = 1.0  # seconds, after which a ladder ends and its last slope is extrapolated
PY_PDE_SIZES = (27, 81, 243)  # it compiles for every size, and smaller ones reach no target
YEAR = 3.15e7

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


def ladder(setting: Setting, finest: float, growth: float) -> list[tuple[float, float]]:
    points: list[tuple[float, float]] = []
    for size in dict.fromkeys(round(growth**n) for n in range(60)):
        points.append(setting(size))
        if points[-1][1] <= finest or (points[-1][0] > LONGEST_RUN and len(points) > 2):
            break
    return points


def time_to_reach(points: Sequence[tuple[float, float]], target: float) -> tuple[float, bool]:
    """The seconds, interpolated in logarithms, and whether they had to be extrapolated."""
    seconds, errors = np.log(points).T
    if errors[-1] > math.log(target):
        slope = (seconds[-1] - seconds[-3]) / (errors[-1] - errors[-3])
        logarithm = seconds[-1] + slope * (math.log(target) - errors[-1])
        return (math.exp(min(logarithm, 99)) if slope < 0 else math.inf), True
    i = len(errors) - 1
    while i > 0 and errors[i - 1] <= math.log(target):  # a lucky coarse run does not count
        i -= 1
    if i == 0:
        return math.exp(seconds[0]), False
    return math.exp(np.interp(math.log(target), errors[[i, i - 1]], seconds[[i, i - 1]])), False


def lines(best: dict[str, list[float]]) -> Iterator[list[str]]:
    for name, settings in contestants():
        if name == "py-pde":
            ladders = [[setting(size) for size in PY_PDE_SIZES] for setting in settings]
        else:
            ladders = [ladder(setting, TARGETS[-1], 2**0.5) for setting in settings]
        times = [min(time_to_reach(points, target) for points in ladders) for target in TARGETS]
        best[name] = [seconds for seconds, _ in times]
        cells = [
            "not reached"
            if seconds > YEAR
            else f"({duration(seconds)})"
            if far
            else duration(seconds)
            for seconds, far in times
        ]
        yield [name, *cells]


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
        "import time, hrlri, pde, sympy; from benchmarks import rivals; hrlri.solve\n"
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


def on_the_line() -> None:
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


def main() -> None:
    from benchmarks import plane, smooth  # they climb this module's ladders

    print_machine()
    warnings.simplefilter("ignore", hrlri.HrlriWarning)  # the coarsest rungs are unstable
    on_the_line()
    plane.peers()
    smooth.main()


if __name__ == "__main__":
    main()
