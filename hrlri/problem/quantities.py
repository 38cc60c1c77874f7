"""Values that are a number or a formula: the coefficients of the equation, and those on walls.

A constant is kept as a float, however it was typed. A formula is kept as its text.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from hrlri.base.arrays import AXES
from hrlri.exceptions import InputError
from hrlri.formulas.trees import constant
from hrlri.reading.dialects import NAME, as_python, normalise
from hrlri.reading.expression import Node, number, parse
from hrlri.reading.schema import PARAMETERS
from hrlri.reading.tracing import trace

SLOPES = tuple(f"u_{axis}" for axis in AXES)
UNKNOWNS = ("u", "u_t", *SLOPES)


def variables_beside(parameters: Mapping[str, float], dim: int = 3) -> tuple[str, ...]:
    """The variables of a problem's formulas. A parameter such as u_t or u_y hides that variable."""
    names = ("u", "u_t", *SLOPES[:dim], *AXES[:dim], "t")
    return tuple(name for name in names if name not in parameters)


def read_quantity(typed: Any, what: str, allowed: Sequence[str]) -> float | str:
    """A number, or the text of a formula in the `allowed` variables."""
    parameters = PARAMETERS.get() or {}
    if callable(typed) and allowed:
        typed = trace(typed, [*allowed, *parameters])
    variables = variables_beside(parameters)
    if not isinstance(typed, str) or set(variables).isdisjoint(NAME.findall(as_python(typed))):
        return number(typed, parameters)
    others = parse(typed, variables, parameters).variables - set(allowed)
    if not others:
        return normalise(typed)
    rule = f"may depend only on {listed(allowed)}" if allowed else "must be a constant"
    raise InputError(f"{what} {rule}, but this one depends on {listed(sorted(others))}")


def tree_of(quantity: float | str, parameters: Mapping[str, float]) -> Node:
    if isinstance(quantity, str):
        return parse(quantity, variables_beside(parameters), parameters)
    return constant(quantity)


def listed(words: Sequence[str]) -> str:
    """Such as 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
