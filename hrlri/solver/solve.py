"""From a problem to a solution."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from hrlri.exceptions import HrlriWarning, InputError
from hrlri.methods.base import Method
from hrlri.methods.hr_lri import HrLri
from hrlri.methods.registry import find_method
from hrlri.problem.equation import Problem, read_problem
from hrlri.reading.expression import number
from hrlri.reading.schema import located
from hrlri.solver.estimate import caveat
from hrlri.solver.march import Checkpoints, march
from hrlri.solver.run import Run
from hrlri.solver.search import Request, solve_and_check, solve_to
from hrlri.solver.solution import Solution
from hrlri.spectral.domain import Array

DEFAULT_N = 128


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
    If neither is given and the estimated error is large, both are refined. `check=False` leaves
    out the estimate, with its warnings and that refinement.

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
        solution, warning = solve_and_check(request, run, method, execute, progress)
    return solution, [note for note in (warning, caveat(solution)) if note]
