"""Refining N and τ, each as far as its own error asks, until a tolerance is met.

Budgets are counted by the cost model and not by the clock, so that results repeat.
"""

import math
from contextlib import suppress
from dataclasses import replace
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
from hrlri.fourier.accuracy.forecast import announce
from hrlri.fourier.accuracy.policy import ACCEPT, AIM, PREASYMPTOTIC, ROUND_COST, Policy
from hrlri.fourier.accuracy.spectrum import alpha_for, data_spectrum
from hrlri.fourier.methods.base import Method
from hrlri.fourier.state.energy import require_finite_energy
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
    search = Search(Policy(request, method, REFINE_TO, REFINE_SECONDS), resources)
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


class Search:
    """Rounds of ever finer runs. Each is checked, and its estimate tells what to try next."""

    def __init__(self, policy: Policy, resources: Resources) -> None:
        self.policy, self.resources = policy, resources
        self.request, self.method, self.tol = policy.request, policy.method, policy.tol
        self.budget, self._seconds = policy.budget, policy.round_seconds
        self.best: tuple[Solution, Estimate] | None = None
        self.latest: tuple[Run, Estimate] | None = None
        self.obstacle = ""  # why it gave up
        self.forecast = 0.0  # the seconds that the run which meets tol is expected to take
        self.promising = False  # whether the next run is expected to meet it
        self.errors: list[float] = []
        self.blow_ups: list[float] = []

    def first_run(self) -> Run:
        """The coarsest run that misses no feature of the data or of g."""
        problem, method, least = self.request.problem, self.method, self.policy.least_first_N()
        run = run_for(self.request, method, least, problem.T)
        N = N_that_misses_nothing(run, least, AIM * self.tol * data_spectrum(problem).size)
        rate = math.sqrt(steepness(problem, amplitude(problem), run.m)) + problem.damping / 2
        radians = 1 if method.order > 4 else 0.25  # the phase that f may add to u in a step
        steps = self.policy.fewest_steps[method.order > 4]
        tau = min(problem.T / steps, longest_tau(run) / 2, self.policy.tau_for_grid(run, N))
        run = self._specified(N, min(tau, radians / rate) if rate else tau)
        if self._seconds(run) > self.budget.value and self.request.N is None:
            self._give_up(self._price(run))
        return run

    def guessed_seconds(self) -> float:
        """A rough price of the whole search, from the data alone."""
        run, data = self.first_run(), data_spectrum(self.request.problem)
        band = data.band_for(self.tol * data.size)
        N = max(run.N, 2 * band) if self.policy.smooth_data else 4 * run.N
        goal = self._specified(N, run.tau * run.N / N)
        wide = goal.model_copy(update={"alpha": alpha_for(N, band)})
        return self._seconds(goal) + (
            self.policy.reading_seconds(wide) if self.policy.widens_band else 0
        )

    def checked(self, run: Run) -> Check:
        solution = march_with(run, self.method, self.resources, warm=bool(self.errors))
        return self.policy.check(solution, self.resources.progress)

    def starting_from(self, run: Run) -> Solution:
        while isinstance(outcome := self.one_round(run), Run):
            run = outcome
        return outcome

    def one_round(self, run: Run) -> Solution | Run:
        """The solution if this run is good enough, or else the run to try next."""
        self.policy.spent += self._seconds(run)
        announce(run, self.method, self.resources, self.policy.usual_round_cost)
        try:
            check = self.checked(self._for_observing(run))
        except BlowUpError as blow_up:
            return self.after_blow_up(run, blow_up)
        estimate = self.policy.estimate(check)
        # Two runs can agree by luck where g jumps, so an earlier round must confirm them.
        unconfirmed = check.erratic and not self.latest and self.request.tau is None
        if check.erratic and self.latest:
            estimate = _at_first_order(*self.latest, run, estimate)
        if estimate.stepping <= ACCEPT * self.tol:
            estimate = check.confirmed(estimate)
        solution, estimate, is_enough = self.policy.judged(check, estimate)
        self.keep(check, solution, estimate)
        if is_enough and not unconfirmed:
            return self._observed(solution)
        return self.refined(check, estimate)

    def _for_observing(self, run: Run) -> Run:
        """A round observes if that costs little, or if it may well be the last.

        Observables depend on the band, so the latter takes the band of the round before.
        """
        if not (run.observe and self.promising and self.latest):
            return run if nodes_a_step(run, self.method.order) == 1 else run.unobserved()
        if self.policy.widens_band:
            return run.model_copy(update={"alpha": alpha_for(run.N, self.latest[0].band)})
        return run

    def _observed(self, solution: Solution) -> Solution:
        """With its observables. If its round took none, or had a narrower band, it is repeated."""
        if not self.request.observe or solution.readings:
            return solution
        check = self.checked(solution.run.observing(self.request))
        check.solution.observations = check.observations(self.policy.estimate(check))
        check.solution.error_estimate = solution.error_estimate
        return check.solution

    def keep(self, check: Check, solution: Solution, estimate: Estimate) -> None:
        solution.error_estimate = estimate.total
        solution.observations = check.observations(estimate)
        self.errors.append(estimate.total)
        self.latest = solution.run, estimate
        if self.best is None or min(estimate.total, PREASYMPTOTIC) <= self.best[1].total:
            self.best = solution, estimate

    def refined(self, check: Check, estimate: Estimate) -> Run:
        """The next run, towards the N and τ that the orders predict."""
        run, too_coarse = check.solution.run, max(estimate.time, estimate.space) > PREASYMPTOTIC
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
        if len(self.errors) > 2 and self.errors[-1] > min(self.errors[-3] / 2, PREASYMPTOTIC):
            self._stop_if_rounding_rules(check)
        N_factor, tau_factor = self._needed(check, estimate)
        goal = _scaled(run, N_factor, tau_factor)
        # If two forecasts in a row lie far beyond the budget, give up without spending it.
        earlier, self.forecast = self.forecast, self._seconds(goal)
        settled = (
            not too_coarse
            and self.policy.spent > self.budget.value / 100
            and self.forecast > earlier / 4
        )
        if settled and min(earlier, self.forecast) > 3 * self.budget.value:
            self._give_up(self._price(goal))

        needed = N_factor, tau_factor
        N_factor, tau_factor = (
            self.policy.trusted(N_factor),
            min(tau_factor, 3 if too_coarse else 8),
        )
        self.promising = (N_factor, tau_factor) == needed and not too_coarse
        for share in (1, 0.7, 0.4, 0.1):  # refine by less if the budget allows no more
            if finer := self._grown(run, N_factor**share, tau_factor**share):
                return finer
        self._give_up(self._price(goal, at_least=too_coarse))

    def after_blow_up(self, run: Run, blow_up: BlowUpError) -> Run:
        """A finer run to try. If three runs blow up at the same time, the equation is to blame."""
        times = self.blow_ups = [*self.blow_ups[-2:], blow_up.time]
        settled = len(times) == 3 and np.ptp(times) <= SAME_BLOW_UP * blow_up.time
        if not settled and self.request.tau is None:
            with suppress(ToleranceError):
                if finer := self._grown(run, 1.4 if self.request.N is None else 1, 3):
                    return finer
        raise blow_up

    def _needed(self, check: Check, estimate: Estimate) -> tuple[float, float]:
        """The factors by which N must grow and τ must shrink."""
        run, request = check.solution.run, self.request
        aim, allowed, space = AIM * self.tol, ACCEPT * self.tol, estimate.space
        if estimate.time > PREASYMPTOTIC and request.tau is None and least_N(run) <= run.N:
            space = min(space, 1e3 * check.tail)  # a wrong step spoils the comparison in N
        N_factor, tau_factor = self.policy.predicted(check, replace(estimate, space=space))
        if check.erratic:  # only a run on another grid can confirm this one
            N_factor = max(N_factor, 1.5)
        if (enough := N_that_misses_nothing(run, run.N, aim * check.spectrum.size)) > fast_N(run.N):
            N_factor = max(N_factor, enough / run.N)
        if not self.policy.widens_band and estimate.band > aim:
            wider = check.band_for(aim) / check.band
            N_factor = max(N_factor, wider ** (1 / run.alpha) if run.band < math.inf else wider)
        else:
            goal = _scaled(run, N_factor, tau_factor)
            if (top := self.policy.unaffordable_band(check, estimate, goal)) is not None:
                self._give_up(f"The data are rough. {self._price(goal, alpha_for(goal.N, top))}")

        if request.N is not None:
            N_factor, band = 1, 0 if self.policy.widens_band else estimate.band
            if estimate.time < PREASYMPTOTIC and math.hypot(space, band) > allowed:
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
        N = fast_N(run.N * max(N_factor, self.policy.least_N_growth)) if N_factor > 1 else run.N
        tau = min(min(run.tau, run.problem.T) / tau_factor, self.policy.tau_for_grid(run, N))
        finer = self._specified(N, tau)
        if (shortfall := self.policy.least_growth * self._seconds(run) / self._seconds(finer)) > 1:
            N = N if self.request.tau is None else fast_N(run.N * 2 ** (1 / run.problem.dim))
            finer = self._specified(max(N, finer.N), tau / shortfall)
        return finer if self.policy.spent + self._seconds(finer) <= self.budget.value else None

    def _specified(self, N: int, tau: float) -> Run:
        if self.policy.whole_steps:
            T = self.request.problem.T
            tau = T / math.ceil(T / tau * (1 - 1e-9))
        try:
            return run_for(self.request, self.method, N, tau)
        except LimitError as limit:
            self._give_up(str(limit))

    def _stop_if_rounding_rules(self, check: Check) -> None:
        """Refining has stalled. A run that differs only in its rounding shows if that is why."""
        if check.tail > max(self.tol, 1e-5):
            return  # this run may be sensitive only because it has too few modes
        self.policy.spent += self._seconds(check.solution.run) / ROUND_COST
        if (noise := check.noise()) > AIM * self.tol:
            cause = "the solution is chaotic or unstable. Shorten T, or" if noise > 1e-9 else ""
            self._give_up(
                f"Rounding alone changes the result by {noise:.1g}, which no refinement removes: "
                f"{cause or 'that is the limit of double precision, so'} accept a larger error"
            )

    def _price(self, goal: Run, alpha: float | None = None, at_least: bool = False) -> str:
        seconds, band = self._seconds(goal), ""
        if alpha:
            wide = goal.model_copy(update={"alpha": alpha})
            seconds, band = seconds + self.policy.reading_seconds(wide), f", alpha = {alpha:.3g}"
        return (
            f"It would take {'at least' if at_least else 'about'} N = {goal.N}, tau = "
            f"{goal.tau:.2g}{band} and {seconds:.2g} s more on one core. Of the budget of "
            f"{self.budget.value:g} s, {self.policy.spent:.2g} s are spent. To raise it, set the "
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
    time = max(estimate.time, min(was.time, PREASYMPTOTIC) * run.tau / earlier.tau / 2)
    space = max(estimate.space, min(was.space, PREASYMPTOTIC) * earlier.N / run.N / 2)
    return Estimate(time, space, estimate.band)


def _scaled(run: Run, N_factor: float, tau_factor: float) -> Run:
    return run.model_copy(update={"N": math.ceil(run.N * N_factor), "tau": run.tau / tau_factor})
