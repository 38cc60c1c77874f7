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

UNKNOWNS = ("u", "u_t", "u_x")


def variables_beside(parameters: Mapping[str, float], dim: int = 3) -> tuple[str, ...]:
    """The variables of a problem's formulas. A parameter called u_t or u_x hides that variable."""
    return tuple(name for name in (*UNKNOWNS, *AXES[:dim], "t") if name not in parameters)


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
    advice = ""
    if allowed and others & {"y", "z"}:
        advice = ". It can vary only in 1-D, where `cells` takes it"
    elif allowed and "x" in others:
        advice = ". Write the position of the wall in place of x"
    raise InputError(f"{what} {rule}, but this one depends on {listed(sorted(others))}{advice}")


def tree_of(quantity: float | str, parameters: Mapping[str, float]) -> Node:
    if isinstance(quantity, str):
        return parse(quantity, variables_beside(parameters), parameters)
    return constant(quantity)


def listed(words: Sequence[str]) -> str:
    """Such as 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
