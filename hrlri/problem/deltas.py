"""Sources and impurities on points, lines and planes: the terms of g that hold deltas."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from hrlri.base.arrays import AXES
from hrlri.exceptions import InputError
from hrlri.formulas.trees import ZERO, constant, folded, linear_in, negative, substitute
from hrlri.problem.boundary import End, Ends
from hrlri.problem.quantities import listed
from hrlri.reading.expression import Node

Place = tuple[float | None, ...]
"""For each axis, where a term's delta in that coordinate lies, or None if it has none."""


class Delta(NamedTuple):
    """The term strength·δ(x − at) of g, in 1-D. The strength is a tree in u, u_t and t."""

    at: float
    strength: Node


def without_deltas(g: Node) -> Node:
    return _factors(g).get((), ZERO)


def delta_terms(
    g: Node, domain: tuple[tuple[float, float], ...], ends: tuple[Ends, ...]
) -> dict[Place, Node]:
    """The strength at each place. It does not depend on the coordinates that the place fixes."""
    known = [list(side) for side in domain]  # a position within rounding of one of these is that
    strengths: dict[Place, Node] = {}
    for deltas, factor in _factors(g).items():
        place: list[float | None] = [None] * len(domain)
        for delta in deltas:
            x, at, slope = _root_and_slope(delta.arguments[0])
            side, seen = domain[axis := AXES.index(x)], known[axis]
            at = next((each for each in seen if abs(each - at) <= 1e-14 * max(map(abs, side))), at)
            seen.append(at)
            _require_inside(x, at, side, ends[axis])
            factor = substitute(factor, {x: constant(at)})
            _require_defined(x, at, factor)
            factor = folded("*", constant(1 / abs(slope)), factor)
            place[axis] = side[0] if at == side[1] and ends[axis][1].kind == "periodic" else at
        if deltas:
            strengths[tuple(place)] = folded("+", strengths.get(tuple(place), ZERO), factor)
    return strengths


def _factors(tree: Node) -> dict[tuple[Node, ...], Node]:
    """What multiplies each product of deltas in a tree. The empty product has the other terms."""
    factors: dict[tuple[Node, ...], Node] = {}
    for deltas, factor in _terms(tree):
        factors[deltas] = folded("+", factors.get(deltas, ZERO), factor)
    return factors


def _terms(tree: Node) -> Iterator[tuple[tuple[Node, ...], Node]]:
    if "delta" not in tree.operations:
        yield (), tree
        return
    match tree.operation, tree.arguments:
        case "delta", [argument] if "delta" not in argument.operations:
            yield (tree,), constant(1)
        case "+", (a, b):
            yield from (*_factors(a).items(), *_factors(b).items())
        case "-", (a, b):
            yield from _terms(Node("+", (a, negative(b))))
        case "*", (a, b):
            for (ours, f), (theirs, g) in product(_factors(a).items(), _factors(b).items()):
                if any(p.variables & q.variables for p, q in product(ours, theirs)):
                    raise InputError("a product of deltas in the same coordinate has no meaning")
                yield ours + theirs, folded("*", f, g)
        case "/", (a, b) if "delta" not in b.operations:
            yield from ((deltas, folded("/", f, b)) for deltas, f in _factors(a).items())
        case "where", (condition, a, b) if "delta" not in condition.operations:
            branches = _factors(a), _factors(b)
            for deltas in branches[0] | branches[1]:
                yield deltas, folded("where", condition, *(f.get(deltas, ZERO) for f in branches))
        case _:
            faults = {"/": "a division by a delta", "**": "a power with a delta in it"}
            fault = faults.get(tree.operation, "a function of a delta")
            raise InputError(f"{fault} has no meaning: g must be linear in each delta")


def _root_and_slope(argument: Node) -> tuple[str, float, float]:
    """The coordinate of a delta, its position, and the slope of its argument."""
    if argument.variables == {"t"}:
        raise InputError(
            "a delta in t is not supported. Give a kick at t = 0 as the initial v, and a later one "
            "as a narrow pulse in t"
        )
    if others := sorted(argument.variables - set(AXES)):
        raise InputError(
            f"a delta must stay in one place, as delta(x - a) does, but this one depends on "
            f"{listed(others)}"
        )
    x = min(argument.variables, default="x")
    if (line := linear_in(argument, x)) is None:
        raise InputError(
            f"the argument of a delta must be linear in {x} alone, as in delta({x} - a). Write one "
            "delta for each place, and a point as delta(x - a)*delta(y - b)"
        )
    slope, offset = line
    if not slope:
        raise InputError(f"the argument of a delta must depend on {x}, as in delta({x} - a)")
    return x, -offset / slope + 0.0, slope


def _require_inside(x: str, at: float, side: tuple[float, float], ends: Ends) -> None:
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
    raise InputError(f"the delta at {x} = {at:.15g} lies {fault}")


def _require_defined(x: str, at: float, factor: Node) -> None:
    if f"u_{x}" in factor.variables:
        raise InputError(f"u_{x} cannot multiply the delta at {x} = {at:g}: u_{x} jumps there")
    if any(node.value is not None and not math.isfinite(node.value) for node in factor.walk()):
        raise InputError(f"what multiplies the delta at {x} = {at:g} is NaN or infinite there")
