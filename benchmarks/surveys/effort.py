"""The CPU time of `solve(tol=)` in 2-D and 3-D, over that of the cheapest run that meets `tol`.

That run is found with the true answer in hand, by trying methods, N, steps and bands. Both times
include one reading of u, since the band is computed only then.
"""

import math
import time
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np

import hrlri
from benchmarks.timing import duration, print_machine, print_table
from hrlri.fourier.accuracy.estimate import fast_N
from hrlri.fourier.accuracy.spectrum import alpha_for, with_band
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.state.modes import reading_seconds
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.scales import linear_part
from tests.answers import spatial
from tests.answers.family import Case, between

SEEDS = range(4005, 4032)
ROUNDS = 3
QUIET: dict[str, Any] = {"threads": 1, "progress": False}
NUDGES = count(1)


class Single(NamedTuple):
    method: str
    N: int
    steps: int
    band: float
    m: float

    def solve(self, problem: hrlri.Problem) -> hrlri.Solution:
        alpha = alpha_for(self.N, self.band) if self.band < math.inf else None
        options = {"tau": problem.T / self.steps, "alpha": alpha, "m": self.m, "check": False}
        return hrlri.solve(problem, self.method, self.N, **options, **QUIET)


class Hunt:
    """Looks for the cheapest runs that meet a tolerance. The cost model only guides it."""

    def __init__(self, case: Case, tol: float, found: hrlri.Solution) -> None:
        self.case, self.tol, self.found, self.problem = case, tol, found, found.problem
        self.m = linear_part(self.problem)

    def candidates(self) -> Iterator[Single]:
        """The best run of each method and band that is not far behind an earlier one."""
        found, smooth = self.found, data_of(self.problem).bandwidth < math.inf
        seconds, least_N = 2 * cost.stepping_seconds(found.run, METHODS[found.method]), found.N
        tried = [] if smooth or self.problem.dim == 3 else [("hr-front", math.inf, 0.0)]
        tried += [(name, band, self.m) for name in ("bm6", "strang") for band in self._bands()]
        for name, band, m in sorted(tried, key=lambda each: each[0] != found.method):
            best, allowed, most_N = None, seconds, int(1.3 * found.N) + 1
            if name == "hr-front" != found.method:  # it may spend what the band costs to read
                allowed, most_N = seconds + reading_seconds(found.run), max(most_N, 64)
            sizes = sorted({fast_N(N) for N in range(2, most_N + 1)}, reverse=True)
            for N in sizes:
                if least_N > 1.7 * N:
                    break
                step = cost.step_seconds(found.run.model_copy(update={"N": N}), METHODS[name])
                longest = Single(name, N, int(allowed / step), band, m)
                if longest.steps and self.meets(longest):
                    best = self._with_fewest_steps(longest)
                    allowed, least_N = best.steps * step, min(least_N, N)
            if best:
                seconds = min(seconds, 1.5 * allowed) if band == math.inf or smooth else seconds
                yield from filter(self.meets, {best, best._replace(band=min(band, best.N))})

    def meets(self, single: Single) -> bool:
        with suppress(hrlri.BlowUpError):
            return self.case.error(single.solve(self.problem)) <= self.tol
        return False

    def _bands(self) -> list[float]:
        """All modes of smooth data. Else the narrowest band that will do, and a wider one."""
        if (bandwidth := data_of(self.problem).bandwidth) < math.inf:
            return [bandwidth]
        found, bands = self.found, [int(8 * 1.04**i) for i in range(110)]
        bands = [band for band in bands if band <= 1.1 * found.run.band]
        if found.method == "hr-front":
            if data_of(self.problem).has_jumps:  # no band reaches these tolerances
                return []
            found = Single("bm6", found.N, math.ceil(found.run.steps / 2), 0, self.m)
            found = found.solve(self.problem)
        enough = bisect_left(
            bands, True, key=lambda band: self.case.error(with_band(found, band)) <= self.tol
        )
        return [int(wider * band) for band in bands[enough : enough + 1] for wider in (1.02, 1.3)]

    def _with_fewest_steps(self, single: Single) -> Single:
        counts = sorted({math.ceil(single.steps / 1.07**i) for i in range(100)})
        singles = [single._replace(steps=steps) for steps in counts]
        return singles[bisect_left(singles, True, hi=len(singles) - 1, key=self.meets)]


def seconds(case: Case, run: Single | float) -> float:
    """Of a single run or a tolerance, and one reading. The data are loaded, but all else is new."""
    nudged = case.problem["T"] * (1 + 1e-13 * next(NUDGES))
    problem = hrlri.load_problem(case.problem | {"T": nudged})
    start = time.process_time()
    solution = (
        run.solve(problem) if isinstance(run, Single) else hrlri.solve(problem, tol=run, **QUIET)
    )
    solution.u(*(a + 0.4 * (b - a) for a, b in problem.domain))
    return time.process_time() - start


def tolerance(case: Case, seed: int) -> float:
    return between(np.random.default_rng([seed, 1]), *case.tols)


def line(seed: int) -> tuple[list[str], list[float]]:
    case = spatial.member(seed)
    tol, start = tolerance(case, seed), time.process_time()
    problem = hrlri.load_problem(case.problem)
    loading = time.process_time() - start
    found = hrlri.solve(problem, tol=tol, **QUIET)
    runs: list[Single | float] = [*Hunt(case, tol, found).candidates(), tol]
    *singles, search = np.min([[seconds(case, run) for run in runs] for _ in range(ROUNDS)], axis=0)
    best, single = runs[np.argmin(singles)], min(singles)
    assert isinstance(best, Single)
    figures = [(loading + search) / (loading + single), search / single, case.error(found) / tol]
    return [
        f"{spatial.KINDS[seed % len(spatial.KINDS)].__name__}, {problem.dim}-D, {tol:.1g}",
        f"{best.method}, N = {best.N}, {best.steps} steps: {duration(single)}",
        f"{found.method}, N = {found.N}, {found.run.steps:.0f} steps: {duration(search)}",
        *(f"{figure:.2g}" for figure in figures),
    ], figures


def main(seeds: Sequence[int] = SEEDS) -> None:
    print_machine()
    measures = ["whole call", "with the problem loaded", "error/tol"]
    figures: list[list[float]] = []

    def lines() -> Iterator[list[str]]:
        for seed in seeds:
            words, numbers = line(seed)
            figures.append(numbers)
            yield words

    print_table("Each problem", ["problem, tol", "cheapest run", "search", *measures], lines())
    summary = [
        [name, *(f"{figure:.2g}" for figure in take(figures, axis=0))]
        for name, take in (("median", np.median), ("most", np.max))
    ]
    print_table("The search over the cheapest run", ["", *measures], summary)
