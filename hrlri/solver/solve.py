"""From a problem to a solution."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hrlri.base.arrays import Array
from hrlri.base.threads import available_threads, one_blas_thread
from hrlri.exceptions import HrlriWarning, InputError, LimitError, ToleranceError, error_reached
from hrlri.fourier.methods.base import Method
from hrlri.observables.caveats import alias_caveat, delta_caveat
from hrlri.problem.equation import Problem, read_problem
from hrlri.reading.expression import number
from hrlri.reading.schema import Count, Model, located
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Checkpoints, Resources, Solver
from hrlri.solver.kinds import find_solver, kind_for, ranked_kinds, warn

EFFORTS = (0.01, 0.1, 1.0)
POINT_TO_TOL = 1e-3  # the estimate above which a user who gave no `tol` is told of it


class _Threads(Model):
    threads: Count | None = None


@one_blas_thread
def load_problem(
    source: str | Path | Mapping[str, Any] | Problem,
    parameters: Mapping[str, Any] | None = None,
) -> Problem:
    """Load a shipped problem by its name, a YAML file, or a mapping with a file's keys.

    `parameters` gives new values to some of the problem's parameters, or to T.
    """
    problem = read_problem(source, parameters)
    with located(source if isinstance(source, str | Path) else ""):
        warn(problem)
    return problem


def solve(
    problem: Problem | str | Path | Mapping[str, Any],
    method: str | type[Method] | None = None,
    N: int | None = None,
    *,
    tol: float | str | None = None,
    tau: float | str | None = None,
    alpha: float | None = None,
    m: float | None = None,
    times: Sequence[float] | Array | float | None = None,
    observe: Mapping[str, Any] | None = None,
    every: float | str | None = None,
    check: bool = True,
    threads: int | None = None,
    progress: bool = True,
) -> Solution:
    """Solve a problem to the relative L² error `tol`, or with a given method and resolution.

    `tol` is the usual way to call it. It chooses whatever else is not given, and raises
    `ToleranceError` if it is out of reach. Where only the rounding of the input stands in the way,
    `cells` returns its best result with a warning instead.

    Without it, the method is hr-lri, which steps the modes |k_i| ≤ N and recovers those up to
    N^alpha; or cells, where no Fourier method can. N is 128, and `tau`, a number or an expression
    in N, follows from N and g. If neither is given and the estimated error is large, both are
    refined. `check=False` leaves out the estimate, with its warnings and that refinement.

    `m` is the shift that the scheme moves from g into the linear flow. `times` are snapshots,
    besides T. `threads` defaults to the available cores, and never changes the result.

    `observe` names what to record at intervals of `every`, such as {"centre": "u(0)"}. The result
    is `sol.observed`. See docs/reference/observables.md.
    """
    request = Request(read_problem(problem), N, tau, alpha, m, times, observe=observe, every=every)
    solver = None if method is None else find_solver(method)
    solution, notes = answer(request, solver, tol, check, threads, progress)
    for note in notes:
        warnings.warn(note, HrlriWarning, stacklevel=2)
    return solution


@one_blas_thread
def answer(
    request: Request,
    named: Solver | None,
    tol: float | str | None,
    check: bool,
    threads: int | None,
    progress: bool,
    checkpoints: Callable[[Run], Checkpoints | None] = lambda run: None,
) -> tuple[Solution, list[str]]:
    """The solution, and the warnings that go with it."""
    with located(""):
        threads = _Threads.model_validate({"threads": threads}).threads or available_threads()
    resources = Resources(threads, progress, checkpoints)
    if tol is not None:
        with located("tol"):
            if not 0 < (wanted := number(tol)) < 1:
                raise InputError(f"is a relative error, so it must lie between 0 and 1, not {tol}")
            if not check:
                raise InputError("needs the error estimate, so the check cannot be turned off")
        solvers = [named] if named else ranked_kinds(request, wanted)
        (solver, solution), warning = _first_to_reach(wanted, solvers, request, resources), ""
    else:
        solver = named or kind_for(request.problem)
        run = solver.specify(request)
        warn(request.problem, solver)
        if not check:
            return solver.solve(run, resources), []
        solution, warning = solver.solve_checked(request, run, resources)
        if (solution.error_estimate or 0) > POINT_TO_TOL:
            solution.remark = "for a smaller error, give tol"
    deltas = delta_caveat(solution.run.observables, solution.state)
    aliases = alias_caveat(solution.readings)
    return solution, [note for note in (warning, solver.caveat(solution), deltas, aliases) if note]


def _first_to_reach(
    tol: float, solvers: list[Solver], request: Request, resources: Resources
) -> tuple[Solver, Solution]:
    """Try each solver with a hundredth of the budget, then with a tenth, and then with all of it.

    It is not known beforehand which will be quickest, and this wastes at most some ten times what
    the quickest needs. If all give up, the error is that of the one that came nearest to `tol`.
    """
    failures: dict[Solver, LimitError] = {}
    short_of_tol = None  # a result that comes with a warning, unless another kind soon does better
    for effort in EFFORTS if len(solvers) > 1 else [1.0]:
        for solver in solvers:
            if getattr(failures.get(solver), "final", False):
                continue
            try:
                if not failures:
                    warn(request.problem, solver)
                limited = replace(request, effort=effort * request.effort)
                solution = solver.search(limited, tol, resources)
            except LimitError as failure:
                failures[solver] = failure
                continue
            if (solution.error_estimate or 0) > tol:
                failures[solver] = ToleranceError(solver.caveat(solution), solution, final=True)
                short_of_tol = solver, solution
                continue
            if solver is not solvers[0]:
                solution.remark = _why_not(solvers[0], failures[solvers[0]])
            return solver, solution
        if short_of_tol:
            return short_of_tol
    raise min(failures.values(), key=error_reached)


def _why_not(solver: Solver, failure: LimitError) -> str:
    """A search that has only run out of its share of the budget has not failed."""
    tried = f"{solver.name} was tried first"
    if isinstance(failure, ToleranceError) and not failure.final:
        return f"{tried}, but did not reach tol within its share of the time"
    return f"{tried}, but gave up: {str(failure).rstrip('.')}"
