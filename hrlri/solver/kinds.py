"""The kinds of solver, and the one place where a method's name or a problem leads to one."""

import warnings
from collections.abc import Iterable

from hrlri.cells.solver import CellSolver
from hrlri.exceptions import HrlriWarning, InputError, unknown
from hrlri.formulas.point_terms import refuse_point_terms
from hrlri.fourier.methods.base import Method
from hrlri.fourier.methods.registry import check_declaration
from hrlri.fourier.solver import FourierSolver
from hrlri.problem.equation import Problem
from hrlri.reading.schema import located, spelling
from hrlri.solution.run import Request, Run
from hrlri.solution.solver import Solver
from hrlri.solver.plugins import Plugin

KINDS: list[Solver] = [FourierSolver(), CellSolver()]
"""Without `tol` or a method, a problem goes to the first that has no objection."""


def built_in_methods() -> dict[str, Solver]:
    return {method.name: method for kind in KINDS for method in kind.methods()}


def find_solver(method: str | type[Method], plugins: Iterable[Plugin] = ()) -> Solver:
    """A built-in method or a plug-in's by its name, or a user's own class."""
    if isinstance(method, type) and issubclass(method, Method):
        check_declaration(method)
        return FourierSolver(method)
    schemes = {name: scheme for plugin in plugins for name, scheme in plugin.methods().items()}
    known = {name: FourierSolver(scheme) for name, scheme in schemes.items()}
    for name, found in [*known.items(), *built_in_methods().items()]:
        if spelling(name) == spelling(method):
            return found
    raise InputError(unknown("method", method, built_in_methods() | known))


def solver_of(run: Run) -> Solver:
    """The solver that can restore and judge a stored run.

    The plug-in that made a run may be gone. Every plug-in is a Fourier method, and any of those can
    do all but the stepping.
    """
    return (None if run.plugin else built_in_methods().get(run.method)) or FourierSolver()


def _willing(problem: Problem) -> list[Solver]:
    return [kind for kind in KINDS if kind.objection(problem) is None]


def kinds_for(problem: Problem) -> list[Solver]:
    """Those without an objection. If all object, the error gives the reason of each."""
    if willing := _willing(problem):
        return willing
    if not problem.extras:  # so it is beyond a limit, which the first kind will name
        return KINDS[:1]
    reasons = "".join(f"\n  {kind.name}: {kind.objection(problem)}" for kind in KINDS)
    raise InputError(f"no method can solve {problem.name}{reasons}")


def ranked_kinds(request: Request, tol: float) -> list[Solver]:
    """Those kinds, in the order in which a search for `tol` tries them."""
    return sorted(kinds_for(request.problem), key=lambda kind: kind.rank(request, tol))


def kind_for(problem: Problem) -> Solver:
    return kinds_for(problem)[0]


def warn(problem: Problem, solver: Solver | None = None) -> None:
    """Warn of jumps that the formulas hide, and refuse formulas that cannot be meant."""
    with located("g"):
        refuse_point_terms(problem.nonlinearity, problem.extents)
    for note in (solver or (_willing(problem) or KINDS)[0]).notes(problem):
        warnings.warn(note, HrlriWarning, stacklevel=1)
