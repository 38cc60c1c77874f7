"""The Fourier methods as a kind of `Solver`: all that the rest of hrlri knows of them."""

import re
import sys
from collections.abc import Mapping, Sequence
from functools import partial

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError
from hrlri.fourier.accuracy.choice import guessed_seconds, solve_to, sooner_tol
from hrlri.fourier.accuracy.estimate import Check, caveat
from hrlri.fourier.accuracy.forecast import announce
from hrlri.fourier.accuracy.search import run_for, solve_and_check
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.methods.base import Method
from hrlri.fourier.methods.hr_lri import HrLri
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.periodic.extras import objection_to_extras, require_no_extras
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.state.modes import Modes
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.march import march_with
from hrlri.fourier.stepping.schedule import lost_spikes
from hrlri.fourier.study import FourierInStudy
from hrlri.limits import TOL_SECONDS
from hrlri.problem.equation import Problem
from hrlri.reading.schema import located
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Resources, Solver, StudySupport
from hrlri.state.base import State

DEFAULT_N = 128
CHECK_COST = 1.15  # the usual cost of a run with its error estimate, if the run costs 1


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
        if problem.extras:
            return objection_to_extras(problem)
        try:
            form_of(problem)  # the padding of open ends may be beyond the limit
        except InputError as refusal:
            return str(refusal)
        return None

    def specify(self, request: Request) -> Run:
        return run_for(request, self.method, DEFAULT_N)

    def seconds(self, run: Run) -> float:
        return cost.seconds(run, self.method)

    def search_seconds(self, run: Run, tol: float) -> float:
        """N and τ are taken to be free, since `run` does not say whether the user chose them."""
        guess = guessed_seconds(Request(run.problem, times=run.times), self.named, tol)
        return min(guess, TOL_SECONDS.value)

    def memory_bytes(self, run: Run) -> float:
        return cost.memory_bytes(run, self.method)

    def solve(self, run: Run, resources: Resources) -> Solution:
        announce(run, self.method, resources)
        return march_with(run, self.method, resources)

    def assess(self, solution: Solution, thorough: bool = True) -> None:
        check = Check(solution, self.method)
        estimate = check.estimate() if thorough else check.by_coarser_runs()
        solution.error_estimate = estimate.total
        solution.observations = check.observations(estimate)

    def solve_checked(
        self, request: Request, run: Run, resources: Resources
    ) -> tuple[Solution, str]:
        announce(run, self.method, resources, CHECK_COST, partial(sooner_tol, request, run))
        return solve_and_check(request, run, self.method, resources)

    def search(self, request: Request, tol: float, resources: Resources) -> Solution:
        require_no_extras(request.problem, self.name)
        return solve_to(request, self.named, tol, resources)

    def caveat(self, solution: Solution) -> str:
        return caveat(solution)

    def restore(self, run: Run, arrays: Mapping[str, Array], threads: int) -> State:
        return Modes.restored(run, arrays, threads)

    def notes(self, problem: Problem) -> Sequence[str]:
        if problem.extras:  # `specify` refuses them
            return ()
        with located("boundary"):
            form_of(problem)  # the padding of open ends may be beyond the limit
        fitted = problem.initial.parts("formulas") or problem.initial.pieces
        of_data = data_of(problem).notes if fitted or problem.initial.samples else ()
        return [*of_data, *lost_spikes(problem)]

    @property
    def study(self) -> StudySupport:
        return FourierInStudy(self, self.method)
