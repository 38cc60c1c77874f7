"""What a kind of solver must provide. `solver/kinds.py` lists the kinds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.exceptions import ToleranceError
from hrlri.observables.estimates import observations
from hrlri.problem.equation import Problem
from hrlri.problem.initial_values import initial_values
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.state.base import State
from hrlri.state.norms import squared_distance, squared_norms_of

PROCESS_BYTES = 350 * 2**20  # Python with NumPy, Numba, xarray and Zarr loaded
# An error of 1 % should draw no warning, and one of 10 % must. Estimates are good to a factor of 3.
WARN_ABOVE = 0.03


class Checkpoints(Protocol):
    """Where a long run saves its progress, whenever that is `due`, so that it can resume.

    The arrays must include "steps", a count of the work done, which the log shows.
    """

    def load(self) -> Mapping[str, Array] | None: ...
    def due(self) -> bool: ...
    def save(self, arrays: Mapping[str, Array]) -> None: ...


@dataclass(frozen=True)
class Resources:
    """What a solver may use as it works. None of it changes a result."""

    threads: int = 1
    progress: bool = False  # whether to show a bar
    checkpoints: Callable[[Run], Checkpoints | None] = lambda run: None


QUIETLY = Resources()  # on one thread, with no bar and no checkpoints


@dataclass
class Timing:
    """One run's entry in the timings.json of a study."""

    steps: int = 1
    timed_steps: int = 1
    stretch: bool = False  # whether it is scaled up from a part of the steps or of the band
    stepping_seconds: float = 0.0
    recovery_seconds: float = 0.0


Trial = tuple[Timing, Callable[[], float], Callable[[], float]]
"""A run that is ready to be timed: its entry, and two functions that each do the work once and
return its seconds. The first steps, and the second recovers the band."""


class Solver(ABC):
    """One method of a kind of solver. A kind must write the first six methods.

    The instance that stands for its kind in the list of kinds may choose any method of that kind.
    """

    name: str
    summary: str  # one sentence, for reports
    order: float  # on smooth solutions
    source: str
    limits: str = ""
    reconstruction: bool = False
    # Whether it finds its own mesh. As a study's reference it then gets a tolerance and not an N,
    # and its error estimate is used in place of two coarser runs.
    adaptive: bool = False

    @abstractmethod
    def objection(self, problem: Problem) -> str | None:
        """Why this kind cannot take a problem, or None if it can."""

    @abstractmethod
    def specify(self, request: Request) -> Run:
        """Fill in the defaults, and refuse what cannot run before anything is allocated."""

    @abstractmethod
    def seconds(self, run: Run) -> float:
        """An estimate of one core's time to solve and store, without the error estimate."""

    @abstractmethod
    def memory_bytes(self, run: Run) -> float:
        """An estimate for the whole process, so with PROCESS_BYTES."""

    @abstractmethod
    def solve(self, run: Run, resources: Resources) -> Solution:
        """Just this run, with its observables but with no error estimate."""

    @abstractmethod
    def restore(self, run: Run, arrays: Mapping[str, Array], threads: int) -> State:
        """From what `State.arrays` gave. A KeyError or a ValueError means a malformed store."""

    # The error. These defaults suit a fixed grid that resolves the formulas of the problem.

    def assess(self, solution: Solution, thorough: bool = True) -> None:
        """Set the error estimates of a solution. Only a thorough check may cost more than its run.

        By default, the estimate is the distance to a run that is half as fine.
        """
        run, l2 = solution.run, [Norm(0, None)]
        half = Request(run.problem, math.ceil(run.N / 2), 2 * run.tau, times=run.times)
        coarser = self.solve(self.specify(half).observing(run), QUIETLY)
        solution.error_estimate = 0.0
        for field, state in solution.states.items():
            miss = max(
                squared_distance(state, coarser.states[field], l2, t).sum() for t in run.times
            )
            size = max(squared_norms_of(state, l2, t)[0] for t in run.times)
            solution.error_estimate = max(solution.error_estimate, math.sqrt(miss / (size or 1)))
        solution.observations = observations(solution.readings, [(coarser.readings, 1.0)])

    def search(self, request: Request, tol: float, resources: Resources) -> Solution:
        """Solve to a relative L² error. A LimitError, such as ToleranceError, gives up.

        By default, N is doubled for as long as the budget lasts.
        """
        run, best = self.specify(request), None
        budget = request.effort * limits.TOL_SECONDS.value
        while (budget := budget - self.seconds(run)) > 0:
            best = self.solve_assessed(run, resources)
            if (best.error_estimate or 0) <= tol:
                return best
            if request.N is not None or request.tau is not None:
                raise ToleranceError(f"tol = {tol:g} needs a finer N or tau", best, final=True)
            run = self.specify(replace(request, N=2 * run.N))
        raise ToleranceError(
            f"tol = {tol:g} is out of reach: {self.name} at N = {run.N} would exceed the budget. "
            f"To raise it, set the environment variable {limits.TOL_SECONDS.variable}",
            best,
        )

    def search_seconds(self, run: Run, tol: float) -> float:
        """An estimate of the time of a search for `tol`. `run` has the default settings."""
        return self.seconds(run)

    def solve_assessed(self, run: Run, resources: Resources, thorough: bool = True) -> Solution:
        self.assess(solution := self.solve(run, resources), thorough)
        return solution

    def solve_checked(
        self, request: Request, run: Run, resources: Resources
    ) -> tuple[Solution, str]:
        """The run with its estimate, and a warning or "". It may refine what the user left open."""
        solution = self.solve_assessed(run, resources)
        return solution, complaint(solution.error_estimate or 0, "raise N or reduce tau")

    # Optional

    def methods(self) -> Sequence["Solver"]:
        """Those of this kind that a user can name."""
        return [self]

    def rank(self, request: Request, tol: float) -> float:
        """Given `tol` and no method, the kinds are tried from the lowest rank up."""
        return 0.0

    def notes(self, problem: Problem) -> Sequence[str]:
        """Warnings about the data. Data that cannot be meant are refused."""
        return ()

    def caveat(self, solution: Solution) -> str:
        """Why neither the order nor the error estimate may hold, or ""."""
        return ""

    def warm_up(self) -> None:  # noqa: B027 (optional)
        """Compile what takes so long that the workers of a study should not all do it at once."""

    @property
    def study(self) -> "StudySupport":
        return StudySupport(self)


