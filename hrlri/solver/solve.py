"""From a problem to a solution."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.exceptions import HrlriWarning
from hrlri.methods.base import Method
from hrlri.methods.registry import find_method
from hrlri.problem.equation import Problem, read_problem
from hrlri.solver.march import march
from hrlri.solver.run import specify
from hrlri.solver.solution import Solution
from hrlri.spectral.domain import Array


def solve(
    problem: Problem | str | Path | Mapping[str, Any],
    method: str | type[Method] = "hr-lri",
    N: int = 128,
    *,
    tau: float | str | None = None,
    alpha: float | None = None,
    m: float | None = None,
    times: Sequence[float] | Array | float | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Solution:
    """Solve a problem with the modes |k_i| ≤ N, and recover those up to N^alpha.

    `tau` is a number or an expression in N, and defaults to (shortest side)/(4N). `m` is the shift
    that the scheme moves from g into the linear flow. `times` are snapshots, besides T. `threads`
    defaults to the available cores, and never changes the result.
    """
    run = specify(read_problem(problem), find_method(method), N, tau, alpha, m, times)
    run.problem.warn()
    solution = march(run, find_method(method), threads, progress=progress)
    if doubt := stiffness_note(solution):
        warnings.warn(doubt, HrlriWarning, stacklevel=2)
    return solution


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
