"""Point sources and impurities: the terms of g that hold delta(x − a)."""

import math
from typing import NamedTuple

from hrlri.exceptions import InputError
from hrlri.formulas.calculus import folded, with_values
from hrlri.formulas.trees import constant, linear_in
from hrlri.problem.boundary import End, Ends
from hrlri.problem.quantities import listed
from hrlri.reading.expression import Node

_ZERO = constant(0)


class Delta(NamedTuple):
    """The term strength·δ(x − at) of g. The strength is a tree in u, u_t and t."""

    at: float
    strength: Node


def without_deltas(g: Node) -> Node:
    return _factor_of(None, g)


def deltas_of(g: Node, side: tuple[float, float], ends: Ends) -> tuple[Delta, ...]:
    """One for each position, in ascending order."""
    rounding = 1e-14 * max(map(abs, side))
    strengths: dict[float, Node] = {}
    for delta in dict.fromkeys(node for node in g.walk() if node.operation == "delta"):
        at, slope = _root_and_slope(delta.arguments[0])
        at = next((known for known in (*side, *strengths) if abs(known - at) <= rounding), at)
        _require_inside(at, side, ends)
        factor = with_values(_factor_of(delta, g), {"x": constant(at)})
        _require_defined(factor, at)
        if at == side[1] and ends[1].kind == "periodic":
            at = side[0]
        strength = folded("*", constant(1 / abs(slope)), factor)
        strengths[at] = folded("+", strengths.get(at, _ZERO), strength)
    return tuple(Delta(at, strengths[at]) for at in sorted(strengths))


def _factor_of(delta: Node | None, tree: Node) -> Node:
    """What multiplies `delta` in a tree that is linear in its deltas. For None, the other terms."""
    if "delta" not in tree.operations:
        return tree if delta is None else _ZERO
    if tree.operation == "delta":
        return constant(tree == delta)
    holds_delta = ["delta" in argument.operations for argument in tree.arguments]
    match tree.operation, tree.arguments, holds_delta:
        case "+", (a, b), _:
            return folded("+", _factor_of(delta, a), _factor_of(delta, b))
        case "-", (a, b), _:
            return folded(
                "+", _factor_of(delta, a), folded("*", constant(-1), _factor_of(delta, b))
            )
        case ("*", (a, b), [True, False]) | ("*", (b, a), [False, True]):
            return folded("*", _factor_of(delta, a), b)
        case "/", (a, b), [True, False]:
            numerator = _factor_of(delta, a)
            return _ZERO if numerator == _ZERO else folded("/", numerator, b)
        case "where", (condition, a, b), [False, _, _]:
            return folded("where", condition, _factor_of(delta, a), _factor_of(delta, b))
    fault = {
        "*": "a product of deltas",
        "/": "a division by a delta",
        "**": "a power with a delta in it",
    }.get(tree.operation, "a function of a delta")
    raise InputError(f"{fault} has no meaning: g must be linear in its deltas")


def _root_and_slope(argument: Node) -> tuple[float, float]:
    if argument.variables == {"t"}:
        raise InputError(
            "a delta in t is not supported. Give a kick at t = 0 as the initial v, and a later one "
            "as a narrow pulse in t"
        )
    if others := sorted(argument.variables - {"x"}):
        raise InputError(
            f"a delta must stay in one place, as delta(x - a) does, but this one depends on "
            f"{listed(others)}"
        )
    if (line := linear_in(argument, "x")) is None:
        raise InputError(
            "the argument of a delta must be linear in x, as in delta(x - a). Write one delta for "
            "each place"
        )
    slope, offset = line
    if not slope:
        raise InputError("the argument of a delta must depend on x, as in delta(x - a)")
    return -offset / slope + 0.0, slope


def _require_inside(at: float, side: tuple[float, float], ends: Ends) -> None:
    if side[0] < at < side[1]:
        return
    end: End = ends[at >= side[1]]
    if end.kind == "open" or (end.kind == "periodic" and at in side):
        return
    if at not in side:
        fault = f"outside the domain [{side[0]:g}, {side[1]:g}]"
    elif end.kind == "axis":
        fault = "on the axis of the symmetry, where u would be infinite. Use a narrow bump instead"
    else:
        fault = (
            f"on the {end.kind} wall. Write what it does there as the wall's value, as in "
            "{neumann: -2*u + cos(t)}"
        )
    raise InputError(f"the delta at x = {at:.15g} lies {fault}")


def _require_defined(factor: Node, at: float) -> None:
    if "u_x" in factor.variables:
        raise InputError(f"u_x cannot multiply the delta at x = {at:g}, since u_x jumps there")
    if any(node.value is not None and not math.isfinite(node.value) for node in factor.walk()):
        raise InputError(f"what multiplies the delta at x = {at:g} is NaN or infinite there")
