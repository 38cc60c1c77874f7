"""What a kind of solver must provide. `hrlri/solver/kinds.py` lists the kinds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hrlri.base.arrays import Array
from hrlri.problem.equation import Problem
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.state.base import State

PROCESS_BYTES = 350 * 2**20  # Python with NumPy, Numba, xarray and Zarr loaded
WARN_ABOVE = 0.03  # midway, in ratio, between the 1 % that must pass and the 10 % that must not


class Checkpoints(Protocol):
    """The saved arrays of one run. They must include "steps", a count that the log shows."""

    def load(self) -> Mapping[str, Array] | None: ...
    def due(self) -> bool: ...
    def save(self, arrays: Mapping[str, Array]) -> None: ...


@dataclass(frozen=True)
class Resources:
    """What a solver may use as it works. None of it changes a result."""

    threads: int = 1
    progress: bool = False  # whether to show a bar
    checkpoints: Callable[[Run], Checkpoints | None] = lambda run: None


@dataclass
class Timing:
    """What timings.json says of a run."""

    steps: int = 1
    timed_steps: int = 1
    stretch: bool = False  # whether it is scaled up from a part of the steps or of the band
    stepping_seconds: float = 0.0
    recovery_seconds: float = 0.0


Trial = tuple[Timing, Callable[[], float], Callable[[], float]]
"""What is timed, and two functions that give the seconds of stepping and of recovery."""


class Solver(ABC):
    """One method of a kind. The one that stands for its kind in the list may choose any of them."""

    name: str
    summary: str  # one sentence, for reports
    order: float  # on smooth solutions
    source: str
    limits: str = ""
    reconstruction: bool = False
    # Whether it finds its own mesh. As a study's reference it then gets a tolerance and not an N,
    # and its error estimate is used in place of two coarser runs.
    adaptive: bool = False

    def methods(self) -> Sequence["Solver"]:
        """Those of this kind that a user can name."""
        return [self]

    # Before a run

    @abstractmethod
    def objection(self, problem: Problem) -> str | None:
        """Why this kind cannot take a problem, or None if it can."""

    def rank(self, request: Request, tol: float) -> float:
        """Given `tol` and no method, the kinds are tried from the lowest rank up."""
        return 0.0

    @abstractmethod
    def specify(self, request: Request) -> Run:
        """Fill in the defaults, and refuse what cannot run before anything is allocated."""

    def defaults(self, problem: Problem) -> tuple[float, float]:
        """The alpha and m that `specify` fills in. A study's labels name only other values."""
        return 1.0, 0.0

    @abstractmethod
    def seconds(self, run: Run) -> float:
        """An estimate of one core's time to solve and store, without the error estimate."""

    def search_seconds(self, run: Run, tol: float) -> float:
        """The same for a search for `tol`, in place of which `run` was specified."""
        return self.seconds(run)

    @abstractmethod
    def memory_bytes(self, run: Run) -> float:
        """An estimate for the whole process, so with PROCESS_BYTES."""

    # Solving

    def warm_up(self) -> None:  # noqa: B027 (optional)
        """Compile what takes so long that the workers of a study should not all do it at once."""

    @abstractmethod
    def solve(self, run: Run, resources: Resources) -> Solution:
        """Just this run, with no error estimate."""

    @abstractmethod
    def assess(self, solution: Solution, thorough: bool = True) -> None:
        """Set `solution.error_estimate`. Only a thorough check may cost more than the run."""

    def solve_assessed(self, run: Run, resources: Resources, thorough: bool = True) -> Solution:
        """Just this run, with its error estimate."""
        self.assess(solution := self.solve(run, resources), thorough)
        return solution

    def solve_checked(
        self, request: Request, run: Run, resources: Resources
    ) -> tuple[Solution, str]:
        """The run with its estimate, and a warning or "". It may refine what the user left open."""
        solution = self.solve_assessed(run, resources)
        return solution, complaint(solution.error_estimate or 0, "raise N or reduce tau")

    @abstractmethod
    def search(self, request: Request, tol: float, resources: Resources) -> Solution:
        """Solve to a relative L² error. A LimitError, such as ToleranceError, gives up."""

    def caveat(self, solution: Solution) -> str:
        """Why neither the order nor the error estimate may hold, or ""."""
        return ""

    @abstractmethod
    def restore(self, run: Run, arrays: Mapping[str, Array], threads: int) -> State:
        """From what `State.arrays` gave. A KeyError or a ValueError means a malformed store."""

    # The initial data, as this kind sees them

    def notes(self, problem: Problem) -> Sequence[str]:
        """Warnings about the data. Those that cannot be meant are refused."""
        return ()

    @abstractmethod
    def initial_values(self, problem: Problem, axes: Sequence[Array]) -> list[Array]:
        """u and v at t = 0 on a tensor grid, well enough for a sketch."""

    def initial_state(self, problem: Problem) -> State | None:
        """The data as a state, if that gives norms which their values would not."""
        return None

    def data_mismatch(self, problem: Problem, other: Problem) -> tuple[float, float]:
        """The root mean square of the difference of two problems' data, and that of the larger."""
        count = round(4096 ** (1 / problem.dim))
        axes = [a + (b - a) * (np.arange(count) + 0.5**0.5) / count for a, b in problem.domain]
        values = (self.initial_values(each, axes) for each in (problem, other))
        ours, theirs = (np.array([u, problem.T * v]) for u, v in values)
        miss, *sizes = (math.sqrt(2 * np.mean(a**2)) for a in (ours - theirs, ours, theirs))
        return miss, max(sizes)

    def require_finite_energy(self, problem: Problem) -> None:  # noqa: B027 (optional)
        """Refuse data with jumps in u, before a study solves in order to draw their energy."""

    # In a study

    def reference_for(self, problem: Problem, methods: Collection[str]) -> "Solver":
        """The method of this kind against which those methods are best measured."""
        return self

    def reference_N(self, problem: Problem, finest: int) -> int:
        """For a reference of runs with up to `finest` modes."""
        return 4 * finest

    def has_full_order(self, run: Run) -> bool:
        """Whether the data leave the run the order of its method."""
        return True

    def estimate_scale(self, solution: Solution) -> float:
        """The L² size to which the error estimate is relative, if it may be below that of u."""
        return math.inf

    def trial(self, solution: Solution, rough_seconds: float) -> Trial:
        """Get ready to time a finished run once more, on one thread."""
        return (
            Timing(),
            lambda: self.solve(solution.run, Resources()).stepping_seconds,
            solution.state.recovery_seconds,
        )


def complaint(error: float, remedy: str) -> str:
    if error <= WARN_ABOVE:
        return ""
    if error < 0.5:
        return f"the estimated error is {100 * error:.2g} %: {remedy}"
    return (
        f"the estimated error is over 50 %, so the result may be wholly wrong: {remedy}. If that "
        "does not help, the solution is chaotic or blowing up"
    )
