"""From a problem to a solution."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.exceptions import BlowUpError, HrlriWarning, InputError, ToleranceError
from hrlri.methods.base import Method
from hrlri.methods.hr_lri import HrLri
from hrlri.methods.registry import find_method
from hrlri.problem.equation import Problem, read_problem
from hrlri.reading.expression import number
from hrlri.reading.schema import located
from hrlri.solver.estimate import WARN_ABOVE, Check, advice, caveat
from hrlri.solver.march import Checkpoints, march
from hrlri.solver.run import Run
from hrlri.solver.search import REFINE_SECONDS, Request, Search, solve_to
from hrlri.solver.solution import Solution
from hrlri.spectral.domain import Array

DEFAULT_N = 128
REFINE_ABOVE = 0.1
REFINE_TO = 0.01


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
    check: bool = True,
    threads: int | None = None,
    progress: bool = True,
) -> Solution:
    """Solve a problem with the modes |k_i| ≤ N, and recover those up to N^alpha.

    `tol` bounds the relative L² error of u, and chooses whatever is not given. Without it, the
    method is hr-lri, N is 128, and `tau`, a number or an expression in N, follows from N and g.
    If neither is given and the estimated error is above 10 %, both are refined. `check=False`
    leaves out the estimate, with its warnings and that refinement.

    `m` is the shift that the scheme moves from g into the linear flow. `times` are snapshots,
    besides T. `threads` defaults to the available cores, and never changes the result.
    """
    equation, scheme = read_problem(problem), None if method is None else find_method(method)
    request = Request(equation, scheme, N, tau, alpha, m, times)
    solution, notes = answer(request, tol, check, threads, progress)
    for note in notes:
        warnings.warn(note, HrlriWarning, stacklevel=2)
    return solution


def answer(
    request: Request,
    tol: float | str | None,
    check: bool,
    threads: int | None,
    progress: bool,
    checkpoints: Callable[[Run], Checkpoints | None] = lambda run: None,
) -> tuple[Solution, list[str]]:
    """The solution, and the warnings that go with it."""

    def execute(run: Run, method: type[Method]) -> Solution:
        return march(run, method, threads, checkpoints(run), progress)

    if tol is not None:
        with located("tol"):
            if not 0 < (wanted := number(tol)) < 1:
                raise InputError(f"is a relative error, so it must lie between 0 and 1, not {tol}")
            if not check:
                raise InputError("needs the error estimate, so the check cannot be turned off")
        request.problem.warn()
        solution, warning = solve_to(request, wanted, execute, progress), ""
    else:
        method = request.method or HrLri
        run = request.run(method, DEFAULT_N)
        request.problem.warn()
        if not check:
            return execute(run, method), []
        search = Search(request, method, REFINE_TO, REFINE_SECONDS, execute, progress)
        solution, warning = _checked(run, search)
    return solution, [note for note in (warning, caveat(solution)) if note]


def _checked(run: Run, search: Search) -> tuple[Solution, str]:
    """One run with its estimate. If it is far off, and the user has left N and τ open, better."""
    free = search.request.N is None and search.request.tau is None
    try:
        solution = search.execute(run, search.method)
    except BlowUpError:
        if not free:
            raise
    else:
        check = Check(solution, search.method, search.progress)
        estimate = check.estimate()
        solution.error_estimate = estimate.total
        # A step or an N of our own choice should not be the cause of a warning.
        poor = estimate.total > REFINE_ABOVE or estimate.stepping > WARN_ABOVE
        if not (poor and free):
            return solution, advice(run, estimate)
        search.best = solution, estimate
    try:
        return search.starting_from(run), ""
    except ToleranceError:
        assert search.best is not None
        solution, estimate = search.best
        return solution, advice(solution.run, estimate)


def stiffness_note(solution: Solution) -> str:
    """Just before an overflow, or in a bounded instability, the numbers are finite but wrong."""
    stepped, dim = replace(solution.at(), band=solution.N), solution.problem.dim
    u, _ = stepped.on_grid([min(2 * solution.N, 2 ** (16 // dim))] * dim)
    g, du = solution.problem.nonlinearity, 1e-6 * (np.abs(u).max() or 1)
    with np.errstate(all="ignore"):  # a difference quotient saves compiling g′ for this alone
        slopes = (g.evaluate({"u": u + du}) - g.evaluate({"u": u})) / du
        stiffness = np.nan_to_num(np.abs(slopes)).max() * min(solution.tau, solution.problem.T) ** 2
    if stiffness <= 4:
        return ""
    return (
        f"at T, tau²·max|g′(u)| is {stiffness:.3g}, beyond the stability limit of 4: tau is too "
        "large for this g, or the solution is blowing up"
    )
