"""The refusal of a problem that has no periodic form, with what to write instead."""

from hrlri.exceptions import InputError
from hrlri.problem.equation import Problem
from hrlri.problem.quantities import listed

# What the Fourier methods take, and may be what was meant.
_INSTEAD = {
    "an absorbing end": "An `open` end does not reflect either, and suits every method",
    "u_t in g": "For a term −γ·u_t with a constant γ, leave it out of g and set `damping: γ`",
    "negative damping": "The term stands on the left, as u_tt + damping·u_t, so a loss is positive",
    "a wall value other than 0": "If it is the same on all walls, solve for u minus that value",
}


def objection_to_extras(problem: Problem, pointer: str = "") -> str:
    """`pointer` names another method to try in 1-D."""
    where = f" in {problem.dim}-D" if problem.dim > 1 else pointer
    advice = "".join(f". {_INSTEAD[extra]}" for extra in problem.extras if extra in _INSTEAD)
    return f"it has {listed(problem.extras)}, which no Fourier method takes{where}{advice}"


def require_no_extras(problem: Problem, method: str = "a Fourier method") -> None:
    if problem.extras:
        is_steady = "t" not in problem.medium.speed.variables  # or `cells` refuses it too
        reason = objection_to_extras(problem, ". Try the method `cells`" if is_steady else "")
        raise InputError(f"{method} cannot solve {problem.name}: {reason}")
