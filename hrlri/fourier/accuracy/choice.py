"""Which Fourier method meets a tolerance soonest."""

import math
from contextlib import suppress
from dataclasses import replace

from hrlri.exceptions import LimitError, error_reached
from hrlri.fourier.accuracy.policy import AIM, Policy
from hrlri.fourier.accuracy.search import Search, run_for
from hrlri.fourier.accuracy.spectrum import data_spectrum, small_signal
from hrlri.fourier.accuracy.thrift import ThriftyPolicy
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.cost import fronts_pay
from hrlri.fourier.methods.base import Method
from hrlri.fourier.methods.bm6 import Bm6
from hrlri.fourier.methods.hr_front import HrFront
from hrlri.fourier.stepping import cost
from hrlri.fourier.stepping.scales import amplitude, linear_part, steepness
from hrlri.limits import TOL_SECONDS
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Resources

MOST_RIPPLES = 1000  # with more ripples behind a front, recovery is cheaper than hr-front
ADVISED_TOL, LOOSEST_ADVISED = 1e-4, 0.1
SIGNAL_TOL = 0.01  # relative to a small signal on a large level
SOONER = 4  # `tol` is advised if it seems so many times quicker


def solve_to(
    request: Request, named: type[Method] | None, tol: float, resources: Resources
) -> Solution:
    """A small signal on a large level may lie below tol, so it is resolved too if that is quick."""
    solution = _first_to_finish(searches_for(request, named, tol, resources))
    if 0 < (finer := SIGNAL_TOL * small_signal(solution)) < (solution.error_estimate or 0):
        with suppress(LimitError):
            return solve_to(replace(request, effort=request.effort / 10), named, finer, resources)
    return solution


def searches_for(
    request: Request, named: type[Method] | None, tol: float, resources: Resources
) -> list[Search]:
    """A named method keeps its own m, and recovers no modes unless it does so by default."""
    problem, budget = request.problem, replace(TOL_SECONDS, share=request.effort)
    policy, searches = Policy if problem.dim == 1 else ThriftyPolicy, []
    for method in [named] if named else _methods_for(request, tol):
        chose_bm6 = named is None and method is Bm6
        own = (
            replace(request, m=linear_part(problem)) if chose_bm6 and request.m is None else request
        )
        recovers = chose_bm6 or 1 < method.default_alpha(problem.dim) < math.inf
        widens = recovers and request.alpha is None
        widens = widens and run_for(own, method, 2, problem.T).N > 1  # no α widens N = 1
        searches.append(Search(policy(own, method, tol, budget, widens), resources))
    return searches


def guessed_seconds(request: Request, named: type[Method] | None, tol: float) -> float:
    """A rough price of `solve_to`, or infinity if even its first run is beyond a limit."""
    try:
        return min(
            each.guessed_seconds() for each in searches_for(request, named, tol, Resources())
        )
    except LimitError:
        return math.inf


def sooner_tol(request: Request, run: Run, seconds: float) -> str:
    """Advice, if a search for about the accuracy of this run seems far quicker than its seconds."""
    data = data_spectrum(run.problem)
    tol = max(ADVISED_TOL, float(f"{1.5 * data.tail(run.band) / (data.size or 1):.0e}"))
    if tol > LOOSEST_ADVISED:
        return ""
    if SOONER * guessed_seconds(Request(run.problem, times=request.times), None, tol) >= seconds:
        return ""
    return (
        f"With tol={tol:g} (--tol {tol:g}) and no method, N or tau, it would probably be done much "
        "sooner."
    )


def _methods_for(request: Request, tol: float) -> list[type[Method]]:
    """hr-front where it can track the jumps that matter, and bm6 otherwise. Both, if in doubt."""
    problem = request.problem
    run_for(request, Bm6, 1, problem.T)  # refuses bad arguments before any work on the data
    tracked = fronts_pay(problem) if problem.dim > 1 else _line_fronts_pay(request, tol)
    if tracked and request.alpha is None:
        with suppress(LimitError):
            if HrFront.refusal(problem, 0.0) is None:
                # Jumps in v alone leave u only kinks, so a band may hold enough of their modes.
                return [HrFront] if data_of(problem).has_jumps else [HrFront, Bm6]
    return [Bm6]


def _line_fronts_pay(request: Request, tol: float) -> bool:
    problem = request.problem
    data = data_spectrum(problem)
    jumps = data.fall > 0.4 and data.tail(data.summed) > tol * data.size / 30
    # A linear g disperses jumps into ripples, which hr-front must step but recovery has exactly.
    m, crossing = linear_part(problem), max(problem.region.lengths) / problem.speed
    linear = steepness(problem, amplitude(problem), m) < 1e-5 * m
    if linear and m * problem.T * crossing > MOST_RIPPLES:
        affordable = cost.band_within(run_for(request, Bm6, 1, problem.T), TOL_SECONDS.value / 20)
        jumps &= data.band_for(AIM * tol * data.size) > affordable
    return jumps and data_of(problem).has_jumps


def _first_to_finish(searches: list[Search]) -> Solution:
    """Each round goes to the search that expects to finish soonest. They share the budget."""
    waiting: list[tuple[float, Search, Run]] = []
    failures: list[LimitError] = []
    for search in searches:
        try:
            run = search.first_run()
            waiting.append((search.policy.opening_seconds(run), search, run))
        except LimitError as failure:
            failures.append(failure)
    while waiting:
        waiting.sort(key=lambda entry: entry[0])
        seconds, search, run = waiting.pop(0)
        if failures and seconds > search.budget.value and not search.errors:
            continue
        search.policy.spent = max(each.policy.spent for each in searches)
        try:
            if isinstance(outcome := search.one_round(run), Solution):
                return outcome
            waiting.append((search.forecast + search.policy.reading, search, outcome))
        except LimitError as failure:
            failures.append(failure)
    raise min(failures, key=error_reached)
