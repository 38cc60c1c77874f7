"""The features that only `cells` takes, and what to say where it is not the solver.

`Problem` imports this module, so its type is not named here.
"""

from collections.abc import Iterator
from typing import Any

from hrlri.exceptions import InputError
from hrlri.problem.quantities import listed
from hrlri.reading.expression import Node


def extras_of(problem: Any) -> tuple[str, ...]:
    """A formula counts as it is written, so that all the problems of a scan have the same ones."""
    return tuple(dict.fromkeys(_extras(problem)))


def _extras(problem: Any) -> Iterator[str]:
    for name, tree in problem.coefficients.items():
        if tree.variables:
            yield _varying(f"a {name}", tree)
        elif name in ("density", "stiffness"):
            yield f"a {name}"
        elif tree.value < 0:
            yield "negative damping"
    for end in (end for pair in problem.ends for end in pair):
        if end.kind == "absorbing":
            yield "an absorbing end"
        elif end.formula.variables:
            yield _varying("a wall value", end.formula)
    if problem.symmetry:
        yield f"{problem.symmetry} symmetry"
    for name in sorted(problem.whole_g.variables & {"u_t", "u_x"}):
        yield f"{name} in g"
    if "delta" in problem.whole_g.operations:
        yield "a delta in g"


def _varying(what: str, tree: Node) -> str:
    names = [name for name in ("u", "u_t", "x", "t") if name in tree.variables]
    return f"{what} that depends on {listed(names)}"


# What every method takes, and may be what was meant.
_INSTEAD = {
    "an absorbing end": "An `open` end does not reflect either, and suits every method",
    "u_t in g": "For a term −γ·u_t with a constant γ, leave it out of g and set `damping: γ`",
    "negative damping": "The term stands on the left, as u_tt + damping·u_t, so a loss is positive",
}


def _advice(extras: tuple[str, ...]) -> str:
    return "".join(f". {_INSTEAD[extra]}" for extra in extras if extra in _INSTEAD)


def require_one_dimension(problem: Any) -> None:
    if problem.extras and problem.dim > 1:
        raise InputError(
            f"this problem is {problem.dim}-D and has {listed(problem.extras)}, which `cells` "
            f"takes in 1-D only, and no other method takes{_advice(problem.extras)}"
        )


def require_no_extras(problem: Any, method: str = "a Fourier method") -> None:
    if problem.extras:
        raise InputError(
            f"{method} cannot solve {problem.name}: it has {listed(problem.extras)}, which only "
            f"the method `cells` can take{_advice(problem.extras)}"
        )
