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


def require_no_extras(problem: Problem, method: str = "") -> None:
    """`method` is the name of the one that the user has asked for, if any."""
    if not problem.extras:
        return
    reason = f"it has {listed(problem.extras)}, which no Fourier method takes"
    if problem.dim > 1:
        reason += f" in {problem.dim}-D"
    elif method:
        reason += ". Try the method `cells`"
    reason += "".join(f". {_INSTEAD[extra]}" for extra in problem.extras if extra in _INSTEAD)
    raise InputError(f"{method} cannot solve {problem.name}: {reason}" if method else reason)
