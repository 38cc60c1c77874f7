"""The Fourier methods as a kind of `Solver`: all that the rest of hrlri knows of them."""

import math
import re
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from hrlri.exceptions import InputError, LimitError
from hrlri.fourier.accuracy.estimate import assess, caveat
from hrlri.fourier.accuracy.search import run_for, solve_and_check, solve_to
from hrlri.fourier.accuracy.spectrum import run_spectrum
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.cost import fronts_pay
from hrlri.fourier.methods.base import Method
from hrlri.fourier.methods.bm6 import Bm6
from hrlri.fourier.methods.hr_front import HrFront
from hrlri.fourier.methods.hr_lri import HrLri
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.start import blurred_values, initial_modes, mismatch_in_low_modes
from hrlri.fourier.state.energy import require_finite_energy
from hrlri.fourier.state.modes import Modes
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.march import march_with
from hrlri.fourier.stepping.specify import default_m
from hrlri.fourier.stepping.timing import trial
from hrlri.problem.equation import Problem
from hrlri.reading.schema import located
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Resources, Solver, Trial
from hrlri.solution.state import State
from hrlri.spectral.domain import Array

DEFAULT_N = 128


class FourierSolver(Solver):
    """One scheme. If none is named it is hr-lri, and a search for `tol` chooses its own."""

    def __init__(self, named: type[Method] | None = None) -> None:
        self.named = named
        self.method = method = named or HrLri
        self.name, self.order, self.source = method.name, method.order, str(method.source)
        self.limits, self.reconstruction = method.limits, method.reconstruction
        # A built-in scheme is described by its module, and a plug-in by its class.
        text = (sys.modules[method.__module__] if self.name in METHODS else method).__doc__
        self.summary = re.split(r"(?<=\.) ", " ".join((text or "").split()))[0]

    def methods(self) -> list[Solver]:
        return [FourierSolver(method) for method in METHODS.values()]

    def objection(self, problem: Problem) -> str | None:
        try:
            _ = form_of(problem).pads  # refused for extras, and for too much padding
        except InputError as refusal:
            return str(refusal)
        return None

    def specify(self, request: Request) -> Run:
        return run_for(request, self.method, DEFAULT_N)

    def defaults(self, problem: Problem) -> tuple[float, float]:
        return self.method.default_alpha(problem.dim), default_m(problem, self.method)

    def seconds(self, run: Run) -> float:
        return cost.seconds(run, self.method)

    def memory_bytes(self, run: Run) -> float:
        return cost.memory_bytes(run, self.method)

    def solve(self, run: Run, resources: Resources) -> Solution:
        return march_with(run, self.method, resources)

    def assess(self, solution: Solution, thorough: bool = True) -> None:
        assess(solution, self.method, thorough)

    def solve_checked(
        self, request: Request, run: Run, resources: Resources
    ) -> tuple[Solution, str]:
        return solve_and_check(request, run, self.method, resources)

    def search(self, request: Request, tol: float, resources: Resources) -> Solution:
        return solve_to(request, self.named, tol, resources)

    def caveat(self, solution: Solution) -> str:
        return caveat(solution)

    def restore(self, run: Run, arrays: Mapping[str, Array], threads: int) -> State:
        return Modes.restored(run, arrays, threads)

    def notes(self, problem: Problem) -> Sequence[str]:
        if problem.extras:  # `specify` refuses them
            return ()
        with located("boundary"):
            _ = form_of(problem).pads  # they may be beyond the limit
        fitted = problem.initial.parts("formulas") or problem.initial.pieces
        return data_of(problem).notes if fitted or problem.initial.samples else ()

    def initial_values(self, problem: Problem, axes: Sequence[Array]) -> list[Array]:
        return blurred_values(problem, axes)

    def initial_state(self, problem: Problem) -> State:
        return initial_modes(problem)

    def data_mismatch(self, problem: Problem, other: Problem) -> tuple[float, float]:
        return mismatch_in_low_modes(problem, other)

    def require_finite_energy(self, problem: Problem) -> None:
        require_finite_energy(problem)

    def reference_for(self, problem: Problem, methods: Collection[str]) -> Solver:
        """One that converges at least as fast as any built-in method of the study."""
        if Bm6.name in methods and data_of(problem).bandwidth < math.inf:
            return FourierSolver(Bm6)
        with suppress(LimitError):
            if (problem.dim == 1 or fronts_pay(problem)) and not HrFront.refusal(problem, 0):
                return FourierSolver(HrFront)
        return FourierSolver(HrLri)

    def reference_N(self, problem: Problem, finest: int) -> int:
        return max(4096, 8 * finest) if problem.dim == 1 and self.method is not Bm6 else 4 * finest

    def has_full_order(self, run: Run) -> bool:
        if run.band == math.inf:  # only tracked fronts have such a band
            return not run.problem.initial.random
        return data_of(run.problem).bandwidth <= run.N / 2

    def estimate_scale(self, solution: Solution) -> float:
        return run_spectrum(solution).size

    def trial(self, solution: Solution, rough_seconds: float) -> Trial:
        return trial(solution, self.method, rough_seconds)
