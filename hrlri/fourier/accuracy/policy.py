"""The choices that a search makes: where it starts, what it compares, and how it divides `tol`."""

from dataclasses import dataclass, replace
from typing import ClassVar

from hrlri.fourier.accuracy.estimate import Check, Estimate
from hrlri.fourier.accuracy.spectrum import data_spectrum, with_band
from hrlri.fourier.methods.base import Method
from hrlri.fourier.stepping import cost
from hrlri.limits import Limit
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution

ACCEPT = 0.7  # the share of tol that an estimate must meet, since it has an error of its own
AIM = 0.3  # the share of tol at which each of the three parts of the error is aimed
ROUND_COST = 1.75  # the cost of a run with its two coarser companions, if the run costs 1
PREASYMPTOTIC = 0.3  # above this error, the orders of convergence predict nothing


@dataclass
class Policy:
    """Time, space and the band get equal shares of tol, with wide margins, which are cheap in 1-D.

    `widens_band` says whether the search may choose α.
    """

    request: Request
    method: type[Method]
    tol: float
    budget: Limit
    widens_band: bool = False
    spent: float = 0.0  # the seconds of the budget that are used
    reading: float = 0.0  # the seconds that reading the band is expected to take, if they count

    # Bounds on the step, for a method of low order and for one of high order.
    fewest_steps: ClassVar[tuple[int, int]] = 8, 8
    cells_a_step: ClassVar[tuple[float, float]] = 0.5, 4
    whole_steps: ClassVar[bool] = False  # whether τ must divide T
    # The least growth of the cost each round, so that all earlier ones cost no more than the last.
    least_growth: ClassVar[float] = 2.0
    least_N_growth: ClassVar[float] = 1.2
    usual_round_cost: ClassVar[float] = ROUND_COST  # for forecasts. Budgets count the most

    @property
    def smooth_data(self) -> bool:
        return data_spectrum(self.request.problem).is_smooth_within(AIM * self.tol)

    def least_first_N(self) -> int:
        return 16

    def tau_for_grid(self, run: Run, N: int) -> float:
        """A step that resolves the fastest mode, or a longer one if that would cost too much."""
        problem, cells = run.problem, self.cells_a_step[self.method.order > 4]
        N = N if self.request.N is None else run.N
        step = cost.step_seconds(run.model_copy(update={"N": N}), self.method)
        wanted = cells * min(problem.region.lengths) / (2 * N * problem.speed)
        return max(wanted, problem.T * step / (self.budget.value / 300))

    def check(self, solution: Solution, progress: bool) -> Check:
        return Check(solution, self.method, progress)

    def estimate(self, check: Check) -> Estimate:
        return check.by_two_coarser_runs()

    def judged(self, check: Check, estimate: Estimate) -> tuple[Solution, Estimate, bool]:
        """Choose the band, which takes no part in the steps. Tell whether the result meets tol."""
        solution = check.solution
        if self.widens_band:
            widest = cost.band_within(solution.run, self.budget.value)
            if (band := min(check.band_for(AIM * self.tol), widest)) > solution.run.band:
                solution = with_band(solution, band)
                estimate = replace(estimate, band=check.error_beyond(band))
        return solution, estimate, estimate.total <= ACCEPT * self.tol

    def predicted(self, check: Check, estimate: Estimate) -> tuple[float, float]:
        """The factors on N and 1/τ that bring the errors of stepping to their aims."""
        aim, order_in_N = AIM * self.tol, min(check.order_in_N, check.order_seen)
        return factor(estimate.space / aim, order_in_N), factor(estimate.time / aim, check.order)

    def trusted(self, N_factor: float) -> float:
        """How much of a predicted growth of N to take in one round."""
        return min(N_factor, 4 if self.request.problem.dim == 1 else 2)

    def unaffordable_band(self, check: Check, estimate: Estimate, goal: Run) -> int | None:
        """The band that tol needs, if that is beyond the budget."""
        return check.band_for(AIM * self.tol) if estimate.band > 0.9 * ACCEPT * self.tol else None

    def opening_seconds(self, run: Run) -> float:
        """A guess at the whole search, by which the first rounds of two methods are ordered."""
        return 0.0

    def round_seconds(self, run: Run) -> float:
        return ROUND_COST * cost.stepping_seconds(run, self.method)

    def reading_seconds(self, run: Run) -> float:
        return cost.recovery_seconds(run)


def factor(excess: float, order: float) -> float:
    """By how much to refine, for an error that is `excess` times too large."""
    return max(1.0, min(excess, 1e15) ** (1 / order))
