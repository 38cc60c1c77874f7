"""`cells` against other solvers, and what new problems and long runs cost it.

python -m benchmarks.races.cells [jumps] [solitons] [phi4] [wall] [new] [long]

Errors are relative L² errors of u at T. "Whole" is a warm `solve(tol=)` of a problem that it has
not seen, with its set-up and its estimate. "The march" is one traversal, without them. Each rival
has the loosest setting that reaches its error, and its time leaves out set-up unless it says so.
"""

import importlib.util
import math
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from itertools import count, product

import numpy as np

import hrlri
from benchmarks.races import dedalus_kink, rivals, smooth
from benchmarks.races.entries import Entry, least_seconds, march, print_race, timed, whole
from benchmarks.timing import duration, print_machine, print_table
from hrlri import limits
from hrlri.fourier.accuracy.estimate import fast_N
from hrlri.fourier.methods.bm6 import Bm6
from hrlri.fourier.stepping.march import Loop
from hrlri.fourier.stepping.specify import specify
from tests.answers import courses
from tests.answers.family import Case

# Libraries read these as they are imported. Dedalus's MPI runs alone, with no daemon or network.
ENVIRONMENT = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "MKL", "OPENBLAS", "NUMEXPR")} | {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_btl": "self",
}
DEDALUS_MODES = 64  # 48 leave an error of 2.5e-7, and their steps cost about as much

solve = partial(hrlri.solve, threads=1, progress=False)


def characteristics(target: float) -> Entry:
    """Its nodes are not the lattice's, so it is judged by `cells`, which the lattice judges."""
    answer = solve("sine-gordon-1d", "cells", tol=1e-10, times=0)
    norm = max(answer.norm(t=t) for t in answer.times)
    for size in count(1):
        _, (x,), u = rivals.characteristics(True, size)
        if (error := np.sqrt(np.mean((u - answer.u(x)) ** 2)) / norm) <= target:
            break
    name = "compiled characteristics, with the jumps at round numbers, on cell edges"
    return Entry(name, f"{len(x)} cells", error, lambda: rivals.characteristics(True, size)[0])


def jumps() -> None:
    rival = characteristics(1e-5)
    for title, ends in {
        "sine-gordon-1d": courses.ROUND_JUMPS,
        "sine-gordon-1d with its jumps moved off round numbers": courses.MOVED_JUMPS,
    }.items():
        case = courses.sine_gordon(*ends)
        print_race(f"{title}: the march", [*march(case, 1e-10), rival])
        print_race(f"{title}: whole", [whole(case, tol=1e-10), whole(case, "hr-front", tol=1e-6)])


def solitons() -> None:
    for title, case in smooth.CASES.items():
        grid = smooth.Grid(case)
        others = [
            Entry(name, f"{2 * grid.N} points, {setting}", grid.error(task()), timed(task))
            for name, task, setting in smooth.dop853(grid)
        ]
        print_race(f"The sine-Gordon {title}", [whole(case, tol=smooth.TARGET), *others])


def fewest_steps(error_with: Callable[[int], float], target: float, order: int, steps: int) -> int:
    """To within a few per cent, from a first guess. 0 if more steps do not reach the target."""
    enough = []
    for _ in range(6):
        factor = (error_with(steps) / target) ** (1 / order)
        if factor <= 1:
            enough.append(steps)
        if 0.95 < factor <= 1:
            break
        steps = math.ceil(steps * min(1.02 * factor, 2))
    return min(enough, default=0)


def best_bm6(case: Case, target: float) -> list[Entry]:
    """Its steps alone, and as one call of `solve`, with the soonest N, τ and shift m."""
    problem = hrlri.load_problem(case.problem)

    def error_with(N: int, m: float, steps: int) -> float:
        try:
            return case.error(solve(problem, "bm6", N, tau=problem.T / steps, m=m, check=False))
        except hrlri.BlowUpError:
            return math.inf

    def stepping(N: int, m: float, steps: int) -> Entry:
        loop = Loop(specify(problem, Bm6, N, problem.T / steps, m=m), Bm6, 1)

        def clock() -> float:
            loop.restart()
            return timed(lambda: loop.take(steps))()

        setting = f"N = {N}, m = {m}, {steps} steps"
        return Entry("bm6, its steps alone", setting, error_with(N, m, steps), clock)

    # A slightly larger grid may have a sooner transform, or leave more of the error to the steps.
    sizes = sorted({fast_N(N) for N in range(64, 1024)})
    least = next(i for i, N in enumerate(sizes) if error_with(N, 0, 1200) <= target)
    settings = [
        (N, m, steps)
        for N, m in product(sizes[least : least + 4], (0, 1, 4))
        if (steps := fewest_steps(partial(error_with, N, m), target, 6, 600))
    ]
    entries = [stepping(*setting) for setting in settings]
    best = np.argmin(least_seconds([entry.clock for entry in entries], 1))
    N, m, steps = settings[best]
    return [entries[best], whole(case, "bm6", N=N, m=m, tau=problem.T / steps, check=False)]


