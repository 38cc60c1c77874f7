"""Solving one point of a scan. Whatever becomes of it is an outcome, and stops nothing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from hrlri import limits
from hrlri.exceptions import BlowUpError, InputError, LimitError, ToleranceError
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import WARN_ABOVE, Checkpoints, Solver
from hrlri.solver.kinds import find_solver, kind_for, ranked_kinds
from hrlri.solver.solve import answer
from hrlri.study.scans.plan import Place
from hrlri.study.scans.planning import ScanJob

OK, UNRESOLVED, FAILED = STATUSES = "ok", "unresolved", "failed"
SET_UP_SECONDS = 0.004  # to read a problem and to prepare its run
# A point's default budget is BUDGET_FACTOR times its expected seconds, but at least LEAST_BUDGET.
BUDGET_FACTOR = 30
LEAST_BUDGET = 1.0

CheckpointsOf = Callable[[Run], Checkpoints | None]


@dataclass
class Outcome:
    status: str
    solution: Solution | None = None
    note: str = ""
    at_limit: bool = False  # whether a higher limit may give a better outcome


def solvers_for(job: ScanJob, place: Place, request: Request) -> list[Solver]:
    """The method that the scan names, or else the kinds in the order in which `solve` asks them."""
    if method := job.plan.method_at(place):
        return [find_solver(method.name, job.plugins)]
    tol = job.plan.values_at(place).get("tol")
    return ranked_kinds(request, tol) if tol else [kind_for(request.problem)]


def expected_seconds(solver: Solver, request: Request, tol: float | None) -> float:
    run = solver.specify(request)
    return SET_UP_SECONDS + (solver.search_seconds(run, tol) if tol else 2 * solver.seconds(run))


def solve_point(
    job: ScanJob, place: Place, initial: Any = None, checkpoints: CheckpointsOf = lambda run: None
) -> Outcome:
    """`initial` is a state that replaces the problem's own data."""
    tol, passed_over = job.plan.values_at(place).get("tol"), False
    try:
        request = job.request(place, initial)
        *first, last = solvers_for(job, place, request)
        for solver in first:
            try:
                return _solved_by(solver, job, request, tol, checkpoints)
            except LimitError:  # it reached no solution at all, so the next kind is tried
                passed_over = True
        return _solved_by(last, job, request, tol, checkpoints)
    except BlowUpError as blow_up:
        return Outcome(FAILED, note=blow_up.summary, at_limit=passed_over)
    except ToleranceError as failure:
        return Outcome(UNRESOLVED, note=_with_remedy(failure), at_limit=True)
    except InputError as refusal:
        at_limit = passed_over or isinstance(refusal, LimitError)
        return Outcome(FAILED, note=str(refusal), at_limit=at_limit)


def _solved_by(
    solver: Solver, job: ScanJob, request: Request, tol: float | None, checkpoints: CheckpointsOf
) -> Outcome:
    solver.warm_up()
    if tol:
        # The budget depends on this point alone, so its result is the same in any scan.
        most, budget = limits.TOL_SECONDS.value, job.plan.budget
        if budget is None:
            run = solver.specify(request)  # a guess for a search can be far below the default run
            expected = max(solver.search_seconds(run, tol), solver.seconds(run))
            budget = min(most, max(LEAST_BUDGET, BUDGET_FACTOR * expected))
        request = replace(request, effort=budget / most)
    try:
        solution, notes = answer(request, solver, tol, True, 1, False, checkpoints)
    except ToleranceError as failure:
        if failure.solution is None:
            raise
        return Outcome(UNRESOLVED, failure.solution, _with_remedy(failure), at_limit=True)
    is_inaccurate = (solution.error_estimate or 0) > (tol or WARN_ABOVE)
    return Outcome(UNRESOLVED if is_inaccurate else OK, solution, "; ".join(notes))


def _with_remedy(failure: ToleranceError) -> str:
    variable = f"the environment variable {limits.TOL_SECONDS.variable}"
    return str(failure).replace(variable, "the scan's `budget`")


def handed_on(outcome: Outcome, state: dict[str, Any] | None) -> dict[str, Any] | None:
    """What the next carried run starts from, as JSON data. A failed run is passed over."""
    if outcome.solution is None:
        return state
    last, problem = outcome.solution.as_initial(), outcome.solution.problem
    last.require_fit(problem.domain, problem.ends)  # its warnings do not survive in JSON
    return {"states": [last.model_dump(mode="json", exclude_none=True)]}


def solve_again(job: ScanJob, place: Place) -> Outcome:
    """One point on its own. With `carry`, those before it are solved first."""
    state = None
    for step in range(place[-1] if job.plan.carried else 0):
        state = handed_on(solve_point(job, [*place[:-1], step], state), state)
    return solve_point(job, place, state)
