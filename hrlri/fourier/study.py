"""What a study needs to know of the Fourier methods: references, timings, and their data."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import LimitError
from hrlri.fourier.accuracy.spectrum import run_spectrum
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.cost import fronts_pay
from hrlri.fourier.methods.base import Method
from hrlri.fourier.methods.bm6 import Bm6
from hrlri.fourier.methods.d79 import D79
from hrlri.fourier.methods.hr_front import HrFront
from hrlri.fourier.methods.hr_lri import HrLri
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import low_block
from hrlri.fourier.spectral.sampling import values_at
from hrlri.fourier.state.energy import require_finite_energy
from hrlri.fourier.state.modes import modes_of
from hrlri.fourier.stepping.march import march
from hrlri.fourier.stepping.specify import default_m, specify
from hrlri.fourier.stepping.timing import trial
from hrlri.problem.equation import Problem
from hrlri.solution.run import Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Solver, StudySupport, Trial
from hrlri.state.base import State

SKETCHED = {1: 4096, 2: 192, 3: 24}  # the modes a direction that a sketch of the data shows
WIDEST = {2: 1024, 3: 128}  # the most modes a direction in the state of the data
COMPARED_MODES = 2**14  # about how many low modes are compared between two problems' data


class FourierInStudy(StudySupport):
    def __init__(self, solver: Solver, method: type[Method]) -> None:
        super().__init__(solver)
        self.method = method

    def defaults(self, problem: Problem) -> tuple[float, float]:
        return self.method.default_alpha(problem.dim), default_m(problem, self.method)

    def sketch(self, problem: Problem, axes: Sequence[Array]) -> list[Array]:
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

    def reference_for(self, problem: Problem, methods: Collection[str]) -> str:
        """A method that converges at least as fast as any built-in method of the study."""
        if Bm6.name in methods and data_of(problem).bandwidth < math.inf:
            return Bm6.name
        with suppress(LimitError):
            if (problem.dim == 1 or fronts_pay(problem)) and not HrFront.refusal(problem, 0):
                return HrFront.name
        return HrLri.name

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
