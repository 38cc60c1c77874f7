"""The names of the features that not every kind of solver takes.

`Problem` imports this module, so its type is not named here.
"""

from collections.abc import Iterator
from typing import Any

from hrlri.base.arrays import AXES
from hrlri.problem.quantities import SLOPES, listed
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
        elif end.value and end.kind != "periodic" and problem.dim > 1:
            yield "a wall value other than 0"
    if problem.symmetry:
        yield f"{problem.symmetry} symmetry"
    for name in sorted(problem.whole_g.variables & {"u_t", *SLOPES}):
        yield f"{name} in g"
    if "delta" in problem.whole_g.operations:
        yield "a delta in g"


def _varying(what: str, tree: Node) -> str:
    names = [name for name in ("u", "u_t", *AXES, "t") if name in tree.variables]
    return f"{what} that depends on {listed(names)}"
