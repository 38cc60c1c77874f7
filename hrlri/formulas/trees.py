"""Building on parsed formulas, and evaluating them."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.reading.expression import Node

STEPS = frozenset({"sign", "step", "floor", "ceil"})  # these are constant between their jumps
STAIRS = STEPS | {"mod"}
KINKS = frozenset({"abs", "min", "max"})


def constant(value: float) -> Node:
    return Node("number", value=float(value))


ZERO, ONE = constant(0), constant(1)


def total(terms: Sequence[Node]) -> Node:
    return reduce(lambda a, b: Node("+", (a, b)), terms)


def negative(tree: Node) -> Node:
    return Node("*", (constant(-1), tree))


def substitute(tree: Node, values: Mapping[str, Node]) -> Node:
    """Some variables replaced, and all that has become constant worked out."""
    if not tree.arguments:
        return values.get(tree.operation, tree)
    return folded(tree.operation, *(substitute(argument, values) for argument in tree.arguments))


def folded(operation: str, *arguments: Node) -> Node:
    """The operation on its arguments, worked out where they are numbers or leave no choice."""
    if operation == "where":
        condition, a, b = arguments
        if condition.value is not None or a == b:
            return a if condition.value else b
    node = Node(operation, arguments)
    if all(argument.value is not None for argument in arguments):
        return constant(node.evaluate({}))
    if operation == "*" and ZERO in arguments:
        return ZERO
    if (operation, arguments[-1].value) in (("-", 0), ("/", 1)):
        return arguments[0]
    if (neutral := {"+": ZERO, "*": ONE}.get(operation)) in arguments:
        return arguments[arguments[0] == neutral]
    return node


def is_arithmetic(node: Node) -> bool:
    """Whether its own operation is a sum, a product or a low power. Those hide no feature."""
    if node.operation == "**":
        return node.arguments[1].value in range(7)
    if node.operation == "/":
        return node.arguments[1].value is not None
    return not node.arguments or node.operation in ("+", "-", "*")


def is_polynomial(tree: Node) -> bool:
    return all(map(is_arithmetic, tree.walk()))


def evaluate(tree: Node, coordinates: Sequence[Array], **others: Any) -> Array:
    """At coordinates that broadcast against each other, in the shape that they make."""
    values = tree.evaluate(dict(zip(AXES, coordinates, strict=False)) | others)
    shapes = (np.shape(each) for each in (*coordinates, *others.values()))
    return np.broadcast_to(values, np.broadcast_shapes(*shapes))


def with_noise(tree: Node, x: Array, **others: Array) -> tuple[Array, Array]:
    """A formula in x, and how far rounding may have moved each value: a running error bound."""
    if not tree.arguments:
        return evaluate(tree, (x,), **others), np.zeros(())
    values, noises = zip(
        *(with_noise(argument, x, **others) for argument in tree.arguments), strict=True
    )
    names = "abc"[: len(values)]
    operation = Node(tree.operation, tuple(map(Node, names)))
    given = dict(zip(names, values, strict=True))
    result = operation.evaluate(given)
    with np.errstate(all="ignore"):
        noise = np.finfo(np.result_type(result, 1.0)).eps * np.abs(result)
        for name, value, moved in zip(names, values, noises, strict=True):
            if moved.any():
                up, down = (operation.evaluate(given | {name: value + d}) for d in (moved, -moved))
                noise = noise + np.fmax(np.abs(up - result), np.abs(down - result))
    return result, np.nan_to_num(noise, posinf=0)


def linear_in(tree: Node, variable: str) -> tuple[float, float] | None:
    """(a, b) if the tree is written as a·variable + b with numbers a and b, and otherwise None."""
    if tree.value is not None:
        return 0.0, tree.value
    if not tree.arguments:
        return (1.0, 0.0) if tree.operation == variable else None
    if tree.operation not in ("+", "-", "*", "/"):
        return None
    match tree.operation, *(linear_in(argument, variable) for argument in tree.arguments):
        case "+", (a, b), (c, d):
            return a + c, b + d
        case "-", (a, b), (c, d):
            return a - c, b - d
        case ("*", (a, b), (0, factor)) | ("*", (0, factor), (a, b)):
            return a * factor, b * factor
        case "/", (a, b), (0, divisor) if divisor:
            return a / divisor, b / divisor
    return None