def phi4() -> None:
    case = courses.phi4_collision()
    print_race("The φ⁴ collision", [whole(case, tol=1e-5), *best_bm6(case, 1e-5)])


def wall() -> None:
    case, target = courses.driven_kink(), 1e-8
    entries = [whole(case, tol=target)]
    if importlib.util.find_spec("dedalus"):
        run = partial(dedalus_kink.solve, case, DEDALUS_MODES)
        error_with = cache(lambda steps: case.error_of(run(steps)[1]))
        guess = math.ceil(1.02 * 1000 * (error_with(1000) / target) ** (1 / 3))
        steps = fewest_steps(error_with, target, 3, guess) or guess
        setting = f"{DEDALUS_MODES} Chebyshev modes, {steps} steps of RK443"
        entries.append(Entry("Dedalus 3", setting, error_with(steps), lambda: run(steps)[0]))
    missing = " (Dedalus is not installed)" * (len(entries) == 1)
    print_race(f"A kink through a driven wall{missing}", entries)


def new() -> None:
    """Every g is sin u in another form, so all have the breather's exact answer."""
    case = smooth.CASES["breather"]
    forms = ["-2*sin(u/2)*cos(u/2)", "-cos(u - pi/2)", "sin(u + pi)", "4*sin(u/3)^3 - 3*sin(u/3)"]
    shifted = {"g": "-sin(u + 2*pi*turns)"}
    changes = {
        "a new g": [{"g": form} for form in forms],
        "a new parameter value": [shifted | {"parameters": {"turns": n}} for n in (2, 3, 4, 5)],
    }
    solve(case.problem | shifted | {"parameters": {"turns": 1}}, tol=1e-8)

    def lines() -> Iterator[list[str]]:
        for name, variants in changes.items():
            seconds, errors = [], []
            for variant in variants:
                start = time.perf_counter()
                solution = solve(case.problem | variant, tol=1e-8)
                first = time.perf_counter() - start
                again = timed(partial(solve, case.problem | variant, tol=1e-8))
                seconds.append([first, *least_seconds([again], 0)])
                errors.append(case.error(solution))
            first, again = np.median(seconds, axis=0)
            yield [
                name,
                f"{max(errors):.1e}",
                duration(first),
                duration(again),
                f"{first / again:.2f}",
            ]

    title = "The first solve in a warm process: the breather at tol = 1e-8, medians of four"
    print_table(title, ["of", "largest error", "first", "again", "ratio"], lines())


def long_run(T: float, dense_MiB: float) -> list[str]:
    """A line of the table. It needs a process of its own, whose peak memory it reads."""
    os.environ[limits.DENSE_MEMORY.variable] = str(dense_MiB)
    problem = hrlri.load_problem("oscillon")
    solve(problem.model_copy(update={"T": 1}), tol=1e-2)  # loads the compiled code
    start = time.perf_counter()
    solution = solve(problem.model_copy(update={"T": T}), tol=1e-4)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    MiB = peak / (2**20 if sys.platform == "darwin" else 2**10)
    costs = duration(seconds), duration(seconds / T), f"{MiB:.0f} MiB"
    return [f"{T:g}", f"{dense_MiB:g} MiB", f"{solution.error_estimate:.1e}", *costs]


def long() -> None:
    """Dense output grows until it has filled its room, so each run is also made with little."""
    runs = [(T, room) for room in (limits.DENSE_MEMORY.value, 1) for T in (1e3, 1e4)]
    header = ["T", "room for dense output", "estimated error", "time", "time over T", "peak memory"]
    # A process that is forked from a small server does not start with this one's peak of memory.
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        lines = (pool.submit(long_run, *run).result() for run in runs)
        print_table("The oscillon inside its damping layer, at tol = 1e-4", header, lines)


TABLES = {table.__name__: table for table in (jumps, solitons, phi4, wall, new, long)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(TABLES):
        sys.exit(f"no table is called {', '.join(unknown)}. Choose from: {', '.join(TABLES)}")
    if not ENVIRONMENT.items() <= os.environ.items():
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | ENVIRONMENT)
    print_machine()
    for name in sys.argv[1:] or TABLES:
        TABLES[name]()
