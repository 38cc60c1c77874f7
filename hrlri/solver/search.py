"""Refining N and τ, each as far as its own error asks, until a tolerance is met."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hrlri.exceptions import BlowUpError, LimitError, ToleranceError
from hrlri.limits import Limit
from hrlri.methods.base import Method
from hrlri.methods.bm6 import Bm6
from hrlri.methods.hr_front import HrFront
from hrlri.problem.equation import Problem
from hrlri.solver import cost
from hrlri.solver.estimate import (
    Check,
    Estimate,
    fast_N,
    least_N,
    longest_tau,
)
from hrlri.solver.run import Run, specify
from hrlri.solver.scales import amplitude, slopes, spread, steepness
from hrlri.solver.solution import Solution
from hrlri.solver.spectrum import alpha_for, data_spectrum, with_band

TOL_SECONDS = Limit("HRLRI_MAX_TOL_SECONDS", 100, "s")
REFINE_SECONDS = Limit("HRLRI_MAX_REFINE_SECONDS", 20, "s")

ACCEPT = 0.7  # of tol: a margin for the error of the estimate itself
AIM = 0.3  # of tol, for each of the three parts of the error
ROUND_COST = 1.75  # a run with its two companions, over the run alone
LEAST_GROWTH = 2.0  # in cost from round to round, so that all earlier rounds cost one more
SAME_BLOW_UP = 0.02  # of its time
FIRST_N = 16


@dataclass(frozen=True)
class Request:
    """What the user has fixed. None leaves a choice open."""

    problem: Problem
    method: type[Method] | None = None
    N: Any = None
    tau: Any = None
    alpha: Any = None
    m: Any = None
    times: Any = None

    def run(self, method: type[Method], N: int, tau: float | None = None) -> Run:
        N, tau = N if self.N is None else self.N, tau if self.tau is None else self.tau
        return specify(self.problem, method, N, tau, self.alpha, self.m, self.times)


@dataclass
class Search:
    request: Request
    method: type[Method]
    tol: float
    budget: Limit
    execute: Callable[[Run, type[Method]], Solution]
    progress: bool = False
    widens_band: bool = False
    spent: float = 0.0
    forecast: float = 0.0  # of the seconds that the last round will take
    best: tuple[Solution, Estimate] | None = None

    def starting_from(self, run: Run) -> Solution:
        blow_ups: list[float] = []
        errors: list[float] = []
        while True:
            self.spent += ROUND_COST * cost.stepping_seconds(run, self.method)
            try:
                check = Check(self.execute(run, self.method), self.method, self.progress)
            except BlowUpError as blow_up:
                blow_ups.append(blow_up.time)
                run = self._after_blow_up(run, blow_ups, blow_up)
                continue
            solution, estimate = self._measure(check)
            if self.best is None or estimate.total <= max(self.best[1].total, 0.5):
                self.best = solution, estimate
            if estimate.total <= ACCEPT * self.tol:
                return solution
            errors.append(estimate.total)
            if len(errors) > 2 and errors[-1] > errors[-3] / 2:
                self._stop_if_rounding_rules(check)
            run = self._refined(check, estimate)

    def _measure(self, check: Check) -> tuple[Solution, Estimate]:
        solution, estimate = check.solution, check.by_two_coarser_runs()
        if self.widens_band:
            band = check.band_for(AIM * self.tol)
            band = min(band, self._widest_band(solution.run))
            if band > solution.run.band:
                solution = with_band(solution, band)
                estimate = replace(estimate, band=check.left_out(band))
        solution.error_estimate = estimate.total
        return solution, estimate

    def _widest_band(self, run: Run) -> float:
        return cost.band_within(run, self.budget.value / 2)

    def _refined(self, check: Check, estimate: Estimate) -> Run:
        run, request, aim = check.solution.run, self.request, AIM * self.tol
        # Far from convergence the orders mean nothing, and a wrong step also spoils the spectrum.
        wild = max(estimate.time, estimate.space) > 0.3
        space = estimate.space
        if estimate.time > 0.3 and request.tau is None:
            space = min(space, 1e3 * check.relative(check.spectrum.tail))
        more = _factor(space / aim, -2 * math.log2(min(max(check.spectrum.fall, 0.1), 0.6)))
        shorter = _factor(estimate.time / aim, check.order)
        if estimate.band > 1.01 * aim:
            band = check.band_for(aim)
            if self.widens_band:
                self._give_up(self._cost_of(run, more, shorter, band))
            more = max(more, band ** (1 / run.alpha) / run.N)
        if request.N is not None:
            more = 1
            if not wild and math.hypot(estimate.space, estimate.band) > ACCEPT * self.tol:
                self._give_up(f"N = {run.N} is too small for it: raise N, or leave it out")
        if request.tau is not None:
            shorter = 1
            if request.N is not None or estimate.time > max(ACCEPT * self.tol, estimate.space):
                self._give_up(f"tau = {run.tau:.3g} is too long for it: reduce it, or leave it out")

        needed = self._cost_of(run, more, shorter)
        # Two forecasts that agree, and lie far beyond the budget, save spending it.
        earlier, self.forecast = self.forecast, self._seconds(run, more, shorter)
        settled = not wild and self.spent > self.budget.value / 100 and self.forecast > earlier / 4
        if settled and min(earlier, self.forecast) > 3 * self.budget.value:
            self._give_up(needed)
        more, shorter = min(more, 4 if run.problem.dim == 1 else 2), min(shorter, 3 if wild else 8)
        return self._grown(run, more, shorter, needed)

    def _grown(self, run: Run, more: float, shorter: float, needed: str) -> Run:
        request, method = self.request, self.method
        N = fast_N(run.N * max(more, 1.2)) if more > 1 else run.N
        tau = min(min(run.tau, run.problem.T) / shorter, self.tau_for_grid(run, N))
        least = LEAST_GROWTH * cost.stepping_seconds(run, method)
        try:
            finer = request.run(method, N, tau)
            shortfall = least / cost.stepping_seconds(finer, method)
            if shortfall > 1 and request.tau is None:
                finer = request.run(method, N, tau / shortfall)
            elif shortfall > 1:
                finer = request.run(method, fast_N(max(N, 2 ** (1 / run.problem.dim) * run.N)))
        except LimitError as limit:
            self._give_up(str(limit))
        if self.spent + ROUND_COST * cost.stepping_seconds(finer, method) > self.budget.value:
            self._give_up(needed)
        return finer

    def tau_for_grid(self, run: Run, N: int) -> float:
        """A step that follows the fastest mode, unless that alone would strain the budget."""
        problem = run.problem
        cells = 4 if self.method.order > 4 else 0.5
        wanted = cells * min(problem.region.lengths) / (2 * N * problem.speed)
        step = cost.step_seconds(run.model_copy(update={"N": N}), self.method)
        return max(wanted, problem.T * step / (self.budget.value / 50))

    def _after_blow_up(self, run: Run, times: list[float], blow_up: BlowUpError) -> Run:
        """The equation is to blame if finer runs blow up at the same time."""
        settled = len(times) > 2 and np.ptp(times[-3:]) <= SAME_BLOW_UP * times[-1]
        if settled or self.request.tau is not None:
            raise blow_up
        try:
            return self._grown(run, 2 if len(times) % 2 == 0 else 1, 3, "")
        except ToleranceError:
            raise blow_up from None

    def _stop_if_rounding_rules(self, check: Check) -> None:
        """Refining has stalled. A run that differs only in its rounding shows if that is why."""
        run = check.solution.run
        if check.relative(check.spectrum.tail) > max(self.tol, 1e-6):
            return  # it may be the want of modes that makes this run sensitive
        self.spent += cost.stepping_seconds(run, self.method)
        if (noise := check.noise()) > AIM * self.tol:
            cause = "the solution is chaotic or unstable, and amplifies it" * (noise > 1e-10)
            self._give_up(
                f"Rounding alone changes the result by {noise:.1g}, which no refinement removes: "
                f"{cause or 'that is the limit of double precision'}. Shorten T, or raise tol"
            )

    def _seconds(self, run: Run, more: float, shorter: float) -> float:
        finer = run.model_copy(update={"N": math.ceil(run.N * more), "tau": run.tau / shorter})
        return ROUND_COST * cost.stepping_seconds(finer, self.method)

    def _cost_of(self, run: Run, more: float, shorter: float, band: float = 0) -> str:
        seconds, modes = self._seconds(run, more, shorter), ""
        if band:
            wide = run.model_copy(update={"alpha": alpha_for(run.N, band)})
            seconds += cost.recovery_seconds(wide)
            modes = f", the modes up to {band:.2g} for these rough data,"
        return (
            f"It would take about N = {run.N * more:.0f}, tau = {run.tau / shorter:.2g}{modes} and "
            f"{seconds:.2g} s more on one core, and the budget is {self.budget.value:g} s in all. "
            f"To raise it, set the environment variable {self.budget.variable}"
        )

    def _give_up(self, reason: str) -> Any:
        reached, solution = "", None
        if self.best:
            solution, estimate = self.best
            reached = (
                f" {solution.method} reached an estimated error of {estimate.total:.2g}, with "
                f"N = {solution.N} and tau = {solution.tau:.3g}."
            )
        raise ToleranceError(
            f"tol = {self.tol:g} is out of reach.{reached} {reason.rstrip('.')}.", solution
        )


def _factor(excess: float, order: float) -> float:
    return max(1.0, min(excess, 1e30) ** (1 / order))


def solve_to(
    request: Request, tol: float, execute: Callable[[Run, type[Method]], Solution], progress: bool
) -> Solution:
    problem, method = request.problem, request.method or _method_for(request, tol)
    chosen = request.method is None and not method.tracks_fronts
    if chosen and request.m is None:
        request = replace(request, m=_linear_part(problem))
    recovers = chosen or 1 < method.default_alpha(problem.dim) < math.inf
    search = Search(
        request, method, tol, TOL_SECONDS, execute, progress, recovers and request.alpha is None
    )
    run = request.run(method, FIRST_N, problem.T)

    data, N = data_spectrum(problem), fast_N(max(FIRST_N, least_N(run)))
    while data.unseen(N, run.m) > AIM * tol * data.size:
        N = fast_N(1.4 * N)
    rate = math.sqrt(steepness(problem, amplitude(problem), run.m)) + problem.damping / 2
    turn = 1 if method.order > 4 else 0.25  # radians in a step
    tau = min(longest_tau(run) / 8, turn / (rate or 1 / problem.T), search.tau_for_grid(run, N))
    try:
        run = request.run(method, N, tau)
    except LimitError as limit:
        search._give_up(str(limit))
    if ROUND_COST * cost.stepping_seconds(run, method) > TOL_SECONDS.value:
        search._give_up(search._cost_of(run, 1, 1))
    return search.starting_from(run)


def _method_for(request: Request, tol: float) -> type[Method]:
    """hr-front where u⁰ has jumps that matter, and bm6 otherwise."""
    problem, data = request.problem, data_spectrum(request.problem)
    jumps = data.fall > 0.4 and data.tail(data.summed) > tol * data.size / 30
    if jumps and not problem.data.u.continuous and request.alpha is None:
        try:
            if HrFront.refusal(problem, 0.0) is None:
                return HrFront
        except LimitError:
            pass
    return Bm6


def _linear_part(problem: Problem) -> float:
    """The m for which f is flattest near the mean of u. The linear flow takes that part exactly."""
    u = spread(amplitude(problem))
    chords = slopes(problem, u).mean(axis=1)
    slope = chords[np.abs(u[1:]).argmin()]
    return float(f"{-slope:.3g}") if slope < 0 and math.isfinite(slope) else 0.0
