"""Refining N and τ, each as far as its own error asks, until a tolerance is met.

Budgets are counted by the cost model and not by the clock, so that results repeat.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NoReturn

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
from hrlri.fourier.accuracy.spectrum import alpha_for, data_spectrum, with_band
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.cost import fronts_pay
from hrlri.fourier.methods.base import Method
from hrlri.fourier.methods.bm6 import Bm6
from hrlri.fourier.methods.hr_front import HrFront
from hrlri.fourier.state.energy import require_finite_energy
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.march import march_with
from hrlri.fourier.stepping.scales import amplitude, linear_part, steepness
from hrlri.fourier.stepping.specify import specify
from hrlri.fourier.stepping.tracer import nodes_a_step
from hrlri.limits import TOL_SECONDS, Limit
from hrlri.solution.energy import SMALL
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import WARN_ABOVE, Resources

REFINE_SECONDS = Limit("HRLRI_MAX_REFINE_SECONDS", 20, "s")

REFINE_ABOVE = 0.1  # a run with the default N and τ and a larger error is refined, to REFINE_TO
REFINE_TO = 0.01
ACCEPT = 0.7  # the share of tol that an estimate must meet, since it has an error of its own
AIM = 0.3  # the share of tol at which each of the three parts of the error is aimed
ROUND_COST = 1.75  # the cost of a run with its two coarser companions, if the run costs 1
LEAST_GROWTH = 2.0  # of the cost each round, so that all earlier ones cost no more than the last
WILD = 0.3  # above this error, the orders of convergence predict nothing
SAME_BLOW_UP = 0.02  # blow-ups whose times differ by less than this share are the same one
FIRST_N = 16
MOST_RIPPLES = 1000  # with more ripples behind a front, recovery is cheaper than hr-front


def run_for(request: Request, method: type[Method], N: int, tau: float | None = None) -> Run:
    """A run with this N and τ, unless the user has fixed them."""
    N, tau = N if request.N is None else request.N, tau if request.tau is None else request.tau
    run = specify(request.problem, method, N, tau, request.alpha, request.m, request.times)
    run = run.observing(request)
    if run.observables:
        run.observables.require_energy(lambda: require_finite_energy(run.problem, SMALL))
    return run


def solve_to(
    request: Request, named: type[Method] | None, tol: float, resources: Resources
) -> Solution:
    """A named method keeps its own m, and recovers no modes unless it does so by default."""
    problem, method = request.problem, named or _method_for(request, tol)
    chose_bm6 = named is None and method is Bm6
    if chose_bm6 and request.m is None:
        request = replace(request, m=linear_part(problem))
    widens = request.alpha is None and (
        chose_bm6 or 1 < method.default_alpha(problem.dim) < math.inf
    )
    budget = replace(TOL_SECONDS, share=request.effort)
    search = Search(request, method, tol, budget, resources, widens)
    return search.starting_from(search.first_run())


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


def _method_for(request: Request, tol: float) -> type[Method]:
    """hr-front where it can track the jumps that matter, and bm6 otherwise."""
    problem = request.problem
    run = run_for(request, Bm6, 1, problem.T)  # refuses bad arguments before any work on the data
    data = data_spectrum(problem)
    jumps = data.fall > 0.4 and data.tail(data.summed) > tol * data.size / 30
    tracked = fronts_pay(problem) if problem.dim > 1 else jumps and data_of(problem).has_jumps
    # A linear g disperses jumps into ripples, which hr-front must step but recovery has exactly.
    m, crossing = linear_part(problem), max(problem.region.lengths) / problem.speed
    linear = steepness(problem, amplitude(problem), m) < 1e-5 * m
    if linear and m * problem.T * crossing > MOST_RIPPLES:
        affordable = cost.band_within(run, TOL_SECONDS.value / 20)
        tracked &= data.band_for(AIM * tol * data.size) > affordable
    if tracked and request.alpha is None:
        with suppress(LimitError):
            if HrFront.refusal(problem, 0.0) is None:
                return HrFront
    return Bm6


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
    errors: list[float] = field(default_factory=list)
    blow_ups: list[float] = field(default_factory=list)

    def first_run(self) -> Run:
        """The coarsest run that misses no feature of the data or of g."""
        problem, method = self.request.problem, self.method
        run = run_for(self.request, method, FIRST_N, problem.T)
        N = N_that_misses_nothing(run, FIRST_N, AIM * self.tol * data_spectrum(problem).size)
        rate = math.sqrt(steepness(problem, amplitude(problem), run.m)) + problem.damping / 2
        radians = 1 if method.order > 4 else 0.25  # the phase that f may add to u in a step
        tau = min(problem.T / 8, longest_tau(run) / 2, self._tau_for_grid(run, N))
        run = self._specified(N, min(tau, radians / rate) if rate else tau)
        if self._seconds(run) > self.budget.value and self.request.N is None:
            self._give_up(self._price(run))
        return run

    def checked(self, run: Run) -> Check:
        solution = march_with(run, self.method, self.resources)
        return Check(solution, self.method, self.resources.progress)

    def starting_from(self, run: Run) -> Solution:
        while True:
            self.spent += self._seconds(run)
            try:
                # Few rounds are the last, so they observe only if that costs little.
                is_cheap = nodes_a_step(run, self.method.order) == 1
                check = self.checked(run if is_cheap else run.unobserved())
            except BlowUpError as blow_up:
                run = self.after_blow_up(run, blow_up)
                continue
            solution, estimate = self._widened(check, check.by_two_coarser_runs())
            # Two runs can agree by luck where g jumps, so an earlier round must confirm them.
            unconfirmed = check.erratic and not self.latest and self.request.tau is None
            if check.erratic and self.latest:
                estimate = _at_first_order(*self.latest, run, estimate)
            self.keep(check, solution, estimate)
            if estimate.total <= ACCEPT * self.tol and not unconfirmed:
                return self._observed(solution)
            run = self.refined(check, estimate)

    def _observed(self, solution: Solution) -> Solution:
        """With its observables. If its round took none, or had a narrower band, it is repeated."""
        if not self.request.observe or solution.readings:
            return solution
        check = self.checked(solution.run.observing(self.request))
        check.solution.observations = check.observations(check.by_two_coarser_runs())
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
        if len(self.errors) > 2 and self.errors[-1] > min(self.errors[-3] / 2, WILD):
            self._stop_if_rounding_rules(check)
        N_factor, tau_factor = self._needed(check, estimate)
        goal = _scaled(run, N_factor, tau_factor)
        # If two forecasts in a row lie far beyond the budget, give up without spending it.
        earlier, self.forecast = self.forecast, self._seconds(goal)
        settled = not wild and self.spent > self.budget.value / 100 and self.forecast > earlier / 4
        if settled and min(earlier, self.forecast) > 3 * self.budget.value:
            self._give_up(self._price(goal))

        N_factor = min(N_factor, 4 if run.problem.dim == 1 else 2)
        tau_factor = min(tau_factor, 3 if wild else 8)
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

    def _widened(self, check: Check, estimate: Estimate) -> tuple[Solution, Estimate]:
        """The band takes no part in the steps, so it is chosen afterwards."""
        solution = check.solution
        if self.widens_band:
            widest = cost.band_within(solution.run, self.budget.value)
            if (band := min(check.band_for(AIM * self.tol), widest)) > solution.run.band:
                return with_band(solution, band), replace(estimate, band=check.error_beyond(band))
        return solution, estimate

    def _needed(self, check: Check, estimate: Estimate) -> tuple[float, float]:
        """The factors by which N must grow and τ must shrink."""
        run, request = check.solution.run, self.request
        aim, allowed, space = AIM * self.tol, ACCEPT * self.tol, estimate.space
        if estimate.time > WILD and request.tau is None and least_N(run) <= run.N:
            space = min(space, 1e3 * check.tail)  # a wrong step spoils the comparison in N
        N_factor = _factor(space / aim, min(check.order_in_N, check.order_seen))
        if check.erratic:  # only a run on another grid can confirm this one
            N_factor = max(N_factor, 1.5)
        if (enough := N_that_misses_nothing(run, run.N, aim * check.spectrum.size)) > fast_N(run.N):
            N_factor = max(N_factor, enough / run.N)
        tau_factor = _factor(estimate.time / aim, check.order)
        if not self.widens_band and estimate.band > aim:
            wider = check.band_for(aim) / check.band
            N_factor = max(N_factor, wider ** (1 / run.alpha) if run.band < math.inf else wider)
        elif estimate.band > 0.9 * allowed:
            goal = _scaled(run, N_factor, tau_factor)
            alpha = alpha_for(goal.N, check.band_for(aim))
            self._give_up(f"The data are rough. {self._price(goal, alpha)}")

        if request.N is not None:
            N_factor = 1
            if estimate.time < WILD and math.hypot(space, estimate.band) > allowed:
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
        N = fast_N(run.N * max(N_factor, 1.2)) if N_factor > 1 else run.N
        tau = min(min(run.tau, run.problem.T) / tau_factor, self._tau_for_grid(run, N))
        finer = self._specified(N, tau)
        if (shortfall := LEAST_GROWTH * self._seconds(run) / self._seconds(finer)) > 1:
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
        problem, cells = run.problem, 4 if self.method.order > 4 else 0.5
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

    def _price(self, goal: Run, alpha: float | None = None, at_least: bool = False) -> str:
        seconds, band = self._seconds(goal), ""
        if alpha:
            wide = goal.model_copy(update={"alpha": alpha})
            seconds, band = seconds + cost.recovery_seconds(wide), f", alpha = {alpha:.3g}"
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


def _factor(excess: float, order: float) -> float:
    """By how much to refine, for an error that is `excess` times too large."""
    return max(1.0, min(excess, 1e15) ** (1 / order))


def _scaled(run: Run, N_factor: float, tau_factor: float) -> Run:
    return run.model_copy(update={"N": math.ceil(run.N * N_factor), "tau": run.tau / tau_factor})
