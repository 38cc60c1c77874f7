"""Entries in a race of `cells`: what each runs, what its clock counts, and how they take turns."""

import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import hrlri
from benchmarks.timing import duration, print_table
from hrlri.cells import slab
from hrlri.cells.setup import Setup
from hrlri.cells.traversal import Traversal
from hrlri.cells.vectors import ORDERS
from hrlri.problem.equation import read_problem
from tests.answers.family import Case

RACE_SECONDS = 3.0
TURN_SECONDS = 0.02  # a short run is repeated, so that it meets a warm processor as a long one does
# These modules keep plans of transforms and compiled code, which any warm process has.
KEPT_CACHES = ("hrlri.base.", "hrlri.fourier.spectral.", "hrlri.fourier.periodic.nonlinearity")

Clock = Callable[[], float]  # runs once, and returns the seconds that count


@dataclass(frozen=True)
class Entry:
    name: str
    setting: str
    error: float
    clock: Clock


def timed(task: Callable[[], object]) -> Clock:
    def clock() -> float:
        start = time.perf_counter()
        task()
        return time.perf_counter() - start

    return clock


def least_seconds(clocks: Sequence[Clock], seconds: float = RACE_SECONDS) -> list[float]:
    """The clocks take turns for so many seconds, and for two rounds at least."""

    def turn(clock: Clock) -> float:
        until, best = time.perf_counter() + TURN_SECONDS, clock()
        while time.perf_counter() < until:
            best = min(best, clock())
        return best

    rounds, until = [], time.perf_counter() + seconds
    while len(rounds) < 2 or time.perf_counter() < until:
        rounds.append([turn(clock) for clock in clocks])
    return np.min(rounds, axis=0).tolist()


def print_race(title: str, entries: Sequence[Entry]) -> None:
    seconds = least_seconds([entry.clock for entry in entries])
    lines = [
        [entry.name, entry.setting, f"{entry.error:.1e}", duration(t), _ratio(t / seconds[0])]
        for entry, t in zip(entries, seconds, strict=True)
    ]
    print_table(title, ["solver", "setting", "error", "time", "over the first"], lines)


def _ratio(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"


def problem_caches() -> list[Any]:
    """The caches of parsed formulas, set-ups and data. Emptying them makes any problem a new one.

    They are those of a bounded size. The others hold constants, such as the Gauss nodes.
    """
    return [
        each
        for name, module in list(sys.modules.items())
        if name.startswith("hrlri.") and not name.startswith(KEPT_CACHES)
        for each in vars(module).values()
        if hasattr(each, "cache_clear") and each.__module__ == name
        if each.cache_parameters()["maxsize"]
    ]


def whole(case: Case, *method: str, **options: Any) -> Entry:
    """One call of `solve`, from a new `Problem` to the solution with its estimate."""

    def solve(problem: hrlri.Problem) -> hrlri.Solution:
        return hrlri.solve(problem, *method, **options, threads=1, progress=False)

    def clock() -> float:
        for cache in caches:
            cache.cache_clear()
        return timed(partial(solve, read_problem(case.problem)))()

    solution, caches = solve(read_problem(case.problem)), problem_caches()
    setting = ", ".join(
        f"{name} = {value:.4g}" for name, value in options.items() if name != "check"
    )
    name = f"{solution.method}, {'whole' if solution.error_estimate is not None else 'one solve'}"
    return Entry(name, setting, case.error(solution), clock)


def march(case: Case, target: float) -> list[Entry]:
    """One traversal, and its compiled part alone, on the soonest mesh that reaches the target."""
    setup = Setup(hrlri.load_problem(case.problem))
    end = np.array([setup.problem.T])

    def traverse(order: int, tolerance: float) -> Traversal:
        traversal = Traversal(setup, setup.mesh(order, tolerance), end, np.inf)
        while traversal.go_on():
            pass
        return traversal

    def loosest(order: int) -> list[Entry]:
        for tolerance in target * 2.0 ** np.arange(16, -16, -1):
            traversal = traverse(order, tolerance)
            error = case.error_of(traversal.field().values("u", case.axes[0], end)[0])
            if error <= target:
                break
        setting = f"order {order}, local tolerance {tolerance:.1e}, {traversal.tally.cells} cells"
        clock = timed(lambda: traverse(order, tolerance))
        return [
            Entry("cells, the march", setting, error, clock),
            Entry("its compiled part", "", error, lambda: _seconds_in_march_on(clock)),
        ]

    candidates = [loosest(order) for order in ORDERS]
    seconds = least_seconds([entries[0].clock for entries in candidates], 0.5)
    return candidates[np.argmin(seconds)]


def _seconds_in_march_on(task: Callable[[], object]) -> float:
    compiled, spans = slab.march_on, []

    def march_on(*arguments: Any) -> int:
        start = time.perf_counter()
        status = compiled(*arguments)
        spans.append(time.perf_counter() - start)
        return status

    with mock.patch.object(slab, "march_on", march_on):
        task()
    return sum(spans)