class StudySupport:
    """What a study asks of a method besides its runs. These defaults suit any kind."""

    def __init__(self, solver: Solver) -> None:
        self.solver = solver

    def defaults(self, problem: Problem) -> tuple[float, float]:
        """The alpha and m that `specify` fills in. A study's labels name only other values."""
        return 1.0, 0.0

    def trial(self, solution: Solution, rough_seconds: float) -> Trial:
        """Get ready to time a finished run once more, on one thread."""
        return (
            Timing(),
            lambda: self.solver.solve(solution.run, QUIETLY).stepping_seconds,
            lambda: 0.0,
        )

    def reference_for(self, problem: Problem, methods: Collection[str]) -> str:
        """The name of the method against which those methods are best measured."""
        return self.solver.name

    def reference_N(self, problem: Problem, finest: int) -> int:
        """For a reference of runs with an N of up to `finest`."""
        return 4 * finest

    def has_full_order(self, run: Run) -> bool:
        """Whether the data leave the run the order of its method."""
        return True

    def estimate_scale(self, solution: Solution) -> float:
        """The L² size to which the error estimate is relative, if it may be below that of u."""
        return math.inf

    def sketch(self, problem: Problem, axes: Sequence[Array]) -> list[Array]:
        """u and v at t = 0 on a tensor grid, for a picture in the report."""
        return initial_values(problem, axes)

    def initial_state(self, problem: Problem) -> State | None:
        """The data as a state, if that gives norms which their values would not."""
        return None

    def data_mismatch(self, problem: Problem, other: Problem) -> tuple[float, float]:
        """The root mean square of the difference of two problems' data, and that of the larger."""
        count = round(4096 ** (1 / problem.dim))
        axes = [a + (b - a) * (np.arange(count) + 0.5**0.5) / count for a, b in problem.domain]
        values = (initial_values(each, axes) for each in (problem, other))
        ours, theirs = (np.array([u, problem.T * v]) for u, v in values)
        miss, *sizes = (math.sqrt(2 * np.mean(a**2)) for a in (ours - theirs, ours, theirs))
        return miss, max(sizes)

    def require_finite_energy(self, problem: Problem) -> None:
        """Refuse data with jumps in u, before a study solves in order to draw their energy."""


def complaint(error: float, remedy: str) -> str:
    """The warning for an estimated relative error, or "" if it is small."""
    if error <= WARN_ABOVE:
        return ""
    if error < 0.5:
        return f"the estimated error is {100 * error:.2g} %: {remedy}"
    return (
        f"the estimated error is over 50 %, so the result may be wholly wrong: {remedy}. If that "
        "does not help, the solution is chaotic or blowing up"
    )
