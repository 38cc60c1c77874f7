"""The Fourier methods as a kind of `Solver`: all that the rest of hrlri knows of them."""

import math
import re
import sys
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError, LimitError
from hrlri.fourier.accuracy.choice import guessed_seconds, solve_to, sooner_tol
from hrlri.fourier.accuracy.estimate import Check, caveat
from hrlri.fourier.accuracy.forecast import announce
from hrlri.fourier.accuracy.search import run_for, solve_and_check
from hrlri.fourier.accuracy.spectrum import run_spectrum
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.cost import fronts_pay
from hrlri.fourier.methods.base import Method
from hrlri.fourier.methods.bm6 import Bm6
from hrlri.fourier.methods.d79 import D79
from hrlri.fourier.methods.hr_front import HrFront
from hrlri.fourier.methods.hr_lri import HrLri
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import low_block
from hrlri.fourier.spectral.sampling import values_at
from hrlri.fourier.state.energy import require_finite_energy
from hrlri.fourier.state.modes import Modes, modes_of
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.march import march, march_with
from hrlri.fourier.stepping.schedule import lost_spikes
from hrlri.fourier.stepping.specify import default_m, specify
from hrlri.fourier.stepping.timing import trial
from hrlri.limits import TOL_SECONDS
from hrlri.problem.equation import Problem
from hrlri.reading.schema import located
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Resources, Solver, Trial
from hrlri.state.base import State

DEFAULT_N = 128
CHECK_COST = 1.15  # the usual cost of a run with its error estimate, if the run costs 1
SKETCHED = {1: 4096, 2: 192, 3: 24}  # the modes a direction that a sketch of the data shows
WIDEST = {2: 1024, 3: 128}  # the most modes a direction in the state of the data
COMPARED_MODES = 2**14  # about how many low modes are compared between two problems' data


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
            form_of(problem)  # it is refused for extras, and for too much padding
        except InputError as refusal:
            return str(refusal)
        return None

    def specify(self, request: Request) -> Run:
        return run_for(request, self.method, DEFAULT_N)

    def defaults(self, problem: Problem) -> tuple[float, float]:
        return self.method.default_alpha(problem.dim), default_m(problem, self.method)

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

    def initial_values(self, problem: Problem, axes: Sequence[Array]) -> list[Array]:
        """Data with more modes than are drawn are slightly blurred, so that jumps do not ring."""
        data, form = data_of(problem), form_of(problem)
        K = max(1, SKETCHED[problem.dim] // max(mirror.width for mirror in form.mirrors))
        block = low_block(int(min(K, data.bandwidth)), form.domain.scales)
        blur = 1.0
        if data.bandwidth > K:
            blur = np.exp(-sum((2.5 * k / k.max()) ** 2 for k in np.ix_(*block)))
        positions = [form.position(axis, x) for axis, x in enumerate(axes)]
        top = block[-1][-1]
        u, v = (values_at([(block, blur * f)], positions, top) for f in data.coefficients(block))
        return [u + form.lift_at(axes), v]

    def initial_state(self, problem: Problem) -> State:
        """In 1-D it has sharp fronts. Elsewhere it lacks the modes that `truncation` measures."""
        method, data = HrFront if problem.dim == 1 else D79, data_of(problem)
        run = specify(problem, method, 1, problem.T, times=0)
        state = modes_of(march(run, method, 1, progress=False))
        if problem.dim > 1:
            trusted = data.bandwidth / 2 if data.notes else data.bandwidth
            state.band = math.ceil(min(trusted, WIDEST[problem.dim]))
        return state

    def data_mismatch(self, problem: Problem, other: Problem) -> tuple[float, float]:
        torus = form_of(problem).domain
        top = math.ceil((COMPARED_MODES / math.prod(torus.scales)) ** (1 / problem.dim))
        block = low_block(top, torus.scales)
        ours, theirs = (np.array(data_of(each).coefficients(block)) for each in (problem, other))
        frequencies = problem.speed * np.sqrt(torus.kappa_squared(block))
        for fields in (ours, theirs):
            fields[1] /= np.maximum(frequencies, 1 / problem.T)  # the u that this v makes
        miss, *sizes = (float(np.linalg.norm(a)) for a in (theirs - ours, ours, theirs))
        return miss, max(sizes)

    def require_finite_energy(self, problem: Problem) -> None:
        require_finite_energy(problem)

    def reference_for(self, problem: Problem, methods: Collection[str]) -> Solver:
        """A method that converges at least as fast as any built-in method of the study."""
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
