"""Solving for a reference that is given by a tolerance, or that the study has left to hrlri."""

import math
from collections.abc import Callable
from dataclasses import replace

from hrlri import limits
from hrlri.exceptions import InputError, ToleranceError
from hrlri.solution.run import Request, Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Resources
from hrlri.solver.kinds import find_solver

# A default reference aims at the first, and at each of the others if the one before is too costly.
DEFAULT_TOLS = (1e-11, 1e-8, 1e-5)
LEAST_SECONDS = 5.0  # that a search for one of them may spend


def best_within_reach(
    search: Callable[[Request, float], Solution],
    request: Request,
    fallback: Run,
    resources: Resources,
) -> Solution:
    """A default reference. If no tolerance can be met, `fallback` is solved too.

    Each search may take as long as the fallback would, so a hard problem is not much delayed.
    """
    solver = find_solver(fallback.method)
    seconds = max(LEAST_SECONDS, solver.seconds(fallback))
    request = replace(request, effort=min(1.0, seconds / limits.TOL_SECONDS.value))
    found: list[Solution] = []
    for tol in DEFAULT_TOLS:
        if any(_estimate(each) <= tol for each in found):
            break
        try:
            return search(request, tol)
        except InputError as failure:  # a limit, or a problem that only the fallback takes
            if isinstance(failure, ToleranceError) and failure.solution:
                found.append(failure.solution)
    if not any(_estimate(each) <= DEFAULT_TOLS[-1] for each in found):
        found.append(solver.solve_assessed(fallback, resources, thorough=False))
    return min(found, key=_estimate)


def _estimate(solution: Solution) -> float:
    return math.inf if solution.error_estimate is None else solution.error_estimate
