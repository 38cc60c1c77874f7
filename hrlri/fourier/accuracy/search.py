"""Refining N and τ, each as far as its own error asks, until a tolerance is met.

Budgets are counted by the cost model and not by the clock, so that results repeat.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import ClassVar, NoReturn

import numpy as np

from hrlri.exceptions import BlowUpError, LimitError, ToleranceError
from hrlri.fourier.accuracy.estimate import (
    Check,
    Estimate,
    N_that_misses_nothing,
    advice,
    fast_N,
    least_N,
    longest_tau,
)
from hrlri.fourier.accuracy.forecast import announce
from hrlri.fourier.accuracy.spectrum import alpha_for, data_spectrum, with_band
from hrlri.fourier.methods.base import Method
from hrlri.fourier.state.energy import require_finite_energy
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.march import march_with
from hrlri.fourier.stepping.scales import amplitude, steepness
from hrlri.fourier.stepping.specify import specify
from hrlri.fourier.stepping.tracer import nodes_a_step
from hrlri.limits import Limit
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import WARN_ABOVE, Resources
from hrlri.state.energy import SMALL

REFINE_SECONDS = Limit("HRLRI_MAX_REFINE_SECONDS", 20, "s")

REFINE_ABOVE = 0.1  # a run with the default N and τ and a larger error is refined, to REFINE_TO
REFINE_TO = 0.01
ACCEPT = 0.7  # the share of tol that an estimate must meet, since it has an error of its own
AIM = 0.3  # the share of tol at which each of the three parts of the error is aimed
ROUND_COST = 1.75  # the cost of a run with its two coarser companions, if the run costs 1
WILD = 0.3  # above this error, the orders of convergence predict nothing
SAME_BLOW_UP = 0.02  # blow-ups whose times differ by less than this share are the same one


def run_for(request: Request, method: type[Method], N: int, tau: float | None = None) -> Run:
    """A run with this N and τ, unless the user has fixed them."""
    N, tau = N if request.N is None else request.N, tau if request.tau is None else request.tau
    run = specify(request.problem, method, N, tau, request.alpha, request.m, request.times)
    run = run.observing(request)
    if run.observables:
        run.observables.require_energy(lambda: require_finite_energy(run.problem, SMALL))
    return run


def solve_and_check(
    request: Request, run: Run, method: type[Method], resources: Resources
) -> tuple[Solution, str]:
    """The solution and its warning. A poor run is refined if the user has left N and τ open."""
    free = request.N is None and request.tau is None
    search = Search(request, method, REFINE_TO, REFINE_SECONDS, resources)
    try:
        try:
            check = search.checked(run)
        except BlowUpError as blow_up:
            if not free:
                raise
            return search.starting_from(search.after_blow_up(run, blow_up)), ""
        estimate = check.estimate()
        search.keep(check, check.solution, estimate)
        # An N or a τ of our own choice should not be the cause of a warning.
        if free and (estimate.total > REFINE_ABOVE or estimate.stepping > WARN_ABOVE):
            return search.starting_from(search.refined(check, estimate)), ""
        return check.solution, advice(run, estimate)
    except ToleranceError:
        assert search.best is not None
        solution, estimate = search.best
        warning = advice(solution.run, estimate)
        return solution, warning and f"{warning}. Refining to 1 % stopped. {search.obstacle}"


@dataclass
class Search:
    request: Request
    method: type[Method]
    tol: float
    budget: Limit
    resources: Resources
    widens_band: bool = False

    best: tuple[Solution, Estimate] | None = None
    latest: tuple[Run, Estimate] | None = None
    obstacle: str = ""
    spent: float = 0.0
    forecast: float = 0.0  # the seconds that the run which meets tol is expected to take
    promising: bool = False  # whether the next run is expected to meet it
    errors: list[float] = field(default_factory=list)
    blow_ups: list[float] = field(default_factory=list)

    # Bounds on the step, for a method of low order and for one of high order.
    fewest_steps: ClassVar[tuple[int, int]] = 8, 8
    cells_a_step: ClassVar[tuple[float, float]] = 0.5, 4
    # The least growth of the cost each round, so that all earlier ones cost no more than the last.
    least_growth: ClassVar[float] = 2.0
    least_N_growth: ClassVar[float] = 1.2
    usual_round_cost: ClassVar[float] = ROUND_COST  # for forecasts. Budgets count the most

    def first_run(self) -> Run:
        """The coarsest run that misses no feature of the data or of g."""
        problem, method, least = self.request.problem, self.method, self._least_first_N()
        run = run_for(self.request, method, least, problem.T)
        N = N_that_misses_nothing(run, least, AIM * self.tol * data_spectrum(problem).size)
        rate = math.sqrt(steepness(problem, amplitude(problem), run.m)) + problem.damping / 2
        radians = 1 if method.order > 4 else 0.25  # the phase that f may add to u in a step
        steps = self.fewest_steps[method.order > 4]
        tau = min(problem.T / steps, longest_tau(run) / 2, self._tau_for_grid(run, N))
        run = self._specified(N, min(tau, radians / rate) if rate else tau)
        if self._seconds(run) > self.budget.value and self.request.N is None:
            self._give_up(self._price(run))
        return run

    def guessed_seconds(self) -> float:
        """A rough price of the whole search, from the data alone."""
        run, data = self.first_run(), data_spectrum(self.request.problem)
        band = data.band_for(self.tol * data.size)
        N = max(run.N, 2 * band) if self._smooth_data else 4 * run.N
        goal = self._specified(N, run.tau * run.N / N)
        wide = goal.model_copy(update={"alpha": alpha_for(N, band)})
        return self._seconds(goal) + (self._reading_seconds(wide) if self.widens_band else 0)

    def checked(self, run: Run) -> Check:
        return Check(self._marched(run), self.method, self.resources.progress)

    def starting_from(self, run: Run) -> Solution:
        while isinstance(outcome := self.one_round(run), Run):
            run = outcome
        return outcome

    def one_round(self, run: Run) -> Solution | Run:
        """The solution if this run is good enough, or else the run to try next."""
        self.spent += self._seconds(run)
        announce(run, self.method, self.resources, self.usual_round_cost)
        try:
            check = self.checked(self._for_observing(run))
        except BlowUpError as blow_up:
            return self.after_blow_up(run, blow_up)
        estimate = self._estimate(check)
        # Two runs can agree by luck where g jumps, so an earlier round must confirm them.
        unconfirmed = check.erratic and not self.latest and self.request.tau is None
        if check.erratic and self.latest:
            estimate = _at_first_order(*self.latest, run, estimate)
        if estimate.stepping <= ACCEPT * self.tol:
            estimate = check.confirmed(estimate)
        solution, estimate, is_enough = self._judged(check, estimate)
        self.keep(check, solution, estimate)
        if is_enough and not unconfirmed:
            return self._observed(solution)
        return self.refined(check, estimate)

    @property
    def _smooth_data(self) -> bool:
        return data_spectrum(self.request.problem).is_smooth_within(AIM * self.tol)

    def _least_first_N(self) -> int:
        return 16

    def _marched(self, run: Run) -> Solution:
        return march_with(run, self.method, self.resources, warm=bool(self.errors))

    def _estimate(self, check: Check) -> Estimate:
        return check.by_two_coarser_runs()

    def _for_observing(self, run: Run) -> Run:
        """A round observes if that costs little, or if it may well be the last.

        Observables depend on the band, so the latter takes the band of the round before.
        """
        if not (run.observe and self.promising and self.latest):
            return run if nodes_a_step(run, self.method.order) == 1 else run.unobserved()
        if self.widens_band:
            return run.model_copy(update={"alpha": alpha_for(run.N, self.latest[0].band)})
        return run

    def _observed(self, solution: Solution) -> Solution:
        """With its observables. If its round took none, or had a narrower band, it is repeated."""
        if not self.request.observe or solution.readings:
            return solution
        check = self.checked(solution.run.observing(self.request))
        check.solution.observations = check.observations(self._estimate(check))
        check.solution.error_estimate = solution.error_estimate
        return check.solution

    def keep(self, check: Check, solution: Solution, estimate: Estimate) -> None:
        solution.error_estimate = estimate.total
        solution.observations = check.observations(estimate)
        self.errors.append(estimate.total)
        self.latest = solution.run, estimate
        if self.best is None or min(estimate.total, WILD) <= self.best[1].total:
            self.best = solution, estimate

    def refined(self, check: Check, estimate: Estimate) -> Run:
        """The next run, towards the N and τ that the orders predict."""
        run, wild = check.solution.run, max(estimate.time, estimate.space) > WILD
        if check.padding_noise > max(ACCEPT * self.tol, 1e-13):
            self._give_up(
                "The data are so large beyond an open end that their rounding alone changes the "
                f"result by {check.padding_noise:.1g}. Cap them with max or min, or shorten T"
            )
        if check.clock_noise > max(ACCEPT * self.tol, estimate.time / 2):
            self._give_up(
                "g has a pole or a pulse so sharp that the rounding of t alone may change the "
                f"result by {check.clock_noise:.1g}. Widen it, or accept a larger error"
            )
        if len(self.errors) > 2 and self.errors[-1] > min(self.errors[-3] / 2, WILD):
            self._stop_if_rounding_rules(check)
        N_factor, tau_factor = self._needed(check, estimate)
        goal = _scaled(run, N_factor, tau_factor)
        # If two forecasts in a row lie far beyond the budget, give up without spending it.
        earlier, self.forecast = self.forecast, self._seconds(goal)
        settled = not wild and self.spent > self.budget.value / 100 and self.forecast > earlier / 4
        if settled and min(earlier, self.forecast) > 3 * self.budget.value:
            self._give_up(self._price(goal))

        needed = N_factor, tau_factor
        N_factor, tau_factor = self._trusted(run, N_factor), min(tau_factor, 3 if wild else 8)
        self.promising = (N_factor, tau_factor) == needed and not wild
        for share in (1, 0.7, 0.4, 0.1):  # refine by less if the budget allows no more
            if finer := self._grown(run, N_factor**share, tau_factor**share):
                return finer
        self._give_up(self._price(goal, at_least=wild))

    def after_blow_up(self, run: Run, blow_up: BlowUpError) -> Run:
        """A finer run to try. If three runs blow up at the same time, the equation is to blame."""
        times = self.blow_ups = [*self.blow_ups[-2:], blow_up.time]
        settled = len(times) == 3 and np.ptp(times) <= SAME_BLOW_UP * blow_up.time
        if not settled and self.request.tau is None:
            with suppress(ToleranceError):
                if finer := self._grown(run, 1.4 if self.request.N is None else 1, 3):
                    return finer
        raise blow_up

    def _trusted(self, run: Run, N_factor: float) -> float:
        """How much of a predicted growth of N to take in one round."""
        return min(N_factor, 4 if run.problem.dim == 1 else 2)

    def _judged(self, check: Check, estimate: Estimate) -> tuple[Solution, Estimate, bool]:
        """Choose the band, which takes no part in the steps. Tell whether the result meets tol."""
        solution = check.solution
        if self.widens_band:
            widest = cost.band_within(solution.run, self.budget.value)
            if (band := min(check.band_for(AIM * self.tol), widest)) > solution.run.band:
                solution = with_band(solution, band)
                estimate = replace(estimate, band=check.error_beyond(band))
        return solution, estimate, estimate.total <= ACCEPT * self.tol

    def _predicted(self, check: Check, estimate: Estimate) -> tuple[float, float]:
        """The factors on N and 1/τ that bring the errors of stepping to their aims."""
        aim, order_in_N = AIM * self.tol, min(check.order_in_N, check.order_seen)
        return factor(estimate.space / aim, order_in_N), factor(estimate.time / aim, check.order)

    def _require_affordable_band(self, check: Check, estimate: Estimate, goal: Run) -> None:
        if estimate.band > 0.9 * ACCEPT * self.tol:
            alpha = alpha_for(goal.N, check.band_for(AIM * self.tol))
            self._give_up(f"The data are rough. {self._price(goal, alpha)}")

    def _needed(self, check: Check, estimate: Estimate) -> tuple[float, float]:
        """The factors by which N must grow and τ must shrink."""
        run, request = check.solution.run, self.request
        aim, allowed, space = AIM * self.tol, ACCEPT * self.tol, estimate.space
        if estimate.time > WILD and request.tau is None and least_N(run) <= run.N:
            space = min(space, 1e3 * check.tail)  # a wrong step spoils the comparison in N
        N_factor, tau_factor = self._predicted(check, replace(estimate, space=space))
        if check.erratic:  # only a run on another grid can confirm this one
            N_factor = max(N_factor, 1.5)
        if (enough := N_that_misses_nothing(run, run.N, aim * check.spectrum.size)) > fast_N(run.N):
            N_factor = max(N_factor, enough / run.N)
        if not self.widens_band and estimate.band > aim:
            wider = check.band_for(aim) / check.band
            N_factor = max(N_factor, wider ** (1 / run.alpha) if run.band < math.inf else wider)
        else:
            self._require_affordable_band(check, estimate, _scaled(run, N_factor, tau_factor))

        if request.N is not None:
            N_factor, band = 1, 0 if self.widens_band else estimate.band
            if estimate.time < WILD and math.hypot(space, band) > allowed:
                self._give_up(f"N = {run.N} is too small for it: raise N, or leave it out")
        if request.tau is not None:
            tied = request.N is None and run_for(request, self.method, 2 * run.N).tau < run.tau
            if tied:  # τ is an expression in N
                N_factor = max(N_factor, tau_factor)
            elif request.N is not None or estimate.time > max(allowed, space):
                self._give_up(f"tau = {run.tau:.3g} is too long for it: reduce it, or leave it out")
            tau_factor = tau_factor if tied else 1
        return N_factor, tau_factor

    def _grown(self, run: Run, N_factor: float, tau_factor: float) -> Run | None:
        """A run that is finer by at least these factors, if the budget allows it."""
        N = fast_N(run.N * max(N_factor, self.least_N_growth)) if N_factor > 1 else run.N
        tau = min(min(run.tau, run.problem.T) / tau_factor, self._tau_for_grid(run, N))
        finer = self._specified(N, tau)
        if (shortfall := self.least_growth * self._seconds(run) / self._seconds(finer)) > 1:
            N = N if self.request.tau is None else fast_N(run.N * 2 ** (1 / run.problem.dim))
            finer = self._specified(max(N, finer.N), tau / shortfall)
        return finer if self.spent + self._seconds(finer) <= self.budget.value else None

    def _specified(self, N: int, tau: float) -> Run:
        try:
            return run_for(self.request, self.method, N, tau)
        except LimitError as limit:
            self._give_up(str(limit))

    def _tau_for_grid(self, run: Run, N: int) -> float:
        """A step that resolves the fastest mode, or a longer one if that would cost too much."""
        problem, cells = run.problem, self.cells_a_step[self.method.order > 4]
        N = N if self.request.N is None else run.N
        step = cost.step_seconds(run.model_copy(update={"N": N}), self.method)
        wanted = cells * min(problem.region.lengths) / (2 * N * problem.speed)
        return max(wanted, problem.T * step / (self.budget.value / 300))

    def _stop_if_rounding_rules(self, check: Check) -> None:
        """Refining has stalled. A run that differs only in its rounding shows if that is why."""
        if check.tail > max(self.tol, 1e-5):
            return  # this run may be sensitive only because it has too few modes
        self.spent += self._seconds(check.solution.run) / ROUND_COST
        if (noise := check.noise()) > AIM * self.tol:
            cause = "the solution is chaotic or unstable. Shorten T, or" if noise > 1e-9 else ""
            self._give_up(
                f"Rounding alone changes the result by {noise:.1g}, which no refinement removes: "
                f"{cause or 'that is the limit of double precision, so'} accept a larger error"
            )

    def _seconds(self, run: Run) -> float:
        return ROUND_COST * cost.stepping_seconds(run, self.method)

    def _reading_seconds(self, run: Run) -> float:
        return cost.recovery_seconds(run)

    def _price(self, goal: Run, alpha: float | None = None, at_least: bool = False) -> str:
        seconds, band = self._seconds(goal), ""
        if alpha:
            wide = goal.model_copy(update={"alpha": alpha})
            seconds, band = seconds + self._reading_seconds(wide), f", alpha = {alpha:.3g}"
        return (
            f"It would take {'at least' if at_least else 'about'} N = {goal.N}, tau = "
            f"{goal.tau:.2g}{band} and {seconds:.2g} s more on one core. Of the budget of "
            f"{self.budget.value:g} s, {self.spent:.2g} s are spent. To raise it, set the "
            f"environment variable {self.budget.variable}"
        )

    def _give_up(self, obstacle: str) -> NoReturn:
        self.obstacle, reached, solution = obstacle.rstrip("."), "", None
        if self.best:
            solution, estimate = self.best = self._observed(self.best[0]), self.best[1]
            reached = (
                f" {solution.method} reached an estimated error of {estimate.total:.2g}, with "
                f"N = {solution.N} and tau = {solution.tau:.3g}."
            )
        message = f"tol = {self.tol:g} is out of reach.{reached} {self.obstacle}."
        raise ToleranceError(message, solution)


def _at_first_order(earlier: Run, was: Estimate, run: Run, estimate: Estimate) -> Estimate:
    """Raise an estimate to at least half of what the earlier one predicts at order 1."""
    time = max(estimate.time, min(was.time, WILD) * run.tau / earlier.tau / 2)
    space = max(estimate.space, min(was.space, WILD) * earlier.N / run.N / 2)
    return Estimate(time, space, estimate.band)


def factor(excess: float, order: float) -> float:
    """By how much to refine, for an error that is `excess` times too large."""
    return max(1.0, min(excess, 1e15) ** (1 / order))


def _scaled(run: Run, N_factor: float, tau_factor: float) -> Run:
    return run.model_copy(update={"N": math.ceil(run.N * N_factor), "tau": run.tau / tau_factor})
